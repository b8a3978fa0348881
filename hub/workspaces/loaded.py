"""A workspace in memory: it takes commands, readers and subscribers."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import (
    AbstractAsyncContextManager,
    AbstractContextManager,
    asynccontextmanager,
    contextmanager,
)
from contextvars import ContextVar
from typing import TypeVar

from hub.bus.ports import Peers
from hub.limits.accounts import Account, Accounts
from hub.limits.cooperative import cooperatively
from hub.limits.usage import Charges
from hub.limits.work_budget import WorkBudget
from hub.metrics import Metrics
from hub.storage.history import HistoryReader
from hub.storage.ports import WorkspaceLog
from hub.storage.projection import Projection
from hub.storage.workspace_key import WorkspaceKey
from hub.workspaces.command_queue import CommandQueue
from hub.workspaces.deciding import Decider
from hub.workspaces.follower import Follower, cursor_of
from hub.workspaces.pipeline import Pipeline
from hub.workspaces.presence import Presence
from hub.workspaces.relay import WorkspaceRelay
from hub.workspaces.rules import Rules
from hub.workspaces.scheduler import CommitScheduler
from hub.workspaces.size import WorkspaceSize
from hub.workspaces.submission import Submission
from hub.workspaces.subscribers import Subscribers
from hub.workspaces.undoing import UndoPlanner
from hub.yjs.live import LiveDoc
from hub.yjs.plain_text import PlainTexts
from hub_protocol import (
    HubError,
    Redo,
    Undo,
)
from hub_protocol.errors import StorageUnavailable, WorkspaceNotFound
from hub_protocol.frames import WORKSPACE_RENAMED, Signal
from hub_protocol.workspace import FrozenWorkspace

_LARGE_LOG_BYTES = 16 * 1024 * 1024
_UNCOUNTED_WEIGHT = 32 * 1024
_SHARED_CHURN = 256 * 1024


_T = TypeVar("_T")

# The transactions that the running code is part of, through any nested calls and tasks.
_transactions: ContextVar[tuple[object, ...]] = ContextVar("transactions", default=())


class LoadedWorkspace:
    def __init__(
        self,
        state: Projection,
        storage: WorkspaceLog,
        rules: Rules,
        heartbeat_interval: float,
        metrics: Metrics,
        turns: CommitScheduler,
        peers: Peers | None = None,
        accounts: Accounts | None = None,
        size: WorkspaceSize | None = None,
    ) -> None:
        accounts = accounts or Accounts()
        size = size or WorkspaceSize(state, accounts.capacity, accounts.anonymous().loaded_bytes)
        self.slug = state.slug
        self.key = WorkspaceKey(state.slug, state.meta.created_at)
        self.storage = storage
        self.subscribers = Subscribers(state)
        self.presence = Presence(self.subscribers)
        self.size = size
        self.renaming = asyncio.Lock()
        self.yjs_texts = PlainTexts()
        self._state = state
        self._accounts = accounts
        self._undo_planner = UndoPlanner(storage)
        budget = WorkBudget(accounts.capacity.max_command_seconds)
        decider = Decider(rules)
        self._yjs = decider.yjs
        self._pipeline = Pipeline(
            state, storage, decider, size, budget, self.subscribers, metrics, self.abandon
        )
        self.queue = CommandQueue(
            self.slug, self._pipeline, turns, accounts, size, self.subscribers
        )
        self.relay: WorkspaceRelay | None = None
        if (tail := self._pipeline.tail) is not None and peers is not None:
            self.relay = WorkspaceRelay(peers, *self.key, tail, self.presence, self.queue.pause)
        self._ending: HubError | None = None
        self._transaction: object | None = None
        self._heartbeat_interval = heartbeat_interval
        self._heartbeat = asyncio.get_running_loop().call_later(heartbeat_interval, self._beat)
        storage.snapshot_if_due(state)

    @property
    def is_over(self) -> bool:
        return self._ending is not None

    # The released names of three attributes.
    place = property(lambda self: self.key)
    audience = property(lambda self: self.subscribers)
    ephemera = property(lambda self: self.presence)

    @property
    def version(self) -> int:
        """Of the last durable event."""
        return self.subscribers.version

    def signal(self, signal: Signal) -> None:
        """Tell everyone in the workspace of something that is not logged."""
        self.presence.signal(signal)

    async def history(self, question: Callable[[HistoryReader], _T]) -> _T:
        """Run a function that reads the log, in a thread."""
        return await self.storage.look_back(question)

    async def earlier_states(self, question: Callable[[HistoryReader], _T]) -> _T:
        """As `history`, for a function that builds whole states. Large ones are built in turn."""
        if self.storage.size < _LARGE_LOG_BYTES:
            return await self.history(question)
        async with self._accounts.large_reads:
            self._accounts.check_room_for_state()
            return await self.history(question)

    def follow(self) -> AbstractContextManager[Follower]:
        """Gives the events after any version, and waits for more."""
        return self.subscribers.joined(Follower(self))

    async def cursor_at(self, version: int) -> str:
        """Names a version in a way that a log restored from an older backup does not have."""
        is_kept = version > self.storage.head.start
        events = await self.storage.read(version, version, None) if is_kept else None
        return cursor_of(version, events[0].id if events else None)

    async def version_at(self, cursor: str) -> int | None:
        """None if the cursor is not of this log. A redaction or a trim leaves it the same log."""
        return await Follower(self).position_of(cursor)

    @contextmanager
    def in_transaction(self) -> Iterator[None]:
        self._transaction = object()
        token = _transactions.set((self._transaction,))
        try:
            yield
        finally:
            self._transaction = None
            _transactions.reset(token)

    def check_not_in_transaction(self) -> None:
        """Waiting for the lock from inside a transaction would never end."""
        if self._transaction is not None and self._transaction in _transactions.get():
            raise RuntimeError(
                f"workspace {self.slug} is locked by the transaction or the read that this code is "
                "inside of. Use what that gives you, or leave it first"
            )

    async def refresh(self) -> None:
        """In a cluster, take in what other servers have committed before now."""
        self.check_not_in_transaction()
        if self._pipeline.tail is not None:
            await self._pipeline.tail.refresh()

    async def wait_for_room(self, actor: str) -> None:
        """For a caller that may give up on its command, and so cannot bound them itself."""
        self.check_not_in_transaction()
        if not _transactions.get():  # The commands that fill the room may be waiting for that.
            await self._accounts.of(actor).commands.wait_for_room()

    def submit(self, submission: Submission) -> None:
        """Queue a command. The caller bounds how many of its own are unanswered."""
        if self._ending is not None:
            submission.error = self._gone()
            submission.on_answer(submission)
            return
        command = submission.command
        if type(command) is Undo or type(command) is Redo:
            self._undo_planner.prepare(submission, command)
        self.queue.add(submission)

    @asynccontextmanager
    async def durable(self) -> AsyncIterator[Projection]:
        """The state, to read. Nothing is published inside, so subscribing here leaves no gap."""
        self.check_not_in_transaction()
        async with self._pipeline.lock:
            if self._ending is not None:
                raise self._gone()
            yield self._state

    @asynccontextmanager
    async def frozen(self) -> AsyncIterator[FrozenWorkspace]:
        """As `durable`, with a copy that may be kept."""
        async with self.durable() as state:
            yield state.freeze()

    @asynccontextmanager
    async def yjs_doc(self, node_id: str, field: str) -> AsyncIterator[LiveDoc]:
        """As `durable`, for one of a node's Yjs docs."""
        async with self.durable() as state:
            yield await cooperatively(self._yjs.open, state, node_id, field)

    async def reserve_copy(self, account: Account, charges: Charges, bytes_per_item: int) -> None:
        """Wait until `account` may keep a frozen state, as it must for as long as that is sent.

        The copy is small, but it keeps alive what is changed meanwhile. Those who take one at about
        the same version share that.
        """
        while self.size.weight > _UNCOUNTED_WEIGHT:
            key = self.key, self.size.churn // _SHARED_CHURN
            if account.replies.is_full:
                await account.replies.wait_for_room()
            elif account.snapshots.is_full and not account.snapshots.has(key):
                await account.snapshots.wait_for_room()
            else:
                items = len(self._state.nodes) + len(self._state.edges)
                charges.add(account.replies, items * bytes_per_item)
                charges.add(account.snapshots, self.size.weight + _SHARED_CHURN, key)
                return

    async def retitle(self, title: str) -> None:
        async with self.durable() as state:
            await self.storage.retitle(title)
            state.retitle(title)
            self.subscribers.broadcast(Signal(name=WORKSPACE_RENAMED, payload={"title": title}))

    @asynccontextmanager
    async def closed(self, meanwhile: HubError, afterwards: HubError) -> AsyncIterator[None]:
        """Answer the commands that were taken, and send everyone away once the block has run."""
        self._ending = meanwhile
        try:
            await self.close()
            yield
            self._ending = afterwards
        finally:
            self._dismiss_all()

    def closed_for_deletion(self) -> AbstractAsyncContextManager[None]:
        """Only if the block succeeds are clients told that it is gone, as they then drop edits."""
        return self.closed(
            StorageUnavailable(f"workspace {self.slug} is being deleted"),
            WorkspaceNotFound(f"workspace {self.slug} was deleted"),
        )

    async def close_for_good(self) -> None:
        async with self.closed_for_deletion():
            pass

    def abandon(self, error: HubError) -> None:
        """Refuse what is still unanswered, and send everyone away. Its next user loads it anew."""
        self._ending = self._ending or error
        if self._pipeline.tail is not None:
            self._pipeline.tail.ending = self._ending
        self._dismiss_all()

    async def close(self) -> None:
        self._heartbeat.cancel()
        await self.queue.close()
        self.presence.close()
        if self.relay is not None:
            await self.relay.close()
        async with self._pipeline.lock:
            self.size.release()  # At once, for the write that it is being unloaded for.
            await self.storage.close(self._state)

    def _gone(self) -> HubError:
        assert self._ending is not None
        return type(self._ending)(self._ending.message, self._ending.details)

    def _dismiss_all(self) -> None:
        for subscriber in tuple(self.subscribers.members):
            subscriber.dismiss(self._gone())

    def _beat(self) -> None:
        self._heartbeat = asyncio.get_running_loop().call_later(
            self._heartbeat_interval, self._beat
        )
        self.subscribers.broadcast(self.subscribers.heartbeat())
