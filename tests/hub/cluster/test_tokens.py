"""Revocations reach every server, with or without Redis, and come along from a data folder."""

import resource

from tests.support.hub_process import psql, run_hub, sign
from tests.support.tokens import make, verdicts
from tests.support.waiting import until
from tests.support.wire import join

REVOKED = "TOKEN_REVOKED"


async def test_an_actor_and_a_link_end_on_the_other_server(pair, slug):
    admin = await join(pair[0], None)
    await join(pair[0], slug)
    link = await make(admin, slug, link=True)
    socket = await join(pair[1], slug, token=(token := sign(slug, "read")))
    await admin.call("tokens.revoke", {"actor": slug})
    assert await verdicts(pair[1], token, await make(admin, slug, slug)) == [REVOKED, "ok"]
    assert (await socket.farewell())["code"] == REVOKED
    await admin.call("workspaces.delete", {"workspace": slug})
    assert await verdicts(pair[1], link) == [REVOKED]
    suggested = await (await join(pair[1], None)).call("workspaces.suggest_slug", {"stem": slug})
    assert suggested == {"slug": f"{slug}-2"}


async def test_a_revocation_that_the_database_refuses_is_in_force_everywhere(pair, slug):
    database, admin = pair[0].settings["database"], await join(pair[0], None)
    psql(database, f"ALTER TABLE revoked_actors ADD CONSTRAINT is_full CHECK (actor <> '{slug}')")
    try:
        assert "in force" in (await admin.failure("tokens.revoke", {"actor": slug}))["message"]
        assert [await verdicts(each, sign(slug)) for each in pair] == [[REVOKED]] * 2
    finally:
        psql(database, "ALTER TABLE revoked_actors DROP CONSTRAINT is_full")
    await until(lambda: slug in psql(database, "SELECT actor FROM revoked_actors"))


async def test_a_move_keeps_revocations_and_servers_without_redis_learn_of_more(
    start_hub, start_servers
):
    admin = await join(hub := start_hub(log_level="error"), "w")
    made, link = await make(admin, "w"), await make(admin, "w", link=True)
    await admin.call("tokens.revoke", {"token_id": made["token_id"]})
    resource.prlimit(hub.process.pid, resource.RLIMIT_FSIZE, (4096, resource.RLIM_INFINITY))
    await admin.call("tokens.revoke", {"actor": "eve"})  # This one waits in the reserve.
    hub.kill()
    moved = run_hub("migrate", "--data", hub.data, "--database", start_servers.database)
    assert moved.returncode == 0, moved.stderr
    here, there = start_servers(2, redis=None)
    assert await verdicts(there, made, sign("eve"), link) == [REVOKED, REVOKED, "ok"]
    socket = await join(there, "w", token=sign("mal", "read"))
    await (await join(here, None)).call("tokens.revoke", {"actor": "mal"})
    assert (await socket.farewell())["code"] == REVOKED
