"""Whatever happens, the ways back lead where they say."""

import asyncio

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from hub.operations.history.events import Filters, structure_events
from hub.operations.history.restoring import restore, revert
from hub_protocol import Workspace
from hub_protocol.errors import NothingToUndo
from hub_protocol.reducer import apply_change
from tests.support.canvas import META
from tests.support.in_process import exact, room
from tests.support.strategies import commands, histories

actors = st.sampled_from(["ada", "bob"])
reversals = st.sampled_from([("undo", {}), ("undo", {}), ("redo", {})])
crowds = st.lists(st.tuples(actors, commands | reversals), min_size=10, max_size=30)


def as_property(test):
    def run(**drawn):
        async def in_a_room():
            async with room() as opened:
                await test(opened, **drawn)

        asyncio.run(in_a_room())

    run.__name__ = test.__name__
    return settings(max_examples=60)(run)


async def play(room, history, actor="ada"):
    """Returns the content at the start, and after each command that changed it."""
    points = [exact(room.mirror)]
    for each in history:
        await room.attempt(actor, *each)
        if exact(room.mirror) != points[-1]:
            points.append(exact(room.mirror))
    return points


async def travel(room, name, points):
    for point in points:
        left = exact(room.mirror)
        while exact(room.mirror) == left:
            assert (await room.do("ada", name)).reversal.skipped == []
        assert exact(room.mirror) == point


@pytest.mark.rules("U1", "U2")
@given(history=histories)
@as_property
async def test_undo_goes_back_through_every_state_and_redo_comes_forward_again(room, history):
    points = await play(room, history)
    for _ in range(2):
        await travel(room, "undo", reversed(points[:-1]))
        with pytest.raises(NothingToUndo):
            await room.do("ada", "undo")
        await travel(room, "redo", points[1:])
        with pytest.raises(NothingToUndo):
            await room.do("ada", "redo")


@given(history=histories, turns=st.lists(actors, min_size=36, max_size=36))
@as_property
async def test_two_actors_who_undo_in_turn_unwind_everything(room, history, turns):
    done = []
    for actor, each in zip(turns, history, strict=False):
        if len(points := await play(room, [each], actor)) > 1:
            done.append((actor, points[0]))
    for actor, before in reversed(done):
        await room.do(actor, "undo")
        assert exact(room.mirror) == before


@given(history=histories, crowd=crowds, data=st.data())
@as_property
async def test_any_version_can_be_read_and_restored_whatever_came_after(room, history, crowd, data):
    await play(room, history[:8])
    states = {}
    for actor, each in crowd:
        states[room.mirror.version] = exact(room.mirror)
        await room.attempt(actor, *each)
    for version, content in states.items():
        then = await room.workspace.storage.look_back(lambda past, at=version: past.state_at(at))
        assert exact(then) == content
    version, latest = data.draw(st.sampled_from(sorted(states))), exact(room.mirror)
    written = await room.call(restore, "cy", version=version)
    assert exact(room.mirror) == states[version]
    if written.events:
        await room.do("cy", "undo")
    assert exact(room.mirror) == latest


@given(history=histories, crowd=crowds)
@as_property
async def test_reverting_the_only_actor_is_a_restore(room, history, crowd):
    await play(room, history[:8], "cy")
    since, before = room.mirror.version, exact(room.mirror)
    await play(room, [each for _, each in crowd], "bot")
    await room.call(revert, "cy", actor="bot", version=since)
    assert exact(room.mirror) == before


@given(history=histories, crowd=crowds)
@as_property
async def test_reverting_one_of_two_keeps_the_canvas_whole_and_can_be_undone(room, history, crowd):
    await play(room, history[:8])
    for actor, each in crowd:
        await room.attempt(actor, *each)
    latest = exact(room.mirror)
    await room.call(revert, "cy", actor="bob", version=0)
    if exact(room.mirror) != latest:
        await room.do("cy", "undo")
    assert exact(room.mirror) == latest


def without_geometry(state):
    blank = {"x": 0, "y": 0, "width": None, "height": None}
    nodes = [replace(node, **blank) for node in state.nodes.values()]
    return exact(Workspace(META, nodes, state.edges.values()))


@given(history=histories, crowd=crowds)
@as_property
async def test_the_structure_events_alone_rebuild_everything_but_geometry(room, history, crowd):
    await play(room, history[:8])
    for actor, each in crowd:
        await room.attempt(actor, *each)
    rebuilt, after = Workspace(META), 0
    while after is not None:
        page = await structure_events(room.directory, Filters(workspace="w", after=after, limit=7))
        for row in page.rows:
            assert row.event_type not in ("NodeMoved", "NodeResized")
            apply_change(rebuilt, row.event_type, row.payload)
        after = page.next
    assert without_geometry(rebuilt) == without_geometry(room.mirror)
