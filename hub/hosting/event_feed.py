"""Every workspace's events from a stored position, with its creation and deletion among them."""

import hashlib
import time
from collections.abc import Callable, Collection, Iterable
from contextlib import AbstractAsyncContextManager
from functools import partial
from typing import NamedTuple

from hub.hosting.stored_logs import LogWatcher, StoredLogs
from hub.storage.catalog import StoredLog
from hub.storage.history import HistoryReader
from hub.storage.workspace_key import WorkspaceKey
from hub.workspaces import WorkspaceRegistry
from hub.workspaces.subscribers import for_clients
from hub_protocol import JSON, Event, errors
from hub_protocol.values import JsonObject

CREATED, DELETED, RESTORED = "WorkspaceCreated", "WorkspaceDeleted", "WorkspaceRestored"
TRIMMED = "EventsTrimmed"

_MAX_READ, _MAX_EVENTS, _MAX_BYTES = 2000, 100, 512 * 1024


class FeedPosition(NamedTuple):
    """Later ones compare as greater. The default is before the workspace's creation.

    `turns` counts its deletions and returns. `ts` is that of the event at `version`, which tells
    whether the log has been restored from a backup since.
    """

    turns: int = 0
    ts: float = 0.0
    version: int = -1

    @property
    def is_deleted(self) -> bool:
        return self.turns % 2 == 1


class FeedBatch(NamedTuple):
    """Each event has the position after it. `end` is also past those that were not wanted."""

    events: list[tuple[Event, FeedPosition]]
    end: FeedPosition


class EventFeed:
    """It checks no rights."""

    def __init__(self, logs: StoredLogs, registry: WorkspaceRegistry) -> None:
        self._logs = logs
        self._registry = registry

    def watching(self) -> AbstractAsyncContextManager[LogWatcher]:
        """At first, every workspace may have news."""
        return self._logs.watching()

    def workspaces(self) -> Collection[WorkspaceKey]:
        """While watching, those of all workspaces, with the deleted ones."""
        return self._logs.all.keys()

    def is_deleted(self, key: WorkspaceKey) -> bool:
        return (log := self._logs.all.get(key)) is None or log.retired is not None

    def slug_order(self, known: Iterable[WorkspaceKey]) -> "SlugOrder":
        """For one reader, who has a position in the `known` workspaces."""
        return SlugOrder(self._logs, known)

    async def ends(self) -> dict[WorkspaceKey, FeedPosition]:
        """Where each workspace is now."""
        await self._logs.scan()
        return {
            key: FeedPosition(int(log.retired is not None), log.ts, log.version)
            for key, log in self._logs.all.items()
        }

    async def read(
        self,
        key: WorkspaceKey,
        after: FeedPosition,
        types: Collection[str] | None = None,
        *,
        reads_deleted: bool = True,
    ) -> FeedBatch | None:
        """While watching: some of the next events, or None if there are none yet."""
        if (batch := await self._next(key, after, types, reads_deleted)) is None:
            return None
        wanted = [it for it in batch.events if types is None or it[0].type in (TRIMMED, *types)]
        return FeedBatch(wanted, batch.end)

    async def _next(
        self,
        key: WorkspaceKey,
        at: FeedPosition,
        types: Collection[str] | None,
        reads_deleted: bool,
    ) -> FeedBatch | None:
        log, turned = self._logs.all.get(key), at._replace(turns=at.turns + 1)
        if log is None or (log.retired is not None and not reads_deleted):
            is_known = at.version >= 0 and not at.is_deleted
            return _marker(key, DELETED, turned, _deleted_at(log)) if is_known else None
        if at.version < 0:
            title: JsonObject = {"title": log.meta.title}
            return _marker(key, CREATED, at._replace(version=0), key.created_at, title)
        has_more = log.version != at.version or log.ts > at.ts
        if at.is_deleted:
            was_back = log.retired is None or log.version > at.version
            return _marker(key, RESTORED, turned, time.time()) if was_back else None
        if has_more and (batch := await self._from_log(key, log, at, types)):
            return batch
        return log.retired and _marker(key, DELETED, turned, _deleted_at(log))

    async def _from_log(
        self, key: WorkspaceKey, log: StoredLog, at: FeedPosition, types: Collection[str] | None
    ) -> FeedBatch | None:
        question = partial(_read, key, at, types)
        if log.retired is not None:
            return await self._registry.look_back_retired(log.retired, question)
        try:
            async with self._registry.use(key.workspace) as loaded:
                return await loaded.history(question) if loaded.key == key else None
        except errors.WorkspaceNotFound:  # The next scan says so.
            return None


class SlugOrder:
    """When a slug is used again, the deletion must be read before the new workspace's events."""

    def __init__(self, logs: StoredLogs, known: Iterable[WorkspaceKey]) -> None:
        self._logs = logs
        self._known: dict[str, set[WorkspaceKey]] = {}
        for key in known:
            self._known.setdefault(key.workspace, set()).add(key)

    def first(
        self, key: WorkspaceKey, position_of: Callable[[WorkspaceKey], FeedPosition | None]
    ) -> WorkspaceKey:
        """The one to read in its place, if any. One with no position is not for this reader."""
        (known := self._known.setdefault(key.workspace, set())).add(key)
        known.update(self._logs.retired_by_slug.get(key.workspace, ()))
        unfinished = []
        for each in [*known]:
            log, at = self._logs.all.get(each), position_of(each)
            if at is None or at.is_deleted or (log is None and at.version < 0):
                if log is None:
                    known.remove(each)
            elif log is None or log.retired is not None:
                unfinished.append((at.version < 0, each))
        return min(unfinished)[1] if unfinished else key

    def with_slug_of(self, key: WorkspaceKey) -> set[WorkspaceKey]:
        """Those that may have waited for it, and itself."""
        return {key, *self._known.get(key.workspace, ())}


def _read(
    key: WorkspaceKey, at: FeedPosition, types: Collection[str] | None, history: HistoryReader
) -> FeedBatch | None:
    version = at.version
    if at.ts and version > history.start:
        is_kept = version <= history.version and history.line(version).ts == at.ts
        version = version if is_kept else history.version_at(at.ts)
    if version < history.start:
        start = FeedPosition(at.turns, history.head.start_ts or 0.0, history.start)
        return _marker(key, TRIMMED, start, start.ts, {"after": max(version, 0)})
    batch, size = FeedBatch([], at), 0
    for line in history.lines(version + 1, version + _MAX_READ):
        batch = batch._replace(end=FeedPosition(at.turns, line.ts, line.version))
        if types is None or line.type in types:
            (event,) = for_clients([line.event()])
            batch.events.append((event, batch.end))
            size += len(JSON.encode(event))
            if len(batch.events) >= _MAX_EVENTS or size >= _MAX_BYTES:
                break
    return None if batch.end is at else batch


def _marker(
    key: WorkspaceKey, type: str, end: FeedPosition, ts: float, payload: JsonObject | None = None
) -> FeedBatch:
    """An event that is in no log. It has the same id each time that it is made."""
    id = hashlib.sha256(f"{type} {key.workspace} {key.created_at} {end}".encode()).hexdigest()[:32]
    event = Event(id, ts, end.version, key.workspace, type, payload or {}, None, "hub")
    return FeedBatch([(event, end)], end)


def _deleted_at(log: StoredLog | None) -> float:
    return log.retired.retired_at if log and log.retired else time.time()
