"""Operations that read notebooks from .ipynb files, and write them."""

from contextlib import suppress
from itertools import islice
from pathlib import PurePosixPath
from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.api import (
    READ,
    WRITE,
    Blobs,
    Context,
    Coordinate,
    Hash,
    LoadedWorkspace,
    Namespace,
    Slug,
    Transacted,
    Transaction,
    WorkspaceKey,
    Workspaces,
)
from hub.api.events import Version, stack_of
from hub.api.jobs import in_thread
from hub.extensions.notebooks import ipynb
from hub.extensions.notebooks.cells import (
    Notebook,
    kernelspec_of,
    node_of,
    notebook_with_path,
    taken_paths,
)
from hub.extensions.notebooks.contents import Converter, nodes_of
from hub.extensions.notebooks.editing import NewNotebook, add_notebook
from hub.extensions.notebooks.fields import NotebookId
from hub.extensions.notebooks.file_sync import FileSync
from hub.extensions.notebooks.folder import NotebookFolder, file_errors
from hub.extensions.notebooks.formatting import format_cells
from hub.extensions.notebooks.paths import checked_path, paths_like
from hub.extensions.notebooks.save_schedule import SaveSchedule
from hub_protocol import UpdateNode, Workspace, errors
from hub_protocol.errors import excerpt
from hub_protocol.kernels import NOTEBOOK_TYPE

operations = Namespace("notebooks")

RENAMED = "NotebookRenamed"
MEDIA_TYPE = "application/x-ipynb+json"

Path = Annotated[str, Field(max_length=1000, description="In the workspace's notebooks folder")]

_ERRORS = [errors.InvalidFile, errors.ExtraMissing, errors.IdempotencyConflict, errors.PathTaken]
_MAX_PATHS_TRIED = 1000


class Exported(Struct):
    blob: str
    name: str
    size: int


class Saved(Struct):
    notebook: str
    path: str
    version: int


class Paths(Struct):
    paths: list[str]


@operations.mutation(name="import", access=WRITE, errors=[errors.BlobNotFound, *_ERRORS])
async def import_file(
    context: Context,
    workspaces: Workspaces,
    blobs: Blobs,
    converter: Converter,
    folder: NotebookFolder,
    file_sync: FileSync,
    schedule: SaveSchedule,
    workspace: Slug,
    blob: Hash,
    name: Annotated[str, Field(min_length=1, max_length=500, description="The file's name")],
    x: Coordinate | None = None,
    y: Coordinate | None = None,
) -> NewNotebook:
    """Put an uploaded .ipynb file on the canvas. It is saved under that name, or a similar one."""

    async def add(loaded: LoadedWorkspace) -> Transacted[None]:
        held = await blobs.held(loaded.key, blob)
        ipynb.check_file_size(held.size)
        parsed = await converter.parse(await blobs.content(held.hash, 0, held.size))
        await converter.store_blobs(loaded.key, parsed)
        paths = await in_thread(_unused_paths, folder, loaded.key, name)
        return await workspaces.transact(
            context,
            loaded,
            lambda transaction: _add_file(transaction, parsed, paths, x, y),
            content=("notebooks", {"blob": held.hash, "name": name}),
        )

    actor = context.identity.id
    async with workspaces.use(workspace) as loaded:
        async with file_sync.turn(workspace, actor):
            written = await add(loaded)
        notebook, *cells = (each.payload["id"] for each in written.events)
        with suppress(errors.HubError):  # It shows as the notebook's problem, or is tried again.
            schedule.add(loaded.key, notebook, actor)
            await file_sync.sync(loaded, notebook, "autosave", actor)
    return NewNotebook(notebook, written.events[0].payload["data"]["path"], cells, written.version)


@operations.mutation(name="open", access=WRITE, errors=_ERRORS)
async def open_file(
    context: Context,
    workspaces: Workspaces,
    converter: Converter,
    file_sync: FileSync,
    workspace: Slug,
    path: Path,
    x: Coordinate | None = None,
    y: Coordinate | None = None,
) -> NewNotebook:
    """Put a file from the notebooks folder on the canvas, unless it is there already."""
    path, actor = checked_path(path), context.identity.id
    async with workspaces.use(workspace) as loaded, file_sync.locked(loaded, path, actor) as file:
        await loaded.refresh()
        async with loaded.durable() as state:
            if (node := notebook_with_path(state, path)) is not None:
                if (found := Notebook.of(state, node.id)).path != path:
                    raise errors.PathTaken(
                        f"The file {excerpt(found.path or '')} is open, and its path differs from "
                        "this one only in case. Rename one of them."
                    )
                return NewNotebook(node.id, path, [cell.id for cell in found.cells], found.version)
        if (content := await in_thread(file.read)) is None:
            raise errors.InvalidFile(
                f"There is no file {excerpt(path)}. Call notebooks.list_files to see the files."
            )
        parsed = await converter.parse(content)
        await converter.store_blobs(loaded.key, parsed)
        written = await workspaces.transact(
            context.identity,
            loaded,
            lambda transaction: _add_file(transaction, parsed, [path], x, y),
            stack=stack_of(context),
        )
        ids = [each.payload["id"] for each in written.events]
        await file_sync.record_base(loaded, file, content, parsed, ids)
    return NewNotebook(ids[0], path, ids[1:], written.version)


@operations.query(access=READ, errors=[errors.InvalidFile])
async def list_files(
    context: Context,
    workspaces: Workspaces,
    folder: NotebookFolder,
    file_sync: FileSync,
    workspace: Slug,
) -> Paths:
    """List the .ipynb files in the workspace's notebooks folder."""
    workspace_key = await workspaces.key_of(workspace)
    async with file_sync.turn(workspace, context.identity.id):
        with file_errors(workspace):
            return Paths(await in_thread(folder.list_files, workspace_key))


@operations.query(
    access=READ,
    errors=[errors.NodeNotFound, errors.VersionNotFound, errors.InvalidFile, errors.BlobNotFound],
)
async def export(
    context: Context,
    workspaces: Workspaces,
    blobs: Blobs,
    converter: Converter,
    file_sync: FileSync,
    workspace: Slug,
    notebook: NotebookId,
    version: Annotated[Version | None, Field(description="Export it as it was then")] = None,
) -> Exported:
    """Write a notebook, with its outputs, as an .ipynb file in a blob."""
    async with file_sync.turn(workspace, context.identity.id), workspaces.use(workspace) as loaded:
        if version is None:
            async with loaded.durable() as state:
                found = Notebook.of(state, notebook)
        else:
            found = await loaded.history(lambda log: Notebook.of(log.state_at(version), notebook))
        content = await converter.render(loaded.key, nodes_of(found))
        blob = await blobs.add_bytes(loaded.key, content, MEDIA_TYPE)
    return Exported(blob.hash, next(paths_like(found.path or found.node.label)), blob.size)


@operations.mutation(access=WRITE, errors=[errors.NodeNotFound, errors.BlobNotFound, *_ERRORS])
async def save(
    context: Context,
    workspaces: Workspaces,
    folder: NotebookFolder,
    file_sync: FileSync,
    schedule: SaveSchedule,
    workspace: Slug,
    notebook: NotebookId,
    path: Path | None = None,
    format: Annotated[bool, Field(description="Format its Python cells with ruff first")] = True,
) -> Saved:
    """Save a notebook to its file now. An untitled one gets `path`, or one made from its name."""

    def rename(transaction: Transaction) -> None:
        """The file that it had stays where it is."""
        node = node_of(transaction.canvas, notebook, NOTEBOOK_TYPE)
        if wanted is None and node.data.get("path"):  # Someone else has just saved it.
            return
        new_path = _first_free(transaction.canvas, paths)
        label = PurePosixPath(new_path).stem
        transaction.run(UpdateNode(id=notebook, label=label, data={"path": new_path}))
        transaction.emit(RENAMED, {"id": notebook, "path": new_path})

    actor = context.identity.id
    async with workspaces.use(workspace) as loaded:
        async with loaded.durable() as state:
            found = Notebook.of(state, notebook)
        wanted = None if path is None else checked_path(path)
        if wanted is not None and wanted != found.path:
            await _check_no_other_file(file_sync, loaded, actor, notebook, wanted)
            paths = [wanted]
            await workspaces.transact(context.identity, loaded, rename)
        elif found.path is None:
            async with file_sync.turn(workspace, actor):
                paths = await in_thread(_unused_paths, folder, loaded.key, found.node.label)
            await workspaces.transact(context.identity, loaded, rename)
        if format and kernelspec_of(found.node)[1] == "python":
            async with file_sync.turn(workspace, actor):
                if await format_cells(workspaces, context.identity, loaded, found):
                    schedule.add(loaded.key, notebook, actor)  # In case the save below fails.
        found = await file_sync.sync(loaded, notebook, "force", actor)
    return Saved(notebook, found.path or "", found.version)


def _add_file(
    transaction: Transaction,
    parsed: ipynb.ParsedFile,
    paths: list[str],
    x: float | None,
    y: float | None,
) -> None:
    path = _first_free(transaction.canvas, paths)
    data = parsed.notebook | {"path": path}
    add_notebook(transaction, PurePosixPath(path).stem, data, parsed.cells, x, y)


async def _check_no_other_file(
    file_sync: FileSync, loaded: LoadedWorkspace, actor: str, notebook: str, path: str
) -> None:
    """A file that this notebook wrote earlier may be used again, if nobody has changed it."""
    async with file_sync.locked(loaded, path, actor) as file:
        content = await in_thread(file.read)
        base = await in_thread(file.read_base, notebook, content)
    if content is not None and (base is None or base.content != content):
        raise errors.PathTaken(f"There is already a file {excerpt(path)}. Choose another path.")


def _unused_paths(folder: NotebookFolder, workspace_key: WorkspaceKey, name: str) -> list[str]:
    """It blocks."""
    with suppress(OSError):
        folder.workspace_folder(workspace_key)
    paths = islice(paths_like(name), _MAX_PATHS_TRIED)
    return [*islice((each for each in paths if not folder.signature(workspace_key, each)), 50)]


def _first_free(state: Workspace, paths: list[str]) -> str:
    taken = taken_paths(state)
    for path in paths:
        if path.casefold() not in taken:
            return path
    raise errors.PathTaken("Another notebook has that path. Choose another one.")
