"""A workspace's signals, for callers that have no socket to it."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator

from hub.calls.fields import Slug
from hub.calls.rights import READ
from hub.workspaces import WorkspaceRegistry
from hub.workspaces.subscribers import Broadcast
from hub_protocol import JSON, HubError, Namespace
from hub_protocol.frames import Signal

signals = Namespace("canvas")

_MAX_BYTES = 1024 * 1024


class _Listener:
    """When its reader falls behind, the oldest are dropped."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[Signal, int]] = deque()
        self._bytes = 0
        self._dismissal: HubError | None = None
        self._changed = asyncio.Event()

    def deliver(self, broadcast: Broadcast) -> None:
        if isinstance(broadcast.frame, Signal):
            self._waiting.append((broadcast.frame, size := len(broadcast[JSON])))
            self._bytes += size
            while self._bytes > _MAX_BYTES:
                self._take()
            self._changed.set()

    def dismiss(self, error: HubError) -> None:
        self._dismissal = error
        self._changed.set()

    async def next(self) -> Signal:
        while not self._waiting:
            if self._dismissal is not None:
                raise self._dismissal
            self._changed.clear()
            await self._changed.wait()
        return self._take()

    def _take(self) -> Signal:
        signal, size = self._waiting.popleft()
        self._bytes -= size
        return signal


@signals.subscription(access=READ)
async def watch_signals(workspaces: WorkspaceRegistry, workspace: Slug) -> AsyncIterator[Signal]:
    """Follow a workspace's signals, such as an ingest's progress. The first is `Watching`."""
    async with workspaces.use(workspace) as loaded:
        with loaded.subscribers.joined(_Listener()) as listener:
            yield Signal(name="Watching", payload={})
            while True:
                yield await listener.next()
