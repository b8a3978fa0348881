"""`decide`: the changes that a command makes, or the reason it may not."""

from collections.abc import Callable, Mapping
from itertools import chain
from typing import Any

import msgspec
from msgspec.structs import asdict

from hub_protocol import commands, errors
from hub_protocol.commands import DEFAULT_TEXT_FIELD, Command, command_payload, in_batch
from hub_protocol.deltas import Delta, Splice, delta_of, splice_between
from hub_protocol.errors import excerpt, problem_of
from hub_protocol.events import Change, data_edited
from hub_protocol.merging import resolve_edits
from hub_protocol.models import Edge, Node, SourceRef
from hub_protocol.reducer import apply_change
from hub_protocol.text_merging import merge_text
from hub_protocol.values import MAX_SAFE_INTEGER, JsonObject, merge_patch, normal_form
from hub_protocol.work import checkpoint
from hub_protocol.workspace import Workspace

Decisions = Mapping[type[Command], Callable[[Any, Any], list[Change]]]


def decide(state: Workspace, command: Command) -> list[Change]:
    """The changes that `command` makes, in order, or a `HubError`. `state` is left as it was.

    It foresees none where only the hub can tell: for an undo, a redo and text that must be merged.
    """
    return decide_by(DECISIONS, state, command)


def decide_by(decisions: Decisions, state: Workspace, command: Command) -> list[Change]:
    if type(command) is commands.Batch:
        return _batch(decisions, state, command)
    return decisions[type(command)](state, command)


def text_to_edit(state: Workspace, node_id: str, field: str) -> str:
    value = _node(state, node_id).data.get(field)
    if not isinstance(value, str | None):
        raise errors.ValidationError(
            f"the field {excerpt(field)} of node {excerpt(node_id)} holds something other than text"
        )
    return value or ""


def splice_in(text: str, command: commands.SpliceText) -> Splice:
    start = len(text) if command.start is None else command.start
    end = start if command.end is None else command.end
    if not start <= end <= len(text):
        raise errors.ValidationError(
            f"splice_text: {start} to {end} is no range in a text of {len(text)} characters"
        )
    return Splice(start, end, command.text or "")


def _add_node(state: Workspace, command: commands.AddNode) -> list[Change]:
    if command.id in state.nodes:
        raise errors.NodeExists(f"node {excerpt(command.id)} exists already", {"id": command.id})
    if command.parent is not None:
        _node(state, command.parent, "parent node")
    fields = command_payload(command)
    if command.x is None or command.y is None:
        x, y = state.free_position(command.parent, command.width)
        fields = {"x": clamp(x), "y": clamp(y), **fields}
    return [Change("NodeAdded", asdict(Node(**fields)))]


def _move_node(state: Workspace, command: commands.MoveNode) -> list[Change]:
    _node(state, command.id)
    return [Change("NodeMoved", asdict(command))]


def _resize_node(state: Workspace, command: commands.ResizeNode) -> list[Change]:
    _node(state, command.id)
    return [Change("NodeResized", asdict(command))]


def _update_node(state: Workspace, command: commands.UpdateNode) -> list[Change]:
    return [Change("NodeUpdated", _update_of(_node(state, command.id), command))]


def _update_of(item: Node | Edge, command: commands.UpdateNode | commands.UpdateEdge) -> JsonObject:
    update = command_payload(command)
    if (base := update.pop("label_base", None)) is not None and command.label is not None:
        update |= {"label": merge_text(base, command.label, item.label), "merged": True}
    return update


def _edit_data(state: Workspace, command: commands.EditData) -> list[Change]:
    edits, _ = resolve_edits(_node(state, command.id).data, command.edits)
    return [data_edited("node", command.id, edits)] if edits else []


def _edit_edge_data(state: Workspace, command: commands.EditEdgeData) -> list[Change]:
    edits, data = resolve_edits(_edge(state, command.id).data, command.edits)
    check_evidence(command.id, data)
    return [data_edited("edge", command.id, edits)] if edits else []


def _reparent_node(state: Workspace, command: commands.ReparentNode) -> list[Change]:
    node = _node(state, command.id)
    if command.parent is not None:
        _node(state, command.parent, "parent node")
    ancestors = state.lineage(command.parent) if state.children_of(node.id) else ()
    if command.parent == node.id or any(ancestor.id == node.id for ancestor in ancestors):
        raise errors.ParentCycle(
            f"node {excerpt(node.id)} would end up inside itself",
            {"id": node.id, "parent": command.parent},
        )
    if command.x is not None and command.y is not None:
        return [_reparented(node.id, command.parent, command.x, command.y)]
    old_x, old_y = _origin(state, node.parent)
    new_x, new_y = _origin(state, command.parent)
    x = node.x + (old_x - new_x) if command.x is None else command.x
    y = node.y + (old_y - new_y) if command.y is None else command.y
    return [_reparented(node.id, command.parent, x, y)]


def _remove_node(state: Workspace, command: commands.RemoveNode) -> list[Change]:
    node = _node(state, command.id)
    doomed = [node.id]
    lifted = []
    if command.recursive:
        for node_id in doomed:  # Grows as it goes: breadth first, with no recursion to overflow.
            checkpoint()
            doomed.extend(sorted(state.children_of(node_id)))
    else:
        for child_id in sorted(state.children_of(node.id)):
            checkpoint()
            child = state.nodes[child_id]
            lifted.append(_reparented(child_id, node.parent, node.x + child.x, node.y + child.y))
    edges = {edge_id for node_id in doomed for edge_id in state.edges_at(node_id)}
    why = {} if command.reason is None else {"reason": command.reason}
    changes = []
    for change in chain(
        (Change("EdgeRemoved", {"id": edge_id}) for edge_id in sorted(edges)),
        lifted,
        (Change("NodeRemoved", {"id": node_id, **why}) for node_id in reversed(doomed)),
    ):
        checkpoint()
        changes.append(change)
    return changes


def _add_edge(state: Workspace, command: commands.AddEdge) -> list[Change]:
    if command.id in state.edges:
        raise errors.EdgeExists(f"edge {excerpt(command.id)} exists already", {"id": command.id})
    _node(state, command.source, "source node")
    _node(state, command.target, "target node")
    edge = Edge(**command_payload(command))
    check_evidence(edge.id, edge.data)
    return [Change("EdgeAdded", asdict(edge))]


def _update_edge(state: Workspace, command: commands.UpdateEdge) -> list[Change]:
    edge = _edge(state, command.id)
    if command.data is not None:
        check_evidence(edge.id, merge_patch(edge.data, command.data))
    return [Change("EdgeUpdated", _update_of(edge, command))]


def _remove_edge(state: Workspace, command: commands.RemoveEdge) -> list[Change]:
    _edge(state, command.id)
    return [Change("EdgeRemoved", {"id": command.id})]


def _clear_canvas(state: Workspace, command: commands.ClearCanvas) -> list[Change]:
    return [Change("CanvasCleared", {})]


def _checkpoint(state: Workspace, command: commands.Checkpoint) -> list[Change]:
    return [Change("CanvasSnapshot", {"name": command.name})]


def _edit_text(state: Workspace, command: commands.EditText) -> list[Change]:
    text_to_edit(state, command.id, command.field)
    return []


def _splice_text(state: Workspace, command: commands.SpliceText) -> list[Change]:
    field = command.field or DEFAULT_TEXT_FIELD
    text = text_to_edit(state, command.id, field)
    if command.base not in (None, text):
        return []
    return _text_edited(command.id, field, delta_of([splice_in(text, command)]))


def _replace_text(state: Workspace, command: commands.ReplaceText) -> list[Change]:
    field = command.field or DEFAULT_TEXT_FIELD
    text = text_to_edit(state, command.id, field)
    if command.base not in (None, text):
        return []
    return _text_edited(command.id, field, delta_of([splice_between(text, command.text)]))


def _text_edited(node_id: str, field: str, delta: Delta) -> list[Change]:
    return [Change("TextEdited", {"id": node_id, "field": field, "delta": delta})] if delta else []


def _reversal(state: Workspace, command: commands.Undo | commands.Redo) -> list[Change]:
    return []


def _batch(decisions: Decisions, state: Workspace, command: commands.Batch) -> list[Change]:
    # Each member must see what the earlier ones did, so they are tried on the state and undone.
    changes = []
    savepoint = state.savepoint()
    try:
        for index, member in enumerate(command.commands):
            try:
                checkpoint()
                decided = decide_by(decisions, state, member)
            except errors.HubError as error:
                raise in_batch(error, index) from None
            for change in decided:
                checkpoint()
                apply_change(state, *change)
            changes += decided
    finally:
        state.rollback(savepoint)
    return changes


def _node(state: Workspace, node_id: str, role: str = "node") -> Node:
    if (node := state.nodes.get(node_id)) is None:
        raise errors.NodeNotFound(f"{role} {excerpt(node_id)} does not exist", {"id": node_id})
    return node


def _edge(state: Workspace, edge_id: str) -> Edge:
    if (edge := state.edges.get(edge_id)) is None:
        raise errors.EdgeNotFound(f"edge {excerpt(edge_id)} does not exist", {"id": edge_id})
    return edge


def _origin(state: Workspace, parent: str | None) -> tuple[float, float]:
    """Where the coordinates inside `parent` start, on the canvas."""
    x = y = 0.0
    for ancestor in state.lineage(parent):  # Not sum(), whose rounding differs between versions.
        x += ancestor.x
        y += ancestor.y
    return x, y


def _reparented(node_id: str, parent: str | None, x: float, y: float) -> Change:
    payload = {"id": node_id, "parent": parent, "x": clamp(x), "y": clamp(y)}
    return Change("NodeReparented", payload)


def clamp(coordinate: float) -> float:
    return float(max(-MAX_SAFE_INTEGER, min(coordinate, MAX_SAFE_INTEGER)))


def check_evidence(edge_id: str, data: JsonObject) -> None:
    if data.get("kind") != "evidence":
        return
    try:
        msgspec.convert(normal_form(data.get("source_ref")), SourceRef)
    except msgspec.ValidationError as error:
        raise errors.InvalidSourceRef(
            f"evidence edge {excerpt(edge_id)} needs a data.source_ref with a slug and a page: "
            f"{problem_of(error)}",
            {"id": edge_id},
        ) from None


DECISIONS: Decisions = {
    commands.AddNode: _add_node,
    commands.MoveNode: _move_node,
    commands.ResizeNode: _resize_node,
    commands.UpdateNode: _update_node,
    commands.EditData: _edit_data,
    commands.ReparentNode: _reparent_node,
    commands.RemoveNode: _remove_node,
    commands.AddEdge: _add_edge,
    commands.UpdateEdge: _update_edge,
    commands.EditEdgeData: _edit_edge_data,
    commands.RemoveEdge: _remove_edge,
    commands.ClearCanvas: _clear_canvas,
    commands.Checkpoint: _checkpoint,
    commands.EditText: _edit_text,
    commands.SpliceText: _splice_text,
    commands.ReplaceText: _replace_text,
    commands.Undo: _reversal,
    commands.Redo: _reversal,
}
