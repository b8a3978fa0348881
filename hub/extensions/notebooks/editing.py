"""Making a notebook, reading it, and putting its cells in order."""

from typing import Annotated, Literal

from msgspec import Struct
from pydantic import Field

from hub.calls.fields import Coordinate, Id, Slug, check_position
from hub.calls.rights import READ, WRITE
from hub.extensions.notebooks import cells as laid_out
from hub.extensions.notebooks import queue
from hub.extensions.notebooks.cells import Book, is_code, path_of, source_of
from hub.extensions.notebooks.checkpoints import Checkpoints
from hub.extensions.notebooks.running import Cell, Notebook
from hub.text.editing import MAX_TEXT_LENGTH
from hub.workspaces.writing import stack_of
from hub_protocol import (
    AddNode,
    Change,
    Context,
    Namespace,
    Node,
    Workspace,
    decide,
    errors,
    new_id,
)
from hub_protocol.kernels import DEFAULT_KERNEL, NOTEBOOK_TYPE
from hub_protocol.reducer import apply_change
from hub_protocol.values import JsonObject, map_in, maps_in

editing = Namespace("notebooks")


WorkspaceKey = Annotated[int | None, Field(ge=0, description="Its place, from 0; or the last")]
Source = Annotated[str, Field(max_length=MAX_TEXT_LENGTH)]

_WIDTH, _HEIGHT = 720.0, 620.0
_PYTHON = {"name": DEFAULT_KERNEL, "display_name": "Python 3", "language": "python"}


class Made(Struct):
    """`cells` are the ids of its cells' nodes, in order."""

    notebook: str
    path: str | None
    cells: list[str]
    version: int


class Placed(Struct):
    cell: str
    version: int


class CellView(Struct):
    """`outputs` are manifests."""

    cell: str
    cell_type: str
    source: str
    execution_count: int | None
    outputs: list[JsonObject]


class Summary(Struct, kw_only=True):
    """`problem` says why its file is not being saved."""

    notebook: str
    name: str
    path: str | None
    problem: str | None
    kernel: JsonObject
    queued: int


class View(Summary, kw_only=True):
    cells: list[CellView]
    version: int


class Notebooks(Struct):
    notebooks: list[Summary]


@editing.mutation(access=WRITE, errors=[errors.IdempotencyConflict])
async def create(
    context: Context,
    checkpoints: Checkpoints,
    workspace: Slug,
    name: Annotated[str, Field(max_length=500)] = "Untitled",
    sources: Annotated[
        list[Source] | None, Field(max_length=1000, description="Of its code cells; or one, empty")
    ] = None,
    kernel: Annotated[Id, Field(description="A kernelspec's name")] = DEFAULT_KERNEL,
    x: Coordinate | None = None,
    y: Coordinate | None = None,
) -> Made:
    """Put a notebook on the canvas. It has no file until it is first saved."""
    spec = _PYTHON if kernel == DEFAULT_KERNEL else {"name": kernel, "display_name": kernel}
    data = {"format": laid_out.FORMAT, "nbformat_minor": 5, "metadata": {"kernelspec": spec}}
    cells = [new_cell("code", each) for each in ([""] if sources is None else sources)]
    async with checkpoints.directory.use(workspace) as loaded:
        about: JsonObject = {"name": name, "sources": sources, "kernel": kernel, "x": x, "y": y}
        written = await queue.log(
            loaded,
            lambda state: making(state, name, data, cells, x, y),
            *(context.identity.id, context.key, about, stack_of(context)),
        )
    notebook, *ids = (each.payload["id"] for each in written.events)
    return Made(notebook, None, ids, written.version)


@editing.query(name="list", access=READ)
async def list_notebooks(checkpoints: Checkpoints, workspace: Slug) -> Notebooks:
    """List the notebooks on a canvas."""
    async with checkpoints.directory.use(workspace) as loaded, loaded.durable() as state:
        return Notebooks([Summary(**_summary(it)) for it in state.nodes_of_type(NOTEBOOK_TYPE)])


@editing.query(access=READ, errors=[errors.NodeNotFound])
async def get(checkpoints: Checkpoints, workspace: Slug, notebook: Notebook) -> View:
    """Show a notebook's cells in order. canvas.replace_text with the field source edits one."""
    async with checkpoints.directory.use(workspace) as loaded, loaded.durable() as state:
        book = Book.of(state, notebook)
    return View(**_summary(book.notebook), cells=[*map(_view, book.cells)], version=book.version)


@editing.mutation(access=WRITE, errors=[errors.NodeNotFound, errors.IdempotencyConflict])
async def add_cell(
    context: Context,
    checkpoints: Checkpoints,
    workspace: Slug,
    notebook: Notebook,
    source: Source = "",
    cell_type: Literal["code", "markdown", "raw"] = "code",
    index: WorkspaceKey = None,
) -> Placed:
    """Add a cell to a notebook."""

    def adding(state: Workspace) -> list[Change]:
        others = Book.of(state, notebook).cells
        laid_out.check_count(len(others) + 1)
        position, changes = _room_at(others, index)
        data = new_cell(cell_type, source) | {"position": position}
        return [*changes, *laid_out.adding(state, notebook, new_id(), data)]

    about = {"notebook": notebook, "source": source, "cell_type": cell_type, "index": index}
    async with checkpoints.directory.use(workspace) as loaded:
        written = await queue.log(
            loaded, adding, context.identity.id, context.key, about, stack_of(context)
        )
        checkpoints.touch(loaded.key, notebook)
    return Placed(written.events[-1].payload["id"], written.version)


@editing.mutation(access=WRITE, errors=[errors.NodeNotFound, errors.IdempotencyConflict])
async def move_cell(
    context: Context,
    checkpoints: Checkpoints,
    workspace: Slug,
    cell: Cell,
    index: WorkspaceKey = None,
) -> Placed:
    """Move a cell within its notebook."""

    def moving(state: Workspace) -> list[Change]:
        book = Book.of(state, laid_out.notebook_of(state, cell).id)
        checkpoints.touch(loaded.key, book.notebook.id)
        position, changes = _room_at([each for each in book.cells if each.id != cell], index)
        return [*changes, *laid_out.updating(cell, {"position": position})]

    async with checkpoints.directory.use(workspace) as loaded:
        about: JsonObject = {"cell": cell, "index": index}
        written = await queue.log(
            loaded, moving, context.identity.id, context.key, about, stack_of(context)
        )
    return Placed(cell, written.version)


def new_cell(cell_type: str, source: str) -> JsonObject:
    return {"cell_type": cell_type, "source": source} | (
        {"outputs": []} if cell_type == "code" else {}
    )


def making(
    state: Workspace,
    name: str,
    data: JsonObject,
    cells: list[JsonObject],
    x: float | None,
    y: float | None,
) -> list[Change]:
    """The notebook's node, and then each cell's."""
    check_position(x, y)
    id = new_id()
    command = AddNode(
        id=id,
        node_type=NOTEBOOK_TYPE,
        label=name,
        x=x,
        y=y,
        data=data,
        width=_WIDTH,
        height=_HEIGHT,
    )
    changes, savepoint = decide(state, command), state.savepoint()
    try:
        apply_change(state, *changes[0])
        for cell, position in zip(cells, laid_out.positions_for([None] * len(cells)), strict=True):
            changes += laid_out.adding(state, id, new_id(), cell | {"position": position})
    finally:
        state.rollback(savepoint)
    return changes


def _room_at(others: list[Node], index: int | None) -> tuple[str, list[Change]]:
    at = len(others) if index is None else min(index, len(others))
    positions = laid_out.positions_for([*others[:at], None, *others[at:]])
    own, changes = positions.pop(at), []
    for cell, position in zip(others, positions, strict=True):
        if cell.data.get("position") != position:
            changes += laid_out.updating(cell.id, {"position": position})
    return own, changes


def _summary(notebook: Node) -> JsonObject:
    data = notebook.data
    return {
        "notebook": notebook.id,
        "name": notebook.label,
        "path": path_of(notebook),
        "problem": data.get("problem"),
        "kernel": map_in(data, "kernel") or {"status": "stopped"},
        "queued": len(map_in(data, "queue")),
    }


def _view(cell: Node) -> CellView:
    count = count if isinstance(count := cell.data.get("execution_count"), int) else None
    outputs = maps_in(cell.data, "outputs") if is_code(cell) else []
    return CellView(
        cell.id, str(cell.data.get("cell_type", "code")), source_of(cell), count, outputs
    )
