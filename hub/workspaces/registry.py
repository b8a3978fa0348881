"""The workspaces in memory: loaded on demand, and let go when idle."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterator, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from hub.bus.ports import Peers
from hub.jobs.tasks import BackgroundTasks
from hub.limits.accounts import Accounts
from hub.limits.cooperative import cooperatively
from hub.limits.usage import Charges, Usage
from hub.metrics import Metrics
from hub.storage.catalog import Retired, StoredLog, StoredMeta
from hub.storage.history import HistoryReader
from hub.storage.ports import HistoryRewritten, LogStore
from hub.storage.rewriting import Rewrite, Rewritten
from hub.workspaces.loaded import LoadedWorkspace
from hub.workspaces.relay import announce_change
from hub.workspaces.renaming import rename
from hub.workspaces.rules import Rules
from hub.workspaces.scheduler import CommitScheduler
from hub.workspaces.size import WorkspaceSize
from hub_protocol import HubError, Identity
from hub_protocol.errors import IdempotencyConflict, LimitExceeded, StorageUnavailable

logger = logging.getLogger(__name__)

_T = TypeVar("_T")

# Each loaded workspace holds files open, so only this many may wait out their idle time.
MAX_IDLE = 256
# What a workspace weighs is known only once it is loaded, so large ones are loaded in turn.
_LARGE_LOG_BYTES = 256 * 1024


@dataclass(eq=False)
class _Entry:
    users: int = 0
    tasks: int = 0
    workspace: LoadedWorkspace | None = None
    failure: StorageUnavailable | None = None
    # Its place among the loaded workspaces of the identity that loaded it.
    charges: Charges = field(default_factory=Charges)
    # Held while loading or unloading, so that a workspace's files are never open twice.
    changing: asyncio.Lock = field(default_factory=asyncio.Lock)


class WorkspaceRegistry:
    def __init__(
        self,
        store: LogStore,
        metrics: Metrics,
        *,
        idle_timeout: float,
        heartbeat_interval: float,
        peers: Peers | None = None,
        rules: Rules | None = None,
        accounts: Accounts | None = None,
    ) -> None:
        self.accounts = accounts or Accounts()
        self.rules = rules or Rules()
        # It is given a slug that is about to be taken, and may refuse by raising.
        self.before_create: Callable[[str], Awaitable[None]] | None = None
        # Counts the times that a workspace may have come, gone or been unloaded, on this server.
        self.changes = 0
        self._store = store
        self._peers = peers
        self._metrics = metrics
        self._scheduler = CommitScheduler()
        self._idle_timeout = idle_timeout
        self._heartbeat_interval = heartbeat_interval
        self._entries: dict[str, _Entry] = {}
        self._idle: dict[str, asyncio.TimerHandle] = {}
        self._tasks = BackgroundTasks("the loading or unloading of a workspace")
        entries = self._entries.values()
        metrics.workspaces.set_function(lambda: sum(bool(each.workspace) for each in [*entries]))

    @asynccontextmanager
    async def use(self, slug: str, *, create: bool = False) -> AsyncIterator[LoadedWorkspace]:
        """Hold a workspace in memory. It has all that any server has acknowledged before now."""
        with self._holding(slug) as entry:
            yield await self._current(slug, entry, create)

    def loaded(self) -> list[LoadedWorkspace]:
        workspaces = (entry.workspace for entry in self._entries.values())
        return [each for each in workspaces if each is not None and not each.is_over]

    async def create(self, slug: str, title: str | None, key: str | None) -> None:
        with self._holding(slug) as entry:
            await self._shielded(slug, self._create(slug, entry, title, key))

    async def retitle(self, slug: str, title: str, identity: Identity | None = None) -> None:
        async with self.use(slug) as workspace:
            await self._shielded(slug, rename(workspace, title, identity or Identity(id="hub")))
            self._announce_change(slug)

    async def delete(self, slug: str, key: str | None) -> None:
        with self._holding(slug) as entry:
            await self._shielded(slug, self._delete(slug, entry, key))

    async def restore(self, retired: Retired) -> None:
        with self._holding(retired.slug) as entry:
            await self._shielded(retired.slug, self._restore(retired, entry))

    async def rewrite(
        self, slug: str, rewrite: Rewrite, afterwards: Callable[[Rewritten], Awaitable[_T]]
    ) -> _T:
        """Redact or trim. Every client reconnects. `afterwards` runs even if the caller leaves."""

        async def both() -> _T:
            return await afterwards(await self._rewrite(slug, entry, rewrite))

        with self._holding(slug) as entry:
            return await self._shielded(slug, both())

    async def sizes(self, slugs: Sequence[str]) -> dict[str, int]:
        return await self._store.sizes(slugs)

    async def changed_at(self, slugs: Sequence[str]) -> dict[str, float | None]:
        return await self._store.changed_at(slugs)

    async def listed(self, is_wanted: Callable[[str], bool]) -> dict[str, StoredMeta]:
        return await self._store.listed(is_wanted)

    async def exists(self, slug: str) -> bool:
        return await self._store.exists(slug)

    async def retired(self) -> list[Retired]:
        return await self._store.retired()

    async def erase(self, retired: Retired) -> None:
        await self._store.erase(retired)
        self.changes += 1

    async def logs(self) -> list[StoredLog]:
        return await self._store.logs()

    async def look_back_retired(
        self, retired: Retired, question: Callable[[HistoryReader], _T]
    ) -> _T:
        return await self._store.look_back_retired(retired, question)

    async def close(self) -> None:
        """Unload everything. The users must have left."""
        for slug in list(self._idle):
            self._stop_waiting(slug)
        await self._tasks.wait()

    @contextmanager
    def _holding(self, slug: str) -> Iterator[_Entry]:
        entry = self._entries.setdefault(slug, _Entry())
        entry.users += 1
        if timer := self._idle.pop(slug, None):
            timer.cancel()
        try:
            yield entry
        finally:
            entry.users -= 1
            if not entry.users:
                self._release(slug, entry)

    async def _current(self, slug: str, entry: _Entry, create: bool) -> LoadedWorkspace:
        workspace = entry.workspace
        if workspace is None or workspace.is_over:
            # It may share a load that began before this call did, so it is refreshed as well.
            workspace = await self._shielded(slug, self._load(slug, entry, create))
        try:
            await workspace.refresh()
        except HubError:
            if not workspace.is_over:
                raise
            return await self._shielded(slug, self._load(slug, entry, create))
        return workspace

    def _announce_change(self, slug: str) -> None:
        if self._peers is not None:
            announce_change(self._peers, slug)

    async def _shielded(self, slug: str, work: Coroutine[Any, Any, _T]) -> _T:
        """The work outlives a user who gives up on it, as its thread cannot be stopped."""
        return await asyncio.shield(self._start(slug, work))

    def _release(self, slug: str, entry: _Entry) -> None:
        if entry.workspace is None:
            self._start(slug, self._unload(slug, entry))
            return
        loop = asyncio.get_running_loop()
        self._idle[slug] = loop.call_later(self._idle_timeout, self._stop_waiting, slug)
        if len(self._idle) > MAX_IDLE:
            self._stop_waiting(next(iter(self._idle)))
        if slug in self._idle and _takes_needed_memory(entry):
            self._stop_waiting(slug)

    def _unload_if_short(self) -> None:
        for slug in [each for each in self._idle if _takes_needed_memory(self._entries[each])]:
            self._stop_waiting(slug)

    def _stop_waiting(self, slug: str) -> asyncio.Task[None]:
        self._idle.pop(slug).cancel()
        return self._start(slug, self._unload(slug, self._entries[slug]))

    async def _load(self, slug: str, entry: _Entry, create: bool) -> LoadedWorkspace:
        """Those who wait for a load share its failure, or each would wait out the same outage."""
        earlier = entry.failure
        async with entry.changing:
            if entry.failure is not None and entry.failure is not earlier:
                raise StorageUnavailable(entry.failure.message)
            return await self._loaded(slug, entry, create)

    async def _loaded(self, slug: str, entry: _Entry, create: bool) -> LoadedWorkspace:
        if (old := entry.workspace) is not None and old.is_over:
            entry.workspace = None
            await old.close()
        if entry.workspace is None:
            started = time.monotonic()
            try:
                entry.workspace = await self._open(slug, entry, create)
            except StorageUnavailable as error:
                entry.failure = StorageUnavailable(error.message)
                raise
            entry.workspace.queue.on_growth = self._unload_if_short
            self._unload_if_short()
            took = (time.monotonic() - started) * 1000
            version = entry.workspace.version
            logger.info("loaded workspace %s at version %d in %.0f ms", slug, version, took)
        return entry.workspace

    async def _open(self, slug: str, entry: _Entry, create: bool) -> LoadedWorkspace:
        account = self.accounts.current()
        entry.charges.release()
        await self._make_room(account.loaded_workspaces)
        entry.charges.add(account.loaded_workspaces, 1)
        log_size = (await self._store.sizes([slug])).get(slug, 0)
        if create and not log_size:
            await self._prepare_slug(slug)
        is_large = log_size > _LARGE_LOG_BYTES
        async with account.turn("load") if is_large else nullcontext():
            if is_large:
                await self._make_room(account.loaded_bytes)
            storage, state = await self._store.open(slug, create=create)
            size = WorkspaceSize(state, self.accounts.capacity, account.loaded_bytes)
            await account.run(cooperatively(size.recount))
        return LoadedWorkspace(
            state,
            storage,
            self.rules,
            self._heartbeat_interval,
            self._metrics,
            self._scheduler,
            self._peers,
            self.accounts,
            size,
        )

    async def _make_room(self, usage: Usage) -> None:
        """Unload idle workspaces, the longest idle first. Raises if that is not enough."""
        while usage.is_full and self._idle:
            await asyncio.wait([self._stop_waiting(next(iter(self._idle)))])
        usage.check()

    async def _rewrite(self, slug: str, entry: _Entry, rewrite: Rewrite) -> Rewritten:
        async with entry.changing:
            workspace = await self._loaded(slug, entry, create=False)
            async with workspace.durable():
                receipts = await workspace.storage.receipts([rewrite.command_id])
            if (receipt := receipts.get(rewrite.command_id)) is not None:
                if not receipt.is_of(rewrite.digest):
                    raise IdempotencyConflict("This key was used for a different command.")
                return Rewritten(receipt.version, workspace.storage.head.start)
            entry.workspace, ending = None, HistoryRewritten.of(slug)
            async with workspace.closed(ending, ending):
                rewritten = await self._store.rewrite(slug, rewrite)
        self._announce_change(slug)
        logger.info("%r rewrote the history of workspace %s", rewrite.actor, slug)
        return rewritten

    async def _create(self, slug: str, entry: _Entry, title: str | None, key: str | None) -> None:
        async with entry.changing:
            await self._prepare_slug(slug)
            await self._store.create(slug, title, key)

    async def _restore(self, retired: Retired, entry: _Entry) -> None:
        async with entry.changing:
            if self.before_create is not None:
                await self.before_create(retired.slug)
            await self._store.restore(retired)

    async def _prepare_slug(self, slug: str) -> None:
        if self.before_create is not None:
            await self.before_create(slug)
        # Deleting a workspace and making it again must be no way round its quota.
        limit = self.accounts.capacity.max_history_bytes
        if await self._store.retired_size(slug) >= 2 * limit and not await self.exists(slug):
            what = "deleted workspaces with this slug take too much room, so erase them first"
            raise LimitExceeded.of("max_history_bytes", limit, what)

    async def _delete(self, slug: str, entry: _Entry, key: str | None) -> None:
        async with entry.changing:
            if key is not None and await self._store.was_retired(slug, key):
                return
            if self._peers is None:  # Its files must be closed before they are moved.
                async with _closed_for_deletion(entry):
                    await self._store.retire(slug, key)
            else:
                await self._store.retire(slug, key)
                async with _closed_for_deletion(entry):
                    self._announce_change(slug)

    async def _unload(self, slug: str, entry: _Entry) -> None:
        async with entry.changing:
            if entry.users or slug in self._idle:
                return
            workspace, entry.workspace = entry.workspace, None
            if workspace is not None:
                await workspace.close()
                logger.info("unloaded workspace %s", slug)

    def _start(self, slug: str, work: Coroutine[Any, Any, _T]) -> asyncio.Task[_T]:
        task = self._tasks.start(work, is_awaited=True)
        self._entries[slug].tasks += 1
        task.add_done_callback(partial(self._finished, slug))
        return task

    def _finished(self, slug: str, task: asyncio.Task[Any]) -> None:
        entry = self._entries[slug]
        entry.tasks -= 1
        self.changes += 1
        if not (entry.tasks or entry.workspace):
            entry.charges.release()
        if not (entry.users or entry.tasks or entry.workspace or slug in self._idle):
            del self._entries[slug]


def _takes_needed_memory(entry: _Entry) -> bool:
    size = None if entry.workspace is None else entry.workspace.size
    return size is not None and size.weight > _LARGE_LOG_BYTES and size.is_memory_short


def _closed_for_deletion(entry: _Entry) -> AbstractAsyncContextManager[None]:
    workspace, entry.workspace = entry.workspace, None
    return nullcontext() if workspace is None else workspace.closed_for_deletion()
