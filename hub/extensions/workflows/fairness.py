"""Shares the event loop, the threads and outside connections between workspaces."""

import asyncio
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import asynccontextmanager
from typing import TypeVar
from weakref import WeakValueDictionary

from hub_protocol import errors
from hub_protocol.operations import aborted

_T = TypeVar("_T")

MAX_CPU_SECONDS = 2

_LOOP_SECONDS = 0.005
_THREADS = 3


class Slots:
    """`total` slots. A workspace has at most `each` of them, or of the places in their queue."""

    def __init__(self, total: int, each: int) -> None:
        self._all, self._each = asyncio.Semaphore(total), each
        self._by_workspace = WeakValueDictionary[str, asyncio.Semaphore]()

    @asynccontextmanager
    async def taken(self, workspace: str) -> AsyncIterator[None]:
        if (own := self._by_workspace.get(workspace)) is None:
            own = self._by_workspace[workspace] = asyncio.Semaphore(self._each)
        async with own, self._all:
            yield


class Pacer:
    """Keeps all runs together to a few milliseconds in each pass of the event loop."""

    def __init__(self) -> None:
        self._slots = Slots(1, 1)
        self._began: float | None = None
        self._waiting = 0

    async def wait(self, workspace: str) -> None:
        """Call it before a stretch of work. Once a pass is used up, workspaces take turns."""
        if self._waiting or self._is_used_up():
            self._waiting += 1
            try:
                async with self._slots.taken(workspace):
                    while self._is_used_up():  # noqa: ASYNC110 - It waits for the next pass.
                        await asyncio.sleep(0)
            finally:
                self._waiting -= 1
        if self._began is None:
            self._began = time.monotonic()
            asyncio.get_running_loop().call_soon(setattr, self, "_began", None)

    def _is_used_up(self) -> bool:
        return self._began is not None and time.monotonic() - self._began > _LOOP_SECONDS


class _Job(threading.local):
    deadline: float | None = None
    is_cancelled = threading.Event()
    checked_at = 0.0


_job = _Job()


class Threads:
    """Blocking work, one piece at a time for each workspace. Long work must call `check_cpu`."""

    def __init__(self) -> None:
        self._slots = Slots(_THREADS, 1)

    async def run(self, workspace: str, work: Callable[[], _T]) -> _T:
        is_cancelled = threading.Event()

        def limited() -> _T:
            _job.deadline, _job.is_cancelled = time.thread_time() + MAX_CPU_SECONDS, is_cancelled
            try:
                return work()
            finally:
                _job.deadline = None

        async with self._slots.taken(workspace):
            future = asyncio.get_running_loop().run_in_executor(None, limited)
            try:
                return await asyncio.shield(future)
            except asyncio.CancelledError:  # The slot is in use until the thread has stopped.
                is_cancelled.set()
                await asyncio.gather(future, return_exceptions=True)
                raise


def check_cpu() -> None:
    """In work that `Threads` runs, raises once that has taken too long or is no longer wanted."""
    # Reading the thread's clock is a system call, and reading this one is not.
    if _job.deadline is None or (now := time.monotonic()) < _job.checked_at + 0.005:
        return
    _job.checked_at = now
    if _job.is_cancelled.is_set():
        raise aborted("its caller has left")
    if time.thread_time() > _job.deadline:
        what = "it takes too long to compute"
        raise errors.LimitExceeded.of("max_workflow_cpu_seconds", MAX_CPU_SECONDS, what)


def checking_cpu(items: Iterable[_T]) -> Iterator[_T]:
    for item in items:
        check_cpu()
        yield item
