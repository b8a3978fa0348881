"""Stores each change once, and then puts it in the workspace's log.

The side tables are the truth about comments, so no restore, undo or trim touches them. The event
tells clients and history of a change. If it cannot be logged at once, a queue does it later.
"""

import hashlib
import logging
import time
from collections.abc import Callable, Collection, Hashable
from contextlib import suppress
from typing import Any

import msgspec
from msgspec import Struct
from sqlalchemy import Connection, Row, select, update

from hub.api import Context, Contributions, SideTables, Transaction, WorkspaceKey, Workspaces
from hub.api.jobs import Claimed, FairSlots, LeasedQueue, Requester
from hub.api.people import INBOX, People, is_member
from hub.api.sql import in_workspace, lease_due_rows, lock_until_commit, next_due
from hub.extensions.comments.changing import Change, Threads
from hub.extensions.comments.side_tables import changes
from hub_protocol import HubError, errors, new_id

logger = logging.getLogger(__name__)

_LEASE_SECONDS = 5.0


class Changed(Struct):
    """The ids. A `duplicate` changed nothing. `version` is that of the event, if it has one yet."""

    thread: str
    comment: str
    duplicate: bool
    version: int | None = None


class Journal(LeasedQueue[Row[Any]]):
    def __init__(
        self,
        tables: SideTables,
        workspaces: Workspaces,
        people: People,
        contributions: Contributions,
    ) -> None:
        super().__init__("the event of a comment", at_once=4)
        self._tables = tables
        self._workspaces = workspaces
        self._people = people
        self._contributions = contributions
        # Turns at the side tables, whose thread would otherwise serve a flood first.
        self._slots = FairSlots("comments", size=2, max_waiting=256)

    async def change(
        self, context: Context, slug: str, input: object, work: Callable[[Threads], Change]
    ) -> Changed:
        """`input` tells a repeat under the call's key from another use of that key."""
        key, identity = await self._workspaces.key_of(slug), context.identity
        id = _digest([identity.id, is_member(identity), context.key or new_id()])
        digest, inboxes = _digest(input), self._contributions.at(INBOX)
        stored = select(changes).where(in_workspace(changes, key), changes.c.id == id)

        def store(connection: Connection) -> tuple[Row[Any], bool]:
            lock_until_commit(connection, f"comments {slug}")
            if (earlier := connection.execute(stored).first()) is not None:
                if earlier.digest != digest:
                    raise errors.IdempotencyConflict("This key was used for a different change.")
                return earlier, True
            change, now = (
                work(Threads(connection, key, identity, self._people, inboxes)),
                time.time(),
            )
            row = key._asdict() | change._asdict() | {"id": id, "digest": digest, "at": now}
            due_at = None if change.payload is None else now + _LEASE_SECONDS
            connection.execute(changes.insert(), row | {"actor": identity.id, "due_at": due_at})
            return connection.execute(stored).one(), change.payload is None

        try:
            async with self._slots.slot(Requester(slug, identity.id)):
                row, is_duplicate = await self._tables.run(store)
        finally:  # A call that is aborted here may have been stored all the same.
            self.wake(time.time() + _LEASE_SECONDS)
            for inbox in inboxes:
                inbox.wake()
        changed = Changed(row.thread, row.comment, is_duplicate)
        if row.payload is not None:
            with suppress(HubError):
                changed.version = await self._log(row)
        return changed

    async def claim(self, running: Collection[Hashable], room: int) -> Claimed[Row[Any]]:
        def lease(connection: Connection) -> Claimed[Row[Any]]:
            due_at = changes.c.due_at
            rows = lease_due_rows(connection, due_at, seconds=_LEASE_SECONDS, limit=room)
            return Claimed({(it.workspace, it.id): it for it in rows}, next_due(connection, due_at))

        return await self._tables.run(lease)

    async def run(self, job: Row[Any]) -> None:
        with suppress(HubError):  # It is due again when its lease ends.
            await self._log(job)

    async def _log(self, row: Row[Any]) -> int | None:
        key, version = WorkspaceKey(row.workspace, row.created_at), None

        def emit(transaction: Transaction) -> None:
            transaction.emit(row.type, row.payload)

        try:
            done = await self._workspaces.transact(row.actor, key, emit, key=row.id, undoable=False)
            version = done.version
        except HubError as error:
            if error.retryable:
                raise
            logger.warning("a comment in %s is not in history: %s", key.workspace, error.message)
        logged = update(changes).where(in_workspace(changes, key), changes.c.id == row.id)
        await self._tables.run(
            lambda it: it.execute(logged.values(payload=None, due_at=None)).close()
        )
        return version


def _digest(value: object) -> str:
    return hashlib.sha256(msgspec.json.encode(value)).hexdigest()[:32]
