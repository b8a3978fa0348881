"""Tasks that outlive the code that started them, with an owner that sees their errors."""

import asyncio
import logging
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from functools import partial
from typing import Any, TypeVar

from hub_protocol.errors import HubError, InternalError, RateLimited

logger = logging.getLogger(__name__)

_T = TypeVar("_T")

_CANCEL_AGAIN_SECONDS = 5.0


class BackgroundTasks:
    """A set of running tasks. `name` says what one of them is, in the log: "an ingest"."""

    def __init__(self, name: str = "a background task", *, limit: int | None = None) -> None:
        self._name = name
        self._limit = limit
        self._tasks: set[asyncio.Task[Any]] = set()
        self._has_essential_stopped = False

    def __len__(self) -> int:
        return len(self._tasks)

    @property
    def is_full(self) -> bool:
        return self._limit is not None and len(self._tasks) >= self._limit

    def start(self, work: Coroutine[Any, Any, _T], *, is_awaited: bool = False) -> asyncio.Task[_T]:
        """Its error is logged. If it `is_awaited`, a `HubError` is left to whoever waits for it."""
        if self.is_full:
            work.close()
            raise RateLimited(f"The hub is too busy to start {self._name}. Try again in a moment.")
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(partial(self._finished, is_awaited))
        return task

    async def wait(self, seconds: float | None = None) -> None:
        """Until none is left, including those started meanwhile, or for at most `seconds`."""
        loop = asyncio.get_running_loop()
        deadline = None if seconds is None else loop.time() + seconds
        while self._tasks and (deadline is None or loop.time() < deadline):
            await asyncio.wait(self._tasks, timeout=deadline and deadline - loop.time())

    async def close(self, grace_seconds: float = 0) -> None:
        """Give them some time to finish, and then cancel them."""
        await self.wait(grace_seconds)
        while self._tasks:
            await asyncio.gather(*map(_cancel, self._tasks))

    @asynccontextmanager
    async def running(self, work: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
        """For essential work, which must last as long as the block. If it stops, `check` fails.

        It is not started again, as it may have left its work half done.
        """
        task = asyncio.create_task(work)
        task.add_done_callback(self._essential_stopped)
        try:
            yield
        finally:
            await _cancel(task)

    def check(self) -> None:
        if self._has_essential_stopped:
            raise InternalError("a background task of the hub has stopped: restart the hub")

    def _finished(self, is_awaited: bool, task: asyncio.Task[Any]) -> None:
        self._tasks.discard(task)
        error = None if task.cancelled() else task.exception()
        if isinstance(error, HubError):
            if not is_awaited:
                logger.warning("%s could not finish: %s", self._name, error.message)
        elif error is not None:
            logger.error("%s failed", self._name, exc_info=error)

    def _essential_stopped(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled():
            self._has_essential_stopped = True
            logger.error("a background task of the hub has stopped", exc_info=task.exception())


async def _cancel(task: asyncio.Task[Any]) -> None:
    while task.cancel():  # Again, if a library has swallowed the first.
        await asyncio.wait([task], timeout=_CANCEL_AGAIN_SECONDS)
