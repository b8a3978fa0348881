"""For rules that rewrite events, and for reading a workspace's log."""

from hub.storage.history import HistoryReader, Items
from hub.storage.log_search import mentioning, not_of_type
from hub.text.editing import MAX_TEXT_LENGTH
from hub.workspaces.amending import node_changed_by, without_fields
from hub.workspaces.follower import Follower
from hub.workspaces.moments import Version
from hub.workspaces.removed_nodes import missing_node
from hub.workspaces.rules import EventRule, amend_each
from hub.workspaces.writing import stack_of

__all__ = [
    "MAX_TEXT_LENGTH",
    "EventRule",
    "Follower",
    "HistoryReader",
    "Items",
    "Version",
    "amend_each",
    "mentioning",
    "missing_node",
    "node_changed_by",
    "not_of_type",
    "stack_of",
    "without_fields",
]
