"""`side.sqlite`, and the one thread that uses it."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar, TypeVarTuple

import alembic.command
import msgspec
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import URL, Connection, create_engine, event
from sqlalchemy.exc import SQLAlchemyError

from hub.storage.data_folder import DataFolder, DataFolderError
from hub_protocol.errors import StorageUnavailable

_T = TypeVar("_T")
_Args = TypeVarTuple("_Args")

FILE = "side.sqlite"
_BUSY_SECONDS = 1.0


class SideTables:
    def __init__(self, folder: DataFolder) -> None:
        self._path = folder.path / FILE
        self._thread = ThreadPoolExecutor(1, "hub-side-tables")
        self._engine = create_engine(
            URL.create("sqlite", database=str(self._path)),
            connect_args={"timeout": _BUSY_SECONDS},
            hide_parameters=True,
            json_serializer=lambda value: msgspec.json.encode(value).decode(),
            json_deserializer=msgspec.json.decode,
        )
        event.listen(self._engine, "connect", _set_up)
        event.listen(self._engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))

    async def migrate(self) -> None:
        """The hub must not start without these: it would honour tokens that were revoked."""
        try:
            await self.run(self._migrate)
        except CommandError as error:
            message = f"{self._path} is from a newer hub ({error}). Upgrade Canvas Hub"
            raise DataFolderError(message) from None
        except StorageUnavailable as error:
            raise DataFolderError(f"cannot use {self._path}: {error}") from None

    async def run(self, work: Callable[[Connection, *_Args], _T], *args: *_Args) -> _T:
        """One transaction, durable on return. They run in the order asked for."""

        def transaction() -> _T:
            with self._engine.begin() as connection:
                return work(connection, *args)

        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, transaction)
        except (SQLAlchemyError, OSError) as error:
            cause = getattr(error, "orig", None) or getattr(error, "strerror", None) or error
            raise StorageUnavailable(f"the hub's side tables failed: {cause}") from None

    async def close(self) -> None:
        self._thread.submit(self._engine.dispose)
        await asyncio.to_thread(self._thread.shutdown)

    def _migrate(self, connection: Connection) -> None:
        config = Config(attributes={"connection": connection})
        scripts = str(Path(__file__).with_name("migrations")).replace("%", "%%")
        config.set_main_option("script_location", scripts)
        alembic.command.upgrade(config, "head")


def _set_up(connection: Any, _: object) -> None:
    connection.isolation_level = None  # The driver's own BEGIN would leave a migration's DDL out.
    for pragma in ("journal_mode = WAL", "synchronous = FULL", "fullfsync = ON"):
        connection.execute(f"PRAGMA {pragma}")
