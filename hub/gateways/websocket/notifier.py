"""An event that costs nothing while nobody waits, as nobody does in most sessions."""

import asyncio


class Notifier:
    __slots__ = ("_notified",)

    def __init__(self) -> None:
        self._notified: asyncio.Event | None = None

    async def wait(self) -> None:
        """Until it next rings."""
        self._notified = self._notified or asyncio.Event()
        await self._notified.wait()

    def notify(self) -> None:
        if self._notified is not None:
            self._notified.set()
            self._notified = None
