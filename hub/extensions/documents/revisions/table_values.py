"""A document's tables as values, each with what it means: its row's label, its column and unit."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from hub.extensions.documents.pdf.model import Cell, Region
from hub.extensions.documents.pdf.records import rows_in
from hub.extensions.documents.revisions.labels import (
    begins_with_number,
    is_unit,
    key_of,
    spaced,
    split_unit,
    title_key,
)
from hub.extensions.documents.revisions.sections import Section
from hub.extensions.documents.tables.headings import TableContext, width_of
from hub.extensions.documents.tables.table_nodes import cells_as_placed

Role = Literal["label", "number", "symbol", "condition", "unit", "value"]
UnitSource = Literal["unit", "heading", "label"]

# The key of a table's only column of values, whatever word for "value" stands over it.
VALUE = "value"

_ROLES: dict[Role, re.Pattern[str]] = {
    "unit": re.compile(r"units?|uom|einheit|unite?s?|unita|unidad(es)?|単位|单位"),
    "symbol": re.compile(r"sym(bol)?s?|symbole|formelzeichen|記号|符号"),
    "condition": re.compile(r".*(conditions?|bedingung(en)?|条件).*"),
    "label": re.compile(r"parameters?|characteristics?|property|quantity|name|description|項目"),
    "number": re.compile(r"|no|nr|pos|item|ref"),
}
_LIMIT = re.compile(r"^(value|min|typ|max|nom)|(min|typ|max|nom)(#|$)")
_GENERIC = re.compile(r"|values?|wert|valeur|valore?|ratings?|data|spec(ification)?s?")


class Column(NamedTuple):
    """`key` is the same for this column in each revision. `unit` is what its heading names."""

    role: Role
    key: str
    heading: str
    unit: str
    is_numeric: bool


@dataclass(eq=False)
class Row:
    """`cells` has the one that covers each column. `label` and `group` are keys."""

    table: "ValueTable"
    number: int
    cells: list[Cell | None]
    name: str
    label: str
    label_unit: str
    group_name: str
    group: str

    def text(self, col: int) -> str:
        return spaced(cell.text) if (cell := self.cells[col]) else ""

    @cached_property
    def particulars(self) -> dict[str, tuple[int, str]]:
        """By column, the place and key of each cell that may say when the next ones hold."""
        columns = self.table.columns
        return {columns[it].key: (it, key_of(self.text(it))) for it in self.table.particular_cols}

    @cached_property
    def qualifiers(self) -> dict[str, str]:
        """What must agree, where both revisions state it, for two rows to be the same."""
        found = {
            column.key: key_of(self.text(col))
            for col, column in enumerate(self.table.columns)
            if column.role in ("symbol", "condition")
        }
        if begins_with_number(self.name):
            found["#scale"] = self.table.columns[self.table.label_col].unit
        return found | ({"#group": self.group} if self.table.has_groups else {})

    @property
    def values(self) -> list["Value"]:
        return [Value(self, col) for col in self.table.value_cols]


class Value(NamedTuple):
    """Any place in a table's grid, also an empty one or a label."""

    row: Row
    col: int

    @property
    def cell(self) -> Cell | None:
        return self.row.cells[self.col]

    @property
    def column(self) -> Column:
        return self.row.table.columns[self.col]

    @property
    def text(self) -> str:
        return self.row.text(self.col)

    @property
    def unit_source(self) -> tuple[UnitSource, int, str] | None:
        """Where its unit stands, in which column, and the unit. Only a number has one."""
        table = self.row.table
        if self.column.role not in ("value", "label") or not begins_with_number(self.text):
            return None
        if self.column.role == "value" and table.unit_cols:
            col = next((it for it in table.unit_cols if it > self.col), table.unit_cols[-1])
            if unit := self.row.text(col).strip("-\u2013\u2014"):
                return "unit", col, unit
        if self.column.unit:
            return "heading", self.col, self.column.unit
        if self.row.label_unit and self.column.role == "value":
            return "label", table.label_col, self.row.label_unit
        return None

    @property
    def unit(self) -> str:
        """Empty if the cell has its own."""
        source = self.unit_source
        return source[2] if source and not ends_with_unit(self.text) else ""

    @property
    def with_unit(self) -> str:
        return f"{self.text} {self.unit}".strip()

    @property
    def name(self) -> str:
        row, columns = self.row, self.row.table.columns
        conditions = [row.text(n) for n, it in enumerate(columns) if it.role == "condition"]
        is_telling = self.column.key != VALUE and self.column.role != "label"
        parts = row.group_name, row.name, *conditions, self.column.heading * is_telling
        return " · ".join(filter(None, parts))


class ValueTable:
    def __init__(self, region: Region, context: TableContext, section: Section) -> None:
        self.region, self.section = region, section
        self.own_cells = rows_in(region.cells or [])
        grid = _grid_of(region, context)
        body = [cells for number, cells in grid.items() if number >= context.first_row]
        self.columns = _columns_of(
            body or [*grid.values()], context.headings, is_guessed=region.header_rows is None
        )
        self.label_col, *_ = self._cols("label")
        self.value_cols, self.unit_cols = self._cols("value"), self._cols("unit")
        self.particular_cols = [
            it for it in self.value_cols if not _LIMIT.search(self.columns[it].key)
        ]
        self.rows: dict[int, Row] = {}
        self.first_row = context.first_row
        # A caption is one of the table's titles, which may change where a group's label may not.
        groups = {row: it for row, it in context.groups.items() if it != region.caption}
        name = group = ""
        for number, cells in grid.items():
            name = "" if number == context.first_row else name
            # A row without a label goes on with the one above.
            name = spaced(label.text) if (label := cells[self.label_col]) else name
            is_lone = label is not None and len({*filter(None, cells)}) == 1
            if groups:
                group = groups.get(number, "")
            elif is_lone and number >= context.first_row:
                group = name
            plain, unit = split_unit(name)
            if not key_of(plain) or begins_with_number(name):
                plain, unit = name, ""
            self.rows[number] = Row(
                self, number, cells, name, key_of(plain), unit, group, title_key(group)
            )
        self.has_groups = any(row.group for row in self.rows.values())
        data = [row for row in self.rows.values() if row.number >= context.first_row]
        self.labels = frozenset(row.label for row in data)
        self.repeats_labels = 3 * len({(row.group, row.label) for row in data}) <= 2 * len(data)

    def _cols(self, role: Role) -> list[int]:
        return [col for col, column in enumerate(self.columns) if column.role == role]


def ends_with_unit(text: str) -> bool:
    return is_unit(re.sub(r"^[\W\d]*\d", "", text))


def _grid_of(region: Region, context: TableContext) -> dict[int, list[Cell | None]]:
    cells, placed = region.cells or [], cells_as_placed(region, context)
    cols = range(width_of(cells))
    return {row: [placed.get((row, col)) for col in cols] for row in rows_in(cells)}


def _columns_of(
    rows: list[list[Cell | None]], headings: list[str], *, is_guessed: bool
) -> list[Column]:
    texts = [
        [cell.text for cell in column if cell and cell.col_span == 1]
        for column in zip(*rows, strict=True)
    ]
    headings = [*map(spaced, headings), *[""] * len(texts)][: len(texts)]
    named = [split_unit(heading) for heading in headings]
    keys = [key_of(name) for name, _ in named]
    numeric = [2 * sum(map(begins_with_number, each)) > len(each) for each in texts]
    roles = _roles_of(keys, texts, numeric)
    values = [col for col, role in enumerate(roles) if role == "value"]
    for col, role in enumerate(roles):
        # The first reader may have taken a row of data for the headings.
        is_data = is_guessed and begins_with_number(headings[col])
        is_only = values == [col] and (is_data or not headings[col])
        if role != "value":
            keys[col] = f"#{role}"
        elif is_only or (headings[col] and _GENERIC.fullmatch(keys[col])):
            keys[col] = VALUE
        elif not headings[col]:
            keys[col] = f"#{values.index(col)}/{len(values)}"
    names = [(key, unit) for key, (_, unit) in zip(keys, named, strict=True)]
    counts, seen, columns = Counter(names), Counter[tuple[str, str]](), []
    for col, (key, unit) in enumerate(names):
        seen[key, unit] += 1
        ordinal = f"#{seen[key, unit]}/{counts[key, unit]}" * (counts[key, unit] > 1)
        columns.append(Column(roles[col], key + ordinal, headings[col], unit, numeric[col]))
    return columns


def _roles_of(keys: list[str], texts: list[list[str]], numeric: list[bool]) -> list[Role]:
    roles: list[Role] = []
    for col, (key, cells) in enumerate(zip(keys, texts, strict=True)):
        role: Role = next((it for it in _ROLES if _ROLES[it].fullmatch(key)), "value")
        if role == "number":
            counts = cells == [*map(str, range(1, len(cells) + 1))]
            role = "number" if counts and col == 0 and numeric[1:-1][:1] == [False] else "value"
        if role == "value" and not key and cells and any(numeric[1:col]):
            role = "unit" if all(map(is_unit, cells)) else role
        if role == "value" and 0 < col < len(keys) - 1 and any("=" in each for each in cells):
            role = "value" if numeric[col] else "condition"
        roles.append(role)
    first = int(roles[0] == "number")
    is_second = roles[first : first + 2] == ["symbol", "label"] and len(roles) > first + 2
    label = first + is_second
    roles = ["value" if role == "label" else role for role in roles]
    roles[label] = "label"
    if "value" not in roles and label < len(roles) - 1:
        roles[-1] = "value"
    return roles
