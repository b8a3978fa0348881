"""The six steps that every change passes."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager, nullcontext
from typing import Any

from hub.limits.cooperative import cooperatively
from hub.limits.errors import forget_origin
from hub.limits.work_budget import WorkBudget
from hub.metrics import Metrics
from hub.storage import Commit, Receipt
from hub.storage.ports import Conflict, InDoubt, SharedLog, WorkspaceLog
from hub.storage.projection import Projection
from hub.storage.workspace_key import WorkspaceKey
from hub.text.yjs_editing import UpdateYjs
from hub.workspaces.command_steps import apply, failed_alone, validate
from hub.workspaces.deciding import Decider, Decision
from hub.workspaces.item_changes import NodeChange
from hub.workspaces.optimistic import forget_decisions, optimistic_turn
from hub.workspaces.order import Resent
from hub.workspaces.rules import Committed, Rules
from hub.workspaces.size import WorkspaceSize
from hub.workspaces.submission import Submission
from hub.workspaces.subscribers import Subscribers
from hub.workspaces.tail import Tail
from hub_protocol import Change, Event, HubError, MoveNode, Node, Workspace
from hub_protocol.errors import (
    InternalError,
    StorageUnavailable,
)
from hub_protocol.work import checkpoint

logger = logging.getLogger(__name__)

# Past either, the rest of a group waits for the next turn of the lock.
_LOCK_SECONDS = 0.25
_MAX_GROUP_WEIGHT = 16 * 1024 * 1024
_MOVES_AT_ONCE = 32

_NO_SLOT = nullcontext()


class Pipeline:
    """This server's only writer of one workspace. Whoever holds `lock` sees only what is durable.

    `abandon` sends the workspace's sessions away.
    """

    def __init__(
        self,
        state: Projection,
        storage: WorkspaceLog,
        decider: Decider,
        size: WorkspaceSize,
        budget: WorkBudget,
        subscribers: Subscribers,
        metrics: Metrics,
        abandon: Callable[[HubError], None],
    ) -> None:
        self.lock = asyncio.Lock()
        self.tail: Tail | None = None
        if isinstance(storage, SharedLog):
            self.tail = Tail(state, storage, subscribers, size, self.lock, abandon)
        self._abandon = abandon
        self._state = state
        self._storage = storage
        self._decider = decider
        self._size = size
        self._budget = budget
        self._subscribers = subscribers
        self._metrics = metrics.commits

    async def commit(
        self, group: Sequence[Submission], slots: asyncio.Semaphore | None, only_moves: bool
    ) -> None:
        """Take a group of commands through the six steps, and answer each of them.

        A database connection of its own takes one of `slots`. The largest group of `only_moves`
        takes about 10 ms, so it need not pause.
        """
        admitted = _admit(group)
        began = time.perf_counter()
        try:
            if admitted and self.tail and (unlocked := optimistic_turn(self.tail, admitted)):
                try:
                    del admitted[: await self._six_steps(admitted, unlocked, None, only_moves)]
                except Conflict:
                    forget_decisions(admitted)
            while admitted:
                async with slots or _NO_SLOT:
                    lock = self._storage.locked()
                    del admitted[: await self._six_steps(admitted, lock, self.tail, only_moves)]
        except HubError as error:
            # Sent again, a command that made no event could land behind later ones that did.
            # A client guards against that only on a new socket.
            if isinstance(error, InDoubt) and not all(s.events or s.duplicate for s in admitted):
                self._abandon(error)
            _fail(admitted, error)
        except Exception:
            logger.exception("a group failed in workspace %s", self._state.slug)
            _fail(admitted, InternalError("the hub failed on this command; see its log"))
        rejected = 0
        for submission in group:
            rejected += submission.error is not None
            submission.on_answer(submission)
        self._metrics.note_group(len(group), rejected, time.perf_counter() - began)

    async def _six_steps(
        self,
        group: Sequence[Submission],
        lock: AbstractAsyncContextManager[object],
        tail: Tail | None,
        only_moves: bool,
    ) -> int:
        """It returns how many it has dealt with, which is all unless they were much work."""
        state, storage, decider = self._state, self._storage, self._decider
        async with self.lock, lock:  # 1. Lock
            receipts = await _load(state, storage, decider, tail, group)  # 2. Load
            weight = self._size.weight
            try:
                with state.transaction():
                    if only_moves:  # 3. Validate and 4. Apply
                        commits, count = self._validate_and_apply(group, receipts)
                    else:
                        commits, count = await cooperatively(
                            self._validate_and_apply, group, receipts, budget=self._budget
                        )
                    await storage.append(commits)  # 5. Append
            except BaseException:
                self._size.forget_shrinking(weight)
                raise
            events: list[Event] = []
            for commit in commits:
                events += commit.events
            self._subscribers.publish(events)  # 6. Publish
            self._metrics.events += len(events)
            storage.snapshot_if_due(state)
        for submission in group[:count]:
            if submission.watched is not None and submission.events:
                _notify_hooks(decider.rules, state, submission)
        return count

    def _validate_and_apply(
        self, group: Sequence[Submission], receipts: dict[str, Receipt]
    ) -> tuple[list[Commit], int]:
        state, size, now = self._state, self._size, self._storage.now()
        began, last_churn = time.monotonic(), size.churn + _MAX_GROUP_WEIGHT
        log_size, commits = self._storage.size, list[Commit]()
        has_room, moves = size.has_room_for_history(log_size), 0
        for count, submission in enumerate(group):
            # Most commands are moves, which are too little work to be worth watching.
            is_move = has_room and type(submission.command) is MoveNode
            moves = moves + 1 if is_move else 0
            if count and moves % _MOVES_AT_ONCE <= 1:
                checkpoint()
                if time.monotonic() - began > _LOCK_SECONDS or size.churn > last_churn:
                    return commits, count
            try:
                if is_move:
                    changes = validate(state, self._decider, submission, receipts)
                else:
                    changes = self._decide_within_budget(submission, receipts)
                if changes and (not is_move or submission.watched):
                    decision = submission.decision
                    is_reversal = type(decision) is Decision and decision.reversal is not None
                    size.admit(changes, log_size, submission.account, is_reversal)
            except HubError as error:
                submission.error = forget_origin(error)
            except Exception:
                submission.error = failed_alone(state)
            else:
                if changes:
                    commits += apply(state, submission, changes, receipts, now)
        return commits, len(group)

    def _decide_within_budget(
        self, submission: Submission, receipts: dict[str, Receipt]
    ) -> list[Change]:
        if submission.decision is None:  # A plan's work is done by now, and is not to be lost.
            command = submission.command
            self._budget.start(command.extra_seconds if type(command) is UpdateYjs else 0.0)
        try:
            return validate(self._state, self._decider, submission, receipts)
        finally:
            self._budget.stop()


def _admit(group: Sequence[Submission]) -> list[Submission]:
    """Those that the gateway did not refuse, and that are not behind one that must be resent."""
    now = time.monotonic()
    admitted = []
    for each in group:
        if refusal := each.gate.check(each.id, each.round, now):
            each.error = each.error if each.error and each.error.retryable else refusal
        elif each.error is None:
            admitted.append(each)
        elif each.error.retryable:
            each.gate.shut(each.id, each.round, now)
    return admitted


async def _load(
    state: Projection,
    storage: WorkspaceLog,
    decider: Decider,
    tail: Tail | None,
    group: Sequence[Submission],
) -> dict[str, Receipt]:
    """Other servers' events, the receipts of earlier sendings, and what the first's plan needs."""
    if tail is not None:
        await tail.catch_up()
    ids: list[str] = []
    resent: set[Resent] = set()
    for submission in group:
        ids.append(submission.id)
        if submission.resent is not None and submission.resent not in resent:
            resent.add(submission.resent)
            ids += submission.resent.places
    receipts = await storage.receipts(ids)
    for each in resent:
        each.take_note_of(receipts)
    if (first := group[0]).plan is not None and first.id not in receipts:
        try:
            first.decision = await cooperatively(decider.completed, state, await first.plan(state))
        except HubError as error:
            if error.retryable:
                raise
            first.decision = forget_origin(error)
        except Exception:
            first.decision = failed_alone(state)
    if tail is not None:  # Under the lock, so that a resend on another server cannot slip between.
        now = time.monotonic()
        for gone in (each for each in group if each.gate.withdrawn_at <= now):
            gone.decision = StorageUnavailable("the command's session ended while it waited")
    for revoked in (each for each in group if each.gate.is_revoked):
        # Retryable, so that a client keeps the edit until it has a new token.
        revoked.decision = StorageUnavailable("the command's token was revoked while it waited")
    return receipts


def _notify_hooks(rules: Rules, state: Workspace, submission: Submission) -> None:
    origin, key = submission.origin(state.slug), WorkspaceKey(state.slug, state.meta.created_at)
    transitions: list[Any] = submission.watched or []
    for node_types, notify in rules.hooks:
        changes = [
            NodeChange(origin, before, after, None)
            for before, after in transitions
            if isinstance(node := before or after, Node)
            if not node_types or node.node_type in node_types
        ]
        if changes or not node_types:
            notify(Committed(key, origin.identity, submission.events, changes))


def _fail(group: Sequence[Submission], error: HubError) -> None:
    """Refuse them all, those already refused too: they were judged on a state that never came."""
    now = time.monotonic()
    for each in reversed(group):  # Backwards, so that a gate ends up waiting for the earliest.
        each.error = error
        if error.retryable:
            each.gate.shut(each.id, each.round, now)
