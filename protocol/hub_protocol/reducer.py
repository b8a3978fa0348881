"""`evolve`: what each event does to a workspace."""

from collections.abc import Callable
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from hub_protocol.deltas import apply_delta, text_in
from hub_protocol.edits import apply_edits
from hub_protocol.events import DATA_EDITED, YJS_UPDATED, Change, Event
from hub_protocol.models import Edge, Node
from hub_protocol.values import JsonObject, merge_patch
from hub_protocol.workspace import Workspace

_Item = TypeVar("_Item", Node, Edge)


def evolve(state: Workspace, event: Event) -> None:
    """Apply the next event to `state`, in place. An unknown type only advances the version."""
    apply_change(state, event.type, event.payload)
    state.version = event.version
    state.event_id = event.id


def apply_change(state: Workspace, event_type: str, payload: JsonObject) -> None:
    """Change the content as an event would, leaving the version alone."""
    if (reduce := _REDUCERS.get(event_type)) is not None:
        reduce(state, payload)


def _node_added(state: Workspace, payload: JsonObject) -> None:
    state._set_node(payload["id"], msgspec.convert(payload, Node))


def _node_removed(state: Workspace, payload: JsonObject) -> None:
    state._set_node(state.nodes[payload["id"]].id, None)
    state._forget_updates(payload["id"])


def _node_moved(state: Workspace, payload: JsonObject) -> None:
    node = state.nodes[payload["id"]]
    state._move_node(node, replace(node, x=payload["x"], y=payload["y"]))


def _node_resized(state: Workspace, payload: JsonObject) -> None:
    node = state.nodes[payload["id"]]
    state._set_node(node.id, replace(node, width=payload["width"], height=payload["height"]))


def _node_updated(state: Workspace, payload: JsonObject) -> None:
    node = state.nodes[payload["id"]]
    state._set_node(node.id, _updated(node, payload))


def _node_reparented(state: Workspace, payload: JsonObject) -> None:
    node = state.nodes[payload["id"]]
    moved = replace(node, parent=payload["parent"], x=payload["x"], y=payload["y"])
    state._set_node(node.id, moved)


def _edge_added(state: Workspace, payload: JsonObject) -> None:
    state._set_edge(payload["id"], msgspec.convert(payload, Edge))


def _edge_removed(state: Workspace, payload: JsonObject) -> None:
    state._set_edge(state.edges[payload["id"]].id, None)


def _edge_updated(state: Workspace, payload: JsonObject) -> None:
    edge = _updated(state.edges[payload["id"]], payload)
    state._set_edge(edge.id, replace(edge, edge_type=payload.get("edge_type", edge.edge_type)))


def _canvas_cleared(state: Workspace, payload: JsonObject) -> None:
    state._set_content(None)
    state._forget_updates(None)


def _text_edited(state: Workspace, payload: JsonObject) -> None:
    node, field = state.nodes[payload["id"]], payload["field"]
    text = apply_delta(text_in(node, field), payload["delta"])
    state._set_node(node.id, replace(node, data={**node.data, field: text}))
    if "update" in payload:
        state._keep_update(node.id, field, payload["update"])


def _data_edited(state: Workspace, payload: JsonObject) -> None:
    if "id" in payload:
        node = state.nodes[payload["id"]]
        state._set_node(node.id, replace(node, data=apply_edits(node.data, payload["edits"])))
    else:
        edge = state.edges[payload["edge"]]
        state._set_edge(edge.id, replace(edge, data=apply_edits(edge.data, payload["edits"])))


def data_after(data: JsonObject, change: Change) -> JsonObject:
    """What a change makes of the data of the node or edge that it updates or edits."""
    type, payload = change
    if type == DATA_EDITED:
        return apply_edits(data, payload["edits"])
    if type == "TextEdited":
        old = data.get(field := payload["field"])
        return {**data, field: apply_delta(old if isinstance(old, str) else "", payload["delta"])}
    return merge_patch(data, payload.get("data", {}))


def _updated(item: _Item, payload: JsonObject) -> _Item:
    data = merge_patch(item.data, payload["data"]) if "data" in payload else item.data
    return replace(item, label=payload.get("label", item.label), data=data)


_REDUCERS: dict[str, Callable[[Workspace, JsonObject], None]] = {
    "NodeAdded": _node_added,
    "NodeRemoved": _node_removed,
    "NodeMoved": _node_moved,
    "NodeResized": _node_resized,
    "NodeUpdated": _node_updated,
    "NodeReparented": _node_reparented,
    "EdgeAdded": _edge_added,
    "EdgeRemoved": _edge_removed,
    "EdgeUpdated": _edge_updated,
    "CanvasCleared": _canvas_cleared,
    "TextEdited": _text_edited,
    DATA_EDITED: _data_edited,
    YJS_UPDATED: lambda state, payload: state._keep_yjs_update(payload),
}
