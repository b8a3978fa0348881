"""Workspaces share transactions, and a server that is alone in one leaves Redis out."""

from contextlib import asynccontextmanager

import asyncpg
from redis.asyncio import Redis

from tests.support.cluster import peers_of
from tests.support.hub_process import psql, sign
from tests.support.waiting import until, until_answer
from tests.support.wire import command, join


async def joined(server, slug, **options):
    """After one edit the server knows the database's time, and decides before it locks."""
    wire = await join(server, slug, **options)
    await wire.do("add_node", {"id": "first"})
    return wire


async def queue(wire, frame):
    await wire.send(frame, {"type": "ping"})
    await wire.next("heartbeat")


@asynccontextmanager
async def appends_held_up(database, wires):
    """Each of `wires` takes up one of the server's shared transactions, so what follows queues."""
    holder = await asyncpg.connect(database)
    waiting = (
        "SELECT pid FROM pg_stat_activity WHERE wait_event_type = 'Lock'"
        " AND datname = current_database() AND query LIKE '%SKIP LOCKED%INSERT INTO events%'"
    )
    try:
        await holder.execute("BEGIN; LOCK TABLE events IN SHARE MODE")
        for count, wire in enumerate(wires, 1):
            await wire.send(command("add_node", {"id": "held"}))
            await until(lambda count=count: len(psql(database, waiting)) == count)
        yield
    finally:
        await holder.close()


async def test_each_workspace_of_a_shared_transaction_gets_its_own_outcome(start_servers):
    server, other = start_servers(2, redis=None, lock_lease=20)
    names = ["h1", "h2", "plain", "also", "refused", "resent", "behind", "locked", "deleted"]
    wires = {name: await joined(server, name) for name in names}
    sent = command("add_node", {"id": "n"}, id="once")
    await wires["resent"].send(sent)
    await wires["resent"].answers(1)
    locker = await asyncpg.connect(start_servers.database)
    await locker.execute("BEGIN; SELECT FROM workspaces WHERE slug = 'locked' FOR NO KEY UPDATE")
    await (await join(other, "behind")).do("add_node", {"id": "n"})

    async with appends_held_up(start_servers.database, [wires["h1"], wires["h2"]]):
        for name in ("plain", "also", "resent", "locked", "deleted"):
            await queue(wires[name], sent)
        await queue(wires["refused"], command("add_node", {"id": "first"}))
        await wires["behind"].send(command("move_node", {"id": "n", "x": 1, "y": 2}))
        await (await join(other, None)).call("workspaces.delete", {"workspace": "deleted"})

    for name in ("plain", "also"):
        assert (await wires[name].answers(1))[0]["version"] == 2
    assert (await wires["refused"].next("reject"))["code"] == "NODE_EXISTS"
    assert await wires["resent"].next("ack") == {
        "type": "ack",
        "id": "once",
        "version": 2,
        "duplicate": True,
    }
    assert [each["type"] for each in await wires["behind"].answers(2)] == ["NodeAdded", "NodeMoved"]
    assert (await wires["deleted"].farewell())["code"] == "WORKSPACE_NOT_FOUND"
    await locker.close()
    assert (await wires["locked"].answers(1))[0]["version"] == 2
    sharers = """
    SELECT string_agg(slug, ' ' ORDER BY slug) FROM events JOIN workspaces ON workspace = id
    WHERE command_id = 'once' GROUP BY events.xmin::text ORDER BY 1
    """
    assert psql(start_servers.database, sharers) == ["also plain", "locked", "resent"]


async def test_a_command_whose_token_is_revoked_as_it_waits_does_not_land(start_servers):
    (server,) = start_servers(1, lock_lease=20)
    *held, neighbour, admin = [await joined(server, name) for name in ("a", "b", "c", "w")]
    guest = await join(server, "w", token=(token := sign("guest", "read", "write")))
    async with appends_held_up(start_servers.database, held):
        await queue(guest, command("add_node", {"id": "late"}))
        await queue(neighbour, command("add_node", {"id": "n"}))
        await held[0].call("tokens.revoke", {"token": token})
    assert (await neighbour.answers(1))[0]["version"] == 2
    assert (await admin.do("add_node", {"id": "late"}))["version"] == 2


async def test_a_workspace_is_published_only_while_another_server_has_it(
    own_redis, start_servers, slug
):
    server, other = start_servers(2, redis=own_redis.url)
    wire = await joined(server, slug)
    counter = Redis.from_url(own_redis.url)

    async def published_for_ten_edits():
        before = (await counter.info("commandstats"))["cmdstat_publish"]["calls"]
        for x in range(10):
            await wire.do("move_node", {"id": "first", "x": x + 1, "y": 0})
        return (await counter.info("commandstats"))["cmdstat_publish"]["calls"] - before

    async def is_quiet():
        return await published_for_ten_edits() == 0

    await until_answer(is_quiet)
    await wire.send({"type": "presence", "state": {"cursor": [1, 1]}})
    newcomer = await join(other, slug)
    await peers_of(newcomer, lambda peers: wire.welcome["session"] in peers)
    assert await published_for_ten_edits() >= 9
    assert len(await newcomer.answers(10)) == 10
    await counter.aclose()


async def test_typing_that_is_decided_twice_lands_once(start_servers, slug):
    server, other = start_servers(2, redis=None)
    wire = await joined(server, slug)
    typed = command("splice_text", {"id": "first", "text": "b"})
    await wire.send(typed, typed)
    await wire.next("ack")
    await wire.send(typed)
    await wire.next("ack")
    await (await join(other, slug)).do("splice_text", {"id": "first", "text": "a"})
    await wire.send(command("splice_text", {"id": "first", "start": 1, "text": "-"}, ack=True))
    assert (await wire.next("ack", "reject")).get("version") == 4
    for each in (server, other):
        assert (await join(each, slug)).snapshot["nodes"]["first"]["data"]["text"] == "b-a"
