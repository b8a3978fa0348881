"""Making a notebook, reading it, and putting its cells in order."""

from typing import Annotated, Literal

from msgspec import Struct
from pydantic import Field

from hub.api import (
    READ,
    WRITE,
    Context,
    Coordinate,
    Id,
    Namespace,
    Slug,
    Transaction,
    Workspaces,
    check_position,
)
from hub.api.events import MAX_TEXT_LENGTH
from hub.extensions.notebooks.cells import (
    FORMAT,
    Notebook,
    add_cell_command,
    check_cell_count,
    is_code,
    notebook_of,
    path_of,
    positions_for,
    source_of,
)
from hub.extensions.notebooks.fields import CellId, NotebookId
from hub.extensions.notebooks.save_schedule import SaveSchedule
from hub_protocol import AddNode, Node, UpdateNode, decide, errors, new_id
from hub_protocol.kernels import DEFAULT_KERNEL, NOTEBOOK_TYPE
from hub_protocol.values import JsonObject, map_in, maps_in

operations = Namespace("notebooks")

Index = Annotated[int | None, Field(ge=0, description="Counted from 0. The default is the end")]
Source = Annotated[str, Field(max_length=MAX_TEXT_LENGTH)]

_WIDTH, _HEIGHT = 720.0, 620.0
_PYTHON = {"name": DEFAULT_KERNEL, "display_name": "Python 3", "language": "python"}


class NewNotebook(Struct):
    """`cells` are the ids of its cells' nodes, in order."""

    notebook: str
    path: str | None
    cells: list[str]
    version: int


class PlacedCell(Struct):
    cell: str
    version: int


class CellView(Struct):
    """`outputs` are manifests."""

    cell: str
    cell_type: str
    source: str
    execution_count: int | None
    outputs: list[JsonObject]


class NotebookSummary(Struct, kw_only=True):
    """`problem` says why its file is not being saved."""

    notebook: str
    name: str
    path: str | None
    problem: str | None
    kernel: JsonObject
    queued: int


class NotebookView(NotebookSummary, kw_only=True):
    cells: list[CellView]
    version: int


class Notebooks(Struct):
    notebooks: list[NotebookSummary]


@operations.mutation(access=WRITE, errors=[errors.IdempotencyConflict])
async def create(
    context: Context,
    workspaces: Workspaces,
    workspace: Slug,
    name: Annotated[str, Field(max_length=500)] = "Untitled",
    sources: Annotated[
        list[Source] | None,
        Field(max_length=1000, description="Of its code cells. The default is one empty cell"),
    ] = None,
    kernel: Annotated[Id, Field(description="A kernelspec's name")] = DEFAULT_KERNEL,
    x: Coordinate | None = None,
    y: Coordinate | None = None,
) -> NewNotebook:
    """Put a notebook on the canvas. It has no file until it is first saved."""
    spec = _PYTHON if kernel == DEFAULT_KERNEL else {"name": kernel, "display_name": kernel}
    data = {"format": FORMAT, "nbformat_minor": 5, "metadata": {"kernelspec": spec}}
    cells = [_new_cell("code", each) for each in ([""] if sources is None else sources)]
    input = {"name": name, "sources": sources, "kernel": kernel, "x": x, "y": y}
    written = await workspaces.transact(
        context,
        workspace,
        lambda transaction: add_notebook(transaction, name, data, cells, x, y),
        content=("notebooks", input),
    )
    notebook, *ids = (each.payload["id"] for each in written.events)
    return NewNotebook(notebook, None, ids, written.version)


@operations.query(name="list", access=READ)
async def list_notebooks(workspaces: Workspaces, workspace: Slug) -> Notebooks:
    """List the notebooks on a canvas."""
    async with workspaces.read(workspace) as state:
        return Notebooks(
            [NotebookSummary(**_summary(it)) for it in state.nodes_of_type(NOTEBOOK_TYPE)]
        )


@operations.query(access=READ, errors=[errors.NodeNotFound])
async def get(workspaces: Workspaces, workspace: Slug, notebook: NotebookId) -> NotebookView:
    """Show a notebook's cells in order. To edit one, use canvas.replace_text on its source."""
    async with workspaces.read(workspace) as state:
        found = Notebook.of(state, notebook)
    return NotebookView(
        **_summary(found.node), cells=[*map(_view, found.cells)], version=found.version
    )


@operations.mutation(access=WRITE, errors=[errors.NodeNotFound, errors.IdempotencyConflict])
async def add_cell(
    context: Context,
    workspaces: Workspaces,
    schedule: SaveSchedule,
    workspace: Slug,
    notebook: NotebookId,
    source: Source = "",
    cell_type: Literal["code", "markdown", "raw"] = "code",
    index: Index = None,
) -> PlacedCell:
    """Add a cell to a notebook."""

    def add(transaction: Transaction) -> None:
        others = Notebook.of(transaction.canvas, notebook).cells
        check_cell_count(len(others) + 1)
        data = _new_cell(cell_type, source) | {"position": _make_room(transaction, others, index)}
        transaction.run(add_cell_command(notebook, new_id(), data))

    input = {"notebook": notebook, "source": source, "cell_type": cell_type, "index": index}
    async with workspaces.use(workspace) as loaded:
        written = await workspaces.transact(context, loaded, add, content=("notebooks", input))
        schedule.add(loaded.key, notebook)
    return PlacedCell(written.events[-1].payload["id"], written.version)


@operations.mutation(access=WRITE, errors=[errors.NodeNotFound, errors.IdempotencyConflict])
async def move_cell(
    context: Context,
    workspaces: Workspaces,
    schedule: SaveSchedule,
    workspace: Slug,
    cell: CellId,
    index: Index = None,
) -> PlacedCell:
    """Move a cell within its notebook."""

    def move(transaction: Transaction) -> str:
        notebook = Notebook.of(transaction.canvas, notebook_of(transaction.canvas, cell).id)
        others = [each for each in notebook.cells if each.id != cell]
        position = _make_room(transaction, others, index)
        transaction.run(UpdateNode(id=cell, data={"position": position}))
        return notebook.node.id

    input: JsonObject = {"cell": cell, "index": index}
    async with workspaces.use(workspace) as loaded:
        written = await workspaces.transact(context, loaded, move, content=("notebooks", input))
        if written.value is not None:
            schedule.add(loaded.key, written.value)
    return PlacedCell(cell, written.version)


def _new_cell(cell_type: str, source: str) -> JsonObject:
    return {"cell_type": cell_type, "source": source} | (
        {"outputs": []} if cell_type == "code" else {}
    )


def add_notebook(
    transaction: Transaction,
    name: str,
    data: JsonObject,
    cells: list[JsonObject],
    x: float | None,
    y: float | None,
) -> None:
    """Adds the notebook's node, and then each cell's."""
    check_position(x, y)
    id = new_id()
    transaction.run(
        AddNode(
            id=id,
            node_type=NOTEBOOK_TYPE,
            label=name,
            x=x,
            y=y,
            data=data,
            width=_WIDTH,
            height=_HEIGHT,
        )
    )
    # Not `run`, which would check megabytes of parsed cells again, on the event loop.
    for cell, position in zip(cells, positions_for([None] * len(cells)), strict=True):
        command = add_cell_command(id, new_id(), cell | {"position": position})
        transaction.apply(decide(transaction.canvas, command))


def _make_room(transaction: Transaction, others: list[Node], index: int | None) -> str:
    """Gives the position for a cell at this index. The others get new ones if they must."""
    at = len(others) if index is None else min(index, len(others))
    positions = positions_for([*others[:at], None, *others[at:]])
    free = positions.pop(at)
    for cell, position in zip(others, positions, strict=True):
        if cell.data.get("position") != position:
            transaction.run(UpdateNode(id=cell.id, data={"position": position}))
    return free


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
