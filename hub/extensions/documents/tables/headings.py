"""What a table's cells mean: their headings, and the labels of their groups of rows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hub.extensions.documents.pdf.model import Cell, Region
from hub.extensions.documents.pdf.records import rows_in
from hub.extensions.documents.pdf.tables.vocabulary import (
    has_unit,
    is_blank,
    is_unit,
    is_unit_heading,
)

_MAX_GUESSED_ROWS = 3
_FIGURES = re.compile(r"[\W\d]*\d[\W\d]*")
_GROUP_SEPARATOR = " / "


class TableContext(NamedTuple):
    """`headings` has one for each column, as a table node gets them, or is empty.

    They may stand on an earlier page, or have the caption's unit. `groups` has labels by row.
    """

    first_row: int
    headings: list[str]
    groups: dict[int, str]


def own_context(table: Region) -> TableContext:
    """As far as its own page tells."""
    cells = table.cells or []
    depth = _guessed_depth(cells) if table.header_rows is None else table.header_rows
    headings = _headings(cells, depth)
    if table.unit:
        headings = _with_unit(headings or [""] * width_of(cells), cells, depth, table.unit)
    return TableContext(depth, headings if any(headings) else [], _groups(table, depth))


def width_of(cells: Sequence[Cell]) -> int:
    return max((cell.col + cell.col_span for cell in cells), default=0)


def _headings(cells: Sequence[Cell], depth: int) -> list[str]:
    """Without the title across the table, and without a label that reaches down into the data."""
    rows = [row for number, row in rows_in(cells).items() if number < depth]
    while len(rows) > 1 and len(rows[0]) == 1 and rows[0][0].col == 0:
        del rows[0]
    above = [it for row in rows for it in row if row is rows[0] or it.row + it.row_span <= depth]
    return [
        " ".join(cell.text for cell in above if cell.col <= col < cell.col + cell.col_span)
        for col in range(width_of(cells) if above else 0)
    ]


def _with_unit(headings: list[str], cells: Sequence[Cell], depth: int, unit: str) -> list[str]:
    """It is for the columns of bare figures, unless the table has a column of units."""
    texts: list[list[str]] = [[] for _ in headings]
    for cell in (it for it in cells if it.row >= depth and it.col and not is_blank(it.text)):
        for col in range(cell.col, cell.col + cell.col_span):
            texts[col].append(cell.text)
    if any(map(is_unit_heading, headings)) or any(it and all(map(is_unit, it)) for it in texts):
        return headings
    return [
        f"{heading} [{unit}]".lstrip()
        if 2 * sum(bool(_FIGURES.fullmatch(it)) for it in column) > len(column)
        and not has_unit(heading)
        else heading
        for heading, column in zip(headings, texts, strict=True)
    ]


def _groups(table: Region, depth: int) -> dict[int, str]:
    """A list without headings is named by its caption."""
    rows = rows_in(table.cells or [])
    labels: dict[int, list[str]] = {}
    for group in table.groups:
        for row in range(group.row + 1, group.end):
            labels.setdefault(row, []).append(rows[group.row][0].text)
    named = rows.keys() - {group.row for group in table.groups}
    captions = dict.fromkeys(named, table.caption) if table.caption and not depth else {}
    return captions | {row: _GROUP_SEPARATOR.join(texts) for row, texts in labels.items()}


def _guessed_depth(cells: Sequence[Cell]) -> int:
    """For the first reader's tables. Two columns have headings only if they are over figures."""
    rows = list(rows_in(cells).values())
    if len(rows) < 2:
        return 0
    if width_of(cells) <= 2:
        is_figures = [bool(_FIGURES.fullmatch(row[-1].text)) for row in rows]
        return rows[1][0].row if not is_figures[0] and all(is_figures[1:]) else 0
    depth = 1
    while depth < min(_MAX_GUESSED_ROWS, len(rows) - 1) and any(
        cell.col_span > 1 or cell.row + cell.row_span > rows[depth][0].row
        for cell in rows[depth - 1]
    ):
        depth += 1
    return rows[depth][0].row
