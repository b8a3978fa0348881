"""The edits that keep a row's `key` and `value` level with its `cells`, and empty a removed column.

Only the hub can make them, as two people may be editing two cells of one row.
"""

from collections.abc import Sequence
from typing import Any, Literal

from hub_protocol import errors
from hub_protocol.edits import Draft, Path, id_of
from hub_protocol.tables import (
    SEPARATOR,
    Table,
    is_column_id,
    listed_cells,
    slot_of,
    stored_cells,
    text_of,
)
from hub_protocol.values import JsonObject
from hub_protocol.work import checkpoint

# The part of a row that was last edited, and that the other has to follow.
_Side = Literal["fields", "cells"]


def levelled(
    data: JsonObject, edits: Sequence[JsonObject], *, is_reversal: bool
) -> list[JsonObject]:
    levelling = _Levelling(data)
    inserted = [id_of(edit.get("value")) for edit in edits if list(edit["path"]) == ["layout"]]
    for edit in edits:
        match edit["op"], edit["path"]:
            # Its cells go first, so that a redo finds the column empty.
            case "remove", ["layout", str(column)] if not is_reversal and column not in inserted:
                levelling.empty(column)
        levelling.take(edit)
    levelling.leave_row()
    return levelling.edits


class _Levelling:
    def __init__(self, data: JsonObject) -> None:
        self.edits: list[JsonObject] = []
        self._draft = Draft(data)
        self._row: Path | None = None
        self._side: _Side | None = None

    def take(self, edit: JsonObject) -> None:
        checkpoint()
        path = edit["path"]
        field = path[2] if len(path) > 2 and path[0] == "rows" else None
        slot = slot_of(field) if isinstance(field, str) else None
        is_of_cells = slot is not None or field == "cells"
        if not is_of_cells or path[:2] != self._row:
            self.leave_row()
        if is_of_cells and self._row is None:
            self._row = path[:2]
            self._level("fields")
        if is_of_cells and "derived" not in edit:
            side: _Side = "fields" if field in ("key", "value") else "cells"
            if side != self._side:
                self._level(self._side)
            self._side = side
        if slot is None or field in ("key", "value"):
            self._log(edit)
        elif edit["op"] == "set" and len(path) == 3:
            self._set_cell(path[:2], slot, edit)
        elif edit["op"] != "remove":
            raise errors.ValidationError(f"{edit['op']}: a row's {field} can only be set")

    def leave_row(self) -> None:
        self._level(self._side)
        self._row = self._side = None

    def empty(self, column: str) -> None:
        self.leave_row()
        if not is_column_id(column):
            return
        table, slot = Table({"rows": self._draft.keep(["rows"])}), slot_of(column)
        if (
            slot is not None
            and isinstance(heading := self._draft.get(["columns", slot]), str)
            and heading
        ):
            self._log({"op": "set", "path": ["columns", slot], "value": ""})
        for at, row_id in enumerate(table.row_ids):
            checkpoint()
            row, cell = table.row(at) or {}, table.cell(at, column)
            path = ["rows", row_id if row.get("id") == row_id else at]
            if not isinstance(self._draft.get(path), dict):
                continue
            if slot is None:
                if column in row:
                    self._log({"op": "remove", "path": [*path, column]})
            elif cell.text or cell.source_ref:
                is_listed = slot < len(listed_cells(row))
                target, blank = (["cells", slot], {"text": ""}) if is_listed else ([column], "")
                self.take({"op": "set", "path": [*path, *target], "value": blank})
        self.leave_row()

    def _set_cell(self, row: Path, slot: int, edit: JsonObject) -> None:
        stored = self._draft.get(row)
        listed, cells = stored.get("cells"), stored_cells(stored)
        if not (isinstance(listed, list) and listed):
            self._derive("set", [*row, "cells"], [{"text": cell.value} for cell in cells])
        while len(self._draft.get([*row, "cells"])) <= slot:
            self._derive("insert", [*row, "cells"], {"text": ""})
        if edit["path"][2] in stored:
            self._log({"op": "remove", "path": edit["path"]})
        self._log({**edit, "path": self._text_of_cell(row, slot)})

    def _level(self, side: _Side | None) -> None:
        """Make the other side of the row say what this one does."""
        if side is None or self._row is None:
            return
        if not isinstance(row := self._draft.get(self._row), dict) or not (
            listed := listed_cells(row)
        ):
            return
        if side == "cells":
            texts = listed[0].text, SEPARATOR.join(cell.text for cell in listed[1:])
            for field, text in zip(("key", "value"), texts, strict=True):
                if row.get(field) is not None and text_of(row[field]) != text:
                    self._derive("set", [*self._row, field], text)
            return
        for slot, cell in enumerate(stored_cells(row)):
            if slot == len(listed):
                self._derive("insert", [*self._row, "cells"], {"text": cell.text})
            elif cell.text != listed[slot].text:
                self._derive("set", self._text_of_cell(self._row, slot), cell.text)

    def _text_of_cell(self, row: Path, slot: int) -> Path:
        path = [*row, "cells", slot]
        return [*path, "text"] if isinstance(self._draft.get(path), dict) else path

    def _derive(self, op: str, path: Path, value: Any) -> None:
        self._log({"op": op, "path": path, "value": value, "derived": True})

    def _log(self, edit: JsonObject) -> None:
        self._draft.apply(edit)
        self.edits.append(edit)
