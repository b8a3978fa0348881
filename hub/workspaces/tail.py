"""Keeps a loaded workspace up to date with what other servers have appended to its log."""

import asyncio
from collections.abc import Callable, Iterable

from hub.limits.cooperative import cooperatively
from hub.storage.ports import AppendedBatch, SharedLog, Superseded
from hub.storage.projection import Projection
from hub.workspaces.size import WorkspaceSize
from hub.workspaces.subscribers import Subscribers
from hub_protocol import Event, HubError
from hub_protocol.errors import StorageUnavailable
from hub_protocol.frames import WORKSPACE_RENAMED, Signal


class Tail:
    """`lock` is the pipeline's. `abandon` is called if the workspace was deleted or restored."""

    def __init__(
        self,
        state: Projection,
        log: SharedLog,
        subscribers: Subscribers,
        size: WorkspaceSize,
        lock: asyncio.Lock,
        abandon: Callable[[HubError], None],
    ) -> None:
        self.log = log
        self.ending: HubError | None = None
        self._state = state
        self._subscribers = subscribers
        self._size = size
        self._lock = lock
        self._abandon = abandon
        self._reads = 0
        self._last_good_read = 0
        self._last_failed_read = 0

    async def catch_up(self) -> None:
        """For the holder of the lock."""
        self._check_not_over()
        self._reads += 1
        title = self._state.meta.title
        try:
            await self.log.catch_up(self._state, self._publish)
        except Superseded as superseded:
            self._abandon(superseded.error)
        except StorageUnavailable:
            self._last_failed_read = self._reads
            raise
        self._check_not_over()
        self._last_good_read = self._reads
        if (new_title := self._state.meta.title) != title:
            self._subscribers.broadcast(
                Signal(name=WORKSPACE_RENAMED, payload={"title": new_title})
            )

    async def refresh(self) -> None:
        """Take in all that was committed before now. Those who wait together share one read."""
        asked_after = self._reads
        async with self._lock:
            if self._last_good_read <= asked_after:
                if self._last_failed_read > asked_after:
                    raise StorageUnavailable("the hub's database is unavailable")
                await self.catch_up()

    async def take(self, batches: Iterable[AppendedBatch]) -> bool:
        """Apply them as one patch. False if there is a gap before one."""
        async with self._lock:
            return await cooperatively(self._take, batches)

    def _take(self, batches: Iterable[AppendedBatch]) -> bool:
        events: list[Event] = []
        try:
            self._check_not_over()
            for batch in sorted(batches, key=lambda each: each.after):
                if (taken := self.log.take(self._state, batch)) is None:
                    return False
                events += taken
        except Superseded as superseded:
            self._abandon(superseded.error)
        finally:
            self._publish(events)
        return True

    def _publish(self, events: list[Event]) -> None:
        self._subscribers.publish(events)
        self._size.note(events)

    def _check_not_over(self) -> None:
        if self.ending is not None:
            raise type(self.ending)(self.ending.message, self.ending.details)
