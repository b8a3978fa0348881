"""A document's table as the rows of a table node, and either of them as CSV."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec

from hub.extensions.documents.refs import cell_ref, quote_of
from hub.pdf.geometry import union
from hub.pdf.model import Cell, Region
from hub.pdf.records import rows_in
from hub_protocol.models import SourceRef
from hub_protocol.values import JsonObject

SEPARATOR = " | "

_MAX_HEADER_ROWS = 3
_FIGURES = re.compile(r"[\W\d]*\d[\W\d]*")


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


def value_headings(data: JsonObject) -> list[str]:
    """Those of a table node's columns but the first, which has the keys."""
    return [" ".join(_text_of(each).split()) for each in _list_in(data, "columns")[1:]]


def node_rows(slug: str, table: Region, numbers: Iterable[int]) -> list[JsonObject]:
    """A cell that spans rows stands in each of them."""
    cells = table.cells or []
    width, own, covering = width_of(cells), rows_in(cells), dict[tuple[int, int], Cell]()
    for cell in (cell for row in own.values() for cell in row):
        covering |= {(cell.row + down, cell.col): cell for down in range(cell.row_span)}
    rows = []
    for number in numbers:
        across = [covering.get((number, col)) for col in range(width)]
        texts = [cell.text if cell else "" for cell in across]
        refs = [cell and cell_ref(slug, table, cell) for cell in across]
        whole = SourceRef(
            slug=slug,
            page=table.page,
            bbox=union([cell.bbox for cell in own[number]]),
            region_id=table.id,
            quote=quote_of(" ".join(cell.text for cell in own[number])),
        )
        row = {
            "key": texts[0],
            "value": SEPARATOR.join(texts[1:]),
            "source_ref": (width == 2 and refs[1]) or whole,
            "cells": [
                {"text": text, "source_ref": ref} if ref else {"text": text}
                for text, ref in zip(texts, refs, strict=True)
            ],
        }
        rows.append(msgspec.json.decode(msgspec.json.encode(row)))
    return rows


def edited(row: JsonObject, fields: JsonObject) -> JsonObject:
    """With another `key` or `value`. Its cells follow, and each keeps its source."""
    row, cells = row | fields, _list_in(row, "cells")
    if not cells or not all(isinstance(cell, dict) for cell in cells):
        return row
    rest = [_text_of(cell.get("text")) for cell in cells[1:]]
    if (value := _text_of(row.get("value"))) != SEPARATOR.join(rest):
        rest = value.split(SEPARATOR, max(len(cells) - 2, 0))
    texts = [_text_of(row.get("key")), *rest, *[""] * len(cells)]
    return row | {
        "cells": [cell | {"text": text} for cell, text in zip(cells, texts, strict=False)]
    }


def grid_of(table: Region) -> list[list[str]]:
    """A cell that spans stands in its first row and column."""
    cells = table.cells or []
    height, width = max((cell.row + cell.row_span for cell in cells), default=0), width_of(cells)
    grid = [[""] * width for _ in range(height)]
    for cell in cells:
        grid[cell.row][cell.col] = cell.text
    return grid


def grid_of_node(data: JsonObject) -> list[list[str]]:
    """`data` may hold anything."""
    grid = [[*map(_text_of, columns)]] if (columns := _list_in(data, "columns")) else []
    for row in _list_in(data, "rows"):
        fields = row if isinstance(row, dict) else {"value": row}
        cells = [c.get("text") if isinstance(c, dict) else c for c in _list_in(fields, "cells")]
        plain = [_text_of(fields.get(name)) for name in ("key", "value")]
        texts = [*map(_text_of, cells)]
        # Whoever knows nothing of `cells` may have changed the key or the value alone.
        is_current = texts and plain in (["", ""], [texts[0], SEPARATOR.join(texts[1:])])
        grid.append(texts if is_current else plain)
    return grid


def _list_in(holder: JsonObject, name: str) -> list[Any]:
    return items if isinstance(items := holder.get(name), list) else []


def _text_of(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return msgspec.json.encode(value).decode()
