"""Which cell of a table's row is its value, and where its unit may stand."""

import re
from typing import Any

from hub.extensions.simulation.numbers import has_number, plain
from hub_protocol.tables import Column, Table, slot_of, text_of
from hub_protocol.values import JsonObject

_UNIT_HEADING = re.compile(
    r"(units?|uom|einheit|unit[éà]s?|unidad(es)?|単位|单位)\.?", re.IGNORECASE
)
_VALUE_HEADING = re.compile(r"(value|wert|valeur|valor|valore|ratings?)\b", re.IGNORECASE)
_REMARK_HEADING = re.compile(
    r"(test )?(notes?|conditions?|remarks?|comments?|symbols?|ref|no"
    r"|bemerkung(en)?|bedingung(en)?)\.?",
    re.IGNORECASE,
)
# Speed [rpm], Speed (rpm), Speed, rpm; Speed in rpm; Speed / rpm.
_NAMED_UNIT = re.compile(r"\[([^][]+)\]|\(((?:[^()]|\([^()]*\))+)\)|(?:, | in | / )(\S+)$")
_BLANK = "-\u2013\u2014 "
_MAX_CELL = 1000
_MAX_CELLS = 100
_MAX_HINTS = 8


def key_of(row: JsonObject) -> str:
    return text_of(row.get("key"))[:_MAX_CELL]


def fields_of(table: Table, at: int, chosen: object) -> tuple[JsonObject, str | None]:
    """A `RawInput`'s fields, and its column. An edge may have `chosen` one, by id or position."""
    if type(chosen) is int:
        chosen = table.columns[chosen].id if 0 <= chosen < len(table.columns) else ""
    # The names come first, wherever they are shown.
    named = [each for each in table.columns if each.id != "key"]
    kept = [it for n, it in enumerate(named, 1) if n < _MAX_CELLS or it.id == chosen]
    columns = [next((it for it in table.columns if it.id == "key"), Column("key", "")), *kept]
    cells = [table.cell(at, column.id) for column in columns]
    texts = [cell.text[:_MAX_CELL] for cell in cells]
    headings = [plain(column.heading[:_MAX_CELL]) for column in columns]
    units = [n for n in range(len(cells)) if _UNIT_HEADING.fullmatch(headings[n])]
    others = [
        n
        for n in range(1, len(cells))
        if n not in units and not _REMARK_HEADING.fullmatch(headings[n])
    ]
    filled = [n for n in others if texts[n].strip(_BLANK)]
    candidates = [n for n in others if _VALUE_HEADING.match(headings[n])]
    candidates = candidates or [n for n in filled if has_number(texts[n])] or filled
    if isinstance(chosen, str):
        candidates = [n for n, column in enumerate(columns) if column.id == chosen]
        if chosen and not candidates:
            return {"problem": "its column has been removed"}, None
    if len(candidates) != 1:
        several = "its row has several values: name the column as the edge's data.col"
        return {"problem": several if candidates else "its row has no value"}, None

    (col,) = candidates
    unit = next((n for n in units if n > col), units[-1] if units else None)
    if unit is not None and col - 1 in units and len(cells) - 1 not in units:
        unit = col - 1  # In this table each unit comes before its value.
    words = sorted(
        (n for n in filled if n != col and not has_number(texts[n])), key=lambda n: abs(n - col)
    )
    in_heading, in_key = (
        ["".join(it) for it in _NAMED_UNIT.findall(each)] for each in (headings[col], texts[0])
    )
    hints = [*in_heading, *in_key, *(texts[n] for n in words)]
    used = {col, *words, *([] if unit is None else [unit]), *([0] if in_key else [])}
    fields = {
        "given": cells[col].value,
        "unit_cell": None if unit is None else texts[unit] or None,
        "unit_hints": hints[:_MAX_HINTS],
        "source_ref": cells[col].source_ref or _source_of_row(table, at, columns[col]),
        "edited": any(_is_edited(texts[n], cells[n].source_ref) for n in used),
    }
    return fields, columns[col].id


def _source_of_row(table: Table, at: int, column: Column) -> Any:
    """It says nothing of a column that someone has added."""
    return None if slot_of(column.id) is None else (table.row(at) or {}).get("source_ref")


def _is_edited(text: str, ref: object) -> bool:
    quote = ref.get("quote") if isinstance(ref, dict) else None
    return isinstance(quote, str) and quote.split() != text.split() and len(text) < _MAX_CELL
