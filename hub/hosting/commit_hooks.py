"""Runs one `on_commit` function, apart from the pipeline and in the order of the commits."""

import logging
from collections import deque
from collections.abc import Awaitable, Callable

from hub.jobs.tasks import BackgroundTasks
from hub.workspaces.rules import Committed

logger = logging.getLogger(__name__)

MAX_WAITING_COMMITS = 10_000


class CommitHookRunner:
    def __init__(
        self, name: str, function: Callable[[Committed], Awaitable[None]], tasks: BackgroundTasks
    ) -> None:
        self._name, self._function, self._tasks = name, function, tasks
        self._waiting = deque[Committed]()
        self._is_running = False
        self._dropped = 0

    def notify(self, committed: Committed) -> None:
        if len(self._waiting) >= MAX_WAITING_COMMITS:
            if not self._dropped:
                logger.error("the hook %s is too slow, and now misses commits", self._name)
            self._dropped += 1
            return
        self._waiting.append(committed)
        if not self._is_running:
            self._is_running = True
            self._tasks.start(self._run())

    async def _run(self) -> None:
        while self._waiting:
            try:
                await self._function(self._waiting.popleft())
            except Exception:
                logger.exception("the hook %s failed", self._name)
        if self._dropped:
            logger.error("the hook %s has caught up, and missed %d", self._name, self._dropped)
        self._is_running, self._dropped = False, 0
