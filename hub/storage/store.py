"""Storage as the pipeline sees it: asynchronous, and failing with the protocol's errors."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from msgspec.structs import replace

from hub.storage import catalog, recovery
from hub.storage.command_index import Receipt
from hub.storage.data_folder import DataFolder
from hub.storage.event_log import LogDamage
from hub.storage.keyframes import Keyframes
from hub.storage.log_lines import Commit, encode_commits
from hub.storage.past import Past
from hub.storage.projection import Projection
from hub.storage.receipts import Receipts
from hub.storage.snapshot_file import Saved, write_snapshot
from hub.storage.threads import Threads
from hub_protocol import Event, HubError
from hub_protocol.errors import (
    StorageUnavailable,
    WorkspaceDamaged,
    WorkspaceExists,
    WorkspaceNotFound,
)
from hub_protocol.values import check_slug

logger = logging.getLogger(__name__)

_T = TypeVar("_T")

SNAPSHOT_EVERY = 10_000
SNAPSHOT_EVERY_BYTES = 8 * 1024 * 1024
_COMPLAINT_INTERVAL = 10.0
_FAULTS = (LogDamage, OSError)


class Store:
    """The workspaces in a data folder that this process has claimed."""

    def __init__(self, folder: DataFolder) -> None:
        self.threads = Threads()
        self._folder = folder
        self._failing = False
        self._complained_at = -_COMPLAINT_INTERVAL
        self._probing = asyncio.Lock()

    async def open(self, slug: str, *, create: bool) -> tuple["StoredWorkspace", Projection]:
        """Load a workspace. The caller must not have it open already."""
        folder = self._folder_of(slug)
        with self.translating_faults(slug):
            recovered = await self.threads.slow(_recover, folder, create)
        return StoredWorkspace(self, folder, recovered), recovered.state

    async def create(self, slug: str, title: str | None, key: str | None) -> None:
        """A repeat under the same idempotency `key` does nothing."""
        with self.translating_faults(slug):
            await self.threads.slow(_create, self._folder_of(slug), title, key)

    async def retire(self, slug: str, key: str | None) -> None:
        """The caller must not have it open."""
        with self.translating_faults(slug):
            await self.threads.slow(_retire, self._folder_of(slug), self._folder.retired, key)

    async def was_retired(self, slug: str, key: str) -> bool:
        with self.translating_faults(slug):
            return await self.threads.slow(catalog.was_retired, slug, self._folder.retired, key)

    async def listed(self, is_wanted: Callable[[str], bool]) -> dict[str, catalog.StoredMeta]:
        def read() -> dict[str, catalog.StoredMeta]:
            slugs = filter(is_wanted, catalog.slugs(self._folder.workspaces))
            return {slug: catalog.read_meta(self._folder_of(slug)) for slug in slugs}

        with self.translating_faults("list"):
            return await self.threads.slow(read)

    async def is_ready(self) -> bool:
        """False from a storage fault until a trial write goes through."""
        async with self._probing:
            if self._failing and await self.threads.slow(self._folder.is_writable):
                self._failing = False
            return not self._failing

    async def close(self) -> None:
        await asyncio.to_thread(self.threads.close)

    def _folder_of(self, slug: str) -> Path:
        check_slug(slug)
        return self._folder.workspaces / slug

    @contextmanager
    def translating_faults(self, slug: str) -> Iterator[None]:
        try:
            yield
        except _FAULTS as fault:
            raise self.translated(slug, fault) from None

    def translated(self, slug: str, fault: LogDamage | OSError) -> HubError:
        if isinstance(fault, LogDamage):
            logger.error("workspace %s is damaged and was left as it is: %s", slug, fault)
            return WorkspaceDamaged(f"workspace {slug} is damaged: {fault}", {"line": fault.line})
        self._failing = True
        if time.monotonic() - self._complained_at >= _COMPLAINT_INTERVAL:
            self._complained_at = time.monotonic()
            logger.error("storage failed for workspace %s: %s", slug, fault)
        cause = fault.strerror or str(fault)  # strerror leaves out the hub's paths.
        return StorageUnavailable(f"the hub's storage failed: {cause}")


def _recover(folder: Path, create: bool) -> recovery.Recovered:
    if not folder.exists():
        if not create:
            raise WorkspaceNotFound(f"there is no workspace {folder.name}; create it first")
        catalog.create(folder)
    return recovery.recover(folder)


def _create(folder: Path, title: str | None, key: str | None) -> None:
    if not folder.exists():
        catalog.create(folder, title, key)
    elif key is None or catalog.read_meta(folder).key != key:
        raise WorkspaceExists(f"there is a workspace {folder.name} already")


def _retire(folder: Path, retired: Path, key: str | None) -> None:
    if not folder.exists():
        raise WorkspaceNotFound(f"there is no workspace {folder.name}")
    catalog.retire(folder, retired, key)


class StoredWorkspace:
    """One open workspace's files. Only the holder of its lock may do more than read the log."""

    def __init__(self, store: Store, folder: Path, recovered: recovery.Recovered) -> None:
        self._store = store
        self._folder = folder
        self._log = recovered.log
        self._receipts = Receipts(folder / recovery.INDEX, self._log, store.threads)
        self._saved_version = recovered.snapshot_version
        self._tried_version = recovered.snapshot_version
        self._tried_offset = self._log.end.offset
        self._snapshot_bytes = 0
        self._keyframes = Keyframes(folder)
        self._meta = recovered.state.meta
        self._saving: asyncio.Task[None] | None = None
        self._is_closed = False
        self._newest_time = 0, 0.0

    async def receipts(self, command_ids: Sequence[str]) -> dict[str, Receipt]:
        """Those of the commands that were committed before."""
        try:
            return await self._receipts.find(command_ids)
        except _FAULTS as fault:
            raise self._store.translated(self._folder.name, fault) from None

    async def append(self, commits: Sequence[Commit]) -> None:
        """Make the commits durable with one write and one fsync, or raise and keep none."""
        if not commits:
            return
        lines, lines_at = encode_commits(commits, self._log.end.offset)
        last = commits[-1].events[-1]
        try:
            self._log.end = await self._store.threads.quick(self._log.append, lines, last.version)
        except _FAULTS as fault:
            raise self._store.translated(self._folder.name, fault) from None
        self._newest_time = last.version, last.ts
        self._receipts.remember(lines_at, self._log.end)

    async def read(self, first: int, last: int, max_bytes: int | None) -> list[Event] | None:
        """The committed events from `first` to `last`, or None if they take over `max_bytes`."""
        reading = self._store.threads.slow(self._log.read, first, last, max_bytes)
        return await self._if_still_open(reading)

    async def time_of(self, version: int) -> float | None:
        """The `ts` of a committed event. The newest one's is at hand after the first time."""
        known, ts = self._newest_time
        if version and version != known:
            (event,) = await self.read(version, version, None) or []
            self._newest_time, ts = max(self._newest_time, (version, event.ts)), event.ts
        return ts if version else None

    async def look_back(self, question: Callable[[Past], _T], *, is_locked: bool = False) -> _T:
        """Ask about the history so far, in a thread. A holder of the lock waits for no other."""
        past = Past(self._log, self._keyframes, self._meta)
        threads = self._store.threads
        return await self._if_still_open(
            (threads.quick if is_locked else threads.past)(question, past)
        )

    async def retitle(self, title: str) -> None:
        with self._store.translating_faults(self._folder.name):
            await self._store.threads.slow(catalog.retitle, self._folder, title)
        self._meta = replace(self._meta, title=title)

    def snapshot_if_due(self, state: Projection) -> None:
        """Start a snapshot in the background, rarely enough that its cost per event is constant."""
        interval = max(SNAPSHOT_EVERY, len(state.nodes) + len(state.edges))
        due = self._tried_version is None or state.version - self._tried_version >= interval
        grown = self._log.end.offset - self._tried_offset
        due = due or grown >= max(SNAPSHOT_EVERY_BYTES, self._snapshot_bytes)
        if due and (self._saving is None or self._saving.done()):
            self._tried_version, self._tried_offset = state.version, self._log.end.offset
            self._saving = asyncio.create_task(self._save(self._to_save(state)))

    async def close(self, state: Projection) -> None:
        self._is_closed = True
        try:
            if self._saving is not None:
                await self._saving
            if self._saved_version != state.version:
                await self._save(self._to_save(state))
            await self._receipts.close()
        finally:
            await self._store.threads.slow(self._log.close)

    async def _if_still_open(self, reading: Awaitable[_T]) -> _T:
        with self._store.translating_faults(self._folder.name):
            try:
                return await reading
            finally:
                if self._is_closed:  # Whatever was read, or went wrong, was not of this log.
                    raise WorkspaceNotFound(f"workspace {self._folder.name} was deleted")

    def _to_save(self, state: Projection) -> Saved:
        return Saved(state.freeze(), self._log.end, dict(state.texts))

    async def _save(self, saved: Saved) -> None:
        path = self._folder / recovery.SNAPSHOT

        def write() -> int:
            write_snapshot(path, saved)
            self._keyframes.adopt(path, saved.position)
            return path.stat().st_size

        try:
            self._snapshot_bytes = await self._store.threads.slow(write)
        except OSError as error:
            logger.warning("%s: not written, so the next load will be slower: %s", path, error)
        except Exception:
            logger.exception("%s: not written", path)
        else:
            self._saved_version = saved.position.version
