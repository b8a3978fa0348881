"""Bounded streams of events and signals."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import Generic, Self, TypeVar
from weakref import WeakSet

from hub_protocol import HubError

T = TypeVar("T")

MAX_UNREAD = 100_000


class Stream(Generic[T]):
    """An async iterator. It ends when its client closes, and raises when its client fails."""

    def __init__(self, overflow_marker: Callable[[], T] | None) -> None:
        self._overflow_marker = overflow_marker
        self._unread: deque[T] = deque(maxlen=MAX_UNREAD)
        self._arrival = asyncio.Event()
        self._ended = False
        self._failure: HubError | None = None

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        while not self._unread:
            if self._ended:
                raise self._failure or StopAsyncIteration
            self._arrival.clear()
            await self._arrival.wait()
        return self._unread.popleft()

    def _take_unread(self) -> list[T]:
        unread = list(self._unread)
        self._unread.clear()
        return unread

    def _push(self, item: T) -> None:
        if len(self._unread) == MAX_UNREAD and self._overflow_marker is not None:
            self._unread.clear()
            self._unread.append(self._overflow_marker())
        self._unread.append(item)
        self._arrival.set()

    def _end(self, failure: HubError | None) -> None:
        self._ended, self._failure = True, failure
        self._arrival.set()


class Streams(Generic[T]):
    """Every stream that someone still holds. Leaving an `async for` is enough to drop one."""

    def __init__(self, overflow_marker: Callable[[], T] | None = None) -> None:
        self._overflow_marker = overflow_marker
        self._open: WeakSet[Stream[T]] = WeakSet()
        self._ended = False
        self._failure: HubError | None = None

    def open(self) -> Stream[T]:
        stream = Stream(self._overflow_marker)
        self._open.add(stream)
        if self._ended:
            stream._end(self._failure)
        return stream

    def push(self, item: T) -> None:
        if self._open:
            for stream in self._open:
                stream._push(item)

    def end(self, failure: HubError | None) -> None:
        self._ended, self._failure = True, failure
        for stream in self._open:
            stream._end(failure)
