"""The threads that keep file work off the event loop."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar, TypeVarTuple

from hub.limits.executor import FairExecutor

_T = TypeVar("_T")
_Args = TypeVarTuple("_Args")
_Job = tuple[asyncio.Future[Any], Callable[..., Any], tuple[Any, ...]]


class _LightThreadPool:
    """An executor's two futures and their locks are a large part of what a small group costs."""

    def __init__(self, size: int, name: str) -> None:
        self._size = size
        self._name = name
        self._jobs = SimpleQueue[_Job | None]()
        self._threads: list[threading.Thread] = []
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
        while (job := self._jobs.get()) is not None:
            self._do(*job)
            del job  # An idle thread would keep its last group alive.

    def _do(
        self, future: asyncio.Future[Any], work: Callable[..., Any], args: tuple[Any, ...]
    ) -> None:
        result = error = None
        try:
            result = work(*args)
        except BaseException as raised:
            error = raised
        with suppress(RuntimeError):  # The loop has closed, so nobody is waiting.
            future.get_loop().call_soon_threadsafe(self._finish, future, result, error)

    def _finish(
        self, future: asyncio.Future[Any], result: Any, error: BaseException | None
    ) -> None:
        self._unfinished -= 1
        if future.cancelled():
            return
        if error is None:
            future.set_result(result)
        else:
            future.set_exception(error)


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
