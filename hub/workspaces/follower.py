"""A subscriber that pulls. When it falls behind it reads the log, so it skips nothing."""

import asyncio
import hashlib
import re
from collections import deque
from collections.abc import Awaitable, Callable
from functools import partial
from typing import TYPE_CHECKING

from hub.workspaces.subscribers import Broadcast, for_clients
from hub_protocol import JSON, Event, HubError
from hub_protocol.frames import Patch

if TYPE_CHECKING:
    from hub.workspaces.loaded import LoadedWorkspace

_MAX_BYTES = 1024 * 1024
_LITTLE_BYTES = 8 * 1024
_EVENTS_PER_READ = 1024
_CURSOR = re.compile(r"([0-9]{1,15})(-[0-9a-f]{12})?")

_InTurn = Callable[[Callable[[], Awaitable[list[Event]]]], Awaitable[list[Event]]]


def cursor_of(version: int, event_id: str | None) -> str:
    """A position in a log. Its second part tells this log from one restored from a backup."""
    if event_id is None:
        return str(version)
    return f"{version}-{hashlib.blake2s(event_id.encode(), digest_size=6).hexdigest()}"


class Follower:
    """Unless it `knows_edits`, it gets updates in place of `DataEdited` wherever that can be."""

    def __init__(self, workspace: "LoadedWorkspace", *, knows_edits: bool = True) -> None:
        self._knows_edits = knows_edits
        self._workspace = workspace
        self._recent: deque[tuple[list[Event], int]] = deque()
        self._bytes = 0
        self._changed = asyncio.Event()
        self._dismissal: HubError | None = None

    def deliver(self, broadcast: Broadcast) -> None:
        if broadcast.has_edits and not self._knows_edits:
            plain = broadcast.plain()
            broadcast = broadcast if plain is None else plain
        if isinstance(broadcast.frame, Patch):
            size = len(broadcast[JSON])
            self._recent.append((broadcast.frame.events, size))
            self._bytes += size
            while self._bytes > _MAX_BYTES:
                self._take_oldest()
            self._changed.set()

    def dismiss(self, error: HubError) -> None:
        self._dismissal = error
        self._changed.set()

    async def version_at(self, cursor: str) -> int | None:
        """None if the cursor is no position in this log, or too early to resume from."""
        version = await self.position_of(cursor)
        is_stale = version is not None and version < self._workspace.storage.head.oldest_resumable
        return None if is_stale else version

    async def position_of(self, cursor: str) -> int | None:
        """None if it is not of this log. A bare or a trimmed version is taken on trust."""
        match = _CURSOR.fullmatch(cursor)
        if match is None or (version := int(match[1])) > self._workspace.subscribers.version:
            return None
        if match[2] is None or 0 < version <= self._workspace.storage.head.start:
            return version
        events = await self._workspace.storage.read(version, version, None) if version else None
        return version if events and cursor_of(version, events[0].id) == cursor else None

    async def events_after(self, version: int, in_turn: _InTurn | None = None) -> list[Event]:
        """Some of the next events, once there are any. `in_turn` runs what may give many."""
        while (newest := self._workspace.subscribers.version) <= version:
            if self._dismissal is not None:
                raise self._dismissal
            self._changed.clear()
            await self._changed.wait()
        is_recent = self._recent and self._recent[0][0][0].version <= version + 1
        if in_turn is None or (is_recent and self._bytes <= _LITTLE_BYTES):
            return await self._next(version, newest)
        return await in_turn(partial(self._next, version, newest))

    async def _next(self, version: int, newest: int) -> list[Event]:
        while self._recent and (first := self._recent[0][0][0].version) <= version + 1:
            if events := self._take_oldest()[version + 1 - first :]:
                return events
        count = min(newest - version, _EVENTS_PER_READ)
        while True:
            limit = _MAX_BYTES if count > 1 else None
            if read := await self._workspace.storage.read(version + 1, version + count, limit):
                return for_clients(read)
            count = max(count // 8, 1)

    def _take_oldest(self) -> list[Event]:
        events, size = self._recent.popleft()
        self._bytes -= size
        return events
