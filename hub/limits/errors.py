"""Keeps an error from holding on to the input that caused it."""

from typing import TypeVar

_Error = TypeVar("_Error", bound=BaseException)


def forget_origin(error: _Error) -> _Error:
    """Its frames would keep their variables until the collector ran, which may be long."""
    error.__cause__ = error.__context__ = None
    return error.with_traceback(None)
