"""Makes a notebook and its file agree: it merges the file's changes, and then writes the file."""

import hashlib
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Literal

from hub.api import LoadedWorkspace, Transaction, WorkspaceKey, Workspaces
from hub.api.jobs import FairSlots, Requester, in_thread
from hub.extensions.notebooks import ipynb, merging
from hub.extensions.notebooks.cells import HUB_ACTOR, Notebook
from hub.extensions.notebooks.contents import Converter, nodes_of, with_mark
from hub.extensions.notebooks.conversion_worker import Nodes
from hub.extensions.notebooks.file_locks import holding_lock
from hub.extensions.notebooks.folder import NotebookFolder, file_errors
from hub.extensions.notebooks.notebook_file import MergeBase, NotebookFile, StaleCopyGuard
from hub.extensions.notebooks.redacting import redact_file
from hub.extensions.notebooks.save_schedule import SaveSchedule
from hub_protocol import UpdateNode, errors, new_id
from hub_protocol.frames import Signal

SAVED = "NotebookSaved"
FILE_ACTOR = "file"

# These are recorded in the notebook's node, as its `problem`.
SAVE_PROBLEMS = (errors.InvalidFile, errors.LimitExceeded, errors.BlobNotFound)

# `merge` does not write the file. `force` renames a file that cannot be read, and writes a new one.
SyncMode = Literal["merge", "autosave", "force"]


class FileSync:
    def __init__(
        self,
        folder: NotebookFolder,
        schedule: SaveSchedule,
        converter: Converter,
        workspaces: Workspaces,
    ) -> None:
        self._folder = folder
        self._schedule = schedule
        self._converter = converter
        self._workspaces = workspaces
        self._slots = FairSlots("notebook_files", size=1, max_waiting=256)

    def turn(self, workspace: str, actor: str | None) -> AbstractAsyncContextManager[None]:
        """For work on a whole file, which may take long and need much memory. They do not nest."""
        return self._slots.slot(Requester(workspace, actor))

    async def sync(
        self, loaded: LoadedWorkspace, id: str, mode: SyncMode, actor: str | None = None
    ) -> Notebook:
        """Gives the notebook as its file now has it. An untitled one has no file."""
        notebook = await _latest(loaded, id)
        if notebook.path is None:
            return notebook
        async with self.locked(loaded, notebook.path, actor) as file:
            try:
                notebook = await self._sync(loaded, await _latest(loaded, id), file, mode)
            except SAVE_PROBLEMS as error:
                await self._set_problem(loaded, id, error.message)
                raise
        if "problem" in notebook.node.data and mode != "merge":
            await self._set_problem(loaded, id, None)
        return notebook

    @asynccontextmanager
    async def locked(
        self, loaded: LoadedWorkspace, path: str, actor: str | None
    ) -> AsyncIterator[NotebookFile]:
        """It takes a `turn`, too."""
        async with self.turn(loaded.slug, actor):
            async with loaded.durable():  # A deleted workspace must not get its folder back.
                pass
            with file_errors(path):
                file = await in_thread(self._folder.file, loaded.key, path)
                async with holding_lock(file):
                    yield file

    async def record_base(
        self,
        loaded: LoadedWorkspace,
        file: NotebookFile,
        content: bytes,
        parsed: ipynb.ParsedFile,
        ids: list[str],
        guard: StaleCopyGuard | None = None,
    ) -> MergeBase:
        """Record that these nodes, the notebook's and then its cells', stand for this content."""
        (notebook, *cells), cursor = ids, await loaded.cursor_at(loaded.version)
        nodes = [*zip(ids, (parsed.notebook, *parsed.cells), strict=True)]
        marked = with_mark(nodes, guard.mark if guard else None)
        hash = await in_thread(
            _hash, await self._converter.render(loaded.key, marked, parsed.blobs)
        )
        base = MergeBase(notebook, cells, hash, content, new_id(), cursor, guard=guard)
        await in_thread(file.write_base, base)
        return base

    async def _sync(
        self, loaded: LoadedWorkspace, notebook: Notebook, file: NotebookFile, mode: SyncMode
    ) -> Notebook:
        id = notebook.node.id
        with file_errors(notebook.path or ""):
            content = await in_thread(_read, file, mode)
            base = await in_thread(file.read_base, id, content)
            if base is not None and await loaded.version_at(base.cursor) is None:
                base = None  # The hub was restored from a backup, and the file is newer than that.
            if base is not None and content is not None and content != base.content:
                try:
                    if (guard := base.live_guard) and guard.mark.encode() not in content:
                        base, content = await redact_file(
                            self._converter, loaded.key, file, base, content, guard, notebook
                        )
                    base = await self._merge(loaded, file, base, content)
                except errors.InvalidFile as error:
                    if mode != "force":
                        error.message = (
                            "Another program has changed the file, and the hub cannot read it, so "
                            f"it leaves it alone: {error.message}"
                        )
                        raise
                    base = None
                notebook = await _latest(loaded, id)
                self._schedule.add(loaded.key, id)
            if mode == "merge":
                if "problem" in notebook.node.data:
                    self._schedule.add(loaded.key, id)
                return notebook
            await self._write(loaded, notebook, file, base, content)
        saved = {"notebook": id, "path": notebook.path, "version": notebook.version}
        loaded.signal(Signal(name=SAVED, payload=saved, key=id))
        return notebook

    async def _write(
        self,
        loaded: LoadedWorkspace,
        notebook: Notebook,
        file: NotebookFile,
        base: MergeBase | None,
        content: bytes | None,
    ) -> None:
        """`content` is what the file holds. Without a `base`, that has not been merged."""
        guard = base.live_guard if base else None
        nodes = with_mark(nodes_of(notebook), guard.mark if guard else None)
        ours = await self._render(loaded.key, nodes, content)
        hash = await in_thread(_hash, ours)
        if base is not None and content is not None and hash == base.rendered:
            return
        ipynb.check_file_size(len(ours))
        is_conflict = base is None and content not in (None, ours)
        was = None if content is None or is_conflict else len(content)
        await in_thread(self._folder.check_room, loaded.key, was, len(ours))
        if is_conflict:
            await in_thread(file.rename_as_conflict)
            content = None
        cells, cursor = [it.id for it in notebook.cells], await loaded.cursor_at(notebook.version)
        new_base = MergeBase(notebook.node.id, cells, hash, ours, new_id(), cursor, guard=guard)
        if not await in_thread(file.write, new_base, content):
            raise errors.StorageUnavailable("Another program is changing the file. Try again.")

    async def _render(
        self, workspace_key: WorkspaceKey, nodes: Nodes, content: bytes | None
    ) -> bytes:
        """The file may have the last copy of an output whose blob is lost."""
        try:
            return await self._converter.render(workspace_key, nodes)
        except errors.BlobNotFound:
            if content is None:
                raise
            await self._converter.store_blobs(workspace_key, await self._converter.parse(content))
            return await self._converter.render(workspace_key, nodes)

    async def _merge(
        self, loaded: LoadedWorkspace, file: NotebookFile, base: MergeBase, content: bytes
    ) -> MergeBase:
        parsed, old = (
            await self._converter.parse(content),
            await self._converter.parse(base.content),
        )

        def compare() -> tuple[str, merging.FileEdit]:
            key = _hash(base.stamp.encode() + content)[:32]
            return key, merging.edit_between(old, base.cells, parsed, lambda n: f"{key}-{n}")

        async def merge(transaction: Transaction) -> None:
            canvas = transaction.canvas  # The lock is held until the thread has done with it.
            transaction.apply(await in_thread(merging.changes_for, canvas, base.notebook, edit))

        # The key keeps a merge from being made twice if the hub crashes before it records the base.
        key, edit = await in_thread(compare)
        await self._converter.store_blobs(loaded.key, parsed)
        await self._workspaces.transact(
            FILE_ACTOR, loaded, merge, key=key, content=("notebooks.merge", {})
        )
        return await self.record_base(
            loaded, file, content, parsed, [base.notebook, *edit.after], base.live_guard
        )

    async def _set_problem(self, loaded: LoadedWorkspace, id: str, problem: str | None) -> None:
        def set_problem(transaction: Transaction) -> None:
            node = transaction.canvas.nodes.get(id)
            if node is not None and node.data.get("problem") != problem:
                transaction.run(UpdateNode(id=id, data={"problem": problem}))

        await self._workspaces.transact(HUB_ACTOR, loaded, set_problem)


async def _latest(loaded: LoadedWorkspace, id: str) -> Notebook:
    await loaded.refresh()
    async with loaded.durable() as state:
        return Notebook.of(state, id)


def _read(file: NotebookFile, mode: SyncMode) -> bytes | None:
    try:
        return file.read()
    except errors.LimitExceeded:
        if mode != "force":
            raise
        file.rename_as_conflict()
        return None


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
