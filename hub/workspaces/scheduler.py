"""Lets the workspaces of one hub start their groups in turn."""

import asyncio
from collections import deque

from hub.workspaces.group_interval import GroupInterval

# Groups that start together also end together, each as late as the last. Started a few at a time,
# each ends soon after its start, and takes in the commands that came while it waited.
GROUPS_PER_TURN = 8
# With so many under way on a busy hub, another would only queue for the storage. Here it can still
# take in commands. Turns slow down and do not stop, as those under way may be stuck.
MANY_RUNNING, _SLOW_TURN_SECONDS = 48, 0.003


class CommitScheduler:
    """First come, first served. A turn is one pass of the event loop.

    Those who get a turn count their groups in `running`.
    """

    def __init__(self) -> None:
        self.interval = GroupInterval()
        self.running = 0
        self._waiting: deque[asyncio.Future[None]] = deque()

    def enqueue(self, turn: asyncio.Future[None]) -> None:
        """`turn` gets its result when the group may start."""
        if not self._waiting:
            self._schedule()
        self._waiting.append(turn)

    def _admit(self) -> None:
        for _ in range(min(GROUPS_PER_TURN, len(self._waiting))):
            if not (turn := self._waiting.popleft()).done():
                turn.set_result(None)
        if self._waiting:
            self._schedule()

    def _schedule(self) -> None:
        loop = asyncio.get_running_loop()
        if self.running >= MANY_RUNNING and self.interval.is_busy:
            loop.call_later(_SLOW_TURN_SECONDS, self._admit)
        else:
            loop.call_soon(self._admit)
