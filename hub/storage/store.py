"""The event log in a data folder: the embedded adapter of `ports.py`."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import AbstractAsyncContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TypeVar

from msgspec.structs import replace

from hub.storage import catalog, recovery
from hub.storage.clock import time_after
from hub.storage.command_index import Receipt
from hub.storage.data_folder import DataFolder
from hub.storage.event_log import LogDamage, Position
from hub.storage.file_history import FileHistory
from hub.storage.file_rewrite import rewrite_log
from hub.storage.free_space import FreeSpace, LowSpace
from hub.storage.history import HistoryReader, trimmed_away
from hub.storage.keyframes import Keyframes
from hub.storage.log_ends import LogEnds
from hub.storage.log_head import LogHead
from hub.storage.log_lines import Commit, encoded
from hub.storage.projection import Projection
from hub.storage.receipts import Receipts, Unindexed
from hub.storage.rewriting import Rewrite, Rewritten
from hub.storage.snapshot_file import Saved, write_snapshot
from hub.storage.snapshots import Snapshots
from hub.storage.threads import Threads
from hub_protocol import Event, HubError
from hub_protocol.errors import (
    StorageUnavailable,
    WorkspaceExists,
    WorkspaceNotFound,
)
from hub_protocol.values import check_slug

logger = logging.getLogger(__name__)

_T = TypeVar("_T")

_WARNING_INTERVAL = 10.0
_FAULTS = (LogDamage, OSError)
_NO_LOCK_NEEDED = nullcontext()


class Store:
    """The workspaces in a data folder that this process has claimed."""

    def __init__(self, folder: DataFolder, min_free_bytes: int = 0) -> None:
        self.threads = Threads()
        self.unindexed = Unindexed()
        self.space = FreeSpace(folder.path, min_free_bytes)
        self._log_ends = LogEnds(folder.workspaces, folder.retired)
        self._folder = folder
        self._failing = False
        self._warned_at = -_WARNING_INTERVAL
        self._probing = asyncio.Lock()

    async def open(self, slug: str, *, create: bool) -> tuple["StoredWorkspace", Projection]:
        folder = self._folder_of(slug)
        with self.translating_faults(slug):
            recovered, ts = await self.threads.slow(_recover, folder, create, self.space)
        return StoredWorkspace(self, folder, recovered, ts), recovered.state

    async def create(self, slug: str, title: str | None, key: str | None) -> None:
        with self.translating_faults(slug):
            await self.threads.slow(_create, self._folder_of(slug), title, key, self.space)

    async def retire(self, slug: str, key: str | None) -> None:
        with self.translating_faults(slug):
            await self.threads.slow(_retire, self._folder_of(slug), self._folder.retired, key)

    async def was_retired(self, slug: str, key: str) -> bool:
        with self.translating_faults(slug):
            return await self.threads.slow(catalog.was_retired, slug, self._folder.retired, key)

    async def retired(self) -> list[catalog.Retired]:
        with self.translating_faults("list"):
            return await self.threads.slow(catalog.list_retired, self._folder.retired)

    async def logs(self) -> list[catalog.StoredLog]:
        with self.translating_faults("list"):
            return await self.threads.slow(self._log_ends.scan)

    async def look_back_retired(
        self, retired: catalog.Retired, question: Callable[[HistoryReader], _T]
    ) -> _T:
        with self.translating_faults(retired.slug):
            return await self.threads.history(self._log_ends.look_back, retired, question)

    async def restore(self, retired: catalog.Retired) -> None:
        aside, folder = self._folder.retired / retired.name, self._folder_of(retired.slug)
        with self.translating_faults(retired.slug):
            await self.threads.slow(_restore, aside, folder)

    async def erase(self, retired: catalog.Retired) -> None:
        with self.translating_faults(retired.slug):
            await self.threads.slow(catalog.erase, self._folder.retired / retired.name)

    async def rewrite(self, slug: str, rewrite: Rewrite) -> Rewritten:
        with self.translating_faults(slug):
            return await self.threads.slow(rewrite_log, self._folder_of(slug), rewrite)

    async def sizes(self, slugs: Sequence[str]) -> dict[str, int]:
        def read() -> dict[str, int]:
            return {slug: catalog.log_size(self._folder_of(slug)) for slug in slugs}

        with self.translating_faults("list"):
            return await self.threads.slow(read)

    async def changed_at(self, slugs: Sequence[str]) -> dict[str, float | None]:
        def read() -> dict[str, float | None]:
            return {slug: catalog.changed_at(self._folder_of(slug)) for slug in slugs}

        with self.translating_faults("list"):
            return await self.threads.slow(read)

    async def retired_size(self, slug: str) -> int:
        with self.translating_faults(slug):
            return await self.threads.slow(catalog.retired_size, slug, self._folder.retired)

    async def exists(self, slug: str) -> bool:
        return await self.threads.slow(self._folder_of(slug).exists)

    async def listed(self, is_wanted: Callable[[str], bool]) -> dict[str, catalog.StoredMeta]:
        def read() -> dict[str, catalog.StoredMeta]:
            slugs = filter(is_wanted, catalog.slugs(self._folder.workspaces))
            return {slug: catalog.read_meta(self._folder_of(slug)) for slug in slugs}

        with self.translating_faults("list"):
            return await self.threads.slow(read)

    async def is_ready(self) -> bool:
        """False while space is low, and from a storage fault until a trial write goes through."""
        async with self._probing:
            if self._failing and await self.threads.slow(self._folder.is_writable):
                self._failing = False
            return not self._failing and not await self.threads.slow(self.space.is_low)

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
            return fault.reported(slug)
        self._failing = True
        if time.monotonic() - self._warned_at >= _WARNING_INTERVAL:
            self._warned_at = time.monotonic()
            logger.error("storage failed for workspace %s: %s", slug, fault)
        if isinstance(fault, LowSpace):
            return fault.refusal()
        cause = fault.strerror or str(fault)  # strerror leaves out the hub's paths.
        return StorageUnavailable(f"the hub's storage failed: {cause}")


def _recover(
    folder: Path, create: bool, space: FreeSpace
) -> tuple[recovery.Recovered, float | None]:
    """Also gives the time of the last event."""
    if not folder.exists():
        if not create:
            raise WorkspaceNotFound(f"there is no workspace {folder.name}; create it first")
        space.take(catalog.EMPTY_BYTES)
        catalog.create(folder)
    recovered = recovery.recover(folder)
    try:
        version = recovered.state.version
        last = recovered.log.read(version, version, None) if version else None
    except BaseException:
        recovered.log.close()
        raise
    return recovered, last[0].ts if last else None


def _create(folder: Path, title: str | None, key: str | None, space: FreeSpace) -> None:
    if not folder.exists():
        space.take(catalog.EMPTY_BYTES)
        catalog.create(folder, title, key)
    elif key is None or catalog.read_meta(folder).key != key:
        raise WorkspaceExists(f"there is a workspace {folder.name} already")


def _retire(folder: Path, retired: Path, key: str | None) -> None:
    if not folder.exists():
        raise WorkspaceNotFound(f"there is no workspace {folder.name}")
    catalog.retire(folder, retired, key)


def _restore(aside: Path, folder: Path) -> None:
    if folder.exists():
        raise WorkspaceExists(f"there is a workspace {folder.name} already")
    if not (aside / catalog.LOG).exists():
        raise WorkspaceNotFound(f"the deleted workspace {folder.name} has been erased")
    catalog.restore(aside, folder)


class StoredWorkspace:
    """One open workspace's files."""

    def __init__(
        self, store: Store, folder: Path, recovered: recovery.Recovered, ts: float | None = None
    ) -> None:
        self._store = store
        self._folder = folder
        self._log = recovered.log
        self._receipts = Receipts(
            folder / recovery.INDEX, self._log, store.threads, store.unindexed
        )
        self._snapshots = Snapshots(
            lambda saved: store.threads.slow(self._write_snapshot, saved),
            recovered.snapshot_version,
            self._log.end,
        )
        self._keyframes = Keyframes(folder)
        self._meta = recovered.state.meta
        self._is_closed = False
        self._ts = ts

    @property
    def head(self) -> LogHead:
        return self._log.head

    @property
    def size(self) -> int:
        return self._log.end.offset

    def locked(self) -> AbstractAsyncContextManager[None]:
        return _NO_LOCK_NEEDED

    def now(self) -> float:
        return time_after(self._ts)

    async def receipts(self, command_ids: Sequence[str]) -> dict[str, Receipt]:
        try:
            return await self._receipts.find(command_ids)
        except _FAULTS as fault:
            raise self._store.translated(self._folder.name, fault) from None

    async def append(self, commits: Sequence[Commit]) -> None:
        """One write and one fsync."""
        if not commits:
            return
        lines, lines_at = await encoded(commits, self._log.end.offset, self._store.threads)
        last = commits[-1].events[-1]
        try:
            self._log.end = await self._store.threads.quick(self._append, lines, last.version)
        except _FAULTS as fault:
            raise self._store.translated(self._folder.name, fault) from None
        self._ts = last.ts
        self._receipts.remember(lines_at, self._log.end)

    async def read(self, first: int, last: int, max_bytes: int | None) -> list[Event] | None:
        if first <= self.head.start:
            raise trimmed_away(self.head.start)
        reading = self._store.threads.slow(self._log.read, first, last, max_bytes)
        return await self._if_still_open(reading)

    async def time_of(self, version: int) -> float | None:
        if version in (0, self._log.end.version):
            return self._ts if version else None
        (event,) = await self.read(version, version, None) or []
        return event.ts

    async def look_back(
        self, question: Callable[[HistoryReader], _T], *, is_locked: bool = False
    ) -> _T:
        history = FileHistory(self._log, self._keyframes, self._meta)
        threads = self._store.threads
        return await self._if_still_open(
            (threads.recent if is_locked else threads.history)(question, history)
        )

    async def retitle(self, title: str) -> None:
        with self._store.translating_faults(self._folder.name):
            await self._store.threads.slow(catalog.retitle, self._folder, title)
        self._meta = replace(self._meta, title=title)

    def snapshot_if_due(self, state: Projection) -> None:
        self._snapshots.start_if_due(state, self._log.end)

    async def close(self, state: Projection) -> None:
        self._is_closed = True
        try:
            await self._snapshots.finish(state, self._log.end)
            await self._receipts.close()
        finally:
            await self._store.threads.slow(self._close_files)

    async def _if_still_open(self, reading: Awaitable[_T]) -> _T:
        with self._store.translating_faults(self._folder.name):
            try:
                return await reading
            finally:
                if self._is_closed:  # Whatever was read, or went wrong, was not of this log.
                    raise StorageUnavailable(
                        f"workspace {self._folder.name} was closed. Try again."
                    )

    def _append(self, lines: bytes, version: int) -> Position:
        self._store.space.take(len(lines))
        return self._log.append(lines, version)

    def _close_files(self) -> None:
        self._keyframes.close()
        self._log.close()

    def _write_snapshot(self, saved: Saved) -> int:
        self._store.space.take(catalog.EMPTY_BYTES)
        write_snapshot(path := self._folder / recovery.SNAPSHOT, saved)
        self._keyframes.adopt(path, saved.position)
        return path.stat().st_size
