"""The Python SDK for Canvas Hub. `hub_client.blocking` has the same without `await`."""

from hub_client import errors
from hub_client.client import Client, connect
from hub_client.connection import Connection, connect_calls
from hub_client.peers import Peer
from hub_client.replica import Committed
from hub_client.spoke import Spoke
from hub_protocol import (
    Access,
    AddEdge,
    AddNode,
    Batch,
    Checkpoint,
    ClearCanvas,
    Command,
    Context,
    Edge,
    Event,
    HubError,
    MoveNode,
    Namespace,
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
    "Access",
    "AddEdge",
    "AddNode",
    "Batch",
    "Checkpoint",
    "ClearCanvas",
    "Client",
    "Command",
    "Committed",
    "Connection",
    "Context",
    "Edge",
    "Event",
    "HubError",
    "MoveNode",
    "Namespace",
    "Node",
    "Peer",
    "RemoveEdge",
    "RemoveNode",
    "ReparentNode",
    "ResizeNode",
    "Signal",
    "Spoke",
    "UpdateEdge",
    "UpdateNode",
    "connect",
    "connect_calls",
    "errors",
]
