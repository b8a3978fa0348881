"""The contract between a Canvas Hub and its clients, with no I/O.

The public names are those listed here, the exceptions in `errors` and the frames in `frames`.
"""

from hub_protocol import errors, frames
from hub_protocol.codecs import JSON, MSGPACK, Codec
from hub_protocol.commands import (
    AddEdge,
    AddNode,
    Batch,
    Checkpoint,
    ClearCanvas,
    Command,
    EditData,
    EditEdgeData,
    EditText,
    MoveNode,
    Redo,
    RemoveEdge,
    RemoveNode,
    ReparentNode,
    ReplaceText,
    ResizeNode,
    SpliceText,
    Undo,
    UpdateEdge,
    UpdateNode,
    command_payload,
    parse_command,
)
from hub_protocol.decisions import decide
from hub_protocol.errors import CloseCode, HubError, should_reconnect
from hub_protocol.events import Change, Event, Reversal, Skipped
from hub_protocol.identity import Identity
from hub_protocol.ids import new_id
from hub_protocol.limits import Limits
from hub_protocol.media import is_binary_mime
from hub_protocol.models import Edge, Node, SourceRef, TableCell, WorkspaceMeta
from hub_protocol.namespaces import Context, Namespace, Tool
from hub_protocol.operations import Access
from hub_protocol.reducer import evolve
from hub_protocol.workspace import Workspace

__all__ = [
    "JSON",
    "MSGPACK",
    "Access",
    "AddEdge",
    "AddNode",
    "Batch",
    "Change",
    "Checkpoint",
    "ClearCanvas",
    "CloseCode",
    "Codec",
    "Command",
    "Context",
    "Edge",
    "EditData",
    "EditEdgeData",
    "EditText",
    "Event",
    "HubError",
    "Identity",
    "Limits",
    "MoveNode",
    "Namespace",
    "Node",
    "Redo",
    "RemoveEdge",
    "RemoveNode",
    "ReparentNode",
    "ReplaceText",
    "ResizeNode",
    "Reversal",
    "Skipped",
    "SourceRef",
    "SpliceText",
    "TableCell",
    "Tool",
    "Undo",
    "UpdateEdge",
    "UpdateNode",
    "Workspace",
    "WorkspaceMeta",
    "command_payload",
    "decide",
    "errors",
    "evolve",
    "frames",
    "is_binary_mime",
    "new_id",
    "parse_command",
    "should_reconnect",
]
