"""What an extension may ask about blobs inside a transaction on its own side tables."""

from collections.abc import Iterable

from sqlalchemy import Connection, Select, select

from hub.storage import blob_rows
from hub.storage.dialects import lock_until_commit
from hub.storage.tables import blobs
from hub.storage.workspace_key import WorkspaceKey


def holds_blobs(connection: Connection, key: WorkspaceKey, hashes: Iterable[str]) -> bool:
    """Whether the workspace holds all of them. None is collected until the transaction ends."""
    lock_until_commit(connection, "blobs")
    return all(blob_rows.holding(connection, key, each) for each in hashes)


def stored_blobs(connection: Connection) -> Select[str]:
    """A query for the hashes of all blobs. None is added until the transaction ends."""
    lock_until_commit(connection, "blobs")
    return select(blobs.c.hash)
