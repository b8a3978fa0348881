"""Lets a hub pause or stop the long loops of this package, which itself has no clock."""

from collections.abc import Callable

_hook: Callable[[int], None] | None = None


def checkpoint(produced: int = 0) -> None:
    """Other work may run here, and it may raise `LimitExceeded`.

    `produced` is the length of a text that was just made, if it can be far longer than the input.
    """
    if _hook is not None:
        _hook(produced)


def set_checkpoint_hook(hook: Callable[[int], None]) -> None:
    global _hook
    _hook = hook
