"""Which cell of a table's row is its value, and where its unit may stand."""

import re
from typing import Any

from hub.extensions.simulation.numbers import has_number, plain
from hub_protocol.values import JsonObject

_UNIT = re.compile(r"(units?|uom|einheit|unit[éà]s?|unidad(es)?|単位|单位)\.?", re.IGNORECASE)
_VALUE = re.compile(r"(value|wert|valeur|valor|valore|ratings?)\b", re.IGNORECASE)
_ASIDE = re.compile(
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
# How the documents' tables join a row's cells into its value.
_SEPARATOR = " | "


def key_of(row: JsonObject) -> str:
    return _text(row.get("key"))


def fields_of(row: JsonObject, columns: object, chosen: object) -> JsonObject:
    """Those of a `Given`. `chosen` is the column that an edge names."""
    cells = _cells_of(row)[:_MAX_CELLS]
    texts = [_text(value) for value, _ in cells]
    named = columns[: len(cells)] if isinstance(columns, list) else []
    headings = [plain(_text(each)) for each in named] + [""] * len(cells)
    units = [n for n in range(len(cells)) if _UNIT.fullmatch(headings[n])]
    others = [
        n for n in range(1, len(cells)) if n not in units and not _ASIDE.fullmatch(headings[n])
    ]
    filled = [n for n in others if texts[n].strip(_BLANK)]
    candidates = [n for n in others if _VALUE.match(headings[n])]
    candidates = candidates or [n for n in filled if has_number(texts[n])] or filled
    if type(chosen) is int:
        candidates = [chosen] if 0 <= chosen < len(cells) else []
    if len(candidates) != 1:
        several = "its row has several values: name the column as the edge's data.col"
        return {"problem": several if candidates else "its row has no value"}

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
    return {
        "given": cells[col][0],
        "unit_cell": None if unit is None else texts[unit] or None,
        "unit_hints": hints[:_MAX_HINTS],
        "source_ref": cells[col][1] or row.get("source_ref"),
        "edited": any(_is_edited(texts[n], cells[n][1]) for n in used),
    }


def _is_edited(text: str, ref: object) -> bool:
    quote = ref.get("quote") if isinstance(ref, dict) else None
    return isinstance(quote, str) and quote.split() != text.split() and len(text) < _MAX_CELL


def _cells_of(row: JsonObject) -> list[tuple[Any, Any]]:
    """Each value with its source. Whoever knows nothing of `cells` sets `key` or `value` alone."""
    listed = row.get("cells")
    cells = [
        (each.get("text"), each.get("source_ref")) if isinstance(each, dict) else (each, None)
        for each in (listed if isinstance(listed, list) else ())
    ]
    first, first_ref = cells[0] if cells else (None, None)
    key, value = (row.get("key") or first, first_ref), row.get("value")
    if cells and value in (None, _SEPARATOR.join(_text(text) for text, _ in cells[1:])):
        return [key, *cells[1:]]
    values = value.split(_SEPARATOR) if isinstance(value, str) and len(cells) > 2 else [value]
    refs = [ref for _, ref in cells[1:]] if len(cells) == len(values) + 1 else [None] * len(values)
    return [key, *zip(values, refs, strict=True)]


def _text(value: Any) -> str:
    return "" if value is None else str(value)[:_MAX_CELL]
