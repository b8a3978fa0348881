"""Turns the methods of an async object into those of a blocking one."""

import asyncio
import functools
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from hub_client.loop_thread import LoopThread

_P = ParamSpec("_P")
_T = TypeVar("_T")
_Inner = TypeVar("_Inner")

_END = object()


class BlockingWrapper(Generic[_Inner]):
    def __init__(self, thread: LoopThread, inner: _Inner) -> None:
        self._thread = thread
        self._client = inner


def blocking_method(
    method: Callable[Concatenate[_Inner, _P], Coroutine[Any, Any, _T]],
) -> Callable[Concatenate[BlockingWrapper[_Inner], _P], _T]:
    @functools.wraps(method)
    def blocking(self: BlockingWrapper[_Inner], /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        return self._thread.run(method(self._client, *args, **kwargs))

    return blocking


def loop_method(
    method: Callable[Concatenate[_Inner, _P], _T],
) -> Callable[Concatenate[BlockingWrapper[_Inner], _P], _T]:
    @functools.wraps(method)
    def blocking(self: BlockingWrapper[_Inner], /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        return self._thread.call(lambda: method(self._client, *args, **kwargs))

    return blocking


class BlockingProperty(Generic[_T]):
    def __init__(self, owner: type[_Inner], read: Callable[[_Inner], _T]) -> None:
        self._read: Callable[[Any], _T] = read

    def __get__(self, instance: BlockingWrapper[Any], owner: type | None = None) -> _T:
        if instance is None:
            return self  # As a property does, so that help() works.
        return instance._thread.call(lambda: self._read(instance._client))


def iterate(
    thread: LoopThread, values: AsyncIterator[Any], timeout: float | None = None
) -> Iterator[Any]:
    """Once `values` is dropped, asyncio closes it on its own loop, which aborts its call."""

    async def next_value() -> Any:
        try:
            async with asyncio.timeout(timeout):
                return await anext(values, _END)
        except TimeoutError:
            if timeout is None:
                raise
            return _END

    while (value := thread.run(next_value())) is not _END:
        yield value
