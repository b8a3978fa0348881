"""Destroys notebook files: those of an erased workspace, and the past of a redacted node."""

import asyncio
import time
from collections.abc import Collection
from contextlib import aclosing, suppress
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import asdict

from hub.api import Blobs, HubSettings, Redaction, WorkspaceKey, Workspaces
from hub.api.events import HistoryReader, Items
from hub.api.files import write_atomically
from hub.api.jobs import in_thread
from hub.extensions.notebooks import ipynb, queue
from hub.extensions.notebooks.cells import HUB_ACTOR, Notebook, path_of
from hub.extensions.notebooks.contents import Converter
from hub.extensions.notebooks.file_locks import holding_lock
from hub.extensions.notebooks.file_sync import SAVE_PROBLEMS
from hub.extensions.notebooks.folder import NotebookFolder, file_errors
from hub.extensions.notebooks.notebook_file import MergeBase, NotebookFile, StaleCopyGuard
from hub.extensions.notebooks.redacting import redact_file
from hub.extensions.notebooks.settings import NotebookSettings
from hub_protocol import errors, new_id
from hub_protocol.kernels import CELL_TYPE, NOTEBOOK_TYPE

GUARD_SECONDS = 7 * 86_400


class _CellPast(NamedTuple):
    """The notebooks that a cell has been in, and the ids that it has had in their files."""

    notebooks: set[str]
    cell_ids: set[str]


async def erase_files(key: WorkspaceKey, settings: NotebookSettings, hub: HubSettings) -> list[str]:
    folder = NotebookFolder(settings, hub)
    with file_errors(key.workspace):
        for file in await asyncio.to_thread(folder.locked_files, key):
            async with holding_lock(file):  # A save that began before the deletion ends first.
                pass
        kept = await in_thread(folder.erase, key)
    return [
        f"The folder {each} in HUB_NOTEBOOKS has the workspace's notebook files. It is outside the "
        "data folder, so the hub left it. Delete it if you no longer need it."
        for each in kept
    ]


async def abort_redacted_cell(redaction: Redaction, workspaces: Workspaces) -> None:
    key, id = redaction
    await workspaces.transact(HUB_ACTOR, key, lambda it: queue.abort_redacted(it, id))


async def redact_files(
    redaction: Redaction,
    settings: NotebookSettings,
    hub: HubSettings,
    workspaces: Workspaces,
    blobs: Blobs,
) -> None:
    (key, id), folder = redaction, NotebookFolder(settings, hub)
    async with workspaces.use(key) as loaded, aclosing(Converter(blobs)) as converter:
        async with loaded.durable() as state:
            notebooks = state.nodes_of_type(NOTEBOOK_TYPE)
        with file_errors(key.workspace):
            files = await in_thread(folder.synced_files, key, filter(None, map(path_of, notebooks)))
        if not files:
            return
        past = await loaded.history(lambda log: _past_of(id, log))
        redactor = _Redactor(redaction, past, converter, {file.path for it, file in files if it})
        for path, file in files:
            with file_errors(path or key.workspace):
                if owner := await in_thread(redactor.notebook_concerned, file):
                    async with holding_lock(file):
                        await loaded.refresh()
                        async with loaded.durable() as state:
                            notebook = None
                            with suppress(errors.NodeNotFound):
                                notebook = Notebook.of(state, owner)
                        await redactor.redact(path, file, owner, notebook)


def _past_of(id: str, log: HistoryReader) -> _CellPast:
    is_cell, past = False, _CellPast(set(), {ipynb.default_cell_id(id)})
    items = Items({id}, set())
    first = log.state_at(log.start, items).nodes.get(id)
    changes = (line.payload for line in log.changes_to(items, 1, log.version))
    for fields in chain([asdict(first)] if first else [], changes):
        is_cell |= fields.get("node_type") == CELL_TYPE
        if parent := fields.get("parent"):
            past.notebooks.add(parent)
        if isinstance(cell_id := (fields.get("data") or {}).get("cell_id"), str):
            past.cell_ids.add(cell_id)
    return past if is_cell else _CellPast(set(), past.cell_ids)


class _Redactor:
    """`in_use` are the files that a notebook has had, which are no mere copies."""

    def __init__(
        self, redaction: Redaction, past: _CellPast, converter: Converter, in_use: Collection[Path]
    ) -> None:
        self._key, self._id = redaction
        self._past = past
        self._converter = converter
        self._in_use = in_use

    def notebook_concerned(self, file: NotebookFile) -> str | None:
        """The notebook whose file this is or was, if it may hold the node's past. It blocks."""
        for base in file.bases():
            if base.notebook in (self._id, *self._past.notebooks) or self._id in base.cells:
                return base.notebook
        return None

    async def redact(
        self, path: str | None, file: NotebookFile, owner: str, notebook: Notebook | None
    ) -> None:
        """The base goes last, so that a repeat after a fault still finds the file."""
        await in_thread(file.remove_drafts)
        for copy in await in_thread(lambda: [it for it in file.copies() if it not in self._in_use]):
            if owner == self._id or not await self._leave_out_of_copy(copy):
                await in_thread(copy.unlink, missing_ok=True)
        is_current = notebook is not None and notebook.path == path
        is_kept = path is not None and (is_current or owner != self._id)
        if is_kept:
            with suppress(*SAVE_PROBLEMS):
                await self._rewrite(file, owner, notebook, may_create=is_current)
                return
        await in_thread(file.path.unlink, missing_ok=True)
        await in_thread(file.remove_base)

    async def _rewrite(
        self, file: NotebookFile, owner: str, notebook: Notebook | None, *, may_create: bool
    ) -> None:
        content = await in_thread(file.read)
        if (base := await in_thread(file.read_base, owner, content)) is None:
            return
        if content is None and not may_create:
            await in_thread(file.remove_base)
            return
        guard = self._guard(base)
        try:
            await redact_file(self._converter, self._key, file, base, content, guard, notebook)
        except SAVE_PROBLEMS:  # Nobody can tell what a file holds that cannot be read.
            await in_thread(file.path.unlink, missing_ok=True)
            await redact_file(self._converter, self._key, file, base, None, guard, notebook)

    def _guard(self, base: MergeBase) -> StaleCopyGuard:
        earlier = base.live_guard or StaleCopyGuard("", [], [], 0)
        nodes, cell_ids = {*earlier.nodes, self._id}, {*earlier.cell_ids, *self._past.cell_ids}
        return StaleCopyGuard(new_id(), [*nodes], [*cell_ids], time.time() + GUARD_SECONDS)

    async def _leave_out_of_copy(self, copy: Path) -> bool:
        """False if it cannot be read, or its cells have no ids to tell them by."""
        with suppress(*SAVE_PROBLEMS):
            ipynb.check_file_size((await in_thread(copy.stat)).st_size)
            parsed = await self._converter.parse(await in_thread(copy.read_bytes))
            if all("cell_id" in each for each in parsed.cells):
                kept = [it for it in parsed.cells if it["cell_id"] not in self._past.cell_ids]
                if len(kept) < len(parsed.cells):
                    nodes = [("", each) for each in (parsed.notebook, *kept)]
                    content = await self._converter.render(self._key, nodes, parsed.blobs)
                    await in_thread(write_atomically, copy, [content])
                return True
        return False
