"""Which logs the hub has, and which of them have changed."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress

from hub.storage.catalog import StoredLog
from hub.storage.workspace_key import WorkspaceKey
from hub.workspaces import WorkspaceRegistry
from hub_protocol.errors import StorageUnavailable

_POLL_SECONDS = 0.05
# Between two readings of the whole list: at least this long, and ten times what the last took.
_SCAN_SECONDS, _RESTS_PER_SCAN = 0.25, 10


class LogWatcher:
    """The workspaces that may have news, in the order in which they got it."""

    def __init__(self) -> None:
        self._waiting: dict[WorkspaceKey, None] = {}
        self._has_any = asyncio.Event()

    def add(self, keys: Iterable[WorkspaceKey]) -> None:
        self._waiting |= dict.fromkeys(keys)
        if self._waiting:
            self._has_any.set()

    async def next(self, seconds: float) -> WorkspaceKey | None:
        """None if there is none within that time."""
        await asyncio.sleep(0)
        if not self._waiting:
            self._has_any.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._has_any.wait()
        if (key := next(iter(self._waiting), None)) is not None:
            del self._waiting[key]
        return key


class StoredLogs:
    """It looks for changes only while someone watches, so that a commit costs nothing more."""

    def __init__(self, registry: WorkspaceRegistry, *, is_alone: bool) -> None:
        self.all: dict[WorkspaceKey, StoredLog] = {}
        self.retired_by_slug: dict[str, list[WorkspaceKey]] = {}
        self._registry = registry
        self._is_alone = is_alone
        self._watchers: set[LogWatcher] = set()
        self._is_watched = asyncio.Event()
        self._scanning = asyncio.Lock()
        self._scanned_changes, self._scanned_at, self._next_scan_at = -1, 0.0, 0.0

    @asynccontextmanager
    async def watching(self) -> AsyncIterator[LogWatcher]:
        await self.scan()
        (watcher := LogWatcher()).add(self.all)
        self._watchers.add(watcher)
        self._is_watched.set()
        try:
            yield watcher
        finally:
            self._watchers.remove(watcher)
            if not self._watchers:
                self._is_watched.clear()

    async def scan(self) -> None:
        """Those who wait together share one."""
        asked_at = time.monotonic()
        async with self._scanning:
            if self._scanned_at > asked_at:
                return
            began, changes = time.monotonic(), self._registry.changes
            found = await self._listed()
            if not found.keys() >= self.all.keys():  # A folder may have moved while it looked.
                found |= await self._listed()
            before, self.all = self.all, found
            self.retired_by_slug = {}
            for key in (key for key, log in found.items() if log.retired is not None):
                self.retired_by_slug.setdefault(key.workspace, []).append(key)
            self._note(key for key in {*before, *found} if before.get(key) != found.get(key))
            self._scanned_changes, self._scanned_at = changes, began
            took = time.monotonic() - began
            self._next_scan_at = began + max(_SCAN_SECONDS, _RESTS_PER_SCAN * took)

    async def run(self) -> None:
        told: dict[WorkspaceKey, int] = {}
        while True:
            await self._is_watched.wait()
            await asyncio.sleep(_POLL_SECONDS)
            may_differ = not self._is_alone or self._registry.changes != self._scanned_changes
            if may_differ and time.monotonic() >= self._next_scan_at:
                with suppress(StorageUnavailable):
                    await self.scan()
            loaded = {it.key: it.version for it in self._registry.loaded() if it.key in self.all}
            for key, version in loaded.items():
                if version > self.all[key].version and self.all[key].retired is None:
                    self.all[key] = self.all[key]._replace(version=version)
                    told.pop(key, None)  # A slow scan may have put an older version back.
            self._note(key for key, version in loaded.items() if told.get(key) != version)
            told = loaded

    async def _listed(self) -> dict[WorkspaceKey, StoredLog]:
        return {WorkspaceKey(it.slug, it.meta.created_at): it for it in await self._registry.logs()}

    def _note(self, changed: Iterable[WorkspaceKey]) -> None:
        if keys := [*changed]:
            for watcher in self._watchers:
                watcher.add(keys)
