"""Saves notebooks that have changed, and notices files that other programs have changed."""

import asyncio
import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hub.api import Committed, LoadedWorkspace, WorkspaceKey, Workspaces
from hub.api.jobs import FairSlots, Requester, in_thread
from hub.extensions.notebooks.cells import path_of
from hub.extensions.notebooks.file_sync import FileSync
from hub.extensions.notebooks.folder import FileSignature, NotebookFolder
from hub.extensions.notebooks.save_schedule import SaveSchedule
from hub_protocol import HubError
from hub_protocol.events import PRESENTATIONAL, subject_of
from hub_protocol.kernels import CELL_TYPE, NOTEBOOK_TYPE

logger = logging.getLogger(__name__)

_POLL_SECONDS = 1.0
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
    """Each workspace has a task of its own, so one that is slow delays no other."""

    def __init__(self, schedule: SaveSchedule, file_sync: FileSync, workspaces: Workspaces) -> None:
        self._schedule = schedule
        self._file_sync = file_sync
        self._workspaces = workspaces
        self._busy: set[WorkspaceKey] = set()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            while True:
                for key in await self._schedule.due(self._busy):
                    self._busy.add(key)
                    tasks.create_task(self._save(key, time.monotonic()))

    async def aclose(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_CLOSING_SECONDS), asyncio.TaskGroup() as tasks:
                for key in self._schedule.workspaces():
                    tasks.create_task(self._save(key, math.inf))

    async def _save(self, key: WorkspaceKey, due_by: float) -> None:
        try:
            for save in self._schedule.saves(key, due_by):
                self._schedule.remove(key, save.notebook)
                with _retried_later(self._schedule, key, save.notebook):
                    async with self._workspaces.use(key) as loaded:
                        await self._file_sync.sync(loaded, save.notebook, "autosave", save.actor)
                await asyncio.sleep(0)  # An untitled notebook's turn waits for nothing.
        finally:
            self._busy.discard(key)
            self._schedule.wake()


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
        self._signatures: dict[WorkspaceKey, dict[str, FileSignature]] = {}
        self._busy: set[WorkspaceKey] = set()
        self._slots = FairSlots("notebook_polls", size=1, spare=1, max_waiting=4096)

    async def run(self) -> None:
        """Each workspace is looked at in a task of its own."""
        async with asyncio.TaskGroup() as tasks:
            while True:
                workspaces = self._workspaces.loaded()
                slugs = await asyncio.to_thread(self._folder.slugs) if workspaces else set()
                watched = {each.key: each for each in workspaces if each.slug in slugs}
                for key in self._signatures.keys() - watched.keys():
                    del self._signatures[key]
                for key in watched.keys() - self._busy:
                    self._busy.add(key)
                    tasks.create_task(self._poll(watched[key]))
                await asyncio.sleep(_POLL_SECONDS)

    async def _poll(self, loaded: LoadedWorkspace) -> None:
        try:
            with suppress(HubError):
                await self._merge_changed(loaded)
        finally:
            self._busy.discard(loaded.key)

    async def _merge_changed(self, loaded: LoadedWorkspace) -> None:
        key = loaded.key
        async with loaded.durable() as state:
            nodes = state.nodes_of_type(NOTEBOOK_TYPE)

        def signatures() -> dict[str, FileSignature]:
            paths = {node.id: path for node in nodes if (path := path_of(node))}
            return {id: self._folder.signature(key, path) for id, path in paths.items()}

        before = self._signatures.get(key, {})
        async with self._slots.slot(Requester(loaded.slug)):
            now = self._signatures[key] = await in_thread(signatures) if nodes else {}
        for id, signature in now.items():
            if id not in before:  # The hub may have crashed before it saved this one.
                self._schedule.add(key, id)
            elif before[id] != signature:
                with _retried_later(self._schedule, key, id):
                    await self._file_sync.sync(loaded, id, "merge")


@contextmanager
def _retried_later(schedule: SaveSchedule, key: WorkspaceKey, notebook: str) -> Iterator[None]:
    """An error that will not pass by itself is shown on the notebook, as its `problem`."""
    try:
        yield
    except asyncio.CancelledError:
        schedule.add(key, notebook)
        raise
    except HubError as error:
        if error.retryable:
            schedule.add(key, notebook)
    except Exception:
        logger.exception("a notebook in workspace %s could not be saved", key.workspace)
