"""One workspace's log in PostgreSQL, as one server has it open."""

import logging
import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, contextmanager
from typing import Any, NamedTuple, TypeVar

from msgspec.structs import replace

from hub.limits.cooperative import cooperatively
from hub.storage.clock import time_after
from hub.storage.command_index import Receipt
from hub.storage.dialects import escape, unescape
from hub.storage.event_log import LogDamage, Position
from hub.storage.history import HistoryReader, trimmed_away
from hub.storage.log_head import LogHead
from hub.storage.log_lines import BadLine, Commit, LogLine, decode_line, encoded
from hub.storage.ports import AppendedBatch, HistoryRewritten, Superseded
from hub.storage.postgres import event_rows
from hub.storage.postgres.appending import OptimisticTurn, append_under_lock, was_committed
from hub.storage.postgres.batch_writer import BatchWriter, CommitUnanswered, Expected
from hub.storage.postgres.database import Database
from hub.storage.postgres.history import LOCATION, Pager, PostgresHistory
from hub.storage.postgres.row_lock import READ_HEAD, Head, RowLock, row_lock
from hub.storage.projection import Projection
from hub.storage.recovery import replay_line
from hub.storage.snapshot_file import Saved
from hub.storage.snapshots import Snapshots
from hub.storage.threads import Threads
from hub_protocol import Event, WorkspaceMeta
from hub_protocol.errors import StorageUnavailable, WorkspaceDamaged, WorkspaceNotFound
from hub_protocol.work import checkpoint

logger = logging.getLogger(__name__)

_T = TypeVar("_T")

_RETITLE = "UPDATE workspaces SET title = $2 WHERE id = $1 AND retired_at IS NULL RETURNING id"
_WAS_REWRITTEN = "SELECT FROM workspaces WHERE id = $1 AND rewritten_version > $2"
# For this long after another server has written, it is taken to go on.
_CONTENDED_SECONDS = 1.0


class Loaded(NamedTuple):
    """`ts` is that of the last event."""

    id: int
    state: Projection
    end: Position
    ts: float | None
    snapshot_version: int
    head: LogHead


def damaged(slug: str, damage: LogDamage) -> WorkspaceDamaged:
    return LogDamage(damage.line, damage.problem, LOCATION).reported(slug)


async def was_rewritten(database: Database, id: int, head: LogHead) -> bool:
    return bool(await database.readers.fetch(_WAS_REWRITTEN, id, head.rewritten))


@asynccontextmanager
async def reporting_damage(
    database: Database, id: int, slug: str, head: LogHead
) -> AsyncIterator[None]:
    """A log that another server rewrites while it is being read looks damaged."""
    try:
        yield
    except LogDamage as damage:
        if await was_rewritten(database, id, head):
            raise HistoryRewritten.of(slug) from None
        raise damaged(slug, damage) from None


class PostgresLog:
    """`end` is as far as this server has applied it. Others may have appended more."""

    def __init__(
        self, database: Database, threads: Threads, batches: BatchWriter, loaded: Loaded
    ) -> None:
        self.id = loaded.id
        self.end = loaded.end
        self.head = loaded.head
        self.meta: WorkspaceMeta = loaded.state.meta
        self.on_append: Callable[[AppendedBatch], None] = lambda batch: None
        self._ts = loaded.ts
        self._database = database
        self._threads = threads
        self._batches = batches
        self._lock: RowLock | None = None
        self._turn: OptimisticTurn | None = None
        self._contended_until = 0.0
        self._snapshots = Snapshots(self._write_snapshot, loaded.snapshot_version, loaded.end)
        self._is_superseded = False

    @property
    def size(self) -> int:
        return self.end.offset

    @asynccontextmanager
    async def locked(self) -> AsyncIterator[None]:
        async with row_lock(self._database, self.id, self.end.version) as self._lock:
            try:
                yield
            finally:
                self._lock = None

    @property
    def is_uncontended(self) -> bool:
        return time.monotonic() >= self._contended_until and self._database.clock.is_known

    @asynccontextmanager
    async def optimistic(self, is_wanted: Callable[[], bool]) -> AsyncIterator[None]:
        self._turn = OptimisticTurn(self._batches, is_wanted)
        try:
            yield
        finally:
            self._turn = None

    def now(self) -> float:
        if (turn := self._turn) is not None:
            turn.now = self._database.clock.now()
            return time_after(self._ts, turn.now)
        assert self._lock is not None
        assert self._lock.head is not None
        return time_after(self._ts, self._lock.head.now)

    async def catch_up(self, state: Projection, publish: Callable[[list[Event]], None]) -> None:
        if self._lock is None:
            rows = await self._fetch(READ_HEAD, self.id, self.end.version)
            head = self._checked(Head(*rows[0]) if rows else None)
        else:
            head = self._checked(self._lock.head)
        pager = Pager(self.id, self.end.version + 1, head.version)
        held: list[tuple[LogLine, int]] = []
        with self._superseded_by_damage():
            while query := pager.next_query():
                rows = await self._fetch(query.sql, *query.args)
                if self._lock is None and await was_rewritten(self._database, self.id, self.head):
                    raise self._rewritten()  # Since the head was read, so the page may be too.
                held += pager.take(rows)
                # A page may end within a command, whose events must come in one patch.
                whole = next((n for n in range(len(held), 0, -1) if held[n - 1][0].digest), 0)
                await cooperatively(self._apply_and_publish, state, held[:whole], publish)
                del held[:whole]
        if head.is_retired:
            raise self._deleted()
        if (title := unescape(head.title)) != self.meta.title:
            self.meta = replace(self.meta, title=title)
            state.retitle(title)

    def take(self, state: Projection, batch: AppendedBatch) -> list[Event] | None:
        ours = self.meta.created_at, self.end.version, self._ts
        if batch.created_at == self.meta.created_at and batch.after < self.end.version:
            return []
        if (batch.created_at, batch.after, batch.after_ts) != ours:
            return None
        try:
            lines = [(decode_line(raw), len(raw)) for raw in batch.lines.splitlines(True)]
        except BadLine:
            return None
        with self._superseded_by_damage():
            return self._applied(state, lines)

    async def receipts(self, command_ids: Sequence[str]) -> dict[str, Receipt]:
        if self._turn is not None:
            self._turn.new_ids += map(escape, command_ids)
            return {}
        rows = await self._fetch(event_rows.RECEIPTS, self.id, [*map(escape, command_ids)])
        return {
            command_ids[position - 1]: Receipt(version, digest)
            for position, version, digest in rows
        }

    async def append(self, commits: Sequence[Commit]) -> None:
        lines = (await encoded(commits, 0, self._threads))[0] if commits else b""
        try:
            if self._turn is not None:
                expected = Expected(
                    self.id, self.end.version, self.meta.created_at, self._ts, self.head.rewritten
                )
                await self._turn.append(expected, commits, lines)
            elif commits:
                assert self._lock is not None
                await append_under_lock(self._lock, self._threads, self.id, commits, lines)
        except CommitUnanswered as unanswered:
            if commits and not await was_committed(self._database, self.id, commits[-1].events[-1]):
                raise self._database.unavailable(unanswered.fault) from None
        if commits:
            last = commits[-1].events[-1]
            batch = AppendedBatch(self.meta.created_at, self.end.version, self._ts, lines)
            self.end, self._ts = Position(last.version, self.end.offset + len(lines)), last.ts
            self.on_append(batch)

    async def read(self, first: int, last: int, max_bytes: int | None) -> list[Event] | None:
        if first <= self.head.start:
            raise trimmed_away(self.head.start)
        pager, events, total = Pager(self.id, first, last), [], 0
        async with self._reporting_damage():
            while query := pager.next_query():
                for line, size in pager.take(await self._read(query.sql, *query.args)):
                    events.append(line.event())
                    total += size
                if max_bytes is not None and total > max_bytes:
                    return None
        return events

    async def time_of(self, version: int) -> float | None:
        if version == self.end.version:
            return self._ts
        rows = await self._read(event_rows.TIME_OF, self.id, version)
        return rows[0][0] if rows else None

    async def look_back(
        self, question: Callable[[HistoryReader], _T], *, is_locked: bool = False
    ) -> _T:
        meta = replace(self.meta, version=self.end.version)
        history = PostgresHistory(self._database.fetch_from_thread, self.id, meta, self.head)
        async with self._reporting_damage():
            return await (self._threads.recent if is_locked else self._threads.history)(
                question, history
            )

    async def retitle(self, title: str) -> None:
        if not await self._database.writers.fetch(_RETITLE, self.id, escape(title)):
            raise self._deleted().error
        self.meta = replace(self.meta, title=title)

    def snapshot_if_due(self, state: Projection) -> None:
        self._snapshots.start_if_due(state, self.end)

    async def close(self, state: Projection) -> None:
        await self._snapshots.finish(None if self._is_superseded else state, self.end)

    async def _fetch(self, sql: str, *args: object) -> list[Any]:
        """Within the lock's transaction, if there is one. For the log's owner alone."""
        return await (self._lock or self._database.readers).fetch(sql, *args)

    async def _read(self, sql: str, *args: object) -> list[Any]:
        return await self._database.readers.fetch(sql, *args)

    def _checked(self, head: Head | None) -> Head:
        if head is None:
            raise self._deleted()
        if head.rewritten > self.head.rewritten:
            raise self._rewritten()
        if (head.created_at, head.known_ts) != (self.meta.created_at, self._ts):
            logger.warning(
                "The log of %s in the database differs from the one that this server loaded. The "
                "database may have been restored.",
                self.meta.slug,
            )
            self._is_superseded = True
            raise Superseded(
                StorageUnavailable("The database was restored from a backup. Reconnect.")
            )
        return head

    def _rewritten(self) -> Superseded:
        self._is_superseded = True
        return Superseded(HistoryRewritten.of(self.meta.slug))

    def _deleted(self) -> Superseded:
        self._is_superseded = True
        return Superseded(WorkspaceNotFound(f"workspace {self.meta.slug} was deleted"))

    def _apply_and_publish(
        self,
        state: Projection,
        lines: list[tuple[LogLine, int]],
        publish: Callable[[list[Event]], None],
    ) -> None:
        publish(self._applied(state, lines))

    def _applied(self, state: Projection, lines: list[tuple[LogLine, int]]) -> list[Event]:
        for line, _ in lines:
            checkpoint()
            replay_line(state, line)
        if lines:
            self.end = Position(state.version, self.end.offset + sum(size for _, size in lines))
            self._ts = lines[-1][0].ts
            self._contended_until = time.monotonic() + _CONTENDED_SECONDS
        return [line.event() for line, _ in lines]

    @contextmanager
    def _superseded_by_damage(self) -> Iterator[None]:
        try:
            yield
        except LogDamage as damage:
            self._is_superseded = True
            raise Superseded(damaged(self.meta.slug, damage)) from None

    def _reporting_damage(self) -> AbstractAsyncContextManager[None]:
        return reporting_damage(self._database, self.id, self.meta.slug, self.head)

    async def _write_snapshot(self, saved: Saved) -> int:
        query, size = await self._threads.slow(event_rows.saving, self.id, saved)
        await self._database.writers.fetch(query.sql, *query.args)
        return size
