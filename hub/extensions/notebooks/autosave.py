"""Saves notebooks that have changed, and notices files that other programs have changed."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hub.api import Committed, LoadedWorkspace, Workspaces
from hub.extensions.notebooks.cells import path_of
from hub.extensions.notebooks.file_sync import FileSync
from hub.extensions.notebooks.folder import FileSignature, NotebookFolder
from hub.extensions.notebooks.save_schedule import NotebookKey, SaveSchedule
from hub_protocol import HubError
from hub_protocol.events import PRESENTATIONAL, subject_of
from hub_protocol.kernels import CELL_TYPE, NOTEBOOK_TYPE

logger = logging.getLogger(__name__)

_SAVES_AT_ONCE = 4
_CLOSING_SECONDS = 20.0


def notebooks_changed_by(committed: Committed) -> set[str]:
    """A move or a resize changes no file. This extension's operations schedule their own saves."""
    edited = {subject_of(each) for each in committed.events if each.type not in PRESENTATIONAL}
    notebooks = set()
    for change in committed.changes:
        if edited and change.source != "notebooks":
            for node in (change.before, change.after):
                if node is not None and ("node", node.id) in edited:
                    notebooks.add(node.parent if node.node_type == CELL_TYPE else node.id)
    return {each for each in notebooks if each is not None}


class Autosaver:
    def __init__(self, schedule: SaveSchedule, file_sync: FileSync, workspaces: Workspaces) -> None:
        self._schedule = schedule
        self._file_sync = file_sync
        self._workspaces = workspaces

    async def run(self) -> None:
        while True:
            due = await self._schedule.due()
            await asyncio.gather(*map(self._save, due[:_SAVES_AT_ONCE]))

    async def aclose(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_CLOSING_SECONDS):
                for key in self._schedule.pending():
                    await self._save(key)

    async def _save(self, key: NotebookKey) -> None:
        workspace_key, notebook = key
        self._schedule.remove(key)
        with _retried_later(self._schedule, key):
            async with self._workspaces.use(workspace_key) as loaded:
                await self._file_sync.sync(loaded, notebook, "autosave")


class FileWatcher:
    """It polls, as that also works for a folder that is mounted from another machine."""

    def __init__(
        self,
        schedule: SaveSchedule,
        file_sync: FileSync,
        folder: NotebookFolder,
        workspaces: Workspaces,
    ) -> None:
        self._schedule = schedule
        self._file_sync = file_sync
        self._folder = folder
        self._workspaces = workspaces
        self._signatures: dict[NotebookKey, FileSignature] = {}

    async def poll(self) -> None:
        watched = await self._notebooks_in_memory()

        def signatures() -> dict[NotebookKey, FileSignature]:
            return {key: self._folder.signature(key[0], path) for key, (_, path) in watched.items()}

        before = self._signatures
        self._signatures = await asyncio.to_thread(signatures) if watched else {}
        for key, (loaded, _) in watched.items():
            if key not in before:  # The hub may have crashed before it saved this one.
                self._schedule.add(*key)
            elif before[key] != self._signatures[key]:
                with _retried_later(self._schedule, key):
                    await self._file_sync.sync(loaded, key[1], "merge")

    async def _notebooks_in_memory(self) -> dict[NotebookKey, tuple[LoadedWorkspace, str]]:
        """Those that have a file, each with its workspace and its path."""
        workspaces, found = self._workspaces.loaded(), {}
        slugs = await asyncio.to_thread(self._folder.slugs) if workspaces else set()
        for loaded in (each for each in workspaces if each.slug in slugs):
            with suppress(HubError):
                async with loaded.durable() as state:
                    for node in state.nodes_of_type(NOTEBOOK_TYPE):
                        if (path := path_of(node)) is not None:
                            found[loaded.key, node.id] = loaded, path
        return found


@contextmanager
def _retried_later(schedule: SaveSchedule, key: NotebookKey) -> Iterator[None]:
    """An error that will not pass by itself is shown on the notebook, as its `problem`."""
    try:
        yield
    except asyncio.CancelledError:
        schedule.add(*key)
        raise
    except HubError as error:
        if error.retryable:
            schedule.add(*key)
    except Exception:
        logger.exception("a notebook in workspace %s could not be saved", key[0].workspace)
