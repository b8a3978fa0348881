"""The side tables of extensions: migrating them, and minding those whose extension is gone."""

import logging
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import Connection, MetaData, String, Table, column, delete, inspect, select, table
from sqlalchemy.exc import SQLAlchemyError

from hub.errors import StorageError
from hub.storage import tables as core
from hub.storage.dialects import lock_until_commit, upsert
from hub.storage.workspace_key import CREATED_AT_COLUMN, WorkspaceKey

logger = logging.getLogger(__name__)

Migration = Callable[[Operations], None]
# Of some hashes that a workspace's log does not name, those that are needed all the same.
BlobsInUse = Callable[[Connection, WorkspaceKey, Collection[str]], Collection[str]]
# It may return more work, which is done once after all the deletions.
OnBlobDeleted = Callable[[Connection, str], Callable[[Connection], None] | None]


class TableSet(NamedTuple):
    """One extension's tables. Its version is the number of migrations that have run."""

    extension: str
    metadata: MetaData
    migrations: Sequence[Migration]


@dataclass
class ExtensionTables:
    """Those of every installed extension, even a disabled one. Each method is one transaction."""

    sets: list[TableSet] = field(default_factory=list)
    blobs_in_use: list[BlobsInUse] = field(default_factory=list)
    on_blob_deleted: list[OnBlobDeleted] = field(default_factory=list)

    def known_tables(self) -> dict[str, Table]:
        """The core's too. Each comes after the tables that it refers to."""
        every = (core.metadata, *(each.metadata for each in self.sets))
        return {it.name: it for metadata in every for it in metadata.sorted_tables}

    def migrate(self, connection: Connection) -> None:
        lock_until_commit(connection, "migrations")
        versions = _versions(connection)
        operations = Operations(MigrationContext.configure(connection))
        for name, metadata, migrations in self.sets:
            if (stored := versions.get(name, 0)) > len(migrations):
                raise StorageError(
                    f"the side tables of the extension {name} are at version {stored}, and the "
                    f"installed one knows only {len(migrations)}. Upgrade that extension"
                )
            for number, migration in enumerate(migrations[stored:], stored + 1):
                try:
                    migration(operations)
                except SQLAlchemyError as error:
                    cause = getattr(error, "orig", None) or error
                    message = f"migration {number} of the extension {name} failed: {cause}"
                    raise StorageError(message) from None
            if missing := metadata.tables.keys() - inspect(connection).get_table_names():
                raise StorageError(f"no migration of the extension {name} creates {min(missing)}")
            if stored < len(migrations):
                fields = {"version": len(migrations)}
                upsert(connection, core.extension_versions, {"extension": name}, fields)

    def uninstalled(self, connection: Connection) -> list[str]:
        """The extensions that have tables here and are not installed, or else those tables."""
        names = _versions(connection).keys() - {each.extension for each in self.sets}
        return sorted(names or _workspace_tables(connection).keys() - self.known_tables().keys())

    def erase(self, connection: Connection, key: WorkspaceKey) -> None:
        """A workspace's rows, in every table that has the columns of a `WorkspaceKey`."""
        for name in _workspace_tables(connection):
            connection.execute(delete(table(name)).where(*_is_in(key)))
        if missing := self.uninstalled(connection):
            logger.warning(
                "not installed, so only their rows for the workspace were erased: %s",
                ", ".join(missing),
            )

    def needed_blobs(
        self, connection: Connection, key: WorkspaceKey, hashes: Collection[str]
    ) -> set[str]:
        """An extension that is not installed cannot be asked, so any hash in its rows counts."""
        needed = {hash for hook in self.blobs_in_use for hash in hook(connection, key, hashes)}
        known = self.known_tables()
        for name, text_columns in _workspace_tables(connection).items():
            for column_name in () if name in known else text_columns:
                each = column(column_name, String)
                query = select(each).select_from(table(name)).where(*_is_in(key), each.in_(hashes))
                needed.update(connection.scalars(query))
        return needed


def _versions(connection: Connection) -> dict[str, int]:
    return {
        row.extension: row.version for row in connection.execute(select(core.extension_versions))
    }


def _workspace_tables(connection: Connection) -> dict[str, list[str]]:
    """Each with its columns of text. A table comes before those that it refers to."""
    inspector, found = inspect(connection), {}
    for name, _ in reversed(inspector.get_sorted_table_and_fkc_names()):
        types = {it["name"]: it["type"] for it in inspector.get_columns(name)} if name else {}
        if name and {"workspace", CREATED_AT_COLUMN} <= types.keys():
            found[name] = [each for each, type in types.items() if isinstance(type, String)]
    return found


def _is_in(key: WorkspaceKey) -> tuple[Any, ...]:
    return column("workspace") == key.workspace, column(CREATED_AT_COLUMN) == key.created_at
