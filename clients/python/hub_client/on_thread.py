"""Turns the methods of an async object into those of a blocking one."""

import functools
from collections.abc import Callable, Coroutine
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from hub_client.loop_thread import LoopThread

_P = ParamSpec("_P")
_T = TypeVar("_T")
_Inner = TypeVar("_Inner")


class OnThread(Generic[_Inner]):
    def __init__(self, thread: LoopThread, inner: _Inner) -> None:
        self._thread = thread
        self._client = inner


def waiting(
    method: Callable[Concatenate[_Inner, _P], Coroutine[Any, Any, _T]],
) -> Callable[Concatenate[OnThread[_Inner], _P], _T]:
    @functools.wraps(method)
    def blocking(self: OnThread[_Inner], /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        return self._thread.run(method(self._client, *args, **kwargs))

    return blocking


def on_loop(
    method: Callable[Concatenate[_Inner, _P], _T],
) -> Callable[Concatenate[OnThread[_Inner], _P], _T]:
    @functools.wraps(method)
    def blocking(self: OnThread[_Inner], /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        return self._thread.call(lambda: method(self._client, *args, **kwargs))

    return blocking


class Reading(Generic[_T]):
    def __init__(self, owner: type[_Inner], read: Callable[[_Inner], _T]) -> None:
        self._read: Callable[[Any], _T] = read

    def __get__(self, instance: OnThread[Any], owner: type | None = None) -> _T:
        if instance is None:
            return self  # As a property does, for help() and its kin.
        return instance._thread.call(lambda: self._read(instance._client))
