"""The format of a table's data: reading it, and the edits that change it.

A row is `{id, key, value}`. In a wide table it also has `cells`, and `value` is all but the first
of them joined. `columns` has the headings. Those are a table's stored columns, which never change
places: `layout` has the order in which they are shown, and the columns that were added later, whose
cells are fields of the rows.
"""

import re
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import msgspec

from hub_protocol.edits import apply_edits, ids_for
from hub_protocol.errors import ValidationError, excerpt
from hub_protocol.values import JsonObject, normal_form
from hub_protocol.work import checkpoint

NODE_TYPE = "table"
# The keys of `data` that a table is made of.
FIELDS = frozenset(("rows", "columns", "layout"))
SEPARATOR = " | "
REMOVED = "removed"
IDENTIFY: JsonObject = {"op": "identify", "path": ["rows"], "by": "key"}

_STORED = re.compile(r"cell([1-9][0-9]{0,3})")
_OF_A_ROW = ("id", "cells", "source_ref")
_HANDLE = re.compile(r"row:(?:([0-9]{1,9})|#?(.+))", re.DOTALL)


class Column(NamedTuple):
    id: str
    heading: str


class Cell(NamedTuple):
    value: Any = None
    source_ref: Any = None

    @property
    def text(self) -> str:
        return text_of(self.value)


def text_of(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return msgspec.json.encode(normal_form(value)).decode()


def short_id() -> str:
    """For a new row or column."""
    return f"i{secrets.token_urlsafe(8)}"


def row_handle(row_id: str) -> str:
    """The handle that anchors an edge to a row."""
    is_plain = not (row_id.isascii() and row_id.isdigit()) and not row_id.startswith("#")
    return f"row:{row_id}" if is_plain else f"row:#{row_id}"


def row_named_by(handle: str | None) -> int | str | None:
    """A position or an id, or None if the handle is not that of a row."""
    if (match := _HANDLE.fullmatch(handle or "")) is None:
        return None
    return match[2] or int(match[1])


def slot_of(column_id: str) -> int | None:
    """Which of the stored columns it is. None for one that was added."""
    if column_id in ("key", "value"):
        return int(column_id == "value")
    return int(match[1]) if (match := _STORED.fullmatch(column_id)) else None


def table_data(rows: Iterable[Sequence[Any]], headings: Sequence[str] | None = None) -> JsonObject:
    """The data of a new table node. A value in `rows` may be a `Cell`, to give it a source."""
    grid = [[each if isinstance(each, Cell) else Cell(each) for each in row] for row in rows]
    width = max([len(headings or ()), *map(len, grid)]) or 2
    stem = short_id()[:6]
    data: JsonObject = {
        "rows": [
            {"id": f"{stem}{number:x}", **stored_row(cells, max(width, 2))}
            for number, cells in enumerate(grid)
        ]
    }
    if headings:
        data["columns"] = [*headings, *[""] * (width - len(headings))]
    return data | {"layout": [{"id": "key"}]} if width == 1 else data


def stored_row(cells: Sequence[Cell], width: int) -> JsonObject:
    """The fields of a row with these stored cells."""
    cells = [*cells, *[Cell("")] * (width - len(cells))]
    values = ["" if cell.value is None else cell.value for cell in cells]
    if len(cells) <= 2 and not any(cell.source_ref for cell in cells):
        return dict(zip(("key", "value"), values, strict=False))
    return {
        "key": cells[0].text,
        "value": SEPARATOR.join(cell.text for cell in cells[1:]),
        "cells": [
            {"text": value, "source_ref": cell.source_ref} if cell.source_ref else {"text": value}
            for value, cell in zip(values, cells, strict=True)
        ],
    }


def with_ids_like(now: JsonObject, data: JsonObject) -> JsonObject:
    """`data` with the ids that its rows have got, if `now` is what became of it."""
    rows = _list_in(now, "rows")
    has_ids = rows and isinstance(rows[0], dict) and "id" in rows[0]
    return apply_edits(data, [IDENTIFY]) if has_ids and _list_in(data, "rows") else data


def uncovering(edits: Iterable[JsonObject]) -> list[JsonObject]:
    """For a client to show edits of `cells` before the hub has made `value` agree with them."""
    paths = [edit["path"] for edit in edits if "derived" not in edit]
    rows = {it[1] for it in paths if len(it) > 3 and (it[0], it[2]) == ("rows", "cells")}
    return [_edit("remove", ["rows", row, "value"], derived=True) for row in rows]


def listed_cells(row: JsonObject) -> list[Cell]:
    """What `cells` says, whatever `key` and `value` do."""
    return [
        Cell(each.get("text"), each.get("source_ref")) if isinstance(each, dict) else Cell(each)
        for each in _list_in(row, "cells")
    ]


def stored_cells(row: JsonObject) -> list[Cell]:
    """Where they disagree, `key` and `value` win: a program that knows only those has set them."""
    if not (cells := listed_cells(row)):
        return [Cell(row.get("key")), Cell(row.get("value"))]
    key, value, rest = row.get("key"), row.get("value"), cells[1:]
    if key is not None and text_of(key) != cells[0].text:
        cells[0] = cells[0]._replace(value=key)
    if value is not None and text_of(value) != SEPARATOR.join(cell.text for cell in rest):
        is_joined = isinstance(value, str) and len(rest) > 1
        parts = value.split(SEPARATOR, len(rest) - 1) if is_joined else [value]
        parts += [""] * (len(rest) - len(parts))
        refs = [cell.source_ref for cell in rest] or [None]
        cells[1:] = map(Cell, parts, refs)
    return cells


class Table:
    """A table node's data, which may hold anything. It reads only what is asked for.

    A method that changes something gives the edits for `edit_data`. Several may go in one command.
    """

    def __init__(self, data: JsonObject) -> None:
        self._data = data
        self._rows = _list_in(data, "rows")

    def __len__(self) -> int:
        return len(self._rows)

    @cached_property
    def row_ids(self) -> list[str]:
        """A row that has no id yet has the one that the first edit will store."""
        return ids_for(self._rows, "key")

    @cached_property
    def columns(self) -> list[Column]:
        """In the order shown. A stored column that `layout` lacks is shown if it holds anything."""
        if not isinstance(self._data.get("layout"), list):
            return self.stored_columns
        found: dict[str, Column] = {}
        for entry in self._data["layout"]:
            if isinstance(entry, dict) and is_column_id(column := entry.get("id")):
                slot, added = (
                    slot_of(entry["id"]),
                    Column(entry["id"], text_of(entry.get("heading"))),
                )
                found.setdefault(str(column), added if slot is None else self._stored_column(slot))
        marks = (it for it in self._data["layout"] if isinstance(it, dict) and len(it) == 1)
        listed = {*found, *(it[REMOVED] for it in marks if isinstance(it.get(REMOVED), str))}
        for slot, stored in enumerate(self.stored_columns):
            if stored.id not in listed and (stored.heading or slot in self._filled_slots):
                found[stored.id] = stored
        return list(found.values())

    @cached_property
    def _filled_slots(self) -> set[int]:
        """The stored columns that hold anything, in one pass over the rows."""
        filled = set[int]()
        for at in range(len(self)):
            checkpoint()
            cells = stored_cells(row := self.row(at) or {})
            named = {slot for name in row if (slot := slot_of(name)) is not None}
            for slot in {*range(len(cells)), *named} - filled:
                if _cell_in(row, cells, self._stored_column(slot).id).text:
                    filled.add(slot)
        return filled

    @cached_property
    def width(self) -> int:
        """How many stored columns there are."""
        lists = (row.get("cells") for row in self._rows if isinstance(row, dict))
        widest = max((len(each) for each in lists if isinstance(each, list)), default=0)
        return min(max(widest, len(_list_in(self._data, "columns")), 2), 10_000)

    @property
    def stored_columns(self) -> list[Column]:
        return [self._stored_column(slot) for slot in range(self.width)]

    @property
    def has_headings(self) -> bool:
        return any(column.heading for column in self.columns)

    def index_of(self, row: str | int | None) -> int | None:
        """A row is named by its id or its position."""
        if isinstance(row, int):
            return row if 0 <= row < len(self) else None
        return None if row is None else self._positions.get(row)

    def row(self, row: str | int) -> JsonObject | None:
        """As it is stored."""
        if (at := self.index_of(row)) is None:
            return None
        return stored if isinstance(stored := self._rows[at], dict) else {"value": stored}

    def cell(self, row: str | int, column: str) -> Cell:
        return _cell_in(stored := self.row(row) or {}, stored_cells(stored), column)

    def cells(self, row: str | int) -> list[Cell]:
        """One for each of `columns`."""
        cells = stored_cells(stored := self.row(row) or {})
        return [_cell_in(stored, cells, column.id) for column in self.columns]

    def grid(self, *, with_headings: bool = False) -> list[list[str]]:
        """The rows as text, and first the headings if they are wanted and there are any."""
        rows = [[cell.text for cell in self.cells(at)] for at in range(len(self))]
        headings = [column.heading for column in self.columns]
        return [headings, *rows] if with_headings and any(headings) else rows

    def sources(self) -> Iterator[tuple[int, int | None, Any]]:
        """Each `source_ref`, after the position of its row and that of its column, or None."""
        places: dict[int | None, int] = {}
        for at, row in enumerate(self._rows):
            if isinstance(row, dict) and row.get("source_ref") is not None:
                yield at, None, row["source_ref"]
            for slot, cell in enumerate(listed_cells(row) if isinstance(row, dict) else ()):
                if cell.source_ref is not None:
                    places = places or {slot_of(it.id): n for n, it in enumerate(self.columns)}
                    yield at, places.get(slot), cell.source_ref

    def holds_anything(self, column: str) -> bool:
        checkpoint()
        return any(self.cell(at, column).text for at in range(len(self)))

    def set_cells(self, cells: Iterable[tuple[str, str, Any]]) -> list[JsonObject]:
        """Each is a row's id, a column's id and a value."""
        cells = list(cells)
        edits = self._with_ids({row for row, _, _ in cells})
        edits += self._with_columns(dict.fromkeys(column for _, column, _ in cells))
        return edits + [self._setting(*each) for each in cells]

    def set_fields(self, row: str, fields: JsonObject) -> list[JsonObject]:
        """Of a row as it is stored. A `value` stands for all of its cells but the first."""
        settings = [_edit("set", ["rows", row, name], value=it) for name, it in fields.items()]
        return self._with_ids({row}) + settings

    def append(self, rows: Iterable[JsonObject]) -> list[JsonObject]:
        """Rows as they are stored. A removed column that they fill comes back."""
        rows = list(rows)
        filled = Table({"rows": rows})
        marks = [{REMOVED: it.id} for it in filled.columns if filled.holds_anything(it.id)]
        layout = _list_in(self._data, "layout")
        edits = [_edit("discard", ["layout"], value=mark) for mark in marks if mark in layout]
        if not isinstance(self._data.get("rows", []), list):
            edits.append(_edit("remove", ["rows"]))
        return edits + [_edit("insert", ["rows"], value=row) for row in rows]

    def insert_rows(
        self,
        rows: Mapping[str, Mapping[str, Any]],
        *,
        after: str | None = None,
        before: str | None = None,
    ) -> list[JsonObject]:
        """By the id of each new row, its values by column. A value may be a `Cell`."""
        edits = self._with_ids({after, before})
        edits += self._with_columns(dict.fromkeys(each for row in rows.values() for each in row))
        for row_id, values in rows.items():
            cells, added = [Cell("")] * self.width, {}
            for column, value in values.items():
                cell = value if isinstance(value, Cell) else Cell(value)
                if (slot := slot_of(column)) is None:
                    added[column] = cell.value
                else:
                    cells += [Cell("")] * (slot + 1 - len(cells))
                    cells[slot] = cell
            row = {"id": row_id, **stored_row(cells, self.width), **added}
            edits.append(_edit("insert", ["rows"], after, before, value=row))
            after = after and row_id
        return edits

    def move_row(
        self, row: str, *, after: str | None = None, before: str | None = None
    ) -> list[JsonObject]:
        return [*self._with_ids({row, after, before}), _edit("move", ["rows", row], after, before)]

    def remove_rows(self, rows: Sequence[str]) -> list[JsonObject]:
        return self._with_ids(set(rows)) + [_edit("remove", ["rows", row]) for row in rows]

    def insert_column(
        self, column: str, heading: str = "", *, after: str | None = None, before: str | None = None
    ) -> list[JsonObject]:
        if slot_of(column) is not None or not is_column_id(column):
            raise ValidationError(f"{excerpt(column)} cannot be the id of a new column")
        entry = {"id": column, "heading": heading}
        return [*self._with_columns(()), _edit("insert", ["layout"], after, before, value=entry)]

    def move_column(
        self, column: str, *, after: str | None = None, before: str | None = None
    ) -> list[JsonObject]:
        return [*self._with_columns(()), _edit("move", ["layout", column], after, before)]

    def remove_column(self, column: str) -> list[JsonObject]:
        """The hub empties its cells. A stored column keeps its place, with a mark that hides it."""
        edits = [*self._with_columns(()), _edit("remove", ["layout", column])]
        mark = _edit("add", ["layout"], value={REMOVED: column})
        return edits if slot_of(column) is None else [*edits, mark]

    def set_heading(self, column: str, heading: str) -> list[JsonObject]:
        edits = self._with_columns([column])
        if (slot := slot_of(column)) is None:
            return [*edits, _edit("set", ["layout", column, "heading"], value=heading)]
        edits.append(_edit("default", ["columns"], value=[""] * self.width))
        known = len(_list_in(self._data, "columns")) or self.width
        edits += (_edit("default", ["columns", at], value="") for at in range(known, slot + 1))
        return [*edits, _edit("set", ["columns", slot], value=heading)]

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {row_id: at for at, row_id in enumerate(self.row_ids)}

    def _stored_column(self, slot: int) -> Column:
        headings = _list_in(self._data, "columns")
        heading = text_of(headings[slot]) if slot < len(headings) else ""
        return Column(("key", "value")[slot] if slot < 2 else f"cell{slot}", heading)

    def _setting(self, row: str, column: str, value: Any) -> JsonObject:
        # Of a wide row, `value` is all the cells joined. The hub stores `cell<n>` in `cells`.
        field = "cell1" if column == "value" and self.width > 2 else column
        return _edit("set", ["rows", row, field], value="" if value is None else value)

    def _with_ids(self, rows: set[str] | set[str | None]) -> list[JsonObject]:
        """The edits after which these rows can be named by id. A bare value becomes a row."""
        edits = [IDENTIFY]
        for at in sorted(at for at in map(self.index_of, rows) if at is not None):
            if not isinstance(bare := self._rows[at], dict):
                row = {"id": self.row_ids[at], "value": bare}
                edits += (
                    _edit("test", ["rows", at], value=bare),
                    _edit("set", ["rows", at], value=row),
                )
        return edits

    def _with_columns(self, columns: Iterable[str]) -> list[JsonObject]:
        """The edits after which `layout` has every column, and that refuse if these are gone."""
        stored = [{"id": column.id} for column in self.stored_columns]
        edits = [_edit("default", ["layout"], value=stored)]
        if listed := _list_in(self._data, "layout"):
            unlisted = [{"id": each.id} for each in self.columns if slot_of(each.id) is not None]
            edits += (_edit("add", ["layout"], value=it) for it in unlisted if it not in listed)
        return edits + [_edit("test", ["layout", each, "id"], value=each) for each in columns]


def _cell_in(row: JsonObject, stored: Sequence[Cell], column: str) -> Cell:
    if (slot := slot_of(column)) is None:
        return Cell(row.get(column))
    cell = stored[slot] if slot < len(stored) else Cell()
    # A client shows its own edit before the hub has moved it into `cells`.
    return cell._replace(value=row[pending]) if (pending := f"cell{slot}") in row else cell


def is_column_id(value: object) -> bool:
    return isinstance(value, str) and value not in ("", "cell1", *_OF_A_ROW)


def _edit(
    op: str, path: list[Any], after: str | None = None, before: str | None = None, **fields: Any
) -> JsonObject:
    place = {name: step for name, step in (("after", after), ("before", before)) if step}
    return {"op": op, "path": path, **fields, **place}


def _list_in(holder: JsonObject, name: str) -> list[Any]:
    return items if isinstance(items := holder.get(name), list) else []
