from datetime import UTC, datetime

import pytest

from tests.support.agents import agent, use
from tests.support.people import add, canvas, logged, node, people
from tests.support.wire import command, join


@pytest.fixture
async def story(hub, slug):
    """Eight versions, by two actors."""
    ada, bob = await people(hub, slug, "ada", "bob")
    await add(ada, "a", label="Pump")
    await add(bob, "b", label="a")
    await ada.do("add_edge", {"id": "a", "source": "a", "target": "b"})
    await ada.do("checkpoint", {"name": "drawn"})
    await bob.do("move_node", {"id": "a", "x": 5, "y": 6})
    await bob.do("update_node", {"id": "a", "label": "Valve"})
    await ada.do("remove_node", {"id": "b", "reason": "a duplicate"})
    return ada


async def versions(wire, **filters):
    return [event["version"] for event in await logged(wire, **filters)]


async def test_events_are_found_by_node_edge_actor_type_and_time(story):
    times = [event["ts"] for event in await logged(story)]
    assert await versions(story, node="a") == [1, 5, 6]
    assert await versions(story, edge="a") == [3, 7]
    assert await versions(story, actor="bob") == [2, 5, 6]
    assert await versions(story, actor="bob", node="a", structural=True) == [6]
    assert await versions(story, type=["NodeAdded", "NodeRemoved"]) == [1, 2, 8]
    assert await versions(story, since=times[2], until=times[4]) == [3, 4, 5]
    assert await versions(story, until="2001-01-01") == await versions(story, actor="Pump") == []


@pytest.mark.parametrize(("order", "cursor"), [("oldest", "after"), ("newest", "before")])
async def test_pages_join_up_in_either_order(story, order, cursor):
    pages, query = [], {"order": order, "limit": 3}
    while not pages or pages[-1]["next"] is not None:
        pages.append(await story.call("history.events", query))
        query[cursor] = pages[-1]["next"]
    found = [event["version"] for page in pages for event in page["events"]]
    assert (len(pages), found) == (3, sorted(range(1, 9), reverse=order == "newest"))


async def test_the_structure_view_has_the_columns_of_a_table_and_no_moves(story):
    rows = (await story.call("history.structure_events"))["rows"]
    assert [row["version"] for row in rows] == [1, 2, 3, 4, 6, 7, 8]
    assert [(row["event_type"], row["workspace_id"], row["target_id"]) for row in rows[1:3]] == [
        ("NodeAdded", "b", None),
        ("EdgeAdded", "a", "b"),
    ]


@pytest.mark.rules("H1")
async def test_the_state_is_read_at_a_version_a_time_or_a_checkpoint(story, web, slug):
    drawn, ts = await canvas(story, version=4), (await logged(story))[3]["ts"]
    assert (drawn["nodes"]["a"]["label"], [*drawn["edges"]]) == ("Pump", ["a"])
    assert await canvas(story, checkpoint="drawn") == await canvas(story, at=ts) == drawn
    assert await canvas(story, at=datetime.fromtimestamp(ts + 1e-5, UTC).isoformat()) == drawn
    assert await canvas(story, version=0) == await canvas(story, at=0) == {"nodes": {}, "edges": {}}
    assert await canvas(story, at="2999-01-01") == await canvas(story)
    reply = (await web.get(f"/api/workspaces/{slug}/state?version=4")).json()
    assert (reply["version"], reply["nodes"]) == (4, drawn["nodes"])
    (named,) = (await story.call("history.checkpoints"))["checkpoints"]
    assert named == {"name": "drawn", "version": 4, "ts": ts, "actor": "ada"}


@pytest.mark.parametrize(
    ("operation", "input", "code", "words"),
    [
        ("canvas.get_state", {"version": 9}, "VERSION_NOT_FOUND", "is at version 8"),
        ("canvas.get_state", {"checkpoint": "done"}, "VERSION_NOT_FOUND", "no checkpoint 'done'"),
        ("canvas.get_state", {"version": -1}, "VALIDATION_ERROR", "version"),
        ("canvas.get_state", {"at": "Tuesday"}, "VALIDATION_ERROR", "is no time"),
        ("canvas.get_state", {"at": 1, "version": 1}, "VALIDATION_ERROR", "only one of"),
        ("history.events", {"after": 9}, "VERSION_NOT_FOUND", "no version 9"),
        ("history.diff", {"to_version": 99}, "VERSION_NOT_FOUND", "no version 99"),
        ("history.restore", {"version": 9}, "VERSION_NOT_FOUND", "no version 9"),
        ("history.restore", {}, "VALIDATION_ERROR", "give one of"),
        ("history.restore", {"version": 1, "nodes": ["b"]}, "NODE_NOT_FOUND", "at version 1"),
        ("history.restore", {"version": 1, "expected_version": 7}, "VERSION_CONFLICT", "8"),
        ("history.revert", {"actor": "bob", "version": 9}, "VERSION_NOT_FOUND", "no version 9"),
        ("history.get_node", {"id": "z"}, "NODE_NOT_FOUND", "never had"),
    ],
)
async def test_a_bad_moment_gets_a_clear_error(story, operation, input, code, words):
    error = await story.failure(operation, input)
    assert (error["code"], words in error["message"]) == (code, True), error
    assert len(await logged(story)) == 8


async def test_a_diff_says_what_was_added_removed_and_changed(story):
    diff = await story.call("history.diff", {"from_checkpoint": "drawn"})
    (changed,) = diff["nodes"]["changed"]
    assert (diff["from_version"], diff["to_version"]) == (4, 8)
    assert (changed["fields"], changed["after"]["label"]) == (["label", "x", "y"], "Valve")
    assert [each["id"] for kind in ("nodes", "edges") for each in diff[kind]["removed"]] == [*"ba"]
    back = await story.call("history.diff", {"from_version": 8, "to_version": 4})
    assert back["nodes"]["added"] == diff["nodes"]["removed"]


@pytest.mark.rules("H2")
@pytest.mark.embedded
async def test_a_restore_appends_lands_once_and_can_be_undone(hub, slug, story):
    log, latest = (hub.folder_of(slug) / "events.jsonl").read_bytes(), await canvas(story)
    restore = ("history.restore", {"checkpoint": "drawn"})
    written = await story.call(*restore, idempotencyKey="k")
    assert await canvas(story) == await canvas(story, version=4)
    assert (written["reversal"]["kind"], written["reversal"]["version"]) == ("restore", 4)
    assert (hub.folder_of(slug) / "events.jsonl").read_bytes().startswith(log)
    assert (await story.call(*restore))["events"] == []
    await story.do("undo")
    assert await story.call(*restore, idempotencyKey="k") == written | {"duplicate": True}
    assert await canvas(story) == latest


async def test_one_node_is_restored_with_its_edges_and_the_rest_stays(story):
    await story.call("history.restore", {"version": 4, "nodes": ["b"]})
    now = await canvas(story)
    assert (now["nodes"]["a"]["label"], [*now["nodes"]], [*now["edges"]]) == (
        "Valve",
        ["a", "b"],
        ["a"],
    )


@pytest.mark.rules("H3")
async def test_a_removed_node_is_gone_with_who_when_and_why(story, web, slug):
    ts = (await logged(story))[-1]["ts"]
    gone = {"actor": "ada", "ts": ts, "version": 8, "cause": "removed", "reason": "a duplicate"}
    error = (await web.get(f"/api/workspaces/{slug}/nodes/b")).json()
    assert error["details"] == {"id": "b", "gone": gone}
    assert all(word in error["message"] for word in ("is gone", "ada", "UTC", "a duplicate"))
    fate = await story.call("history.get_node", {"id": "b"})
    assert (fate["status"], fate["gone"], fate["node"]["label"]) == ("gone", gone, "a")
    assert (await story.call("history.get_node", {"id": "a"}))["node"] == await node(story, "a")
    assert (await story.failure("canvas.get_node", {"id": "z"}))["details"] == {"id": "z"}

    await add(story, "c")
    await story.do("undo")
    await story.do("clear_canvas")
    fates = [await story.call("history.get_node", {"id": id}) for id in "ca"]
    assert [each["gone"]["cause"] for each in fates] == ["undo", "cleared"]
    assert [await versions(story, node=id, after=8) for id in "ac"] == [[11], [9, 10]]


async def test_history_is_read_over_http_and_mcp(story, hub, web, slug):
    page = (await web.get(f"/api/workspaces/{slug}/history?node=a&structural=true")).json()
    assert [event["version"] for event in page["events"]] == [1, 6]
    for query, found in (
        ("type=NodeAdded&type=NodeRemoved", [1, 2, 8]),
        ("type=NodeMoved,EdgeAdded&since=2001-01-01T10:00+02:00&until=29991224", [3, 5]),
    ):
        events = (await web.get(f"/api/workspaces/{slug}/history?{query}")).json()["events"]
        assert [event["version"] for event in events] == found
    async with agent(hub) as client:
        assert (
            await use(client, "history_events", workspace=slug, node="a", structural=True) == page
        )


async def test_every_jump_is_right_with_keyframes_with_damaged_ones_and_with_none(start_hub):
    hub = start_hub()
    wire = await join(hub, "w")
    await add(wire, "a")
    for block in range(4):
        updates = [
            command("update_node", {"id": "a", "data": {"n": n, "bulk": "x" * 40_000}})
            for n in range(block * 60, block * 60 + 60)
        ]
        await wire.send(*updates)
        await wire.answers(len(updates))
        hub.stop()
        wire = await join(hub.start(), "w")

    async def check():
        for version in (241, 2, 60, 61, 62, 130, 200, 240):
            assert (await canvas(wire, version=version))["nodes"]["a"]["data"]["n"] == version - 2

    keyframes = hub.folder_of("w") / "keyframes"
    first, second, *rest = sorted(keyframes.iterdir(), key=lambda each: each.stat().st_mtime)
    await check()
    first.write_bytes(first.read_bytes()[:100])
    second.write_bytes(rest[0].read_bytes())
    await check()
    for each in keyframes.iterdir():
        each.unlink()
    await check()
    assert any(keyframes.iterdir())
