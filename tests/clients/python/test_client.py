import asyncio
import socket
import subprocess
import sys

import pytest

from hub_client import AddEdge, AddNode, MoveNode, Peer, connect, errors, streams
from tests.support.hub_process import TOKEN, sign
from tests.support.waiting import until


@pytest.fixture
async def pair(hub, slug):
    async with (
        connect(hub.url, slug, token=TOKEN, create=True, codec="json") as one,
        connect(hub.url, slug, token=sign("bob", "read", "write"), name="Bob") as other,
    ):
        yield one, other


async def test_every_command_reaches_a_peer_as_its_event(pair):
    canvas, peer = pair
    events = peer.events()
    area = await canvas.add_node(node_type="area", x=100, y=100)
    note = await canvas.add_node("note", label="Hello", data={"a": 1})
    edge = await canvas.add_edge(area.id, note.id, label="holds")
    await canvas.move_node("note", 110, 120)
    await canvas.resize_node("note", 30, 40)
    await canvas.update_node("note", data={"a": None, "b": 2})
    await canvas.reparent_node("note", area.id)
    await canvas.update_edge(edge.id, edge_type="anchored")
    await peer.wait_for_version((await canvas.checkpoint("full")).version)
    assert dict(peer.nodes) == dict(canvas.nodes)
    note = peer.nodes["note"]
    assert (note.x, note.y, note.width, note.parent, note.data) == (10, 20, 30, area.id, {"b": 2})
    assert peer.edges[edge.id].edge_type == "anchored"

    await canvas.remove_edge(edge.id)
    await canvas.remove_node("note")
    await canvas.clear_canvas()
    seen = [await anext(events) for _ in range(12)]
    assert [event.version for event in seen] == list(range(1, 13))
    assert len({event.type for event in seen}) == 11


async def test_a_write_shows_at_once_and_returns_when_it_is_in_the_log(hub, slug, pair):
    canvas, _ = pair
    write = await canvas.submit(AddNode(id="a", label="soon"))
    assert (canvas.nodes["a"].label, canvas.status, canvas.version) == ("soon", "saving", 0)
    committed = await write
    assert [event["id"] for event in hub.logged_events(slug)] == [committed.id]
    assert (canvas.status, canvas.pending, canvas.version) == ("synced", 0, 1)


async def test_a_refused_write_raises_its_own_type_and_rolls_back(pair):
    canvas, _ = pair
    write = await canvas.submit(AddNode(id="a"), expected_version=7)
    assert "a" in canvas.nodes
    with pytest.raises(errors.VersionConflict) as refusal:
        await write
    assert (refusal.value.details, dict(canvas.nodes)) == ({"version": 0}, {})
    with pytest.raises(errors.NodeNotFound, match=r"commands\[1\].*'ghost'"):
        await canvas.batch([AddNode(id="a"), AddEdge(id="e", source="a", target="ghost")])
    assert (canvas.status, dict(canvas.nodes)) == ("synced", {})


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"x": float("nan")}, errors.ValidationError),
        ({"label": "\ud800"}, errors.ValidationError),
        ({"label": 7}, errors.ValidationError),
        ({"data": {"n": 2**70}}, errors.ValidationError),
        ({"data": {"s": {1}}}, errors.ValidationError),
        ({"label": "x" * 9_000_000}, errors.LimitExceeded),
    ],
    ids=range(6),
)
async def test_a_bad_value_raises_where_it_is_passed_and_spares_the_socket(pair, fields, error):
    for number, canvas in enumerate(pair):
        with pytest.raises(error):
            await canvas.add_node(**fields)
        assert (await canvas.checkpoint("on")).version == number + 1


async def test_changing_a_dict_after_passing_it_changes_nothing(pair):
    canvas, _ = pair
    data = {"rows": [1]}
    write = await canvas.submit(AddNode(id="a", data=data))
    data["rows"].append(2)
    await write
    assert canvas.nodes["a"].data == {"rows": [1]}


async def test_a_key_makes_a_write_land_once(pair):
    first, again = [await canvas.execute(AddNode(id="a"), key="k") for canvas in pair]
    assert (first, again) == (("k", 1, False), ("k", 1, True))


async def test_a_key_that_a_peer_used_for_other_content_is_never_taken_for_success(pair):
    for number in range(20):
        writes = [
            await canvas.submit(AddNode(id=f"{number}-{name}"), key=str(number))
            for name, canvas in zip("ab", pair, strict=True)
        ]
        outcomes = await asyncio.gather(*writes, return_exceptions=True)
        assert sum(isinstance(each, errors.IdempotencyConflict) for each in outcomes) == 1


async def test_two_who_parent_two_nodes_into_each_other_end_up_equal(pair):
    one, other = pair
    await other.wait_for_version((await one.batch([AddNode(id="a"), AddNode(id="b")])).version)
    outcomes = await asyncio.gather(
        one.reparent_node("a", "b"), other.reparent_node("b", "a"), return_exceptions=True
    )
    assert sum(isinstance(each, errors.ParentCycle) for each in outcomes) == 1
    await asyncio.gather(one.wait_for_version(3), other.wait_for_version(3))
    assert dict(one.nodes) == dict(other.nodes)


async def test_more_writes_than_may_be_pending_all_land_in_order(pair):
    canvas, peer = pair
    await canvas.add_node("a")
    for x in range(25_000):
        await canvas.submit(MoveNode(id="a", x=x, y=0))
        assert canvas.pending <= 10_000
    await canvas.flush()
    await peer.wait_for_version(25_001)
    assert peer.nodes["a"].x == 24_999


async def test_leaving_waits_for_the_writes_that_nobody_awaited(hub, slug):
    async with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
        events = canvas.events()
        for number in range(100):
            await canvas.submit(AddNode(id=str(number)))
    assert len(hub.logged_events(slug)) == len([event async for event in events]) == 100
    with pytest.raises(errors.Closed):
        await canvas.add_node()


async def test_a_loop_over_the_nodes_may_edit_them(pair):
    canvas, _ = pair
    await canvas.batch(AddNode(id=id) for id in "abc")
    for node in canvas.nodes.values():
        await canvas.remove_node(node.id)
    assert not canvas.nodes


async def test_a_stream_that_is_not_read_is_bounded_and_says_so(pair, monkeypatch):
    monkeypatch.setattr(streams, "MAX_UNREAD", 10)
    canvas, _ = pair
    events = canvas.events()
    await canvas.batch(AddNode(id=str(number)) for number in range(15))
    marker = await anext(events)
    assert (marker.type, marker.payload) == ("Resynced", {"reason": "overflow"})


async def test_peers_and_signals(pair):
    canvas, bob = pair
    signals = canvas.signals()
    bob.set_presence({"cursor": [1, 2]})
    bob.signal("progress", 0.5)
    await until(lambda: list(canvas.peers.values()) == [Peer("bob", "Bob", {"cursor": [1, 2]})])
    signal = await anext(signals)
    assert (signal.name, signal.payload, signal.actor) == ("progress", 0.5, "bob")
    assert bob.peers == {}
    await bob.close()
    await until(lambda: not canvas.peers)


async def test_a_connection_that_cannot_work_says_why(hub, slug):
    with pytest.raises(errors.WorkspaceNotFound):
        await connect(hub.url, slug, token=TOKEN)
    with pytest.raises(errors.Unauthenticated):
        await connect(hub.url, slug, token="wrong")
    with pytest.raises(errors.InvalidSlug):
        await connect(hub.url, "../x", token=TOKEN)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(errors.ConnectionFailed, match="cannot reach"):
            await connect(f"http://127.0.0.1:{silent.getsockname()[1]}", slug, token=TOKEN)


def test_importing_the_sdk_does_not_import_the_server():
    program = "import sys, hub_client, hub_client.blocking; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    packages = {module.partition(".")[0] for module in modules}
    assert "hub_protocol" in packages
    assert not packages & {"hub", "starlette", "uvicorn", "pydantic", "jwt", "sqlite3"}
