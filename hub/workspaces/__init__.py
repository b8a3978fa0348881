"""Loaded workspaces: the pipeline that changes them, and the subscribers who hear of it."""

from hub.workspaces.loaded import LoadedWorkspace
from hub.workspaces.order import OrderGate, Resent
from hub.workspaces.registry import WorkspaceRegistry
from hub.workspaces.submission import Submission
from hub.workspaces.subscribers import Broadcast

Directory = WorkspaceRegistry  # Its released name.

__all__ = [
    "Broadcast",
    "Directory",
    "LoadedWorkspace",
    "OrderGate",
    "Resent",
    "Submission",
    "WorkspaceRegistry",
]
