"""The four ways back, each as the changes to make now. Everything here blocks."""

from collections.abc import Collection, Mapping
from itertools import islice
from typing import Literal, NamedTuple

from hub.storage.past import Past
from hub.storage.projection import Projection
from hub.undo.changes import changes_toward
from hub.undo.goal import Goal, Kind
from hub.undo.steps import next_step
from hub.undo.unwinding import Unwinding
from hub_protocol import Change, Reversal, Skipped, Workspace
from hub_protocol.errors import NodeNotFound, NothingToUndo, excerpt
from hub_protocol.events import ReversalKind

_MAX_LISTED = 100
_MAX_IDLE_STEPS = 20


class Reversed(NamedTuple):
    changes: list[Change]
    reversal: Reversal


def undo(past: Past, state: Projection, actor: str, kind: Literal["undo", "redo"]) -> Reversed:
    """It passes over steps that came to nothing, such as a move to where the node already was."""
    version, found = past.version, None
    for _ in range(_MAX_IDLE_STEPS):
        if (step := next_step(past, actor, kind, version)) is None:
            raise NothingToUndo(f"there is nothing to {kind}")
        version = step.first - 1
        found = revert(Unwinding(past, step, owns_later_text=True), state, kind, version)
        if found.changes:
            return found
    assert found is not None
    return Reversed([Change("ReversalSkipped", {})], found.reversal)


def revert(unwinding: Unwinding, state: Projection, kind: ReversalKind, version: int) -> Reversed:
    return _reversed(state, unwinding.goal(state), kind, version, unwinding.last_editors)


def restore(then: Workspace, state: Projection, only: Collection[str] | None) -> Reversed:
    """All of the canvas as it was, or `only` some nodes."""
    goal = Goal()
    if only is None:
        goal.nodes = {**dict.fromkeys(state.nodes), **then.nodes}
        goal.edges = {**dict.fromkeys(state.edges), **then.edges}
    else:
        _bring_back(then, state, only, goal)
    return _reversed(state, goal, "restore", then.version, {})


def _bring_back(then: Workspace, state: Workspace, node_ids: Collection[str], goal: Goal) -> None:
    """One that is gone comes with those of its edges and descendants that are gone too."""
    waiting = list(node_ids)
    for node_id in waiting:
        if node_id not in then.nodes:
            problem = f"node {excerpt(node_id)} did not exist at version {then.version}"
            raise NodeNotFound(problem, {"id": node_id})
        if node_id not in state.nodes and node_id not in goal.nodes:
            waiting += (
                each for each in sorted(then.children_of(node_id)) if each not in state.nodes
            )
            lost = (each for each in then.edges_at(node_id) if each not in state.edges)
            goal.edges.update((each, then.edges[each]) for each in lost)
        goal.nodes[node_id] = then.nodes[node_id]


def _reversed(
    state: Projection,
    goal: Goal,
    kind: ReversalKind,
    version: int,
    editors: Mapping[tuple[Kind, str], str],
) -> Reversed:
    goal.fit_to(state)
    skipped = [
        Skipped(kind=what, id=item_id, field=part, actor=editors.get((what, item_id)))
        for what, item_id, part in islice(goal.skipped, _MAX_LISTED)
    ]
    reversal = Reversal(
        kind=kind, version=version, skipped=skipped, skipped_count=len(goal.skipped)
    )
    changes = changes_toward(state, goal)
    if skipped and not changes:  # The log must still show that the step was dealt with.
        changes = [Change("ReversalSkipped", {})]
    return Reversed(changes, reversal)
