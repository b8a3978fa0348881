"""A server's connections to PostgreSQL, and what their faults mean."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import asyncpg

from hub.storage.postgres.clock import DatabaseClock
from hub.storage.postgres.connecting import (
    APPLICATION,
    POOL_IS_FULL,
    closing_as_fault,
    open_connection,
)
from hub.storage.postgres.url import DatabaseUrl, parse_url
from hub_protocol.errors import StorageUnavailable

if TYPE_CHECKING:
    Connection = asyncpg.pool.PoolConnectionProxy[asyncpg.Record]

logger = logging.getLogger(__name__)

FAULTS = (OSError, asyncpg.PostgresError, asyncpg.InterfaceError, asyncpg.InternalClientError)

_WARNING_INTERVAL = 10.0
_READERS = 4


@dataclass(frozen=True)
class DatabaseConfig:
    """`lease` is how many seconds a silent server keeps a lock."""

    url: str = field(repr=False)
    lease: float = 5.0
    writers: int = 8

    @property
    def timeout(self) -> float:
        """For an answer. It outlasts the wait for a lock that a silent server holds."""
        return 2 * self.lease + 5

    @cached_property
    def parsed_url(self) -> DatabaseUrl:
        """The first use blocks."""
        return parse_url(self.url)

    async def connect(self, *_: object, **options: Any) -> "asyncpg.Connection[asyncpg.Record]":
        connection = await open_connection(self.parsed_url, **options)
        timeout = self.parsed_url.connect_timeout
        try:
            await connection.execute(_SET_UP.format(lease=self.lease * 1000), timeout=timeout)
            await connection.execute(_COMMIT_DURABLY, timeout=timeout)
            with suppress(asyncpg.InvalidParameterValueError):  # Not on every system.
                await connection.execute(_DETECT_DISCONNECTS, timeout=timeout)
        except BaseException as error:
            connection.terminate()
            if isinstance(error, TimeoutError):
                raise ConnectionError(POOL_IS_FULL) from None
            raise
        return connection


# These are statements, because a pooler refuses or drops settings that come with the connection.
# It may also have added to the name, and kept the statements that its last client prepared.
# In "read committed", a read after a wait for a lock sees what its holder wrote.
_SET_UP = f"""
SET application_name = '{APPLICATION}';
SET idle_in_transaction_session_timeout = {{lease:.0f}};
SET default_transaction_isolation = 'read committed';
SET jit = off;
DEALLOCATE ALL
"""
# Any other value waits for the disk, and may wait for a standby too.
_COMMIT_DURABLY = """
SELECT set_config('synchronous_commit', 'on', false)
WHERE current_setting('synchronous_commit') = 'off'
"""
# Or each statement that was given up while it waited for a lock would keep a server process.
_DETECT_DISCONNECTS = "SET client_connection_check_interval = 1000"


class Pool:
    """A connection that meets a fault is dropped, as nobody knows where it stands."""

    def __init__(self, database: "Database", size: int) -> None:
        self._database = database
        self._timeout = database.config.timeout
        self._pool = asyncpg.create_pool(
            min_size=0,
            max_size=size,
            connect=database.config.connect,
            reset=_leave_as_it_is,
            command_timeout=self._timeout,
        )

    async def open(self) -> None:
        await self._pool

    def close(self) -> None:
        self._pool.terminate()

    @asynccontextmanager
    async def connection(self) -> AsyncIterator["Connection"]:
        try:
            with closing_as_fault():
                async with self._pool.acquire(timeout=self._timeout) as connection:
                    try:
                        yield connection
                    except BaseException:
                        drop(connection)
                        raise
        except asyncpg.DataError:  # Trying again would not help.
            raise
        except FAULTS as fault:
            raise self._database.unavailable(fault) from None

    async def fetch(self, sql: str, *args: object, timeout: float | None = None) -> list[Any]:
        async with self.connection() as connection:
            return await connection.fetch(sql, *args, timeout=timeout)


class Database:
    """Three pools: a holder of a lock can always read, and the heartbeat waits behind neither."""

    def __init__(self, config: DatabaseConfig) -> None:
        self.config = config
        self.loop = asyncio.get_running_loop()
        self.clock = DatabaseClock()
        self.writers = Pool(self, config.writers)
        self.readers = Pool(self, _READERS)
        self.heartbeat_pool = Pool(self, 1)
        self._warned_at = -_WARNING_INTERVAL

    async def open(self) -> None:
        for pool in (self.writers, self.readers, self.heartbeat_pool):
            await pool.open()

    def close(self) -> None:
        for pool in (self.writers, self.readers, self.heartbeat_pool):
            pool.close()

    def fetch_from_thread(self, sql: str, *args: object) -> list[Any]:
        return asyncio.run_coroutine_threadsafe(self.readers.fetch(sql, *args), self.loop).result()

    def unavailable(self, fault: BaseException) -> StorageUnavailable:
        if time.monotonic() - self._warned_at >= _WARNING_INTERVAL:
            self._warned_at = time.monotonic()
            logger.error("the database failed: %s", cause_of(fault))
        # The cause may name a host, a role or a row, which is none of a client's business.
        kind = f"SQLSTATE {code}" if (code := getattr(fault, "sqlstate", None)) else "no answer"
        return StorageUnavailable(f"the hub's database is unavailable ({kind})")


def cause_of(fault: BaseException) -> str:
    if isinstance(fault, asyncpg.InternalClientError):  # It speaks of the driver's own states.
        return "it closed the connection"
    return " ".join(str(fault).split()) or "it did not answer in time"


def drop(connection: "Connection") -> None:
    try:  # noqa: SIM105
        connection.terminate()
    except asyncpg.InterfaceError:  # It has closed, and the pool has taken it back.
        pass


async def _leave_as_it_is(connection: object) -> None:
    """The pool's own reset would cost each group a round trip."""
