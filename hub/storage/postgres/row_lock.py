"""Step one in a cluster: a transaction that holds a workspace's row."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import asyncpg

from hub.storage.postgres.connecting import closing_as_fault
from hub.storage.postgres.database import FAULTS, Database, drop
from hub_protocol.errors import StorageUnavailable

if TYPE_CHECKING:
    from hub.storage.postgres.database import Connection

# A wait is cut into turns. Between them its connection serves workspaces that are not held up.
_TURN_SECONDS = 0.25
_BEGIN = f"BEGIN; SET LOCAL lock_timeout = {_TURN_SECONDS * 1000:.0f}"
_PAUSE_SECONDS = 0.05

# The outer query reads the clock after the wait for the lock, so times rise with versions.
_HEAD = """
SELECT created_at, version, title, retired_at IS NOT NULL,
    (SELECT ts FROM events WHERE workspace = $1 AND version = $2),
    extract(epoch FROM clock_timestamp())::float8, rewritten_version
FROM (SELECT * FROM workspaces WHERE id = $1 {}) AS head
"""
READ_HEAD = _HEAD.format("")
_LOCK_HEAD = _HEAD.format("FOR NO KEY UPDATE")


class Head(NamedTuple):
    """A workspace's row. `known_ts` is the time of the event at the version that was named."""

    created_at: float
    version: int
    title: str
    is_retired: bool
    known_ts: float | None
    now: float
    rewritten: int


class RowLock:
    """`head` is None if the workspace was erased."""

    def __init__(self, connection: "Connection", head: Head | None, lease: float) -> None:
        self.head = head
        self._connection = connection
        self._is_open = True
        self._turn = asyncio.Lock()
        self._interval = lease / 4
        self._keepalive_task: asyncio.Task[None] | None = None
        self._timer = asyncio.get_running_loop().call_later(self._interval, self._start_keepalive)

    async def fetch(self, sql: str, *args: object) -> list[Any]:
        async with self._turn:
            return await self._connection.fetch(sql, *args)

    async def commit(self) -> None:
        async with self._turn:
            self._is_open = False
            await self._connection.execute("COMMIT")

    async def release(self) -> None:
        """It never fails: a transaction that cannot be ended goes with its connection."""
        async with self._turn:
            if self._is_open:
                self._is_open = False
                try:
                    await self._connection.execute("ROLLBACK")
                except FAULTS:
                    self.drop()

    def drop(self) -> None:
        drop(self._connection)

    def stop_keepalive(self) -> None:
        self._timer.cancel()
        if self._keepalive_task is not None:
            self._keepalive_task.cancel()

    def _start_keepalive(self) -> None:
        self._keepalive_task = asyncio.create_task(self._send_keepalives())

    async def _send_keepalives(self) -> None:
        """Tells a server that is busy with a long undo from one that is frozen."""
        with suppress(*FAULTS), closing_as_fault():  # The holder's next statement meets it too.
            while self._is_open:
                await self.fetch("SELECT")
                await asyncio.sleep(self._interval)


@asynccontextmanager
async def row_lock(database: Database, workspace: int, known: int) -> AsyncIterator[RowLock]:
    deadline = time.monotonic() + database.config.timeout
    while time.monotonic() < deadline:
        async with database.writers.connection() as connection:
            await connection.execute(_BEGIN)
            asked_at = time.monotonic()
            try:
                row = await connection.fetchrow(_LOCK_HEAD, workspace, known)
            except (asyncpg.LockNotAvailableError, asyncpg.QueryCanceledError):
                await connection.execute("ROLLBACK")
            else:
                lock = RowLock(connection, Head(*row) if row else None, database.config.lease)
                if lock.head is not None:
                    database.clock.note(lock.head.now, asked_at)
                try:
                    yield lock
                    await lock.release()
                finally:
                    lock.stop_keepalive()
                return
        await asyncio.sleep(_PAUSE_SECONDS)
    raise StorageUnavailable(
        "Another server has held the workspace's lock for too long. Try again."
    )
