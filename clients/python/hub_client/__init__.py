"""The Python SDK for Canvas Hub. `hub_client.blocking` has the same without `await`."""

from hub_client import errors
from hub_client.accounts import Accounts
from hub_client.agent import Agent
from hub_client.blobs import Blob
from hub_client.client import Client, connect
from hub_client.comments import Comments
from hub_client.connection import Connection, connect_calls
from hub_client.consuming import ConsumedEvent
from hub_client.documents import Documents
from hub_client.editors import DataEditor, TableEditor
from hub_client.history import History, HistoryRewrite
from hub_client.inbox import Inbox, InboxItem
from hub_client.notebooks import Notebooks
from hub_client.peers import Peer
from hub_client.replica import Committed
from hub_client.sharing import Links, Members
from hub_client.signing_in import accept_invitation, sign_in, sign_out
from hub_client.simulation import Simulation
from hub_client.spoke import Spoke
from hub_client.table_files import Tables
from hub_client.workflows import Workflows
from hub_client.yjs import Yjs
from hub_client.zips import Zips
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
    EditData,
    EditEdgeData,
    EditText,
    Event,
    HubError,
    MoveNode,
    Namespace,
    Node,
    Redo,
    RemoveEdge,
    RemoveNode,
    ReparentNode,
    ReplaceText,
    ResizeNode,
    Reversal,
    Skipped,
    SpliceText,
    Undo,
    UpdateEdge,
    UpdateNode,
)
from hub_protocol.frames import Signal
from hub_protocol.tables import Table, row_handle, table_data

__all__ = [
    "Access",
    "Accounts",
    "AddEdge",
    "AddNode",
    "Agent",
    "Batch",
    "Blob",
    "Checkpoint",
    "ClearCanvas",
    "Client",
    "Command",
    "Comments",
    "Committed",
    "Connection",
    "ConsumedEvent",
    "Context",
    "DataEditor",
    "Documents",
    "Edge",
    "EditData",
    "EditEdgeData",
    "EditText",
    "Event",
    "History",
    "HistoryRewrite",
    "HubError",
    "Inbox",
    "InboxItem",
    "Links",
    "Members",
    "MoveNode",
    "Namespace",
    "Node",
    "Notebooks",
    "Peer",
    "Redo",
    "RemoveEdge",
    "RemoveNode",
    "ReparentNode",
    "ReplaceText",
    "ResizeNode",
    "Reversal",
    "Signal",
    "Simulation",
    "Skipped",
    "SpliceText",
    "Spoke",
    "Table",
    "TableEditor",
    "Tables",
    "Undo",
    "UpdateEdge",
    "UpdateNode",
    "Workflows",
    "Yjs",
    "Zips",
    "accept_invitation",
    "connect",
    "connect_calls",
    "errors",
    "row_handle",
    "sign_in",
    "sign_out",
    "table_data",
]
