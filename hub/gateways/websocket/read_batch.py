"""Gathers the small reads of one pass of the event loop, and handles them together.

The system call for each read pushes the hub's code out of the processor's caches. So a command
costs less straight after another one than straight after its read.
"""

import asyncio
from contextvars import Context
from typing import Protocol


class Reader(Protocol):
    def handle_gathered(self) -> None:
        """It must not raise."""


class ReadBatch:
    """One for each server. A socket is in it at most once, with one small read."""

    def __init__(self) -> None:
        self._readers: list[Reader] = []

    def add(self, reader: Reader) -> None:
        if not self._readers:
            asyncio.get_running_loop().call_soon(self._handle, context=Context())
        self._readers.append(reader)

    def _handle(self) -> None:
        readers, self._readers = self._readers, []
        for reader in readers:
            reader.handle_gathered()
