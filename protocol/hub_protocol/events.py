"""The event envelope, and the payloads of the canvas events."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, NotRequired, TypedDict

from msgspec import Struct

from hub_protocol.deltas import Delta
from hub_protocol.models import Edge, EdgeType, Node
from hub_protocol.values import JsonObject

ReversalKind = Literal["undo", "redo", "revert", "restore"]

# Logged, and yet no part of a workspace's structure.
PRESENTATIONAL = frozenset({"NodeMoved", "NodeResized"})
DATA_EDITED = "DataEdited"
YJS_UPDATED = "YjsUpdated"
CLEARED = "CanvasCleared"

Kind = Literal["node", "edge"]

_NODE_EVENTS = (
    *("NodeAdded", "NodeRemoved", "NodeMoved", "NodeResized"),
    *("NodeUpdated", "NodeReparented", "TextEdited", DATA_EDITED, YJS_UPDATED),
)
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(_NODE_EVENTS, "node"),
    **dict.fromkeys(("EdgeAdded", "EdgeRemoved", "EdgeUpdated"), "edge"),
}


class Skipped(Struct, frozen=True, kw_only=True):
    """Something that a reversal left alone. `actor` is who else last changed it, if that is known.

    `field` is `place`, `size`, `label`, `edge_type` or a path such as `data.text`; null means all.
    """

    kind: Literal["node", "edge"]
    id: str
    field: str | None
    actor: str | None


class Reversal(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Marks a command that took changes back, towards the state at `version`.

    `skipped` lists the first hundred of the `skipped_count` things that it left alone. A revert
    names the `actor` whose changes it took back.
    """

    kind: ReversalKind
    version: int
    skipped: list[Skipped]
    skipped_count: int
    actor: str | None = None


class Event(Struct, frozen=True, gc=False, omit_defaults=True):
    """One change to a workspace. `ts` is in seconds since the epoch.

    Only a command's last event may have `series` or `reversal`. Each has its `stack` and
    `undoable`.
    """

    id: str
    ts: float
    version: int
    workspace_id: str
    type: str
    payload: JsonObject
    causation_id: str | None
    actor: str
    series: str | None = None
    reversal: Reversal | None = None
    stack: str | None = None
    undoable: bool = True


class Change(NamedTuple):
    """An event before the hub has given it an id, a time and a version."""

    type: str
    payload: JsonObject


def subject_of(event: Event | Change) -> tuple[Kind, str] | None:
    """The one node or edge that it changes."""
    if (kind := _KINDS.get(event.type)) is None:
        return None
    if "id" not in event.payload:
        return "edge", event.payload["edge"]
    return kind, event.payload["id"]


def changed_fields(event: Event | Change) -> set[str]:
    """The keys of `data` that it writes, in whole or in part."""
    if event.type == DATA_EDITED:
        return {edit["path"][0] for edit in event.payload["edits"]}
    if event.type == "TextEdited":
        return {event.payload["field"]}
    return set(event.payload.get("data", ())) if event.type in _KINDS else set()


def data_edited(kind: Kind, item_id: str, edits: list[JsonObject]) -> Change:
    return Change(DATA_EDITED, {"id" if kind == "node" else "edge": item_id, "edits": edits})


def yjs_updated(node_id: str, field: str, update: str, *, is_whole: bool = False) -> Change:
    payload: JsonObject = {"id": node_id, "field": field, "update": update}
    return Change(YJS_UPDATED, payload | {"whole": True} if is_whole else payload)


class Removal(TypedDict):
    """The node or edge that is gone."""

    id: str


class NodeRemoval(Removal):
    """The node that is gone, and why if the command said."""

    reason: NotRequired[str]


class NodePosition(TypedDict):
    """Where a node is now."""

    id: str
    x: float
    y: float


class NodeSize(TypedDict):
    """How large a node is now. Only a reversal gives null, which leaves it to the content."""

    id: str
    width: float | None
    height: float | None


class NodePlace(NodePosition):
    """A node's new parent, and its position within it."""

    parent: str | None


class NodeUpdate(TypedDict):
    """The fields that changed. `data` is a JSON Merge Patch. A `merged` label had a base."""

    id: str
    label: NotRequired[str]
    data: NotRequired[JsonObject]
    merged: NotRequired[bool]


class EdgeUpdate(NodeUpdate):
    """The fields that changed. `data` is a JSON Merge Patch."""

    edge_type: NotRequired[EdgeType]


class Clearing(TypedDict):
    """Every node and edge is gone."""


class NamedPoint(TypedDict):
    """A name for this point in history."""

    name: str


class TextEdit(TypedDict):
    """`delta` is the change to the plain text, and `update` the same for Yjs, in base64."""

    id: str
    field: str
    delta: Delta
    update: NotRequired[str]


class DataChange(TypedDict):
    """Edits to the data of the node `id`, or of the `edge`. None is a `test` or a `merge`."""

    id: NotRequired[str]
    edge: NotRequired[str]
    edits: list[JsonObject]


class YjsChange(TypedDict):
    """A change to one of a node's Yjs documents. Only the log has the `update`, in base64.

    One that is `whole` takes the place of all earlier ones.
    """

    id: str
    field: str
    update: NotRequired[str]
    whole: NotRequired[bool]


class NoChange(TypedDict):
    """A reversal had to leave everything as it was."""


EVENT_PAYLOADS: dict[str, type] = {
    "NodeAdded": Node,
    "NodeRemoved": NodeRemoval,
    "NodeMoved": NodePosition,
    "NodeResized": NodeSize,
    "NodeUpdated": NodeUpdate,
    "NodeReparented": NodePlace,
    "EdgeAdded": Edge,
    "EdgeRemoved": Removal,
    "EdgeUpdated": EdgeUpdate,
    "CanvasCleared": Clearing,
    "CanvasSnapshot": NamedPoint,
    "TextEdited": TextEdit,
    DATA_EDITED: DataChange,
    YJS_UPDATED: YjsChange,
    "ReversalSkipped": NoChange,
}


def is_step(types: Sequence[str]) -> bool:
    """Whether a command with such events can be undone.

    A checkpoint cannot, nor an extension's command unless it adds or removes nodes.
    """
    if types[-1] not in EVENT_PAYLOADS:
        return "NodeAdded" in types or "NodeRemoved" in types
    return any(each != "CanvasSnapshot" for each in types)
