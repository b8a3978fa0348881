"""Makes a notebook and its file agree: it merges the file's changes, and then writes the file."""

import asyncio
import hashlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Literal

from hub.api import Blobs, LoadedWorkspace, Transaction, WorkspaceKey, Workspaces
from hub.extensions.notebooks import contents, ipynb, merging
from hub.extensions.notebooks.cells import HUB_ACTOR, Notebook
from hub.extensions.notebooks.folder import MergeBase, NotebookFile, NotebookFolder, file_errors
from hub.extensions.notebooks.save_schedule import SaveSchedule
from hub_protocol import UpdateNode, errors, new_id
from hub_protocol.frames import Signal

SAVED = "NotebookSaved"
FILE_ACTOR = "file"

# These are recorded in the notebook's node, as its `problem`.
SAVE_PROBLEMS = (errors.InvalidFile, errors.LimitExceeded, errors.BlobNotFound)

_LOCK_PAUSES = [0.02] * 10 + [0.2] * 50

# `merge` does not write the file. `force` renames a file that cannot be read, and writes a new one.
SyncMode = Literal["merge", "autosave", "force"]


class FileSync:
    def __init__(
        self, folder: NotebookFolder, schedule: SaveSchedule, blobs: Blobs, workspaces: Workspaces
    ) -> None:
        self._folder = folder
        self._schedule = schedule
        self._blobs = blobs
        self._workspaces = workspaces

    async def sync(self, loaded: LoadedWorkspace, id: str, mode: SyncMode) -> Notebook:
        """Gives the notebook as its file now has it. An untitled one has no file."""
        notebook = await _latest(loaded, id)
        if notebook.path is None:
            return notebook
        async with self.locked(loaded.key, notebook.path) as file:
            try:
                notebook = await self._sync(loaded, await _latest(loaded, id), file, mode)
            except SAVE_PROBLEMS as error:
                await self._set_problem(loaded, id, error.message)
                raise
        if "problem" in notebook.node.data and mode != "merge":
            await self._set_problem(loaded, id, None)
        return notebook

    @asynccontextmanager
    async def locked(self, workspace_key: WorkspaceKey, path: str) -> AsyncIterator[NotebookFile]:
        """The lock also holds against the hub's other servers."""
        with file_errors(path):
            file = await asyncio.to_thread(self._folder.file, workspace_key, path)
            for pause in _LOCK_PAUSES:
                if (lock := await asyncio.to_thread(file.lock)) is not None:
                    with lock:
                        yield file
                    return
                await asyncio.sleep(pause)
        raise errors.StorageUnavailable("Another save of this file is still running. Try again.")

    async def record_base(
        self,
        loaded: LoadedWorkspace,
        file: NotebookFile,
        content: bytes,
        parsed: ipynb.ParsedFile,
        ids: list[str],
    ) -> MergeBase:
        """Record that these nodes, the notebook's and then its cells', stand for this content."""
        (notebook, *cells), cursor = ids, await loaded.cursor_at(loaded.version)

        def record() -> MergeBase:
            stored = {hash: each.data for hash, each in parsed.blobs.items()}
            ours = ipynb.render(parsed.notebook, zip(cells, parsed.cells, strict=True), stored.get)
            base = MergeBase(notebook, cells, _hash(ours), content, new_id(), cursor)
            file.write_base(base)
            return base

        return await asyncio.to_thread(record)

    async def _sync(
        self, loaded: LoadedWorkspace, notebook: Notebook, file: NotebookFile, mode: SyncMode
    ) -> Notebook:
        id = notebook.node.id
        with file_errors(notebook.path or ""):
            content = await asyncio.to_thread(_read, file, mode)
            base = await asyncio.to_thread(file.read_base, id, content)
            if base is not None and await loaded.version_at(base.cursor) is None:
                base = None  # The hub was restored from a backup, and the file is newer than that.
            if base is not None and content is not None and content != base.content:
                try:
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
        ours = await self._render(loaded.key, notebook, content)
        hash = await asyncio.to_thread(_hash, ours)
        if base is not None and content is not None and hash == base.rendered:
            return
        ipynb.check_file_size(len(ours))
        if base is None and content not in (None, ours):
            await asyncio.to_thread(file.rename_as_conflict)
            content = None
        cells, cursor = [it.id for it in notebook.cells], await loaded.cursor_at(notebook.version)
        new_base = MergeBase(notebook.node.id, cells, hash, ours, new_id(), cursor)
        if not await asyncio.to_thread(file.write, new_base, content):
            raise errors.StorageUnavailable("Another program is changing the file. Try again.")

    async def _render(
        self, workspace_key: WorkspaceKey, notebook: Notebook, content: bytes | None
    ) -> bytes:
        """The file may have the last copy of an output whose blob is lost."""
        try:
            return await contents.render_file(self._blobs, workspace_key, notebook)
        except errors.BlobNotFound:
            if content is None:
                raise
            parsed = await asyncio.to_thread(ipynb.parse, content)
            await contents.store_blobs(self._blobs, workspace_key, parsed)
            return await contents.render_file(self._blobs, workspace_key, notebook)

    async def _merge(
        self, loaded: LoadedWorkspace, file: NotebookFile, base: MergeBase, content: bytes
    ) -> MergeBase:
        def compare() -> tuple[str, ipynb.ParsedFile, merging.FileEdit]:
            key, new = _hash(base.stamp.encode() + content)[:32], ipynb.parse(content)
            old = ipynb.parse(base.content)
            return key, new, merging.edit_between(old, base.cells, new, lambda n: f"{key}-{n}")

        async def merge(transaction: Transaction) -> None:
            changes = asyncio.create_task(
                asyncio.to_thread(merging.changes_for, transaction.canvas, base.notebook, edit)
            )
            try:
                transaction.apply(await asyncio.shield(changes))
            finally:  # Even after a time-out, the thread must not use the canvas without the lock.
                await asyncio.wait([changes])

        # The key keeps a merge from being made twice if the hub crashes before it records the base.
        key, parsed, edit = await asyncio.to_thread(compare)
        await contents.store_blobs(self._blobs, loaded.key, parsed)
        await self._workspaces.transact(
            FILE_ACTOR, loaded, merge, key=key, content=("notebooks.merge", {})
        )
        return await self.record_base(loaded, file, content, parsed, [base.notebook, *edit.after])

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
