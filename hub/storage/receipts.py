"""Which commands have been committed: the newest in memory, the rest in the index."""

import asyncio
import logging
import sqlite3
from collections.abc import Iterable, Sequence
from pathlib import Path

from hub.storage.command_index import CommandIndex, Receipt, discard_index
from hub.storage.event_log import EventLog, Position
from hub.storage.log_lines import Commit
from hub.storage.threads import Threads

logger = logging.getLogger(__name__)

FLUSH_AT = 10_000
# Past this many in memory, writers wait for the index.
_WAIT_AT = 5 * FLUSH_AT


class Receipts:
    """Call `find`, `remember` and `close` one at a time.

    The index opens at the first `find`, so reading a workspace needs no room on the disk. After
    any fault it is closed, and the next `find` catches it up from the log.
    """

    def __init__(self, path: Path, log: EventLog, threads: Threads) -> None:
        self._path = path
        self._log = log
        self._threads = threads
        self._index: CommandIndex | None = None
        self._recent: dict[str, Receipt] = {}
        self._flushing: dict[str, Receipt] = {}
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
            found = await self._threads.quick(self._index.find, command_ids)
        except sqlite3.Error as error:
            await self._abandon(error)
            raise OSError(f"the index of command ids failed: {error}") from error
        for command_id in command_ids:
            if receipt := self._recent.get(command_id) or self._flushing.get(command_id):
                found[command_id] = receipt
        return found

    def remember(self, commits: Iterable[Commit], end: Position) -> None:
        for events, digest in commits:
            self._recent[events[-1].id] = Receipt(events[-1].version, digest)
        if len(self._recent) >= FLUSH_AT and self._flush is None:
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

    def _start_flush(self, end: Position) -> None:
        assert self._index is not None, "every commit follows a find"
        self._flushing, self._recent = self._recent, {}
        self._flush = self._threads.slow(self._index.add, self._flushing, end.version, end.offset)

    async def _finish_flush(self) -> None:
        if self._flush is not None:
            flush, self._flush = self._flush, None
            await flush
            self._flushing = {}

    async def _abandon(self, error: Exception) -> None:
        logger.warning("%s: %s; it will be caught up from the log", self._path, error)
        if self._flush is not None:
            await asyncio.gather(self._flush, return_exceptions=True)
        self._flush, self._recent, self._flushing = None, {}, {}
        await self._close_index()
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            await self._threads.slow(discard_index, self._path)

    async def _close_index(self) -> None:
        if self._index is not None:
            index, self._index = self._index, None
            await self._threads.slow(index.close)
