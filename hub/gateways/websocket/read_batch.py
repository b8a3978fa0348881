"""Gathers the small reads of one pass of the event loop, and handles them together.

The system call for each read pushes the hub's code out of the processor's caches. So a command
costs less straight after another one than straight after its read.
"""

import asyncio
from collections import deque
from contextvars import Context
from typing import Protocol

from hub.jobs.tasks import BackgroundTasks
from hub.limits.pacing import Pacer


class Reader(Protocol):
    def handle_gathered(self) -> None:
        """It must not raise."""


class ReadBatch:
    """One for each server.

    The readers of an identity that has had its time wait for its next turn together. A task for
    each would cost more than their commands, just when the hub is busiest.
    """

    def __init__(self) -> None:
        self._readers: list[tuple[Reader, Pacer]] = []
        self._waiting: dict[Pacer, deque[Reader]] = {}
        self._tasks = BackgroundTasks("the reading of sockets")

    def add(self, reader: Reader, pacer: Pacer) -> None:
        """A reader must not be added again until it has been called."""
        if not self._readers:
            asyncio.get_running_loop().call_soon(self._handle, context=Context())
        self._readers.append((reader, pacer))

    async def close(self) -> None:
        await self._tasks.close()

    def _handle(self) -> None:
        readers, self._readers = self._readers, []
        for reader, pacer in readers:
            if pacer in self._waiting:
                self._waiting[pacer].append(reader)
            elif pacer.is_busy:
                self._waiting[pacer] = deque([reader])
                self._tasks.start(self._handle_in_turn(pacer))
            else:
                reader.handle_gathered()

    async def _handle_in_turn(self, pacer: Pacer) -> None:
        readers = self._waiting[pacer]
        while readers:
            await pacer.wait(pacer.take_ticket())
            while readers and not pacer.is_spent:
                readers.popleft().handle_gathered()
        del self._waiting[pacer]
