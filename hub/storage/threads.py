"""The threads that keep file work off the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, TypeVarTuple

_T = TypeVar("_T")
_Args = TypeVarTuple("_Args")


class Threads:
    """Three pools: a commit never queues behind a load, nor a load behind a search of history."""

    def __init__(self) -> None:
        self._quick = ThreadPoolExecutor(32, "hub-commit")
        self._slow = ThreadPoolExecutor(8, "hub-storage")
        self._past = ThreadPoolExecutor(2, "hub-history")

    def quick(self, work: Callable[[*_Args], _T], *args: *_Args) -> asyncio.Future[_T]:
        return asyncio.get_running_loop().run_in_executor(self._quick, work, *args)

    def slow(self, work: Callable[[*_Args], _T], *args: *_Args) -> asyncio.Future[_T]:
        return asyncio.get_running_loop().run_in_executor(self._slow, work, *args)

    def past(self, work: Callable[[*_Args], _T], *args: *_Args) -> asyncio.Future[_T]:
        return asyncio.get_running_loop().run_in_executor(self._past, work, *args)

    def close(self) -> None:
        """Blocks until the work under way is done."""
        self._quick.shutdown()
        self._slow.shutdown()
        self._past.shutdown()
