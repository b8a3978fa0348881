"""The Python SDK for Canvas Hub. `hub_client.blocking` has the same without `await`."""

from hub_client import errors
from hub_client.client import Client, connect
from hub_client.peers import Peer
from hub_client.replica import Committed
from hub_protocol import (
    AddEdge,
    AddNode,
    Batch,
    Checkpoint,
    ClearCanvas,
    Command,
    Edge,
    Event,
    HubError,
    MoveNode,
    Node,
    RemoveEdge,
    RemoveNode,
    ReparentNode,
    ResizeNode,
    UpdateEdge,
    UpdateNode,
)
from hub_protocol.frames import Signal

__all__ = [
    "AddEdge",
    "AddNode",
    "Batch",
    "Checkpoint",
    "ClearCanvas",
    "Client",
    "Command",
    "Committed",
    "Edge",
    "Event",
    "HubError",
    "MoveNode",
    "Node",
    "Peer",
    "RemoveEdge",
    "RemoveNode",
    "ReparentNode",
    "ResizeNode",
    "Signal",
    "UpdateEdge",
    "UpdateNode",
    "connect",
    "errors",
]
