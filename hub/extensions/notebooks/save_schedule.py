"""When each changed notebook is to be saved."""

import asyncio
import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from hub.api import WorkspaceKey
from hub.extensions.notebooks.settings import NotebookSettings

# A notebook is saved after a pause in its changes, or at the latest so long after the first.
PAUSE_SECONDS = 2.0
MAX_DELAY_SECONDS = 10.0


@dataclass
class PendingSave:
    """`actor` made the last change, if that is known."""

    notebook: str
    actor: str | None
    since: float
    due_at: float


class SaveSchedule:
    """A workspace has at most as many saves waiting as it may have files."""

    def __init__(self, settings: NotebookSettings) -> None:
        self._max_pending = settings.max_notebook_files
        self._pending: dict[WorkspaceKey, dict[str, PendingSave]] = {}
        self._changed = asyncio.Event()

    def add(self, workspace_key: WorkspaceKey, notebook: str, actor: str | None = None) -> None:
        now, saves = time.monotonic(), self._pending.setdefault(workspace_key, {})
        if (pending := saves.get(notebook)) is not None:
            pending.due_at = min(now + PAUSE_SECONDS, pending.since + MAX_DELAY_SECONDS)
            pending.actor = actor or pending.actor
        elif len(saves) < self._max_pending:
            saves[notebook] = PendingSave(notebook, actor, now, now + PAUSE_SECONDS)
            self.wake()

    def remove(self, workspace_key: WorkspaceKey, notebook: str) -> None:
        (saves := self._pending.get(workspace_key, {})).pop(notebook, None)
        if not saves:
            self._pending.pop(workspace_key, None)

    def workspaces(self) -> list[WorkspaceKey]:
        return [*self._pending]

    def saves(self, workspace_key: WorkspaceKey, due_by: float) -> list[PendingSave]:
        return [it for it in self._pending.get(workspace_key, {}).values() if it.due_at <= due_by]

    def wake(self) -> None:
        self._changed.set()

    async def due(self, busy: Collection[WorkspaceKey]) -> list[WorkspaceKey]:
        """Waits until some that are not `busy` have a save that is due. `wake` it when one ends."""
        while True:
            now = time.monotonic()
            first = {
                key: min(each.due_at for each in saves.values())
                for key, saves in self._pending.items()
                if key not in busy
            }
            if due := [key for key, due_at in first.items() if due_at <= now]:
                return due
            self._changed.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(min(first.values()) - now if first else None):
                    await self._changed.wait()
