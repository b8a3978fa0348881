"""The four ways back, each as the changes to make now. Everything here blocks."""

from collections.abc import Callable, Collection
from functools import cache
from itertools import islice, takewhile
from typing import NamedTuple

from msgspec.structs import replace

from hub.storage.history import HistoryReader
from hub.storage.projection import Projection, YjsState
from hub.undo.changes import changes_toward
from hub.undo.goal import Goal
from hub.undo.replay_cache import ReplayCache
from hub.undo.steps import Author, Way, steps_back
from hub.undo.unwinding import Unwinding
from hub.undo.yjs import yjs_changes
from hub_protocol import Change, Reversal, Skipped, Workspace
from hub_protocol.anchors import pinned, tables_in
from hub_protocol.errors import NodeNotFound, NothingToUndo, excerpt
from hub_protocol.events import Kind, ReversalKind

_MAX_LISTED = 100
_MAX_IDLE_STEPS = 20


class Reversed(NamedTuple):
    changes: list[Change]
    reversal: Reversal


class Target(NamedTuple):
    """The step that has one of these commands, the last of which landed at `version`."""

    commands: Collection[str]
    version: int


def undo(
    history: HistoryReader,
    state: Projection,
    replays: ReplayCache,
    author: Author,
    way: Way,
    target: Target | None,
    refused: Collection[int] = (),
) -> Reversed:
    """Without a target, it passes over steps that came to nothing, such as a move in place.

    It then also passes over those that begin at a version in `refused`.
    """
    steps = steps_back(history, author, way)
    if target is not None:
        recent = takewhile(lambda step: step.last >= target.version, steps)
        steps = islice((it for it in recent if not it.commands.isdisjoint(target.commands)), 1)
    else:
        steps = (each for each in steps if each.first not in refused)
    for count, step in enumerate(steps, 1):
        unwinding = Unwinding(history, step, replays, is_newest=True)
        found = revert(history, unwinding, state, way, step.first - 1)
        if found.changes:
            return found
        if target is not None or count == _MAX_IDLE_STEPS:
            return Reversed([Change("ReversalSkipped", {})], found.reversal)
    raise NothingToUndo(f"there is nothing to {way}")


def revert(
    history: HistoryReader,
    unwinding: Unwinding,
    state: Projection,
    kind: ReversalKind,
    version: int,
) -> Reversed:
    goal = unwinding.goal(history, state)
    changes, reversal = _reversed(history, state, goal, kind, version, unwinding.last_editor)
    with_docs = goal.nodes.keys() & state.yjs.keys()
    changes += [*yjs_changes(history, changes, with_docs, version, unwinding.takes_back)]
    actor = unwinding.author.actor if kind == "revert" else None
    return Reversed(changes, replace(reversal, actor=actor))


def restore(
    history: HistoryReader, then: YjsState, state: Projection, only: Collection[str] | None
) -> Reversed:
    """All of the canvas as it was, or `only` some nodes."""
    goal, tables = Goal(), tables_in(then.nodes.get)
    if only is None:
        goal.nodes = {**dict.fromkeys(state.nodes), **then.nodes}
        goal.edges = {**dict.fromkeys(state.edges), **then.edges}
    else:
        _bring_back(then, state, only, goal)
        goal.edges = {each: edge and pinned(edge, tables) for each, edge in goal.edges.items()}
    changes, reversal = _reversed(history, state, goal, "restore", then.version, lambda key: None)
    with_docs = goal.nodes.keys() & {*state.yjs, *then.yjs}
    changes += [*yjs_changes(history, changes, with_docs, then.version, None)]
    return Reversed(changes, reversal)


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
    history: HistoryReader,
    state: Projection,
    goal: Goal,
    kind: ReversalKind,
    version: int,
    last_editor: Callable[[tuple[Kind, str]], str | None],
) -> Reversed:
    goal.fit_to(state, cache(lambda node_id: history.last_seen(node_id, history.version)))
    skipped = [
        Skipped(kind=what, id=item_id, field=part, actor=last_editor((what, item_id)))
        for what, item_id, part in islice(goal.skipped, _MAX_LISTED)
    ]
    reversal = Reversal(
        kind=kind, version=version, skipped=skipped, skipped_count=len(goal.skipped)
    )
    changes = changes_toward(state, goal)
    if skipped and not changes:  # The log must still show that the step was dealt with.
        changes = [Change("ReversalSkipped", {})]
    return Reversed(changes, reversal)
