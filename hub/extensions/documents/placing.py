"""From a document to the canvas, with the evidence, and from either to CSV."""

import asyncio
from dataclasses import dataclass
from typing import Annotated, Any

from msgspec import Struct
from pydantic import Field

from hub.api import (
    READ,
    WRITE,
    Blobs,
    Coordinate,
    Id,
    Slug,
    Transaction,
    Workspaces,
    Written,
    check_position,
)
from hub.api.workers import as_csv
from hub.extensions.documents import quotes, tables
from hub.extensions.documents.document_rows import DocumentRow
from hub.extensions.documents.pdf.geometry import union
from hub.extensions.documents.pdf.model import Box, Region
from hub.extensions.documents.pdf.records import rows_in
from hub.extensions.documents.refs import quote_of, region_ref
from hub.extensions.documents.repository import (
    LOOKUP_ERRORS,
    DocumentRepository,
    DocumentSlug,
    PageNumber,
    nodes_of,
)
from hub_protocol import (
    AddEdge,
    AddNode,
    Command,
    Context,
    EditData,
    Namespace,
    Workspace,
    errors,
    new_id,
)
from hub_protocol.models import SourceRef
from hub_protocol.operations import invalid_input
from hub_protocol.tables import NODE_TYPE, Table
from hub_protocol.values import JsonObject

placing = Namespace("documents")

_WRITE_ERRORS = [errors.NodeNotFound, errors.IdempotencyConflict]
_FIGURE_SCALE = 2.0
_NOTE_WIDTH = 320
_CELL_PADDING, _CHARACTER, _MAX_TABLE_WIDTH = 24, 8, 1300
_TABLE_HEAD, _TABLE_ROW = 74, 32

RowNumber = Annotated[int, Field(ge=0)]


class Placed(Struct):
    node: str
    edges: list[str]
    version: int


class Csv(Struct):
    """`name` is one for its file."""

    name: str
    csv: str


@dataclass
class _Clipping:
    """`refs` has the evidence for each new edge: one for all of it, or one for each row."""

    node_type: str
    data: JsonObject
    refs: list[Any]
    width: float
    height: float | None = None
    label: str = ""
    is_by_row: bool = False


@placing.mutation(
    access=WRITE, errors=[*LOOKUP_ERRORS, *_WRITE_ERRORS, errors.BlobNotFound, errors.IngestFailed]
)
async def place(
    context: Context,
    repository: DocumentRepository,
    workspaces: Workspaces,
    blobs: Blobs,
    workspace: Slug,
    slug: DocumentSlug,
    region_id: Id | None = None,
    rows: Annotated[list[RowNumber], Field(min_length=1, max_length=1000)] | None = None,
    page: PageNumber | None = None,
    bbox: Annotated[Box | None, Field(description="With page, in place of region_id")] = None,
    x: Coordinate | None = None,
    y: Coordinate | None = None,
    parent: Id | None = None,
    into: Annotated[Id | None, Field(description="A table node to add the rows to")] = None,
) -> Placed:
    """Put a region, some rows of a table, or the words in a box on the canvas, with evidence."""
    check_position(x, y)
    document = await repository.document(workspace, slug)
    if region_id is not None and bbox is None:
        region = await repository.region(document, region_id)
        clipping = await _clipping_of(
            repository, blobs, document, region, rows, is_by_row=into is not None
        )
    elif page is not None and bbox is not None and rows is None:
        clipping = await _passage_in(repository, document, page, bbox)
    else:
        raise invalid_input([([], "give region_id, with rows if it is a table; or page and bbox")])
    if into is not None and clipping.node_type != "table":
        raise invalid_input([(["into"], "only a table's rows can go into a table")])

    def add_clipping(transaction: Transaction) -> None:
        state = transaction.canvas
        if not (sources := nodes_of(state, slug)):
            message = f"the document {slug} is not on the canvas: ingest it again to put it back"
            raise errors.NodeNotFound(message)
        node, first_row = into or new_id(), 0
        command: Command
        if into is None:
            command = _adding(node, clipping, x, y, parent)
        else:
            _check_headings(target := _table_in(state, into), clipping)
            first_row, command = (
                len(target),
                EditData(id=into, edits=target.append(clipping.data["rows"])),
            )
        edges = [
            AddEdge(
                id=new_id(),
                source=node,
                target=sources[0].id,
                edge_type="anchored" if clipping.is_by_row else None,
                source_handle=f"row:{number}" if clipping.is_by_row else None,
                data={"kind": "evidence", "source_ref": ref},
            )
            for number, ref in enumerate(clipping.refs, first_row)
        ]
        transaction.run(command, *edges)

    input = [slug, region_id, rows, page, bbox and list(bbox), x, y, parent, into]
    content = "documents.place", {"input": input}
    written = await workspaces.transact(context, workspace, add_clipping, content=content)
    edges = [event.payload["id"] for event in written.events if event.type == "EdgeAdded"]
    return Placed(into or written.events[0].payload["id"], edges, written.version)


@placing.mutation(access=WRITE, errors=_WRITE_ERRORS)
async def update_row(
    context: Context,
    workspaces: Workspaces,
    workspace: Slug,
    node: Id,
    row: Annotated[RowNumber | Id, Field(description="Its position, or its id")],
    key: str | None = None,
    value: str | int | float | bool | None = None,
) -> Written:
    """Change the key or the value of one row of a table node. It keeps its source_ref."""
    given = {name: new for name, new in (("key", key), ("value", value)) if new is not None}

    def edit_row(transaction: Transaction) -> None:
        table = _table_in(transaction.canvas, node)
        if (at := table.index_of(int(row) if _is_position(table, row) else row)) is None:
            raise invalid_input([(["row"], f"the table has no such row among its {len(table)}")])
        edits = table.set_fields(table.row_ids[at], given)
        transaction.run(EditData(id=node, edits=edits))

    content = "documents.update_row", {"node": node, "row": row, **given}
    return (await workspaces.transact(context, workspace, edit_row, content=content)).written


@placing.query(access=READ, errors=[*LOOKUP_ERRORS, errors.NodeNotFound])
async def export_csv(
    repository: DocumentRepository,
    workspaces: Workspaces,
    workspace: Slug,
    slug: DocumentSlug | None = None,
    region_id: Id | None = None,
    node: Annotated[Id | None, Field(description="A table node, in place of those two")] = None,
) -> Csv:
    """Give a table as CSV. Text that a spreadsheet would take for a formula gets a leading '."""
    if node is not None and slug is None and region_id is None:
        async with workspaces.read(workspace) as state:
            table = _table_in(state, node)
        text = await asyncio.to_thread(lambda: as_csv(table.grid(with_headings=True)))
        return Csv(f"{workspace}-table.csv", text)
    if slug is None or region_id is None or node is not None:
        raise invalid_input([([], "give either slug and region_id, or node")])
    region = await repository.region(await repository.document(workspace, slug), region_id)
    if region.kind != "table":
        raise invalid_input([(["region_id"], f"it is a {region.kind}, and no table")])
    text = await asyncio.to_thread(lambda: as_csv(tables.grid_of(region)))
    return Csv(f"{slug}-{region_id}.csv", text)


async def _clipping_of(
    repository: DocumentRepository,
    blobs: Blobs,
    document: DocumentRow,
    region: Region,
    rows: list[int] | None,
    *,
    is_by_row: bool,
) -> _Clipping:
    ref = tables.plain_ref(region_ref(document.slug, region))
    if region.kind == "table":
        return await asyncio.to_thread(_table, document, region, ref, rows, is_by_row)
    if rows is not None:
        raise invalid_input([(["rows"], f"the region is a {region.kind}, which has no rows")])
    if region.kind != "figure":
        return _Clipping("note", {"text": region.text, "source_ref": ref}, [ref], _NOTE_WIDTH)
    picture = await repository.render(document, region.page, _FIGURE_SCALE, region.bbox)
    blob = await blobs.add_bytes(document.workspace_key, picture, "image/png")
    data = {"blob": blob.hash, "media_type": blob.media_type, "source_ref": ref}
    left, top, right, bottom = region.bbox
    size = max(round(right - left), 1), max(round(bottom - top), 1)
    return _Clipping("image", data, [ref], *size, _label(document, region.page))


def _table(
    document: DocumentRow, region: Region, ref: Any, asked: list[int] | None, is_by_row: bool
) -> _Clipping:
    cells = region.cells or []
    filled, first = rows_in(cells), tables.header_rows(cells)
    for number in (each for each in asked or () if each not in filled):
        raise invalid_input([(["rows"], f"the table has no text in a row {number}")])
    rows = tables.node_rows(document.slug, region, asked or [n for n in filled if n >= first])
    data = {"rows": rows, "source_ref": ref}
    if columns := tables.columns_of(cells):
        data["columns"] = columns
    is_by_row = asked is not None and (is_by_row or len(asked) == 1)
    refs = [row["source_ref"] for row in rows] if is_by_row else [ref]
    lengths = zip(*(map(len, row) for row in Table(data).grid()), strict=True)
    width = sum(_CELL_PADDING + _CHARACTER * min(max(*each, 5), 30) for each in lengths)
    width = min(max(width, _NOTE_WIDTH), _MAX_TABLE_WIDTH)
    height = _TABLE_HEAD + _TABLE_ROW * len(rows)
    return _Clipping("table", data, refs, width, height, _label(document, region.page), is_by_row)


async def _passage_in(
    repository: DocumentRepository, document: DocumentRow, number: int, box: Box
) -> _Clipping:
    words = await asyncio.to_thread(quotes.passage_in, await repository.page(document, number), box)
    if not words:
        raise invalid_input([(["bbox"], f"no word stands in that box on page {number}")])
    text, bbox = " ".join(word.text for word in words), union([word.bbox for word in words])
    ref = tables.plain_ref(
        SourceRef(slug=document.slug, page=number, bbox=bbox, quote=quote_of(text))
    )
    return _Clipping("note", {"text": text, "source_ref": ref}, [ref], _NOTE_WIDTH)


def _adding(
    id: str, clipping: _Clipping, x: float | None, y: float | None, parent: str | None
) -> AddNode:
    return AddNode(
        id=id,
        node_type=clipping.node_type,
        label=clipping.label,
        x=x,
        y=y,
        width=clipping.width,
        height=clipping.height,
        parent=parent,
        data=clipping.data,
    )


def _table_in(state: Workspace, id: str) -> Table:
    if (node := state.nodes.get(id)) is None:
        raise errors.NodeNotFound(f"there is no node {errors.excerpt(id)}", {"id": id})
    if node.node_type != NODE_TYPE and not isinstance(node.data.get("rows"), list):
        raise errors.ValidationError(f"the node {errors.excerpt(id)} is no table")
    return Table(node.data)


def _is_position(table: Table, row: int | str) -> bool:
    """Digits are a position too, unless they are an id."""
    return isinstance(row, int) or (row.isdecimal() and table.index_of(row) is None)


def _check_headings(target: Table, clipping: _Clipping) -> None:
    """A heading may hold the unit, so under another one a figure would be another value."""
    ours, theirs = map(tables.value_headings, (target, Table(clipping.data)))
    if ours and theirs and ours != theirs:
        ours_shown, theirs_shown = (errors.excerpt(", ".join(each)) for each in (ours, theirs))
        problem = f"its columns are {ours_shown}, and those of the rows are {theirs_shown}"
        raise invalid_input([(["into"], f"{problem}: place them as a table of their own")])


def _label(document: DocumentRow, page: int) -> str:
    return f"{document.name}, page {page}"
