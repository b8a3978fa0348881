"""The two ways to append to a workspace's log, and what to do when a commit goes unanswered."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence

from hub.storage.dialects import escape
from hub.storage.log_lines import MANY_EVENTS, Commit
from hub.storage.ports import Conflict, InDoubt
from hub.storage.postgres import event_rows
from hub.storage.postgres.batch_writer import (
    MAX_STATEMENT_BYTES,
    Append,
    BatchWriter,
    CommitUnanswered,
    Expected,
)
from hub.storage.postgres.database import FAULTS, Database
from hub.storage.postgres.row_lock import RowLock
from hub.storage.threads import Threads
from hub_protocol import Event
from hub_protocol.errors import StorageUnavailable

logger = logging.getLogger(__name__)

# Waiting for the row's lock waits for the commit in doubt to go one way or the other.
_WAIT_FOR_OUTCOME = "SELECT FROM workspaces WHERE id = $1 FOR NO KEY UPDATE"
_OUTCOME_POLL_SECONDS = 0.1


class OptimisticTurn:
    """It stands in for the row's lock, and notes what is assumed until `append` checks that."""

    def __init__(self, batches: BatchWriter, is_wanted: Callable[[], bool]) -> None:
        self.new_ids: list[str] = []
        self.now = 0.0
        self._batches = batches
        self._is_wanted = is_wanted

    async def append(self, expected: Expected, commits: Sequence[Commit], lines: bytes) -> None:
        append = Append(expected, self.new_ids, commits, lines, self.now, self._is_wanted)
        if len(lines) > MAX_STATEMENT_BYTES or not await self._batches.append(append):
            raise Conflict


async def append_under_lock(
    lock: RowLock, threads: Threads, workspace: int, commits: Sequence[Commit], lines: bytes
) -> None:
    if commits[-1].events[-1].version - commits[0].events[0].version < MANY_EVENTS:
        queries = [event_rows.appending(workspace, commits, lines)]
    else:
        queries = await threads.quick(event_rows.appending_in_parts, workspace, commits, lines)
    for query in queries:
        await lock.fetch(query.sql, *query.args)
    try:
        await lock.commit()
    except FAULTS as fault:
        lock.drop()
        raise CommitUnanswered(fault) from None


async def was_committed(database: Database, workspace: int, last: Event) -> bool:
    """Asks for the last command's id, for as long as a lease lasts. Then it raises `InDoubt`."""
    deadline = time.monotonic() + database.config.lease
    while True:
        try:
            await database.writers.fetch(_WAIT_FOR_OUTCOME, workspace)
            found = await database.readers.fetch(event_rows.RECEIPTS, workspace, [escape(last.id)])
            # Another server may have committed a resend of it, and its time is another.
            times = await database.readers.fetch(event_rows.TIME_OF, workspace, last.version)
            return [row[1] for row in found] == [last.version] and times[0][0] == last.ts
        except StorageUnavailable:
            pass
        except Exception:  # Any other answer would tell the client that nothing was applied.
            logger.exception("the outcome of a commit in %s was not found", last.workspace_id)
        if time.monotonic() >= deadline:
            raise InDoubt(
                "The hub lost its database connection during the commit, so the command may "
                "or may not have been applied. Send it again with the same id."
            )
        await asyncio.sleep(_OUTCOME_POLL_SECONDS)
