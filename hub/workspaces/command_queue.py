"""One workspace's waiting commands, and the task that takes them to the pipeline in groups."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from contextvars import Context

from hub.limits.accounts import Account, Accounts
from hub.workspaces.pipeline import Pipeline
from hub.workspaces.scheduler import CommitScheduler
from hub.workspaces.size import WorkspaceSize
from hub.workspaces.submission import Submission
from hub.workspaces.subscribers import Subscribers
from hub_protocol import MoveNode

logger = logging.getLogger(__name__)

# A group is cut off here, which bounds both its patch and its turn on the event loop.
MAX_GROUP_BYTES = 256 * 1024
_ENVELOPE_BYTES = 128

_SHORTEST_SLEEP = 0.001
# Timing so few would cost a good part of what they do.
_UNTIMED_MOVES = 32
_MIB = 1024 * 1024


class CommandQueue:
    """Its task lasts from the first command until `close`, as starting one costs each group."""

    def __init__(
        self,
        slug: str,
        pipeline: Pipeline,
        scheduler: CommitScheduler,
        accounts: Accounts,
        size: WorkspaceSize,
        subscribers: Subscribers,
    ) -> None:
        self.on_growth: Callable[[], None] = lambda: None
        self._slug = slug
        self._pipeline = pipeline
        self._scheduler = scheduler
        self._accounts = accounts
        self._size = size
        self._members = subscribers.members
        self._shared_account: Account | None = None
        self._waiting: deque[Submission] = deque()
        self._committer: asyncio.Task[None] | None = None
        # What the task waits for while there is no command.
        self._unclaimed_turn: asyncio.Future[None] | None = None
        self._next_group_at = 0.0
        self._is_closing = False

    def add(self, submission: Submission) -> None:
        account = submission.account = submission.account or self._accounts.of(submission.actor)
        account.commands.add(submission.weight)
        self._waiting.append(submission)
        if (turn := self._unclaimed_turn) is not None:
            self._unclaimed_turn = None
            self._claim(turn)
        elif self._committer is None:
            # It serves everyone, so it must not inherit the first sender's account or call.
            self._committer = asyncio.create_task(self._commit_groups(), context=Context())

    def pause(self) -> float:
        """The least time from one group to the next."""
        return self._scheduler.interval.seconds(len(self._members))

    async def close(self) -> None:
        """Returns once every command is answered. None may be added meanwhile."""
        self._is_closing = True
        if (turn := self._unclaimed_turn) is not None and not turn.done():
            self._unclaimed_turn = None
            turn.set_result(None)
        if self._committer is not None:
            await self._committer

    def _claim(self, turn: asyncio.Future[None]) -> None:
        if (pause := self._next_group_at - time.monotonic()) >= _SHORTEST_SLEEP:
            turn.get_loop().call_later(pause, self._scheduler.enqueue, turn)
        else:
            self._scheduler.enqueue(turn)

    async def _commit_groups(self) -> None:
        loop = asyncio.get_running_loop()
        while self._waiting or not self._is_closing:
            turn = loop.create_future()
            if self._waiting:
                self._claim(turn)
            else:
                self._unclaimed_turn = turn
            await turn
            if self._waiting:
                await self._commit_group()

    async def _commit_group(self) -> None:
        waiting, group = self._waiting, list[Submission]()
        account, size, weight, only_moves = waiting[0].account, 0, 0, True
        while waiting and size < MAX_GROUP_BYTES and not (group and waiting[0].plan):
            group.append(each := waiting.popleft())
            size, weight = size + each.size + _ENVELOPE_BYTES, weight + each.weight
            only_moves = only_moves and type(each.command) is MoveNode
            if each.account is not account:
                account = None
        self._next_group_at = 0.0 if waiting else time.monotonic() + self.pause()
        payer, weight_before = account or self._anonymous(), self._size.weight
        self._scheduler.running += 1
        try:
            work = self._pipeline.commit(group, payer.commits, only_moves)
            await (work if only_moves and len(group) <= _UNTIMED_MOVES else payer.run(work))
        except Exception:
            logger.exception("a group in workspace %s went unanswered", self._slug)
        self._scheduler.running -= 1
        if account is not None:
            account.commands.add(-weight)
        else:
            for each in group:
                if each.account is not None:
                    each.account.commands.add(-each.weight)
        if self._size.weight // _MIB > weight_before // _MIB:
            self.on_growth()

    def _anonymous(self) -> Account:
        """For a group of several identities, so that nobody pays for another's command."""
        self._shared_account = self._shared_account or self._accounts.anonymous()
        return self._shared_account
