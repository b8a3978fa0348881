"""Sends one webhook's events, a request at a time, for as long as this server has its lease."""

import asyncio
import hashlib
import time
from typing import Any

from hub.api import SideTables, WorkspaceKey
from hub.api.feed import EventFeed, FeedBatch
from hub.extensions.webhooks import rows
from hub.extensions.webhooks.posting import Poster
from hub.extensions.webhooks.rows import Cursor, Webhook
from hub_protocol import JSON, errors

_LONGEST_PAUSE_SECONDS = 300.0
_IDLE_SECONDS = 0.25


class Delivery:
    """A workspace whose batch is refused waits by itself, so that the others go on."""

    def __init__(
        self, hook: Webhook, feed: EventFeed, tables: SideTables, poster: Poster, first_pause: float
    ) -> None:
        self._hook, self._feed, self._tables, self._poster = hook, feed, tables, poster
        self._first_pause = first_pause
        self._failures: int = hook.failures
        # How many workspaces have begun to fail since a batch was last accepted.
        self._newly_failing = 0
        self._cursors: dict[WorkspaceKey, Cursor] = {}
        # By workspace, its failures in a row and when to try it again.
        self._retries: dict[WorkspaceKey, tuple[int, float]] = {}

    async def run(self) -> None:
        self._cursors = await self._tables.read(rows.cursors_of, self._hook.id)
        if self._failures:
            retry = self._failures, min(self._hook.retry_at, time.time() + _LONGEST_PAUSE_SECONDS)
            self._retries = {key: retry for key, it in self._cursors.items() if it.sending}
        async with self._feed.watching() as watcher:
            watcher.add(self._cursors)
            order = self._feed.slug_order(self._cursors)
            while True:
                now = time.time()
                watcher.add(key for key, (_, due_at) in self._retries.items() if due_at <= now)
                key = await watcher.next(_IDLE_SECONDS)
                if key is None or self._hook.slug not in (None, key.workspace):
                    continue
                key = order.first(key, lambda it: self._cursors.get(it, Cursor()).position)
                if self._retries.get(key, (0, 0))[1] <= now and await self._step(key):
                    has_ended = self._cursors[key].position.is_deleted
                    watcher.add(order.with_slug_of(key) if has_ended else [key])

    async def _step(self, key: WorkspaceKey) -> bool:
        """Whether it got further."""
        position, sending = self._cursors.get(key, Cursor())
        try:
            batch = await self._feed.read(key, position, self._hook.types)
        except errors.HubError as error:
            await self._fail(key, f"Workspace {key.workspace} cannot be read: {error.message}")
            return False
        if batch is None:
            self._retries.pop(key, None)
            if key in self._cursors and key not in self._feed.workspaces():
                await self._record(key, None)
            return False
        if sending is not None and position < sending < batch.end:
            # A repeat has the same id, so it must have the same events.
            batch = FeedBatch([each for each in batch.events if each[1] <= sending], sending)
        state: dict[str, Any] = {}
        if batch.events:
            await self._record(key, Cursor(position, batch.end))
            if (problem := await self._post(key, batch)) is not None:
                await self._fail(key, problem)
                return False
            self._newly_failing, state["delivered_at"] = 0, time.time()
        self._retries.pop(key, None)
        if self._failures and not self._retries:
            self._failures = 0
            state |= {"failures": 0, "retry_at": None}
        await self._record(key, Cursor(batch.end), **state)
        return True

    async def _post(self, key: WorkspaceKey, batch: FeedBatch) -> str | None:
        hook, events = self._hook, [event for event, _ in batch.events]
        parts = hook.id, hook.replays, key, batch.events[0][1], batch.events[-1][1]
        id = f"msg_{hashlib.sha256(JSON.encode(parts)).hexdigest()[:32]}"
        body = JSON.encode({"webhook": hook.id, "workspace": key.workspace, "events": events})
        return await self._poster.post(hook.url, hook.secret, id, body)

    async def _fail(self, key: WorkspaceKey, problem: str) -> None:
        own, now = self._retries.get(key, (0, 0))[0] + 1, time.time()
        self._retries[key] = own, now + self._pause(own)
        self._failures += 1
        state = {"failures": self._failures, "last_error": problem, "failed_at": now}
        state["retry_at"] = min(due_at for _, due_at in self._retries.values())
        await self._tables.run(rows.record, self._hook, {}, state)
        self._newly_failing += own == 1
        if own == 1 and self._newly_failing > 1:  # Most likely it is the receiver that is down.
            await asyncio.sleep(self._pause(self._newly_failing - 1))

    def _pause(self, failures: int) -> float:
        return min(self._first_pause * 2.0 ** min(failures - 1, 30), _LONGEST_PAUSE_SECONDS)

    async def _record(self, key: WorkspaceKey, cursor: Cursor | None, **state: Any) -> None:
        await self._tables.run(rows.record, self._hook, {key: cursor}, state)
        if cursor is None:
            del self._cursors[key]
        else:
            self._cursors[key] = cursor
