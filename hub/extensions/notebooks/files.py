"""Notebooks from files and to files."""

import asyncio
from contextlib import suppress
from itertools import islice
from pathlib import PurePosixPath
from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.calls.fields import Coordinate, Hash, Slug
from hub.calls.rights import READ, WRITE
from hub.extensions.notebooks import contents, ipynb, queue
from hub.extensions.notebooks.cells import Book, holder_of, is_code, node_of, source_of
from hub.extensions.notebooks.checkpoints import Checkpoints
from hub.extensions.notebooks.editing import Made, making
from hub.extensions.notebooks.folder import checked_path, explained, paths_like
from hub.extensions.notebooks.formatting import formatted
from hub.extensions.notebooks.kernels import kernelspec_of
from hub.extensions.notebooks.running import Notebook
from hub.extras import require_extra
from hub.workspaces import LoadedWorkspace
from hub.workspaces.moments import Version
from hub.workspaces.writing import Write, commit, stack_of
from hub_protocol import (
    Batch,
    Change,
    Command,
    Context,
    Identity,
    Namespace,
    ReplaceText,
    Workspace,
    errors,
)
from hub_protocol.errors import excerpt
from hub_protocol.kernels import NOTEBOOK_TYPE

files = Namespace("notebooks")

RENAMED = "NotebookRenamed"
MEDIA_TYPE = "application/x-ipynb+json"

Path = Annotated[str, Field(max_length=1000, description="In the workspace's notebooks folder")]

_ERRORS = [errors.InvalidFile, errors.ExtraMissing, errors.IdempotencyConflict, errors.PathTaken]
_MAX_NUMBER = 1000
_FORMATTED_AT_ONCE = 25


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


@files.mutation(name="import", access=WRITE, errors=[errors.BlobNotFound, *_ERRORS])
async def import_file(
    context: Context,
    checkpoints: Checkpoints,
    workspace: Slug,
    blob: Hash,
    name: Annotated[str, Field(min_length=1, max_length=500, description="The file's name")],
    x: Coordinate | None = None,
    y: Coordinate | None = None,
) -> Made:
    """Put an uploaded .ipynb file on the canvas. Its checkpoint takes that name, or one like it."""
    blobs = checkpoints.blobs
    async with checkpoints.directory.use(workspace) as loaded:
        held = await blobs.held(loaded.key, blob)
        ipynb.check_file_size(held.size)
        parsed = await asyncio.to_thread(ipynb.parse, await blobs.content(held.hash, 0, held.size))
        await contents.keep(blobs, loaded.key, parsed)
        paths = await _unused(checkpoints, loaded, name)

        def adding(state: Workspace) -> list[Change]:
            path = _first_free(state, paths)
            data = parsed.notebook | {"path": path}
            return making(state, PurePosixPath(path).stem, data, parsed.cells, x, y)

        about = {"blob": held.hash, "name": name}
        written = await queue.log(
            loaded, adding, context.identity.id, context.key, about, stack_of(context)
        )
        notebook, *cells = (each.payload["id"] for each in written.events)
        with suppress(errors.HubError):  # It shows as the notebook's problem, or is tried again.
            checkpoints.touch(loaded.key, notebook)
            await checkpoints.sync(loaded, notebook, "autosave")
    return Made(notebook, written.events[0].payload["data"]["path"], cells, written.version)


@files.mutation(name="open", access=WRITE, errors=_ERRORS)
async def open_file(
    context: Context,
    checkpoints: Checkpoints,
    workspace: Slug,
    path: Path,
    x: Coordinate | None = None,
    y: Coordinate | None = None,
) -> Made:
    """Put a file of the notebooks folder on the canvas, unless it is there. It is not rewritten."""
    path = checked_path(path)
    async with (
        checkpoints.directory.use(workspace) as loaded,
        checkpoints.locked(loaded.key, path) as file,
    ):
        await loaded.refresh()
        async with loaded.durable() as state:
            if (holder := holder_of(state, path)) is not None:
                if (book := Book.of(state, holder.id)).path != path:
                    raise errors.PathTaken(
                        f"{excerpt(book.path or '')} is open, and differs only in case"
                    )
                return Made(holder.id, book.path, [cell.id for cell in book.cells], book.version)
        if (content := await asyncio.to_thread(file.read)) is None:
            raise errors.InvalidFile(f"there is no file {excerpt(path)}; see notebooks.list_files")
        parsed = await asyncio.to_thread(ipynb.parse, content)
        await contents.keep(checkpoints.blobs, loaded.key, parsed)

        def adding(state: Workspace) -> list[Change]:
            data = parsed.notebook | {"path": _first_free(state, [path])}
            return making(state, PurePosixPath(path).stem, data, parsed.cells, x, y)

        written = await queue.log(loaded, adding, context.identity.id)
        ids = [each.payload["id"] for each in written.events]
        await checkpoints.adopt(loaded, file, content, parsed, ids)
    return Made(ids[0], path, ids[1:], written.version)


@files.query(access=READ, errors=[errors.InvalidFile])
async def list_files(checkpoints: Checkpoints, workspace: Slug) -> Paths:
    """List the .ipynb files in the workspace's notebooks folder."""
    place = await checkpoints.blobs.key_of(workspace)
    with explained(workspace):
        return Paths(await asyncio.to_thread(checkpoints.folder.listed, place))


@files.query(
    access=READ,
    errors=[errors.NodeNotFound, errors.VersionNotFound, errors.InvalidFile, errors.BlobNotFound],
)
async def export(
    checkpoints: Checkpoints,
    workspace: Slug,
    notebook: Notebook,
    version: Annotated[Version | None, Field(description="As it was then")] = None,
) -> Exported:
    """Write a notebook, with its outputs, as an .ipynb file in a blob."""
    async with checkpoints.directory.use(workspace) as loaded:
        if version is None:
            async with loaded.durable() as state:
                book = Book.of(state, notebook)
        else:
            book = await loaded.storage.look_back(
                lambda past: Book.of(past.state_at(version), notebook)
            )
        content = await contents.file_of(checkpoints.blobs, loaded.key, book)
        blob = await checkpoints.blobs.add_bytes(loaded.key, content, MEDIA_TYPE)
    return Exported(blob.hash, next(paths_like(book.path or book.notebook.label)), blob.size)


@files.mutation(access=WRITE, errors=[errors.NodeNotFound, errors.BlobNotFound, *_ERRORS])
async def save(
    context: Context,
    checkpoints: Checkpoints,
    workspace: Slug,
    notebook: Notebook,
    path: Path | None = None,
    format: Annotated[bool, Field(description="Format its Python cells with ruff first")] = True,
) -> Saved:
    """Save a notebook to its file now. An untitled one gets `path`, or one from its name."""
    async with checkpoints.directory.use(workspace) as loaded:
        async with loaded.durable() as state:
            book = Book.of(state, notebook)
        wanted = None if path is None else checked_path(path)
        if wanted is not None and wanted != book.path:
            async with checkpoints.locked(loaded.key, wanted) as file:
                content = await asyncio.to_thread(file.read)
                base = await asyncio.to_thread(file.base, notebook, content)
                if content is not None and (base is None or base.content != content):
                    raise errors.PathTaken(f"there is a file {excerpt(wanted)} already")
            await _rename(context, loaded, notebook, [wanted], is_first=False)
        elif book.path is None:
            paths = await _unused(checkpoints, loaded, book.notebook.label)
            await _rename(context, loaded, notebook, paths, is_first=True)
        if format and kernelspec_of(book.notebook)[1] == "python":
            await _format(context, loaded, book)
        book = await checkpoints.sync(loaded, notebook, "insist")
    return Saved(notebook, book.path or "", book.version)


async def _unused(checkpoints: Checkpoints, loaded: LoadedWorkspace, name: str) -> list[str]:
    def unused() -> list[str]:
        with suppress(OSError):
            checkpoints.folder.home(loaded.key)
        paths = islice(paths_like(name), _MAX_NUMBER)
        free = (each for each in paths if not checkpoints.folder.signature(loaded.key, each))
        return [*islice(free, 50)]

    return await asyncio.to_thread(unused)


def _first_free(state: Workspace, paths: list[str]) -> str:
    if (path := next((each for each in paths if holder_of(state, each) is None), None)) is None:
        raise errors.PathTaken("another notebook has that path")
    return path


async def _rename(
    context: Context, loaded: LoadedWorkspace, notebook: str, paths: list[str], *, is_first: bool
) -> None:
    """The file that it had stays where it is."""

    def renaming(state: Workspace) -> list[Change]:
        if node_of(state, notebook, NOTEBOOK_TYPE).data.get("path") and is_first:
            return []
        path = _first_free(state, paths)
        update = {"id": notebook, "label": PurePosixPath(path).stem, "data": {"path": path}}
        return [Change("NodeUpdated", update), Change(RENAMED, {"id": notebook, "path": path})]

    await queue.log(loaded, renaming, context.identity.id)


async def _format(context: Context, loaded: LoadedWorkspace, book: Book) -> None:
    """What was typed meanwhile stays. Without ruff, the save goes on as it is."""
    with suppress(errors.ExtraMissing, errors.NodeNotFound):
        require_extra("notebooks", "formatting")
        cells = [each for each in book.cells if is_code(each) and source_of(each).strip()]
        texts = await asyncio.to_thread(formatted, [*map(source_of, cells)])
        commands: list[Command] = [
            ReplaceText(id=cell.id, field="source", text=text, base=source_of(cell))
            for cell, text in zip(cells, texts, strict=True)
            if text != source_of(cell)
        ]
        for at in range(0, len(commands), _FORMATTED_AT_ONCE):
            write = Write.of(Batch(commands=commands[at : at + _FORMATTED_AT_ONCE]))
            await commit(loaded, write, identity=Identity(id=context.identity.id), key=None)
