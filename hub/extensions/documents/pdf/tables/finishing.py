"""Makes blocks of a draft table: one for each table that it holds, with headings and groups."""

from collections.abc import Iterator

from hub.extensions.documents.pdf.blocks import Block, TableParts
from hub.extensions.documents.pdf.model import Cell
from hub.extensions.documents.pdf.tables.cells import DraftTable
from hub.extensions.documents.pdf.tables.heading_rows import HeadingRows
from hub.extensions.documents.pdf.tables.labels import (
    groups_of,
    repeat_hanging_labels,
    span_centred_labels,
    span_empty_labels,
)
from hub.extensions.documents.pdf.tables.rules import Shading
from hub.extensions.documents.pdf.tokens import lines_of, split_by

_MAX_TABLES = 50


def table_blocks(table: DraftTable, shading: Shading) -> Iterator[Block]:
    """Rows under new headings are another table."""
    for _ in range(_MAX_TABLES):
        headings = HeadingRows(table, shading)
        depth = headings.count()
        if (at := headings.next_table(depth)) is None:
            break
        upper, table = _cut(table, at)
        yield table_block(upper, depth, shading)
    else:
        depth = HeadingRows(table, shading).count()
    yield table_block(table, depth, shading)


def table_block(table: DraftTable, depth: int, shading: Shading) -> Block:
    """`depth` is how many rows are headings."""
    if span_centred_labels(table, depth):
        table = DraftTable(table.cells, table.bbox, table.words)
    else:
        span_empty_labels(table, depth)
    repeat_hanging_labels(table, depth)
    cells = [
        Cell(it.row, it.col, it.row_end - it.row, it.col_end - it.col, it.text, it.box)
        for it in table.cells
    ]
    lines = [line for cell in table.cells for line in cell.lines]
    placed = {token.order for line in lines for token in line.tokens}
    lines += lines_of([token for token in table.words if token.order not in placed])
    text = "\n".join("\t".join(cell.text for cell in row) for row in table.rows)
    parts = TableParts(cells, depth, groups_of(table, depth, shading))
    return Block("table", table.bbox, text, lines, parts)


def _cut(table: DraftTable, at: int) -> tuple[DraftTable, DraftTable]:
    left, top, right, bottom = table.bbox
    upper, lower = ([it for it in table.cells if (it.row < at) == side] for side in (True, False))
    y = min(cell.box[1] for cell in lower)
    own = {token.order for cell in lower for line in cell.lines for token in line.tokens}
    others = {token.order for cell in upper for line in cell.lines for token in line.tokens}
    own |= {it.order for it in split_by((left, y, right, bottom), table.words)[0]} - others
    end = max(cell.box[3] for cell in upper)
    return (
        DraftTable(
            upper, (left, top, right, end), [it for it in table.words if it.order not in own]
        ),
        DraftTable(lower, (left, y, right, bottom), [it for it in table.words if it.order in own]),
    )
