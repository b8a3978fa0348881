"""When each changed notebook is to be saved."""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass

from hub.api import WorkspaceKey

# A notebook is saved after a pause in its changes, or at the latest so long after the first.
PAUSE_SECONDS = 2.0
MAX_DELAY_SECONDS = 10.0

_MAX_PENDING = 10_000

NotebookKey = tuple[WorkspaceKey, str]


@dataclass
class _PendingSave:
    since: float
    due_at: float


class SaveSchedule:
    def __init__(self) -> None:
        self._pending: dict[NotebookKey, _PendingSave] = {}
        self._added = asyncio.Event()

    def add(self, workspace_key: WorkspaceKey, notebook: str) -> None:
        now, key = time.monotonic(), (workspace_key, notebook)
        if (pending := self._pending.get(key)) is not None:
            pending.due_at = min(now + PAUSE_SECONDS, pending.since + MAX_DELAY_SECONDS)
        elif len(self._pending) < _MAX_PENDING:
            self._pending[key] = _PendingSave(now, now + PAUSE_SECONDS)
            self._added.set()

    def remove(self, key: NotebookKey) -> None:
        self._pending.pop(key, None)

    def pending(self) -> list[NotebookKey]:
        return [*self._pending]

    async def due(self) -> list[NotebookKey]:
        """Waits until at least one is due."""
        while True:
            now = time.monotonic()
            if due := [key for key, each in self._pending.items() if each.due_at <= now]:
                return due
            self._added.clear()
            seconds = min((each.due_at - now for each in self._pending.values()), default=None)
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._added.wait()
