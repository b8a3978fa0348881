"""A document's table as the rows of a table node, and as a grid."""

import re
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import msgspec
from pydantic import Field

from hub.extensions.documents.pdf.geometry import union
from hub.extensions.documents.pdf.model import Cell, Region
from hub.extensions.documents.pdf.records import rows_in
from hub.extensions.documents.refs import cell_ref, quote_of
from hub_protocol import Workspace, errors, tables
from hub_protocol.models import SourceRef
from hub_protocol.tables import Table
from hub_protocol.values import JsonObject

_MAX_HEADER_ROWS = 3
_FIGURES = re.compile(r"[\W\d]*\d[\W\d]*")

RowNumber = Annotated[int, Field(ge=0)]


def table_in(state: Workspace, id: str) -> Table:
    if (node := state.nodes.get(id)) is None:
        raise errors.NodeNotFound(f"There is no node {errors.excerpt(id)}.", {"id": id})
    if node.node_type != tables.NODE_TYPE and not isinstance(node.data.get("rows"), list):
        raise errors.ValidationError(f"The node {errors.excerpt(id)} is not a table.")
    return Table(node.data)


def header_rows(cells: Sequence[Cell]) -> int:
    """Two columns are keys and values, unless the first row has words over figures."""
    rows = list(rows_in(cells).values())
    if len(rows) < 2:
        return 0
    if width_of(cells) <= 2:
        is_figures = [bool(_FIGURES.fullmatch(row[-1].text)) for row in rows]
        return rows[1][0].row if not is_figures[0] and all(is_figures[1:]) else 0
    depth = 1
    while depth < min(_MAX_HEADER_ROWS, len(rows) - 1) and any(
        cell.col_span > 1 or cell.row + cell.row_span > rows[depth][0].row
        for cell in rows[depth - 1]
    ):
        depth += 1
    return rows[depth][0].row


def width_of(cells: Sequence[Cell]) -> int:
    return max((cell.col + cell.col_span for cell in cells), default=0)


def columns_of(cells: Sequence[Cell]) -> list[str]:
    """Each column's headings, from the top. Empty if the table has none."""
    depth = header_rows(cells)
    above = [cell for number, row in rows_in(cells).items() if number < depth for cell in row]
    return [
        " ".join(cell.text for cell in above if cell.col <= col < cell.col + cell.col_span)
        for col in range(width_of(cells) if above else 0)
    ]


def value_headings(table: Table) -> list[str]:
    """Those of the columns that a document's row fills, but for the first, which has the keys."""
    headings = [" ".join(column.heading.split()) for column in table.stored_columns[1:]]
    return headings if any(headings) else []


def node_rows(slug: str, table: Region, numbers: Iterable[int]) -> list[JsonObject]:
    """A cell that spans rows stands in each of them."""
    cells = table.cells or []
    width, own, covering = width_of(cells), rows_in(cells), dict[tuple[int, int], Cell]()
    for cell in (cell for row in own.values() for cell in row):
        covering |= {(cell.row + down, cell.col): cell for down in range(cell.row_span)}
    rows = []
    for number in numbers:
        across = [covering.get((number, col)) for col in range(width)]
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
        source = (width == 2 and refs[1]) or plain_ref(whole)
        rows.append({"id": tables.short_id(), **fields, "source_ref": source})
    return rows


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
