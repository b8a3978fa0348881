"""Lets the workspaces of one hub start their groups in turn."""

import asyncio
from collections import deque

from hub.workspaces.group_interval import GroupInterval

# Groups that start together also end together, each as late as the last. Started a few at a time,
# each ends soon after its start, and takes in the commands that came while it waited.
GROUPS_PER_TURN = 8


class CommitScheduler:
    """First come, first served. A turn is one pass of the event loop."""

    def __init__(self) -> None:
        self.interval = GroupInterval()
        self._waiting: deque[asyncio.Future[None]] = deque()

    def enqueue(self, turn: asyncio.Future[None]) -> None:
        """`turn` gets its result when the group may start."""
        if not self._waiting:
            turn.get_loop().call_soon(self._admit)
        self._waiting.append(turn)

    def _admit(self) -> None:
        for _ in range(min(GROUPS_PER_TURN, len(self._waiting))):
            if not (turn := self._waiting.popleft()).done():
                turn.set_result(None)
        if self._waiting:
            asyncio.get_running_loop().call_soon(self._admit)
