"""The side tables' port, and its embedded adapter: `side.sqlite`, written by one thread."""

import asyncio
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any, TypeVar, TypeVarTuple

import alembic.command
import msgspec
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import URL, Connection, Engine, create_engine, event
from sqlalchemy.exc import SQLAlchemyError

from hub.errors import DataFolderError
from hub.limits.executor import FairExecutor
from hub.storage.data_folder import SIDE_TABLES_FILE, DataFolder
from hub_protocol.errors import StorageUnavailable

_T = TypeVar("_T")
_Args = TypeVarTuple("_Args")

FILE = SIDE_TABLES_FILE
MIGRATIONS = Path(__file__).with_name("migrations")
ENGINE_OPTIONS: dict[str, Any] = {
    "hide_parameters": True,
    "json_serializer": lambda value: msgspec.json.encode(value).decode(),
    "json_deserializer": msgspec.json.decode,
}

_BUSY_SECONDS = 1.0


class SideTables(ABC):
    @abstractmethod
    async def run(self, work: Callable[[Connection, *_Args], _T], *args: *_Args) -> _T:
        """One transaction, in a thread, durable on return. Identities take turns, each in order."""

    async def read(self, work: Callable[[Connection, *_Args], _T], *args: *_Args) -> _T:
        """As `run`, for a query that may be slow. It must not write. No `run` waits for it."""
        return await self.run(work, *args)

    async def purge(self) -> list[str]:
        """Overwrite what deleted rows have left in files. Gives warnings about what remains."""
        return []


class SqliteTables(SideTables):
    def __init__(self, folder: DataFolder) -> None:
        self._path = folder.path / FILE
        self._thread = FairExecutor(1, "hub-side-tables", each=1)
        self._reading_thread = FairExecutor(1, "hub-side-reads", each=1)
        self._engine = sqlite_engine(self._path)

    async def migrate(self) -> None:
        """The hub must not start without these: it would honour tokens that were revoked."""
        try:
            await self.run(upgrade)
        except CommandError as error:
            message = f"{self._path} is from a newer hub ({error}). Upgrade Canvas Hub"
            raise DataFolderError(message) from None
        except StorageUnavailable as error:
            raise DataFolderError(f"cannot use {self._path}: {error}") from None

    async def run(self, work: Callable[[Connection, *_Args], _T], *args: *_Args) -> _T:
        return await self._run_in(self._thread, work, *args)

    async def read(self, work: Callable[[Connection, *_Args], _T], *args: *_Args) -> _T:
        return await self._run_in(self._reading_thread, work, *args)

    async def _run_in(
        self, thread: ThreadPoolExecutor, work: Callable[[Connection, *_Args], _T], *args: *_Args
    ) -> _T:
        def transaction() -> _T:
            with self._engine.begin() as connection:
                return work(connection, *args)

        try:
            return await asyncio.get_running_loop().run_in_executor(thread, transaction)
        except (SQLAlchemyError, OSError) as error:
            cause = getattr(error, "orig", None) or getattr(error, "strerror", None) or error
            raise StorageUnavailable(f"the hub's side tables failed: {cause}") from None

    async def purge(self) -> list[str]:
        def rebuild() -> None:
            with closing(self._engine.raw_connection()) as connection:
                cursor = connection.cursor()
                try:
                    cursor.execute("VACUUM")  # Moving a row between pages leaves a copy behind.
                finally:
                    cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                if (cursor.fetchone() or [True])[0]:
                    raise sqlite3.OperationalError("another process is reading it")

        try:
            await asyncio.get_running_loop().run_in_executor(self._thread, rebuild)
        except (sqlite3.Error, SQLAlchemyError) as error:
            return [f"{FILE} may still hold deleted text, as it could not be rebuilt: {error}."]
        return []

    async def close(self) -> None:
        await asyncio.to_thread(self._reading_thread.shutdown)
        self._thread.submit(self._engine.dispose)
        await asyncio.to_thread(self._thread.shutdown)


def sqlite_engine(path: Path) -> Engine:
    url = URL.create("sqlite", database=str(path))
    engine = create_engine(url, connect_args={"timeout": _BUSY_SECONDS}, **ENGINE_OPTIONS)
    event.listen(engine, "connect", _set_up)
    event.listen(engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))
    return engine


def copy_sqlite(path: Path, copy: Path) -> None:
    with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(copy)) as target:
        source.backup(target)


def upgrade(
    connection: Connection, line: str = "versions", marker: str = "alembic_version"
) -> None:
    """Run the migrations in one folder of `migrations/`. The table `marker` says how far it is."""
    config = Config(attributes={"connection": connection, "marker": marker})
    config.set_main_option("path_separator", "newline")
    for option, path in (("script_location", MIGRATIONS), ("version_locations", MIGRATIONS / line)):
        config.set_main_option(option, str(path).replace("%", "%%"))
    alembic.command.upgrade(config, "head")


def _set_up(connection: Any, _: object) -> None:
    connection.isolation_level = None  # The driver's own BEGIN would leave a migration's DDL out.
    for pragma in (
        "journal_mode = WAL",
        "synchronous = FULL",
        "fullfsync = ON",
        "secure_delete = ON",
    ):
        connection.execute(f"PRAGMA {pragma}")
