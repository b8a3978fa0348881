"""An event that costs nothing while nobody waits, as nobody does in most sessions."""

import asyncio


class Notifier:
    __slots__ = ("_rung",)

    def __init__(self) -> None:
        self._rung: asyncio.Event | None = None

    async def wait(self) -> None:
        """Until it next rings."""
        self._rung = self._rung or asyncio.Event()
        await self._rung.wait()

    def ring(self) -> None:
        if self._rung is not None:
            self._rung.set()
            self._rung = None
