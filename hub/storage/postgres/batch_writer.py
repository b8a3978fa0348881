"""Appends to the logs of many workspaces in one transaction.

A workspace's row is the fence here too, so servers that lock it first can run beside these.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import asyncpg

from hub.storage.log_lines import Commit
from hub.storage.postgres import event_rows
from hub.storage.postgres.database import FAULTS, Database, drop

if TYPE_CHECKING:
    from hub.storage.postgres.database import Connection

# While one waits for the disk, the next gathers. More would only make each smaller.
_TRANSACTIONS = 2
# The driver encodes a statement on the event loop.
MAX_STATEMENT_BYTES = 512 * 1024
_ID_BYTES = 64
# An event that is further ahead of the database shows that its clock has stepped back.
_CLOCK_STEP_SECONDS = 0.5

# A row that another transaction changes meanwhile is tested again when it is locked.
_APPEND = """
WITH used AS (
    SELECT given.workspace FROM unnest($7::bigint[], $8::text[]) AS given (workspace, id),
    LATERAL (
        SELECT FROM events WHERE workspace + 0 = given.workspace AND command_id = id LIMIT 1
    ) AS found
), unchanged AS (
    SELECT expected.id, expected.version, expected.added
    FROM unnest(
        $1::bigint[], $2::bigint[], $3::float8[], $4::float8[], $5::bigint[], $6::bigint[]
    ) AS expected (id, version, created_at, ts, rewritten, added),
    LATERAL (
        SELECT FROM workspaces
        WHERE id = expected.id AND version = expected.version AND retired_at IS NULL
            AND created_at = expected.created_at AND rewritten_version <= expected.rewritten
        FOR NO KEY UPDATE SKIP LOCKED
    ) AS locked
    WHERE expected.id NOT IN (SELECT workspace FROM used) AND expected.ts IS NOT DISTINCT FROM (
        SELECT ts FROM events WHERE workspace = expected.id AND version = expected.version
    )
), inserted AS (
    INSERT INTO events
    SELECT * FROM unnest(
        $9::bigint[], $10::bigint[], $11::float8[], $12::text[], $13::text[], $14::text[],
        string_to_array(rtrim(convert_from($15, 'UTF8'), E'\\n'), E'\\n')
    ) AS given (workspace, version, ts, type, command_id, digest, line)
    WHERE workspace IN (SELECT id FROM unchanged)
), advanced AS (
    UPDATE workspaces SET version = unchanged.version + added FROM unchanged
    WHERE workspaces.id = ANY($1) AND workspaces.id = unchanged.id AND added > 0
)
SELECT array(SELECT id FROM unchanged), extract(epoch FROM clock_timestamp())::float8
"""
# One workspace's rows may be to blame for these, so each gets a transaction of its own.
_OWN_FAULTS = (asyncpg.DataError, asyncpg.IntegrityConstraintViolationError, asyncpg.RaiseError)


class Expected(NamedTuple):
    """A log as a server knows it. `ts` is that of the event at `version`."""

    workspace: int
    version: int
    created_at: float
    ts: float | None
    rewritten: int


class Append(NamedTuple):
    """It holds only if the log is as expected, and has none of `command_ids`.

    `is_wanted` is asked last, while the row is locked. `now` is its events' time.
    """

    expected: Expected
    command_ids: Sequence[str]
    commits: Sequence[Commit]
    lines: bytes
    now: float
    is_wanted: Callable[[], bool]

    def still_holds(self, now: float) -> bool:
        return self.now < now + _CLOCK_STEP_SECONDS and self.is_wanted()


class CommitUnanswered(Exception):
    """The transaction may or may not have been committed."""

    def __init__(self, fault: BaseException) -> None:
        super().__init__()
        self.fault = fault


_Batch = list[tuple[Append, asyncio.Future[bool]]]


class BatchWriter:
    """A workspace has one append at a time, which bounds the queue."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: deque[tuple[Append, asyncio.Future[bool]]] = deque()
        self._writers: set[asyncio.Task[None]] = set()
        self._is_gathering = False

    def append(self, append: Append) -> asyncio.Future[bool]:
        """Whether it held. If not, or after `StorageUnavailable`, nothing of it was written."""
        self._waiting.append((append, outcome := self._database.loop.create_future()))
        self._start_if_needed()
        return outcome

    async def close(self) -> None:
        while self._writers:
            await asyncio.wait(self._writers)

    def _start_if_needed(self) -> None:
        if self._waiting and not self._is_gathering and len(self._writers) < _TRANSACTIONS:
            self._is_gathering = True
            self._writers.add(writer := asyncio.create_task(self._write()))
            writer.add_done_callback(self._after_writing)

    def _after_writing(self, writer: asyncio.Task[None]) -> None:
        self._writers.discard(writer)
        self._start_if_needed()

    async def _write(self) -> None:
        batch: _Batch = []
        try:
            async with self._database.writers.connection() as connection:
                await connection.execute("BEGIN")
                batch = self._take()
                await self._commit(connection, batch)
        except Exception as error:
            if not batch:  # There is no connection, so all who wait hear it at once.
                batch, self._waiting, self._is_gathering = [*self._waiting], deque(), False
            _answer(batch, error)

    def _take(self) -> _Batch:
        batch, size = _Batch(), 0
        while self._waiting and size < MAX_STATEMENT_BYTES:
            batch.append(self._waiting.popleft())
            size += len(batch[-1][0].lines) + len(batch[-1][0].command_ids) * _ID_BYTES
        self._is_gathering = False
        self._start_if_needed()
        return batch

    async def _commit(self, connection: "Connection", batch: _Batch) -> None:
        arguments, asked_at = _arguments([append for append, _ in batch]), time.monotonic()
        held = set[int]()
        with suppress(*_OWN_FAULTS):
            ((unchanged, now),) = await connection.fetch(_APPEND, *arguments)
            self._database.clock.note(now, asked_at)
            held.update(unchanged)
            if not all(
                each.still_holds(now) for each, _ in batch if each.expected.workspace in held
            ):
                held.clear()
        _answer([each for each in batch if each[0].expected.workspace not in held], False)
        try:
            await connection.execute("COMMIT" if held else "ROLLBACK")
        except FAULTS as fault:
            drop(connection)
            _answer(batch, CommitUnanswered(fault))
        _answer(batch, True)


def _answer(batch: _Batch, answer: bool | Exception) -> None:
    """Those that have no answer yet."""
    for _, outcome in batch:
        if outcome.done():
            continue
        if isinstance(answer, bool):
            outcome.set_result(answer)
        else:
            outcome.set_exception(answer)


def _arguments(appends: Sequence[Append]) -> list[Any]:
    """For `_APPEND`: six arrays by workspace, two by command, six by event, and the lines."""
    added: list[int] = []
    askers: list[int] = []
    command_ids: list[str] = []
    owners: list[int] = []
    versions: list[int] = []
    commits: list[Commit] = []
    for each in appends:
        workspace, after = each.expected[:2]
        last = each.commits[-1].events[-1].version if each.commits else after
        added.append(last - after)
        askers += [workspace] * len(each.command_ids)
        command_ids += each.command_ids
        owners += [workspace] * (last - after)
        versions += range(after + 1, last + 1)
        commits += each.commits
    expected = zip(*[each.expected for each in appends], strict=True)
    by_event = owners, versions, *event_rows.columns_of(commits)
    return [
        *expected,
        added,
        askers,
        command_ids,
        *by_event,
        b"".join([each.lines for each in appends]),
    ]
