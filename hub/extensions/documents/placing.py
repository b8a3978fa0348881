"""`documents.place`: puts a part of a document on the canvas, with its evidence edges."""

from dataclasses import dataclass
from typing import Annotated, Any

from msgspec import Struct
from pydantic import Field

from hub.api import (
    WRITE,
    Blobs,
    Coordinate,
    Id,
    Slug,
    Transaction,
    Workspaces,
    check_position,
)
from hub.api.jobs import Requester, in_thread
from hub.extensions.documents.checks import quotes
from hub.extensions.documents.limits import ReadSlots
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
from hub.extensions.documents.storage.document_rows import DocumentRow
from hub.extensions.documents.tables import table_nodes
from hub.extensions.documents.tables.context import part_of, whole_table
from hub.extensions.documents.tables.continuation import TablePart
from hub.extensions.documents.tables.table_nodes import RowNumber, table_in
from hub_protocol import (
    AddEdge,
    AddNode,
    Command,
    Context,
    EditData,
    Namespace,
    errors,
    new_id,
)
from hub_protocol.models import SourceRef
from hub_protocol.operations import invalid_input
from hub_protocol.tables import Table
from hub_protocol.values import JsonObject

placing = Namespace("documents")

_FIGURE_SCALE = 2.0
_NOTE_WIDTH = 320
_ROW_NUMBERS, _CELL_PADDING, _CHARACTER, _MAX_TABLE_WIDTH = 40, 24, 8, 1300
_TABLE_HEAD, _TABLE_ROW = 74, 32


class Placed(Struct):
    node: str
    edges: list[str]
    version: int


@dataclass
class _NodeContent:
    """`refs` has the evidence for each new edge: one for each page, or one for each row."""

    node_type: str
    data: JsonObject
    refs: list[Any]
    width: float
    height: float | None = None
    label: str = ""
    is_by_row: bool = False


@placing.mutation(
    access=WRITE,
    errors=[
        *LOOKUP_ERRORS,
        errors.NodeNotFound,
        errors.IdempotencyConflict,
        errors.BlobNotFound,
        errors.IngestFailed,
    ],
)
async def place(
    context: Context,
    repository: DocumentRepository,
    workspaces: Workspaces,
    blobs: Blobs,
    slots: ReadSlots,
    workspace: Slug,
    slug: DocumentSlug,
    region_id: Id | None = None,
    rows: Annotated[list[RowNumber], Field(min_length=1, max_length=1000)] | None = None,
    page: PageNumber | None = None,
    bbox: Annotated[
        Box | None, Field(description="A box on the page, instead of region_id")
    ] = None,
    x: Coordinate | None = None,
    y: Coordinate | None = None,
    parent: Id | None = None,
    into: Annotated[Id | None, Field(description="A table node to add the rows to")] = None,
    whole: Annotated[bool, Field(description="With the table's parts on other pages")] = False,
) -> Placed:
    """Put a region, some rows of a table, or the words in a box on the canvas, with evidence."""
    check_position(x, y)
    if whole and rows is not None:
        raise invalid_input([(["whole"], "give either rows or whole")])
    document = await repository.document(workspace, slug)
    requester = Requester(workspace, context.identity.id)
    if region_id is not None and bbox is None:
        async with slots.slot(requester):
            region, wanted = await repository.region_with_rows(document, region_id, rows)
            if region.kind != "table":
                content = await in_thread(_content_of, document, region, wanted)
            else:
                parts = await _parts_of(repository, document, region, whole=whole)
                content = await in_thread(_table, document, parts, wanted, into is not None)
        if content.node_type == "image":
            picture = await repository.render(
                requester, document, region.page, _FIGURE_SCALE, region.bbox
            )
            blob = await blobs.add_bytes(document.workspace_key, picture, "image/png")
            content.data |= {"blob": blob.hash, "media_type": blob.media_type}
    elif page is not None and bbox is not None and rows is None:
        async with slots.slot(requester):
            content = await _passage_in(repository, document, page, bbox)
    else:
        problem = "give either region_id (with rows, for part of a table) or both page and bbox"
        raise invalid_input([([], problem)])
    if into is not None and content.node_type != "table":
        raise invalid_input([(["into"], "only a table's rows can go into a table")])

    def add_with_evidence(transaction: Transaction) -> None:
        state = transaction.canvas
        if not (sources := nodes_of(state, slug)):
            message = f"The document {slug} is not on the canvas. Ingest it again to put it back."
            raise errors.NodeNotFound(message)
        node, first_row = into or new_id(), 0
        command: Command
        if into is None:
            command = _add_node_command(node, content, x, y, parent)
        else:
            _check_headings(target := table_in(state, into), content)
            first_row, command = (
                len(target),
                EditData(id=into, edits=target.append(content.data["rows"])),
            )
        edges = [
            AddEdge(
                id=new_id(),
                source=node,
                target=sources[0].id,
                edge_type="anchored" if content.is_by_row else None,
                source_handle=f"row:{number}" if content.is_by_row else None,
                data={"kind": "evidence", "source_ref": ref},
            )
            for number, ref in enumerate(content.refs, first_row)
        ]
        transaction.run(command, *edges)

    input = [slug, region_id, rows, page, bbox and list(bbox), x, y, parent, into] + [True] * whole
    written = await workspaces.transact(
        context, workspace, add_with_evidence, content=("documents.place", {"input": input})
    )
    edges = [event.payload["id"] for event in written.events if event.type == "EdgeAdded"]
    return Placed(into or written.events[0].payload["id"], edges, written.version)


async def _parts_of(
    repository: DocumentRepository, document: DocumentRow, table: Region, *, whole: bool
) -> list[TablePart]:
    if whole:
        return await whole_table(repository, document, table)
    return [await part_of(repository, document, table)]


def _content_of(document: DocumentRow, region: Region, rows: list[int] | None) -> _NodeContent:
    """A figure's still lacks its picture."""
    ref = table_nodes.plain_ref(region_ref(document.slug, region))
    if rows is not None:
        raise invalid_input([(["rows"], f"the region is a {region.kind}, which has no rows")])
    if region.kind != "figure":
        return _NodeContent("note", {"text": region.text, "source_ref": ref}, [ref], _NOTE_WIDTH)
    left, top, right, bottom = region.bbox
    size = max(round(right - left), 1), max(round(bottom - top), 1)
    return _NodeContent("image", {"source_ref": ref}, [ref], *size, _label(document, region.page))


def _table(
    document: DocumentRow, parts: list[TablePart], wanted: list[int] | None, is_by_row: bool
) -> _NodeContent:
    """`wanted` are rows of its one part."""
    headings, places = table_nodes.column_places(parts)
    rows: list[JsonObject] = []
    for part, own in zip(parts, places, strict=True):
        filled = rows_in(part.table.cells or [])
        for number in (each for each in wanted or () if each not in filled):
            raise invalid_input([(["rows"], f"the table has no text in row {number}")])
        numbers = wanted or [number for number in filled if number >= part.context.first_row]
        rows += table_nodes.node_rows(document.slug, part, numbers, own, len(headings))
    refs = [table_nodes.plain_ref(region_ref(document.slug, part.table)) for part in parts]
    data = {"rows": rows, "source_ref": refs[0]} | ({"columns": headings} if any(headings) else {})
    if is_by_row := wanted is not None and (is_by_row or len(wanted) == 1):
        refs = [row["source_ref"] for row in rows]
    words = [max(each.split(), key=len, default="") for each in headings]  # A heading wraps.
    shown = [*Table(data).grid(), *([words] if any(words) else [])]
    lengths = zip(*(map(len, row) for row in shown), strict=False)
    width = sum(_CELL_PADDING + _CHARACTER * min(max(*each, 5), 30) for each in lengths)
    width = min(max(_ROW_NUMBERS + width, _NOTE_WIDTH), _MAX_TABLE_WIDTH)
    height = _TABLE_HEAD + _TABLE_ROW * len(rows)
    label = _label(document, parts[0].table.page, parts[-1].table.page)
    return _NodeContent("table", data, refs, width, height, label, is_by_row)


async def _passage_in(
    repository: DocumentRepository, document: DocumentRow, number: int, box: Box
) -> _NodeContent:
    words = await in_thread(quotes.passage_in, await repository.page(document, number), box)
    if not words:
        raise invalid_input([(["bbox"], f"there is no text in that box on page {number}")])
    text, bbox = " ".join(word.text for word in words), union([word.bbox for word in words])
    ref = table_nodes.plain_ref(
        SourceRef(slug=document.slug, page=number, bbox=bbox, quote=quote_of(text))
    )
    return _NodeContent("note", {"text": text, "source_ref": ref}, [ref], _NOTE_WIDTH)


def _add_node_command(
    id: str, content: _NodeContent, x: float | None, y: float | None, parent: str | None
) -> AddNode:
    return AddNode(
        id=id,
        node_type=content.node_type,
        label=content.label,
        x=x,
        y=y,
        width=content.width,
        height=content.height,
        parent=parent,
        data=content.data,
    )


def _check_headings(target: Table, content: _NodeContent) -> None:
    """A heading may hold the unit, so under another one a figure would be another value."""
    ours, theirs = map(table_nodes.value_headings, (target, Table(content.data)))
    if ours and theirs and ours != theirs:
        ours_shown, theirs_shown = (errors.excerpt(", ".join(each)) for each in (ours, theirs))
        problem = f"its columns are {ours_shown}, and those of the rows are {theirs_shown}"
        raise invalid_input([(["into"], f"{problem}: place them as a table of their own")])


def _label(document: DocumentRow, page: int, last: int = 0) -> str:
    return f"{document.name}, " + (f"pages {page} to {last}" if last > page else f"page {page}")
