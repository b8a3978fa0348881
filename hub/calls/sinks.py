"""Where a call's answers go."""

import asyncio
from collections import deque
from contextlib import suppress
from typing import Protocol, Self, runtime_checkable

from hub.limits.usage import Charges
from hub_protocol import HubError
from hub_protocol.frames import Envelope

_MAX_UNREAD = 4


class Sink(Protocol):
    async def wait_for_room(self) -> None:
        """Return when the consumer can take another response."""

    def respond(self, output: Envelope) -> None: ...

    def finish(self, error: HubError | None) -> None:
        """Called once, last."""


@runtime_checkable
class HoldingSink(Protocol):
    def respond_holding(self, output: Envelope, charges: Charges) -> None:
        """As `respond`, for a large response. It releases `charges` when it is done with that."""


class Responses:
    """A sink for a consumer in this process, and the iterator that it reads."""

    def __init__(self) -> None:
        self._unread: deque[Envelope] = deque()
        self._changed = asyncio.Event()
        self._is_finished = False
        self._taken = 0
        # With each, how many responses must have been used before it is released.
        self._charges: deque[tuple[int, Charges]] = deque()
        self._error: HubError | None = None

    async def wait_for_room(self) -> None:
        while len(self._unread) >= _MAX_UNREAD:
            await self._wait()

    def respond(self, output: Envelope) -> None:
        self._unread.append(output)
        self._changed.set()

    def respond_holding(self, output: Envelope, charges: Charges) -> None:
        """A response has been used once the consumer asks for another, or `close`s."""
        self.respond(output)
        self._charges.append((self._taken + len(self._unread), charges))

    def close(self) -> None:
        while self._charges:
            self._charges.pop()[1].release()

    def finish(self, error: HubError | None) -> None:
        self._is_finished, self._error = True, error
        self._changed.set()

    async def wait_for_first(self, timeout: float | None) -> None:
        """Raises the call's error if that comes first, and in time."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                while not (self._unread or self._is_finished):
                    await self._wait()
        if self._error is not None and not self._unread:
            raise self._error

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Envelope:
        """Cancelling this loses nothing."""
        while self._charges and self._charges[0][0] <= self._taken:
            self._charges.popleft()[1].release()
        while not self._unread:
            if self._is_finished:
                raise self._error or StopAsyncIteration
            await self._wait()
        self._changed.set()
        self._taken += 1
        return self._unread.popleft()

    async def _wait(self) -> None:
        self._changed.clear()
        await self._changed.wait()
