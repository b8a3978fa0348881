from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hub_protocol import JSON, MSGPACK, HubError, Limits, Workspace, decide, evolve, parse_command
from hub_protocol.frames import Patch
from tests.support import strategies
from tests.support.canvas import content, empty, run


def play(state, history):
    events = []
    for name, payload in history:
        with suppress(HubError):
            events += run(state, name, payload)
    return events


def assert_invariants(state):
    for node in state.nodes.values():
        seen = {node.id}
        while node.parent is not None:
            node = state.nodes[node.parent]
            assert node.id not in seen
            seen.add(node.id)
    for edge in state.edges.values():
        assert {edge.source, edge.target} <= state.nodes.keys()
        if edge.data.get("kind") == "evidence":
            assert edge.data["source_ref"]["slug"]
            assert edge.data["source_ref"]["page"] >= 1


def indexes(state):
    return {
        node_id: (
            set(state.children_of(node_id)),
            set(state.edges_at(node_id)),
            state.free_position(node_id, None),
        )
        for node_id in state.nodes
    }, state.free_position(None, None)


def box(node):
    return node.x, node.y, node.x + (node.width or 200), node.y + (node.height or 120)


@pytest.mark.rules("M4", "V2")
@settings(max_examples=200)
@given(strategies.histories, st.sampled_from([JSON, MSGPACK]))
def test_replay_through_a_codec_equals_the_live_state(history, codec):
    live, replayed = empty(), empty()
    events = play(live, history)
    for event in codec.decode_hub_frame(codec.encode(Patch(events=events))).events:
        evolve(replayed, event)
    assert content(replayed) == content(live)
    assert [event.version for event in events] == list(range(1, live.version + 1))
    assert (replayed.version, replayed.event_id) == (live.version, live.event_id)


@pytest.mark.rules("M1", "M2", "M3")
@settings(max_examples=200)
@given(strategies.histories)
def test_the_invariants_hold_after_every_event_of_any_commands(history):
    replica = empty()
    for event in play(empty(), history):
        evolve(replica, event)
        assert_invariants(replica)


@given(strategies.histories)
def test_the_indexes_kept_along_the_way_equal_those_built_afresh(history):
    state = empty()
    for step in history:
        play(state, [step])
        assert indexes(state) == indexes(Workspace(state.meta, *state.freeze()[2:]))


@pytest.mark.rules("C2", "C8")
@given(strategies.histories, st.lists(strategies.commands, min_size=5, max_size=10))
def test_deciding_changes_nothing_whether_it_accepts_or_refuses(history, commands):
    state = empty()
    play(state, history)
    before = content(state), indexes(state), state.version
    for name, payload in commands:
        with suppress(HubError):
            decide(state, parse_command(name, payload, Limits()))
        assert (content(state), indexes(state), state.version) == before


@given(strategies.histories, strategies.histories)
def test_a_rollback_undoes_any_commands_and_a_frozen_copy_never_sees_them(history, undone):
    state = empty()
    play(state, history)
    frozen = state.freeze()
    before = content(state), indexes(state), state.version, state.event_id
    encoded = JSON.encode(frozen)
    savepoint = state.savepoint()
    play(state, undone)
    assert JSON.encode(frozen) == encoded
    state.rollback(savepoint)
    assert (content(state), indexes(state), state.version, state.event_id) == before


boxes = st.fixed_dictionaries(
    {},
    optional={"width": st.integers(1, 3000), "height": st.integers(1, 900)},
)
places = st.fixed_dictionaries({"x": st.integers(-900, 3000), "y": st.integers(-900, 900)})


@pytest.mark.rules("C3")
@given(st.lists(st.tuples(boxes, places | st.just({})), max_size=25))
def test_a_node_placed_by_the_hub_overlaps_no_sibling(additions):
    state = empty()
    for number, (size, place) in enumerate(additions):
        siblings = [box(node) for node in state.nodes.values()]
        run(state, "add_node", {"id": str(number), **size, **place})
        left, top, right, bottom = box(state.nodes[str(number)])
        for other in [] if place else siblings:
            assert right <= other[0] or other[2] <= left or bottom <= other[1] or other[3] <= top


@pytest.mark.rules("C6")
def test_a_chain_deeper_than_the_stack_can_be_removed():
    state = empty()
    for depth in range(5000):
        parent = str(depth - 1) if depth else None
        run(state, "add_node", {"id": str(depth), "parent": parent, "x": 1, "y": 1})
    assert len(run(state, "remove_node", {"id": "0", "recursive": True})) == 5000
    assert not state.nodes
