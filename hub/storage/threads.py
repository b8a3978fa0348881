"""The threads that keep file work off the event loop."""

import asyncio
import ctypes
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar, TypeVarTuple

from hub.limits.executor import FairExecutor

_T = TypeVar("_T")
_Args = TypeVarTuple("_Args")
_Job = tuple[asyncio.Future[Any], Callable[..., Any], tuple[Any, ...]]
_Outcome = tuple[asyncio.Future[Any], Any, BaseException | None]

_SET_TIMER_SLACK, _SLACK_NANOSECONDS = 29, 4_000_000


class _LightThreadPool:
    """An executor's two futures and their locks are a large part of what a small group costs."""

    def __init__(self, size: int, name: str) -> None:
        self._size = size
        self._name = name
        self._jobs = SimpleQueue[_Job | None]()
        self._threads: list[threading.Thread] = []
        self._done = deque[_Outcome]()
        self._is_loop_called = False
        self._unfinished = 0
        self._is_closed = False

    def run(self, work: Callable[[*_Args], _T], *args: *_Args) -> asyncio.Future[_T]:
        if self._is_closed:
            raise RuntimeError("the store is closed")
        if self._unfinished >= len(self._threads) < self._size:
            thread = threading.Thread(target=self._serve, name=self._name, daemon=True)
            thread.start()
            self._threads.append(thread)
        future = asyncio.get_running_loop().create_future()
        self._unfinished += 1
        self._jobs.put((future, work, args))
        return future

    def shutdown(self) -> None:
        self._is_closed = True
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads:
            thread.join()

    def _serve(self) -> None:
        _relax_timers()
        while (job := self._jobs.get()) is not None:
            self._do(*job)
            del job  # An idle thread would keep its last group alive.

    def _do(
        self, future: asyncio.Future[Any], work: Callable[..., Any], args: tuple[Any, ...]
    ) -> None:
        try:
            self._done.append((future, work(*args), None))
        except BaseException as raised:
            self._done.append((future, None, raised))
        if not self._is_loop_called:
            self._is_loop_called = True
            with suppress(RuntimeError):  # The loop has closed, so nobody is waiting.
                future.get_loop().call_soon_threadsafe(self._finish)

    def _finish(self) -> None:
        self._is_loop_called = False  # First, so that no outcome is left without a call.
        while self._done:
            future, result, error = self._done.popleft()
            self._unfinished -= 1
            if future.cancelled():
                continue
            if error is None:
                future.set_result(result)
            else:
                future.set_exception(error)


def _relax_timers() -> None:
    """A thread that waits for the interpreter's lock sets a timer. One that is due before the
    system's next tick has to be set in hardware, which in a virtual machine is slow.
    """
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_TIMER_SLACK, ctypes.c_ulong(_SLACK_NANOSECONDS), 0, 0, 0)


class Threads:
    """Four pools: a commit never queues behind a load, nor an undo behind a search of history."""

    def __init__(self) -> None:
        self._quick = _LightThreadPool(32, "hub-commit")
        self._slow = FairExecutor(8, "hub-storage", each=3)
        self._history = FairExecutor(3, "hub-history", each=1)
        self._recent = FairExecutor(8, "hub-undo", each=2)

    def quick(self, work: Callable[[*_Args], _T], *args: *_Args) -> asyncio.Future[_T]:
        return self._quick.run(work, *args)

    def slow(self, work: Callable[[*_Args], _T], *args: *_Args) -> asyncio.Future[_T]:
        return asyncio.get_running_loop().run_in_executor(self._slow, work, *args)

    def history(self, work: Callable[[*_Args], _T], *args: *_Args) -> asyncio.Future[_T]:
        return asyncio.get_running_loop().run_in_executor(self._history, work, *args)

    def recent(self, work: Callable[[*_Args], _T], *args: *_Args) -> asyncio.Future[_T]:
        return asyncio.get_running_loop().run_in_executor(self._recent, work, *args)

    def close(self) -> None:
        """Blocks until the work under way is done."""
        self._quick.shutdown()
        self._slow.shutdown()
        self._history.shutdown()
        self._recent.shutdown()
