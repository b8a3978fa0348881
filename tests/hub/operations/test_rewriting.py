"""`history.redact` and `history.trim`, on a data folder and on a cluster of two."""

import json
import uuid

import pytest

from hub_client import connect
from tests.support.cluster import servers_in
from tests.support.hub_process import TOKEN, run_hub, sign
from tests.support.remains import holds, places_of
from tests.support.waiting import until
from tests.support.web import browser
from tests.support.wire import command, join


@pytest.fixture(scope="module", params=["folder", "cluster"])
def servers(request, tmp_path_factory):
    folder, options = tmp_path_factory.mktemp("rewriting"), {}
    if request.param == "cluster":
        postgres, redis = map(request.getfixturevalue, ("postgres", "redis"))
        options = {"database": postgres.new_database(), "redis": redis.url}
        options["blobs"] = folder / "node-0" / "data" / "blobs"
    with servers_in(folder, 1 + bool(options), **options) as started:
        yield started[0], started[-1]


@pytest.fixture
def secret():
    return f"hunter-{uuid.uuid4().hex[:10]}"


def resume_after(event):
    return {"version": event["version"], "event_id": event["id"], "ts": event["ts"]}


def assert_verifies(hub, slug):
    done = run_hub("verify", slug, data=hub.data, database=hub.settings.get("database"))
    assert done.returncode == 0, done.stdout + done.stderr


async def paste_and_delete(wire, secret):
    """In every way that a node can hold it."""
    await wire.do("add_node", {"id": "other", "label": "stays"})
    members = [
        {"name": "add_node", "payload": {"id": "n", "label": secret, "data": {"text": "Key: "}}},
        {"name": "move_node", "payload": {"id": "other", "x": 5, "y": 5}},
    ]
    await wire.do("batch", {"commands": members}, id="first")
    await wire.do("splice_text", {"id": "n", "text": secret})
    await wire.call("canvas.update_node", {"id": "n", "data": {secret: [secret]}})
    await wire.do(
        "edit_data", {"id": "n", "edits": [{"op": "set", "path": ["k"], "value": secret}]}
    )
    await wire.call("canvas.get_state")
    await wire.do("remove_node", {"id": "n", "reason": secret})
    await wire.do("undo")
    await wire.do("splice_text", {"id": "n", "text": secret})
    await wire.do("replace_text", {"id": "n", "text": "Key: in the vault"})
    await wire.do("edit_data", {"id": "n", "edits": [{"op": "set", "path": ["k"], "value": None}]})
    return members, await wire.do(
        "update_node", {"id": "n", "label": "Key", "data": {secret: None}}
    )


@pytest.mark.rules("S12")
async def test_a_redaction_leaves_the_present_and_no_trace_of_the_past(servers, slug, secret):
    hub, other = servers
    wire, watcher = await join(hub, slug), await join(other, slug, token=sign("v", "read"))
    members, last = await paste_and_delete(wire, secret)
    before, logged = await wire.state(), hub.logged_events(slug)
    await watcher.call("calls.list", {"workspace": slug})
    assert places_of(hub, secret)

    done = await wire.call("history.redact", {"workspace": slug, "node": "n"})

    assert (done["version"], done["warnings"]) == (last["version"] + 1, [])
    for each in (wire, watcher):
        assert (await each.farewell())["code"] == "STORAGE_UNAVAILABLE"
    assert not places_of(hub, secret)
    wire = await join(other, slug, resume=resume_after(last), texts=True)
    assert wire.welcome["reset"]
    assert wire.snapshot["nodes"] == before["nodes"]
    assert not holds(json.dumps(wire.snapshot).encode(), secret)
    *kept, record = (await wire.call("history.events"))["events"]
    assert [(it["id"], it["ts"], it["actor"]) for it in kept] == [
        (it["id"], it["ts"], it["actor"]) for it in logged
    ]
    assert (record["type"], record["payload"]) == ("HistoryRedacted", {"id": "n"})
    assert (await wire.do("batch", {"commands": members}, id="first"))["duplicate"]
    assert (await wire.do("clear_canvas", id="first"))["code"] == "IDEMPOTENCY_CONFLICT"
    # No way back can empty it, or bring the secret back.
    await wire.call("history.restore", {"version": 3})
    await wire.do("splice_text", {"id": "n", "text": "!"})
    assert (await wire.state())["nodes"]["n"]["data"] == {"text": "Key: in the vault!", "k": None}
    assert_verifies(hub, slug)


async def test_a_removed_node_and_its_picture_are_redacted_from_before_a_trim(
    servers, slug, secret
):
    hub, _ = servers
    wire = await join(hub, slug)
    async with browser(hub) as web:
        blob = (await web.post(f"/api/workspaces/{slug}/blobs", content=secret)).json()
        shared = (await web.post(f"/api/workspaces/{slug}/blobs", content=slug)).json()
        await wire.do("add_node", {"id": "m", "data": shared})
        await wire.do("add_node", {"id": "n", "label": secret, "data": {"a": blob, "b": shared}})
        await wire.do("splice_text", {"id": "n", "text": secret})
        await wire.do("clear_canvas")
        await wire.call("history.trim", {"workspace": slug, "before": 3})
        calls = await join(hub, None)
        found = await calls.call("history.get_node", {"workspace": slug, "id": "n"})
        assert found["node"]["label"] == secret

        await calls.call("history.redact", {"workspace": slug, "node": "n"})

        assert not places_of(hub, secret)
        assert (await web.get(f"/blob/{blob['hash']}")).status_code == 404
        assert (await web.get(f"/blob/{shared['hash']}")).status_code == 200
    found = await calls.call("history.get_node", {"workspace": slug, "id": "n"})
    assert (found["status"], found["node"]["label"], found["node"]["data"]) == ("gone", "", {})


async def test_an_edge_is_redacted(servers, slug, secret):
    wire = await join(servers[0], slug)
    await wire.do("add_node", {"id": "e", "label": "a node with the same id"})
    await wire.do("add_edge", {"id": "e", "source": "e", "target": "e", "label": secret})
    await wire.do("update_edge", {"id": "e", "label": "to", "edge_type": "anchored"})
    before = await wire.state()
    await wire.call("history.redact", {"workspace": slug, "edge": "e"})
    assert not places_of(servers[0], secret)
    after = (await join(servers[1], slug)).snapshot
    assert (after["nodes"], after["edges"]) == (before["nodes"], before["edges"])


@pytest.mark.rules("S12")
async def test_a_trim_frees_the_space_and_keeps_versions_and_ids(servers, slug):
    hub, other = servers
    wire = await join(hub, slug)
    large = {"id": "large", "data": {"text": "x" * 200_000}}
    first = await wire.do("add_node", large, id="first")
    await wire.do("add_node", {"id": "note"})
    await wire.do("splice_text", {"id": "note", "text": "one "})
    await wire.do("remove_node", {"id": "large"})
    for name in ("undo", "redo") * 5:
        await wire.do(name)
    moves = [{"name": "move_node", "payload": {"id": "note", "x": x, "y": 0}} for x in (1, 2)]
    moved = await wire.do("batch", {"commands": moves})
    last = await wire.do("splice_text", {"id": "note", "text": "two"})

    done = await wire.call("history.trim", {"workspace": slug, "before": moved["version"] - 1})

    assert done["start"] == 14  # Not inside the batch.
    assert done["freed_bytes"] > 1_200_000
    assert (await join(other, slug, resume=resume_after(last))).welcome["resumed"]
    wire = await join(other, slug, resume=resume_after(first))
    assert wire.snapshot["nodes"]["note"]["data"] == {"text": "one two"}
    page = await wire.call("history.events")
    assert (page["start"], [it["version"] for it in page["events"]]) == (14, [15, 16, 17, 18])
    assert (await wire.call("canvas.get_state", {"version": 14}))["nodes"]["note"]["x"] != 2
    assert (await wire.call("history.diff"))["from_version"] == 14
    for moment in ({"version": 13}, {"at": first["ts"]}):
        refused = await wire.failure("canvas.get_state", moment)
        assert (refused["code"], refused["details"]["start"]) == ("VERSION_NOT_FOUND", 14)
    assert (await wire.do("add_node", large, id="first"))["version"] == 1
    assert (await wire.call("canvas.add_node", large, idempotencyKey="first"))["duplicate"]
    assert (await wire.do("clear_canvas", id="first"))["code"] == "IDEMPOTENCY_CONFLICT"
    for _ in range(2):
        await wire.do("undo")
    assert (await wire.do("undo"))["code"] == "NOTHING_TO_UNDO"
    assert (await wire.state())["nodes"]["note"]["data"] == {"text": "one "}
    assert_verifies(hub, slug)


async def test_edits_made_during_rewrites_all_land_once(servers, slug):
    hub, other = servers
    calls = await join(hub, None)
    async with connect(other.url, slug, token=TOKEN, create=True) as canvas:
        await canvas.add_node(id="n")
        increment = [{"op": "increment", "path": ["count"], "by": 1}]
        for operation, input in [("redact", {"node": "n"}), ("trim", {"before": 20})] * 2:
            writes = [canvas.edit_data("n", increment) for _ in range(30)]
            await calls.call(f"history.{operation}", {"workspace": slug, **input})
            for each in writes:
                await each
        await until(lambda: canvas.nodes["n"].data == {"count": 120})
    assert (await join(hub, slug)).snapshot["nodes"]["n"]["data"] == {"count": 120}


async def test_a_refused_or_repeated_rewrite_disturbs_nobody(servers, slug):
    wire = await join(servers[0], slug)
    await wire.do("add_node", {"id": "n"})
    done = await wire.call(
        "history.redact", {"workspace": slug, "node": "n"}, idempotencyKey="once"
    )
    wire = await join(servers[0], slug)
    again = await wire.call(
        "history.redact", {"workspace": slug, "node": "n"}, idempotencyKey="once"
    )
    assert again["version"] == done["version"]
    assert (await wire.failure("history.redact", {"workspace": slug, "node": "m"}))[
        "code"
    ] == "NODE_NOT_FOUND"
    assert (await wire.failure("history.trim", {"workspace": slug, "before": 9}))[
        "code"
    ] == "VERSION_NOT_FOUND"
    await wire.send(command("move_node", {"id": "n", "x": 1, "y": 1}))
    assert (await wire.answers(1))[0]["version"] == 3


async def test_an_erased_workspace_is_in_no_file(servers, slug, secret):
    hub, _ = servers
    wire = await join(hub, slug)
    await paste_and_delete(wire, secret)
    await wire.failure("canvas.add_node", {"id": secret, "parent": secret})
    assert await wire.call("workspaces.delete") == {"slug": slug}
    assert (await wire.farewell())["code"] == "WORKSPACE_NOT_FOUND"
    admin = await join(hub, None)
    await admin.call("workspaces.list_retired")
    erased = await admin.call("workspaces.erase", {"workspace": slug})
    assert (erased["warnings"], places_of(hub, secret)) == ([], set())
    for operation in ("workspaces.list_retired", "workspaces.erase"):  # They give its title.
        recorded = await admin.call("calls.list", {"operation": operation})
        assert {each["output"] for each in recorded["calls"]} == {None}
