"""Names that load the server."""

from hub.blobs import Blob, Blobs
from hub.bus.cluster import Cluster
from hub.hooks import Address, Contributions, Redaction
from hub.hosting.extension import Extension
from hub.hosting.workspaces import Workspaces
from hub.jobs.tasks import BackgroundTasks
from hub.storage.side_tables import SideTables
from hub.storage.workspace_key import WorkspaceKey
from hub.workspaces import LoadedWorkspace
from hub.workspaces.item_changes import EdgeChange, NodeChange
from hub.workspaces.rules import Committed
from hub.workspaces.transactions import Transacted, Transaction
from hub.workspaces.writing import Written

__all__ = [
    "Address",
    "BackgroundTasks",
    "Blob",
    "Blobs",
    "Cluster",
    "Committed",
    "Contributions",
    "EdgeChange",
    "Extension",
    "LoadedWorkspace",
    "NodeChange",
    "Redaction",
    "SideTables",
    "Transacted",
    "Transaction",
    "WorkspaceKey",
    "Workspaces",
    "Written",
]
