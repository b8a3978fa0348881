"""Which commands have been committed: the newest in memory, the rest in the index."""

import asyncio
import logging
import sqlite3
from collections.abc import Mapping, Sequence
from pathlib import Path

from hub.storage.command_index import CommandIndex, ForeignIndex, Receipt, discard_index
from hub.storage.event_log import EventLog, Position
from hub.storage.threads import Threads

logger = logging.getLogger(__name__)

FLUSH_AT = 10_000
# Past this many in memory, writers wait for the index.
_WAIT_AT = 5 * FLUSH_AT
# Over all workspaces, which is about 60 MB. Past it, those that have most are flushed early.
MAX_UNINDEXED = 500_000


class Unindexed:
    """How many ids the workspaces of one store have in memory, and how many of them have any."""

    def __init__(self) -> None:
        self.ids = self.workspaces = 0

    def is_too_many(self, ids: int) -> bool:
        """Each flush brings the total back under its limit, so they do not all come at once."""
        return ids >= FLUSH_AT or (self.ids > MAX_UNINDEXED and ids * self.workspaces >= self.ids)


class Receipts:
    """Call `find`, `remember` and `close` one at a time.

    The index opens at the first `find`, so reading a workspace needs no room on the disk. After
    any fault it is closed, and the next `find` catches it up from the log.
    """

    def __init__(self, path: Path, log: EventLog, threads: Threads, unindexed: Unindexed) -> None:
        self._path = path
        self._log = log
        self._threads = threads
        self._unindexed = unindexed
        self._index: CommandIndex | None = None
        self._last_fault = ""
        # By command id, the offset of its line.
        self._recent: dict[str, int] = {}
        self._flushing: dict[str, int] = {}
        # The index's one background job: a flush, or at first filling its Bloom filter.
        self._flush: asyncio.Future[None] | None = None

    async def find(self, command_ids: Sequence[str]) -> dict[str, Receipt]:
        if self._flush is not None and (self._flush.done() or len(self._recent) >= _WAIT_AT):
            try:
                await self._finish_flush()
            except (OSError, sqlite3.Error) as error:
                await self._abandon(error)
        try:
            if self._index is None:
                self._index = await self._threads.slow(CommandIndex, self._path, self._log)
                self._flush = self._threads.slow(self._index.fill_filter)
            unindexed: dict[str, int] = {}
            for lines_at in (self._flushing, self._recent):
                for command_id in lines_at.keys() & command_ids:
                    unindexed[command_id] = lines_at[command_id]
            if not (candidates := self._index.candidates(command_ids)) and not unindexed:
                return {}
            return await self._threads.quick(self._index.find, candidates, unindexed)
        except sqlite3.Error as error:
            await self._abandon(error)
            raise OSError(f"the index of command ids failed: {error}") from error

    def remember(self, lines_at: Mapping[str, int], end: Position) -> None:
        recent, unindexed = self._recent, self._unindexed
        unindexed.workspaces += not recent
        unindexed.ids += len(lines_at)
        recent.update(lines_at)
        if self._flush is None and unindexed.is_too_many(len(recent)):
            self._start_flush(end)

    async def close(self) -> None:
        try:
            await self._finish_flush()
            if self._recent:
                self._start_flush(self._log.end)
                await self._finish_flush()
        except (OSError, sqlite3.Error) as error:
            await self._abandon(error)
        await self._close_index()

    async def _close_index(self) -> None:
        if (index := self._index) is not None:
            self._index = None
            await self._threads.slow(index.close)

    def _start_flush(self, end: Position) -> None:
        assert self._index is not None, "every commit follows a find"
        self._flushing = self._take_recent()
        self._flush = self._threads.slow(self._index.add, self._flushing, end.version, end.offset)

    def _take_recent(self) -> dict[str, int]:
        recent, self._recent = self._recent, {}
        self._unindexed.workspaces -= bool(recent)
        self._unindexed.ids -= len(recent)
        return recent

    async def _finish_flush(self) -> None:
        if self._flush is not None:
            flush, self._flush = self._flush, None
            await flush
            self._flushing = {}

    async def _abandon(self, error: Exception) -> None:
        if str(error) != self._last_fault:  # A full disk repeats its fault on every retry.
            self._last_fault = str(error)
            logger.warning(
                "%s: %s. The index will be brought up to date from the log.", self._path, error
            )
        if self._flush is not None:
            await asyncio.gather(self._flush, return_exceptions=True)
        self._flush, self._flushing = None, {}
        self._take_recent()
        await self._close_index()
        cause = getattr(error, "sqlite_errorname", "")
        if isinstance(error, ForeignIndex) or cause.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            await self._threads.slow(discard_index, self._path)
