"""Which cell of a table's row is its value, and where its unit may stand."""

import re
from collections.abc import Iterator
from typing import Any

from hub.extensions.simulation.numbers import has_number, is_unreadable, normal, plain
from hub.extensions.simulation.unit_hints import (
    NAMED_UNIT,
    UnitHint,
    hints_in,
    looks_like_unit,
    multipliers_in,
)
from hub_protocol.errors import excerpt
from hub_protocol.operations import invalid_input
from hub_protocol.tables import Column, Table, slot_of, text_of
from hub_protocol.values import JsonObject, map_in
from hub_protocol.work import checkpoint

BLANK = "-\u2013\u2014 "
MAX_CELL = 1000

_UNIT_HEADING = re.compile(
    r"(units?|uom|einheit|unit[éà]s?|unidad(es)?|単位|单位)\.?", re.IGNORECASE
)
# As under a heading that spans several columns.
_ENDS_ON_UNIT = re.compile(r"\b(?<!per )(units?|einheit)\W*( \(\w+\))?$", re.IGNORECASE)
_VALUE_HEADING = re.compile(r"(value|wert|valeur|valor|valore|ratings?)\b", re.IGNORECASE)
_LIMIT_HEADING = re.compile(r"(?<![/·(\[])(?<!\d )\b(min|typ|nom|max)(imum|ical|inal)?\b", re.I)
_REMARK_HEADING = re.compile(
    r"(test )?(notes?|conditions?|remarks?|comments?|symbols?|ref|no"
    r"|bemerkung(en)?|bedingung(en)?)\.?",
    re.IGNORECASE,
)
_ABOUT_REMARKS = re.compile(
    r"((test(ing)?|operating|measur\w+) )?(conditions?|cond|notes?|remarks?|comments?|sym|symbols?"
    r"|formelzeichen|fig|figure|pins?|test (level|circuit))\b|(条件|記号|符号)",
    re.IGNORECASE,
)
_COUNT = re.compile(r"(?i)^\W*(?:(?:number|no\.?|quantity) of|anzahl|qty)\b(?![^(\[]*[(\[])")
_BARE_FIGURE = re.compile(r"\W*\d[\d\W]*[kM]?")
_MAX_CELLS = 100
_MAX_HINTS = 8
_MAX_LABEL = 60
_SAMPLED_ROWS = 40


def key_of(row: JsonObject) -> str:
    return text_of(row.get("key"))[:MAX_CELL]


def is_unit_heading(heading: str) -> bool:
    return bool(_UNIT_HEADING.fullmatch(heading) or _ENDS_ON_UNIT.search(heading))


def is_edited(text: str, ref: object) -> bool:
    quote = ref.get("quote") if isinstance(ref, dict) else None
    return isinstance(quote, str) and quote.split() != text.split() and len(text) < MAX_CELL


def column_id(table: Table, chosen: object) -> str | None:
    """An edge may name a column by its id or its position."""
    if type(chosen) is int:
        return table.columns[chosen].id if 0 <= chosen < len(table.columns) else ""
    return chosen if isinstance(chosen, str) else None


def find_column(table: Table, wanted: int | str, field: str) -> str:
    """The id of a column that a caller names by its id, its position or its heading."""
    id = column_id(table, wanted)
    found = [it.id for it in table.columns if it.id == id]
    found = found or [it.id for it in table.columns if it.heading == wanted]
    if len(found) != 1:
        problem = (
            f"the table has {'several columns' if found else 'no column'} {excerpt(str(wanted))}"
        )
        raise invalid_input([([field], problem)])
    return found[0]


def fields_of(table: Table, at: int, chosen: object) -> tuple[JsonObject, str | None]:
    """A `RawInput`'s fields, and its column. An edge may have `chosen` one, by id or position."""
    chosen = column_id(table, chosen)
    row = _Row(table, at, chosen)
    if chosen is None:
        candidates = row.candidates()
    else:
        candidates = [n for n, column in enumerate(row.columns) if column.id == chosen]
        if chosen and not candidates:
            return {"problem": "its column has been removed"}, None
    if len(candidates) != 1:
        several = "its row has several values: name the column as the edge's data.col"
        return {"problem": several if candidates else "its row has no value"}, None
    (col,) = candidates
    if chosen is None and (doubt := row.doubt_about(col)):
        return row.fields(col) | {
            "problem": f"{doubt}: name the column as the edge's data.col"
        }, None
    return row.fields(col), row.columns[col].id


def value_columns(table: Table, at: int) -> list[str]:
    """The ids of the columns in which a row has a value."""
    row = _Row(table, at, None)
    return [row.columns[n].id for n in row.likely(row.numbers) if not row.repeats_column(n)]


class _Row:
    """Its cells are numbered from the row's name, wherever that is shown."""

    def __init__(self, table: Table, at: int, chosen: str | None) -> None:
        named = [each for each in table.columns if each.id != "key"]
        kept = [it for n, it in enumerate(named, 1) if n < _MAX_CELLS or it.id == chosen]
        first = next((it for it in table.columns if it.id == "key"), Column("key", ""))
        self.table, self.at, self.columns = table, at, [first, *kept]
        self.cells = [table.cell(at, column.id) for column in self.columns]
        self.texts = [cell.text[:MAX_CELL] for cell in self.cells]
        self.headings = [plain(column.heading[:MAX_CELL]) for column in self.columns]
        self.units = [n for n, it in enumerate(self.headings) if _UNIT_HEADING.fullmatch(it)]
        self.others = [
            n
            for n in range(1, len(self.cells))
            if n not in self.units and not _REMARK_HEADING.fullmatch(self.headings[n])
        ]
        self.filled = [n for n in self.others if self.texts[n].strip(BLANK)]
        self.limits = [n for n in self.others if _LIMIT_HEADING.search(self.headings[n])]
        self.values = [n for n in self.others if _VALUE_HEADING.match(self.headings[n])]
        self.numbers = [n for n in self.filled if has_number(self.texts[n])]

    def candidates(self) -> list[int]:
        found = self.values or self.numbers or self.filled
        found = self.likely(found) or found
        return [n for n in found if not (n - 1 in found and self._repeats_value(n))]

    def repeats_column(self, n: int) -> bool:
        return self._is_one_cell(n - 1, n) and self.headings[n - 1] == self.headings[n]

    def likely(self, cells: list[int]) -> list[int]:
        """Without conditions and the like. Where there are limits, all else is a condition."""
        limits = self.limits
        return [
            n
            for n in cells
            if not _ABOUT_REMARKS.match(self.headings[n])
            and (len(limits) < 2 or n > limits[0] or n in limits or n in self.values)
        ]

    def doubt_about(self, col: int) -> str | None:
        """Why the row's only number may not be the value that is meant."""
        if not self.likely([col]):
            return f"its only number stands under {excerpt(self.headings[col])}"
        if col in self.values:
            return None
        for n in self.likely(
            [n for n in self.filled if n != col and not self._is_one_cell(n, col)]
        ):
            text, is_limit = self.texts[n], n in self.limits
            is_figure = is_limit or re.match(r"\W*\d|[AD]C ?\d", text) or is_unreadable(text[:1])
            if is_figure and re.search(r"\d", text) and not self._is_unit_or_factor(n):
                return f"its row also has {excerpt(text)}"
        return None

    def fields(self, col: int) -> JsonObject:
        unit, texts = self._unit_cell(col), self.texts
        words = [n for n in self.filled if n != col and n not in self.numbers]
        words.sort(key=lambda n: abs(n - col))
        # Results have recorded these as they are, and would be stale if they were found otherwise.
        in_heading, in_key = (
            ["".join(it) for it in NAMED_UNIT.findall(each)]
            for each in (self.headings[col], texts[0])
        )
        near = [*dict.fromkeys(self._hints(col, words))][: 2 * _MAX_HINTS]
        has_unit_in_key = any(hint.place == "key" for hint in near)
        used = {col, *words, *([] if unit is None else [unit]), *([0] if has_unit_in_key else [])}
        return {
            "given": self.cells[col].value,
            "col": self.columns[col].id,
            "heading": self.columns[col].heading[:MAX_CELL] or None,
            "unit_cell": None if unit is None else texts[unit] or None,
            "unit_hints": [*in_heading, *in_key, *(texts[n] for n in words)][:_MAX_HINTS],
            "units_near": near,
            "multipliers": [*self._multipliers(col)][:_MAX_HINTS],
            "source_ref": self.cells[col].source_ref or self._source_of_row(col),
            "edited": any(is_edited(texts[n], self.cells[n].source_ref) for n in used),
        }

    def _is_one_cell(self, one: int, other: int) -> bool:
        """On the page. A placed table has a cell that spans in each of its columns."""
        ref, texts = self.cells[one].source_ref, self.texts
        has_same_ref = bool(map_in(ref, "cell")) and ref == self.cells[other].source_ref
        return has_same_ref and texts[one] == texts[other]

    def _repeats_value(self, n: int) -> bool:
        def units(col: int) -> object:
            heading = self.headings[col]
            return [*hints_in(heading, "heading")], multipliers_in(heading), self._unit_cell(col)

        checkpoint()
        return self._is_one_cell(n - 1, n) and units(n - 1) == units(n)

    def _unit_cell(self, col: int) -> int | None:
        units = self.units
        if col - 1 in units and len(self.cells) - 1 not in units:
            return col - 1  # In this table each unit comes before its value.
        return next((n for n in units if n > col), units[-1] if units else None)

    def _hints(self, col: int, words: list[int]) -> Iterator[UnitHint]:
        if _COUNT.search(self.texts[0]) or _COUNT.search(self.headings[col]):
            return
        yield from hints_in(self.columns[col].heading[:MAX_CELL], "heading")
        yield from hints_in(self.texts[0], "key") if col else ()
        for n in words:
            checkpoint()
            text, heading = normal(self.texts[n]), self.headings[n]
            if _ABOUT_REMARKS.match(heading) or self._is_limit(n):
                continue
            if len(text) <= _MAX_LABEL and (len(text) > 1 or self._holds_units(n)):
                is_doubtful = text in ("min", "min.") and not is_unit_heading(heading)
                yield UnitHint("min" if is_doubtful else text, "cell", is_doubtful)
            if n < col and " " in text and not looks_like_unit(text):
                yield from hints_in(text, "key")  # The row's name goes on in this cell.
        yield from hints_in(self._section(), "section")
        if col and not _BARE_FIGURE.fullmatch(self.texts[0]):  # Or the unit is that figure's own.
            yield from hints_in(self.columns[0].heading[:MAX_CELL], "table")

    def _multipliers(self, col: int) -> Iterator[str]:
        labels = [
            self.texts[n]
            for n in (0, *self.filled, *self.units)
            if n != col and not _ABOUT_REMARKS.match(self.headings[n]) and not self._is_limit(n)
            if n not in self.numbers or (n < col and not multipliers_in(self.texts[col]))
        ]
        headings = [self.columns[n].heading[:MAX_CELL] for n in {0, col}]
        for text in dict.fromkeys((*headings, *labels, self._section())):
            checkpoint()
            yield from multipliers_in(text)

    def _holds_units(self, n: int) -> bool:
        """A lone V is a volt among units, and a symbol among symbols or beside a unit."""
        if is_unit_heading(self.headings[n]) or not self.texts[n].strip().isascii():
            return True
        if any(map(is_unit_heading, self.headings)):
            return False
        checkpoint()
        rows = range(min(len(self.table), _SAMPLED_ROWS))
        texts = {self.table.cell(at, self.columns[n].id).text[:_MAX_LABEL] for at in rows}
        short = [it for it in texts if it.strip(BLANK) and len(it) < 6 and not has_number(it)]
        units = [*filter(looks_like_unit, short)]
        return len(units) == len(short) or sum(len(it) > 1 for it in units) > len(short) / 3

    def _is_limit(self, n: int) -> bool:
        return n in self.limits and not is_unit_heading(self.headings[n])

    def _is_unit_or_factor(self, n: int) -> bool:
        return looks_like_unit(self.texts[n]) or bool(multipliers_in(self.texts[n]))

    def _section(self) -> str:
        return text_of((self.table.row(self.at) or {}).get("section"))[:MAX_CELL]

    def _source_of_row(self, col: int) -> Any:
        """It says nothing of a column that someone has added."""
        is_added = slot_of(self.columns[col].id) is None
        return None if is_added else (self.table.row(self.at) or {}).get("source_ref")
