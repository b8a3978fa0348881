"""For side tables that work the same in SQLite and in PostgreSQL."""

from hub.jobs.leases import WorkspaceTurns, lease_due_rows, next_due
from hub.storage.dialects import AnyText, insert, is_shared, lock_until_commit, upsert
from hub.storage.workspace_key import in_workspace, workspace_columns

__all__ = [
    "AnyText",
    "WorkspaceTurns",
    "in_workspace",
    "insert",
    "is_shared",
    "lease_due_rows",
    "lock_until_commit",
    "next_due",
    "upsert",
    "workspace_columns",
]
