"""The values that a canvas gives to a model: typed into its node, or fed from rows of tables."""

import re
from collections.abc import Iterator
from typing import Any, Literal

from msgspec import Struct

from hub.extensions.simulation.numbers import has_number, plain
from hub_protocol import Edge, Node, Workspace
from hub_protocol.values import JsonObject, map_in

MODEL_TYPE, RESULT_TYPE = "fmu:model", "fmu:result"
FORMAT = 1

_ROW = re.compile(r"row:([0-9]{1,9})")
_VARIABLE = re.compile(r"(?:parameter|input):(.+)", re.DOTALL)
_UNIT_HEADING = re.compile(
    r"(units?|uom|einheit|unit[éà]s?|unidad(es)?|単位|单位)\.?", re.IGNORECASE
)
_IN_BRACKETS = re.compile(r"\[([^][]+)\]|\(((?:[^()]|\([^()]*\))+)\)|(?:, | in )(\S+)$")
_MAX_CELL = 1000
# How the documents' tables join a row's cells into its value.
_SEPARATOR = " | "


class Given(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A value as it stands. If it has no unit, that is `unit_cell`, or may be among `unit_hints`.

    With a `problem`, no value could be picked.
    """

    name: str
    origin: Literal["row", "node", "call"]
    given: Any
    unit_cell: str | None = None
    unit_hints: list[str] = []
    decimal_mark: Literal[".", ","] | None = None
    problem: str | None = None
    edge: str | None = None
    node: str | None = None
    row: int | None = None
    key: str | None = None
    source_ref: Any = None


def givens_of(state: Workspace, model: Node) -> dict[str, Given]:
    """A row goes before what is typed."""
    typed = {
        name: Given(name=name, origin="node", given=value)
        for name, value in map_in(model.data, "values").items()
        if value != ""
    }
    fed: dict[str, Given] = {}
    for edge in map(state.edges.__getitem__, sorted(state.edges_at(model.id))):
        for name, table, row in _ends(edge, model.id):
            fed[name] = (
                Given(name=name, origin="row", given=None, problem="several edges lead to it")
                if name in fed
                else _from_row(name, edge, state.nodes[table], row)
            )
    return typed | fed


def _ends(edge: Edge, model: str) -> Iterator[tuple[str, str, str]]:
    """It may have been drawn from either end."""
    ends = (edge.source, edge.source_handle or ""), (edge.target, edge.target_handle or "")
    for (table, row), (node, handle) in (ends, ends[::-1]):
        named = _VARIABLE.fullmatch(handle)
        is_settable = handle and not handle.startswith("output:")
        if node == model != table and is_settable and _ROW.fullmatch(row):
            yield named[1] if named else handle, table, row


def _from_row(name: str, edge: Edge, table: Node, handle: str) -> Given:
    index, rows = int(handle.removeprefix("row:")), table.data.get("rows")
    mark = edge.data.get("decimal_mark")
    place: JsonObject = {"name": name, "origin": "row", "edge": edge.id, "node": table.id}
    place |= {"row": index, "decimal_mark": mark if mark in (".", ",") else None}
    if not isinstance(rows, list) or index >= len(rows) or not isinstance(row := rows[index], dict):
        return Given(given=None, problem=f"its table has no row {index}", **place)
    place["key"], cells = _text(row.get("key")), _cells_of(row)
    columns = table.data.get("columns")
    headings = [*map(_text, columns if isinstance(columns, list) else ()), *[""] * len(cells)]
    units = [n for n in range(len(cells)) if _UNIT_HEADING.fullmatch(plain(headings[n]))]
    others = [
        n
        for n in range(1, len(cells))
        if n not in units and _text(cells[n][0]).strip("-\u2013\u2014 ")
    ]
    candidates = [n for n in others if has_number(_text(cells[n][0]))] or others
    if type(col := edge.data.get("col")) is int:
        candidates = [col] if 0 <= col < len(cells) else []
    if len(candidates) != 1:
        problem = "its row has several values: name the column as the edge's data.col"
        return Given(given=None, problem=problem if candidates else "its row has no value", **place)
    (col,) = candidates
    beside = [_text(cells[n][0]) for n in (col + 1, col - 1) if n in others]
    bracketed = (it for text in (headings[col], place["key"]) for it in _IN_BRACKETS.findall(text))
    return Given(
        given=cells[col][0],
        unit_cell=_text(cells[units[0]][0]) or None if units else None,
        unit_hints=[it for it in (*beside, *map("".join, bracketed)) if not has_number(it)][:6],
        source_ref=cells[col][1] or row.get("source_ref"),
        **place,
    )


def _cells_of(row: JsonObject) -> list[tuple[Any, Any]]:
    """Each value with its source. Whoever knows nothing of `cells` may have set `value` alone."""
    listed = row.get("cells")
    cells = [
        (each.get("text"), each.get("source_ref")) if isinstance(each, dict) else (each, None)
        for each in (listed if isinstance(listed, list) else ())
    ]
    value = row.get("value")
    if cells and value in (None, _SEPARATOR.join(_text(text) for text, _ in cells[1:])):
        return cells
    values = value.split(_SEPARATOR) if isinstance(value, str) and len(cells) > 2 else [value]
    refs = [ref for _, ref in cells[1:]] if len(cells) == len(values) + 1 else [None] * len(values)
    return [(row.get("key"), None), *zip(values, refs, strict=True)]


def _text(value: Any) -> str:
    return "" if value is None else str(value)[:_MAX_CELL]
