"""The event envelope, and the payloads of the eleven canvas events."""

from typing import NamedTuple, NotRequired, TypedDict

from msgspec import Struct

from hub_protocol.models import Edge, EdgeType, Node
from hub_protocol.values import JsonObject


class Event(Struct, frozen=True, gc=False):
    """One change to a workspace. `ts` is in seconds since the epoch."""

    id: str
    ts: float
    version: int
    workspace_id: str
    type: str
    payload: JsonObject
    causation_id: str | None
    actor: str


class Change(NamedTuple):
    """An event before the hub has given it an id, a time and a version."""

    type: str
    payload: JsonObject


class Removal(TypedDict):
    """The node or edge that is gone."""

    id: str


class NodePosition(TypedDict):
    """Where a node is now."""

    id: str
    x: float
    y: float


class NodeSize(TypedDict):
    """How large a node is now."""

    id: str
    width: float
    height: float


class NodePlace(NodePosition):
    """A node's new parent, and its position within it."""

    parent: str | None


class NodeUpdate(TypedDict):
    """The fields that changed. `data` is a JSON Merge Patch."""

    id: str
    label: NotRequired[str]
    data: NotRequired[JsonObject]


class EdgeUpdate(NodeUpdate):
    """The fields that changed. `data` is a JSON Merge Patch."""

    edge_type: NotRequired[EdgeType]


class Clearing(TypedDict):
    """Every node and edge is gone."""


class NamedPoint(TypedDict):
    """A name for this point in history."""

    name: str


EVENT_PAYLOADS: dict[str, type] = {
    "NodeAdded": Node,
    "NodeRemoved": Removal,
    "NodeMoved": NodePosition,
    "NodeResized": NodeSize,
    "NodeUpdated": NodeUpdate,
    "NodeReparented": NodePlace,
    "EdgeAdded": Edge,
    "EdgeRemoved": Removal,
    "EdgeUpdated": EdgeUpdate,
    "CanvasCleared": Clearing,
    "CanvasSnapshot": NamedPoint,
}
