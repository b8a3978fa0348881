"""A document's table as the rows of a table node, and as a grid."""

from collections.abc import Iterable
from typing import Annotated, Any

import msgspec
from pydantic import Field

from hub.extensions.documents.pdf.geometry import union
from hub.extensions.documents.pdf.model import Cell, Region
from hub.extensions.documents.pdf.records import rows_in
from hub.extensions.documents.pdf.tables.vocabulary import (
    is_ditto,
    is_heading_of_text,
    is_quantity,
    may_mean_inches,
)
from hub.extensions.documents.refs import cell_ref, quote_of
from hub.extensions.documents.tables.continuation import TablePart, heading_key
from hub.extensions.documents.tables.headings import TableContext, width_of
from hub_protocol import Workspace, errors, tables
from hub_protocol.models import SourceRef
from hub_protocol.tables import Table
from hub_protocol.values import JsonObject

RowNumber = Annotated[int, Field(ge=0)]


def table_in(state: Workspace, id: str) -> Table:
    if (node := state.nodes.get(id)) is None:
        raise errors.NodeNotFound(f"There is no node {errors.excerpt(id)}.", {"id": id})
    if node.node_type != tables.NODE_TYPE and not isinstance(node.data.get("rows"), list):
        raise errors.ValidationError(f"The node {errors.excerpt(id)} is not a table.")
    return Table(node.data)


def value_headings(table: Table) -> list[str]:
    """Those of the columns that a document's row fills, but for the first, which has the keys."""
    headings = [" ".join(column.heading.split()) for column in table.stored_columns[1:]]
    return headings if any(headings) else []


def node_rows(
    slug: str, part: TablePart, numbers: Iterable[int], places: list[int], width: int
) -> list[JsonObject]:
    """`places` has the node's column for each of the part's."""
    table, rows = part.table, []
    own, grid = rows_in(table.cells or []), cells_as_placed(table, part.context)
    for number in numbers:
        across: list[Cell | None] = [None] * width
        for col, place in enumerate(places):
            across[place] = grid.get((number, col))
        refs = [cell and plain_ref(cell_ref(slug, table, cell)) for cell in across]
        whole = SourceRef(
            slug=slug,
            page=table.page,
            bbox=union([cell.bbox for cell in own[number]]),
            region_id=table.id,
            quote=quote_of(" ".join(cell.text for cell in own[number])),
        )
        texts = (cell.text if cell else "" for cell in across)
        fields = tables.stored_row(list(map(tables.Cell, texts, refs)), width)
        if label := part.context.groups.get(number):
            fields["section"] = label
        source = (width == 2 and refs[1]) or plain_ref(whole)
        rows.append({"id": tables.short_id(), **fields, "source_ref": source})
    return rows


def cells_as_placed(table: Region, context: TableContext) -> dict[tuple[int, int], Cell]:
    """By row and column. A cell that spans stands in each, and a ditto mark for the cell above.

    A row's label stands once, as does text under one heading, or that runs on from a description.
    """
    grid: dict[tuple[int, int], Cell] = {}
    headings = context.headings or [""] * width_of(table.cells or [])
    rows = rows_in(table.cells or [])
    for cell in (cell for row in rows.values() for cell in row):
        repeats = is_ditto(cell.text) and not may_mean_inches(
            cell.text, [it.text for it in rows[cell.row]]
        )
        cols = range(cell.col, cell.col + cell.col_span)
        is_own = len({headings[col] for col in cols}) == 1 or is_heading_of_text(headings[cell.col])
        is_shared = is_quantity(cell.text) or (cell.col and not is_own)
        for col in cols if is_shared else cols[:1]:
            above = grid.get((cell.row - 1, col)) if cell.row > context.first_row else None
            meant = above if above and repeats else cell
            grid |= {(cell.row + down, col): meant for down in range(cell.row_span)}
    return grid


def column_places(parts: list[TablePart]) -> tuple[list[str], list[list[int]]]:
    """The headings of a table that has these parts, and where the columns of each go in it."""
    first = parts[0]
    names = _numbered(first.context.headings or [""] * width_of(first.table.cells or []))
    every, by_part = [*names], [names]
    for part in parts[1:]:
        if part.places is not None:
            names = [names[col] for col in part.places]
        else:
            names = _numbered(part.context.headings)
        for at, name in enumerate(names):
            if name not in every:
                every.insert(every.index(names[at - 1]) + 1 if at else 0, name)
        by_part.append(names)
    spellings = {heading_key(it): it for part in parts[::-1] for it in part.context.headings}
    headings = [spellings.get(name, "") for name, _ in every]
    return headings, [[*map(every.index, names)] for names in by_part]


def _numbered(headings: list[str]) -> list[tuple[str, int]]:
    names = [*map(heading_key, headings)]
    return [(name, names[:at].count(name)) for at, name in enumerate(names)]


def grid_of(table: Region) -> list[list[str]]:
    """A cell that spans stands in its first row and column."""
    cells = table.cells or []
    height, width = max((cell.row + cell.row_span for cell in cells), default=0), width_of(cells)
    grid = [[""] * width for _ in range(height)]
    for cell in cells:
        grid[cell.row][cell.col] = cell.text
    return grid


def plain_ref(ref: SourceRef) -> Any:
    return msgspec.json.decode(msgspec.json.encode(ref))
