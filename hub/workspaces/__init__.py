"""Loaded workspaces: the pipeline that changes them, and the subscribers who hear of it."""

from hub.workspaces.audience import Broadcast
from hub.workspaces.directory import Directory
from hub.workspaces.loaded import LoadedWorkspace
from hub.workspaces.order import OrderGate, Resent
from hub.workspaces.submission import Submission

__all__ = ["Broadcast", "Directory", "LoadedWorkspace", "OrderGate", "Resent", "Submission"]
