"""Counts what a socket holds of messages that have yet to be dealt with."""

import asyncio
from collections.abc import Callable

from hub.limits.accounts import Account

_UNCOUNTED_BYTES = 8 * 1024
_POLL_SECONDS = 0.05


class ReceivedBytes:
    """While an identity holds too much, its sockets finish their messages one at a time.

    One that `is_waiting` must not be read until `on_turn` is called.
    """

    __slots__ = ("_account", "_counted", "_has_turn", "_on_turn", "_waiter")

    def __init__(self, account: Account, on_turn: Callable[[], None]) -> None:
        self._account = account
        self._on_turn = on_turn
        self._counted = 0
        self._has_turn = False
        self._waiter: asyncio.Task[None] | None = None

    @property
    def is_waiting(self) -> bool:
        return self._waiter is not None

    def count(self, size: int) -> None:
        """Raises `RateLimited` if so many sockets wait that even their first reads are too much."""
        usage, size = self._account.received, size if size > _UNCOUNTED_BYTES else 0
        if size > self._counted and not self._has_turn and usage.is_past(1, own=self._counted):
            if usage.is_past(2, own=self._counted):
                raise usage.refusal()
            self._waiter = self._waiter or asyncio.create_task(self._wait())
        if size != self._counted:
            usage.add(size - self._counted)
            self._counted = size
        if not size:
            self.end_turn()

    def end_turn(self) -> None:
        if self._has_turn:
            self._has_turn = False
            self._account.turn("receive").release()

    def close(self) -> None:
        self.count(0)
        if self._waiter is not None:
            self._waiter.cancel()
            self._waiter = None

    async def _wait(self) -> None:
        usage, turn = self._account.received, self._account.turn("receive")
        while self._counted and usage.is_past(1, own=self._counted):
            if not turn.locked():
                self._has_turn = await turn.acquire()
                break
            await asyncio.sleep(_POLL_SECONDS)
        self._waiter = None
        self._on_turn()
