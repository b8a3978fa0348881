"""Links end with their workspace, and a new workspace gets a slug that no old token opens."""

import sqlite3
from contextlib import closing

import pytest

from hub_client import errors
from tests.support.hub_process import sign
from tests.support.tokens import make, verdicts
from tests.support.web import browser
from tests.support.wire import join, refusal

REVOKED, GONE = "TOKEN_REVOKED", "WORKSPACE_NOT_FOUND"
# `hub serve`, which dies as soon as a workspace's folder or row is retired.
DIES_IN_A_DELETION = """
import os, sys
from hub.cli import main
from hub.workspaces import WorkspaceRegistry

async def delete(*arguments, real=WorkspaceRegistry.delete):
    await real(*arguments)
    os._exit(1)

WorkspaceRegistry.delete = delete
sys.argv[1:] = ["serve"]
main()
"""


@pytest.mark.rules("A8")
async def test_links_end_with_their_workspace_and_programs_tokens_do_not(hub, admin, slug):
    for each in (slug, f"{slug}2"):
        await join(hub, each)
    links = [
        await make(admin, slug, link=True),
        await make(admin, slug, "guest-0a1f", expires_in=3600),  # As the released app asked.
    ]
    kept = [
        await make(admin, slug, expires_in=3600),
        await make(admin, slug, "guest-0a1f"),
        sign("ada", "read", workspace=slug),
        await make(admin, f"{slug}2", link=True),
    ]
    listed = (await admin.call("tokens.list"))["tokens"]
    assert [each.get("link") for each in listed[-5:]] == [True, True, None, None, True]
    editor, idle = [await join(hub, it, token=links[0]["token"]) for it in (slug, None)]
    other = await join(hub, slug, token=links[1]["token"])
    async with browser(hub, links[0]["token"]) as web:
        assert (await web.delete(f"/api/workspaces/{slug}")).json() == {"slug": slug}
    assert [(await it.farewell())["code"] for it in (editor, other)] == [GONE, GONE]
    assert (await idle.farewell())["code"] == REVOKED
    await join(hub, slug)
    for link in links:
        assert (await refusal(hub, slug, token=link["token"]))["code"] == GONE
        refused = await refusal(hub, f"{slug}2", token=link["token"])
        assert (refused["code"], refused["details"]) == (REVOKED, {"deleted_workspace": slug})
    assert await verdicts(hub, *kept) == ["ok"] * 4
    await join(hub, slug, token=kept[0]["token"])


async def test_a_link_is_for_one_workspace_that_exists(admin, slug):
    with pytest.raises(errors.WorkspaceNotFound):
        await make(admin, slug, link=True)
    for wrong in ({"slug": "*"}, {"slug": slug, "scopes": ["metrics"]}):
        with pytest.raises(errors.ValidationError, match="one workspace"):
            await make(admin, link=True, **wrong)


async def test_repeating_a_deletion_leaves_the_links_of_the_slugs_next_owner(hub, admin, slug):
    await join(hub, slug)
    await admin.call("workspaces.delete", {"workspace": slug}, key=slug)
    await join(hub, slug)
    link = await make(admin, slug, link=True)
    await admin.call("workspaces.delete", {"workspace": slug}, key=slug)
    assert await verdicts(hub, link) == ["ok"]


async def test_a_crash_during_a_deletion_leaves_no_link_behind(start_own):
    hub = start_own(program=("-c", DIES_IN_A_DELETION))
    admin = await join(hub, "w")
    link = await make(admin, "w", link=True)
    # On a cluster, a server that is running already, and so does not tidy up at its start.
    shared = {name: hub.settings[name] for name in ("database", "redis") if name in hub.settings}
    other = start_own(**shared) if shared else None
    await admin.send(
        {"type": "call.requested", "requestId": "1", "operationId": "workspaces.delete"}
    )
    assert hub.process.wait(60) == 1
    await join(survivor := other or hub.start(), "w")
    assert await verdicts(survivor, link) == [REVOKED]


@pytest.mark.embedded
async def test_a_start_ends_the_links_to_what_an_older_hub_deleted(start_hub):
    admin = await join(hub := start_hub(), None)
    links = []
    for slug in ("reused", "gone", "kept"):
        await join(hub, slug)
        links.append(await make(admin, slug, "guest-77aa", expires_in=7 * 86_400))
    hub.stop()
    (hub.data / "retired").mkdir()
    for slug in ("reused", "gone"):
        hub.folder_of(slug).rename(hub.data / "retired" / f"{slug}.{10**18}")
    hub.folder_of("reused").mkdir()
    (hub.folder_of("reused") / "meta.json").write_text('{"title": "New", "created_at": 4e9}')
    with closing(sqlite3.connect(hub.data / "side.sqlite")) as tables:
        tables.executescript("""
            DROP TABLE workspace_members; DROP TABLE disabled_members; DROP TABLE audit_log;
            ALTER TABLE tokens DROP issued_by; ALTER TABLE tokens DROP label;
            ALTER TABLE tokens DROP delegation;
            DROP TABLE revoked_actors; DROP TABLE used_slugs;
            ALTER TABLE tokens DROP link_to; ALTER TABLE tokens DROP is_orphaned;
            UPDATE alembic_version SET version_num = '0006'
        """)
    admin = await join(hub.start(), None)
    assert await verdicts(hub, *links) == [REVOKED, REVOKED, "ok"]
    await admin.call("workspaces.erase", {"workspace": "gone"})
    assert await admin.call("workspaces.suggest_slug", {"stem": "gone"}) == {"slug": "gone-2"}


async def test_a_fresh_slug_was_never_used_and_no_token_names_it(hub, admin, slug):
    async def suggested():
        return (await admin.call("workspaces.suggest_slug", {"stem": slug}))["slug"]

    assert await suggested() == slug
    for step in ("create", "delete", "erase"):
        await admin.call(f"workspaces.{step}", {"workspace": slug})
        assert await suggested() == f"{slug}-2"
    made = await make(admin, f"{slug}-2")
    assert await suggested() == f"{slug}-3"
    for used in (slug, f"{slug}-2"):
        with pytest.raises(errors.WorkspaceExists, match="old link or token"):
            await admin.call("workspaces.create", {"workspace": used, "fresh": True})
    await admin.call("workspaces.create", {"workspace": slug})
    await admin.call("tokens.revoke", {"token_id": made["token_id"]})
    for _ in range(2):
        await admin.call("workspaces.create", {"workspace": f"{slug}-2", "fresh": True}, key=slug)
    with pytest.raises(errors.HubError, match="slug"):
        await admin.call("workspaces.suggest_slug", {"stem": "No Slug"})
