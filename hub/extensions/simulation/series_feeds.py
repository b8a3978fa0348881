"""Reads the two columns of a table that are a time series."""

import hashlib
import re

import msgspec

from hub.extensions.simulation.numbers import has_number, plain
from hub.extensions.simulation.raw_inputs import Point, TimeColumn
from hub.extensions.simulation.rows import BLANK, MAX_CELL, column_id, is_edited, is_unit_heading
from hub.extensions.simulation.unit_hints import hints_in, multipliers_in
from hub_protocol.tables import Column, Table
from hub_protocol.values import JsonObject, normal_form
from hub_protocol.work import checkpoint

MAX_POINTS = 30_000

_TIME_HEADING = re.compile(r"(?:t|(?i:time|zeit|temps|tiempo|tempo|時間|时间))(?![^\W_])")
_SAMPLED_ROWS = 5


def columns_of(table: Table, name: str, choices: JsonObject) -> tuple[Column, Column] | str:
    """The columns of the times and of the values, or else what is wrong."""
    by_id = {each.id: each for each in table.columns}
    time_id, value_id = (column_id(table, choices.get(it)) for it in ("time_col", "col"))
    if not by_id or any(it is not None and it not in by_id for it in (time_id, value_id)):
        return "its column has been removed"
    named = (it.id for it in table.columns if _TIME_HEADING.match(it.heading))
    time = by_id[time_id or next(named, table.columns[0].id)]
    if value_id is not None:
        return (time, by_id[value_id]) if value_id != time.id else "its values are its own times"
    others = [it for it in table.columns if it != time and _has_numbers(table, it)]
    own = [it for it in others if re.match(rf"(?i){re.escape(name)}\b", it.heading)]
    if len(found := own or others) == 1:
        return time, found[0]
    several = "its table has several columns of values: name one as the edge's data.col"
    return several if found else "its table has no column of values beside the times"


def fields_of(table: Table, name: str, choices: JsonObject, room: int) -> JsonObject:
    """A `RawInput`'s fields, from up to `room` rows. A row whose value is blank is left out."""
    if isinstance(columns := columns_of(table, name, choices), str):
        return {"problem": columns}
    if len(table) > room:
        return {"problem": f"a model's time series may have {MAX_POINTS:,} rows in all"}
    times, values = columns
    after = table.columns[table.columns.index(values) + 1 :][:1]
    unit = next((it.id for it in after if is_unit_heading(plain(it.heading[:MAX_CELL]))), None)
    points, edited = [], False
    for at in range(len(table)):
        checkpoint()
        time, value = table.cell(at, times.id), table.cell(at, values.id)
        if value.text.strip(BLANK):
            unit_cell = table.cell(at, unit).text[:MAX_CELL] or None if unit else None
            refs = time.source_ref, value.source_ref
            points.append(Point(at, time.value, value.value, unit_cell, *refs))
            edited = edited or any(is_edited(it.text, it.source_ref) for it in (time, value))
    if not points:
        return {"problem": "its column has no values"}
    content = msgspec.json.encode(
        normal_form([[it.time, it.value, it.unit_cell] for it in points]), order="sorted"
    )
    time_unit, heading = choices.get("time_unit"), values.heading[:MAX_CELL]
    return {
        "given": points[0].value,
        "source_ref": points[0].value_ref,
        "unit_cell": points[0].unit_cell,
        "col": values.id,
        "heading": heading or None,
        "units_near": [*hints_in(heading, "heading")],
        "multipliers": multipliers_in(heading),
        "edited": edited,
        "points": points,
        "time": TimeColumn(
            col=times.id,
            heading=times.heading[:MAX_CELL],
            chosen_unit=time_unit[:MAX_CELL] or None if isinstance(time_unit, str) else None,
            interpolation="hold" if choices.get("interpolation") == "hold" else "linear",
            points=len(points),
            digest=hashlib.sha256(content).hexdigest()[:32],
        ),
    }


def _has_numbers(table: Table, column: Column) -> bool:
    checkpoint()
    rows = range(min(len(table), _SAMPLED_ROWS))
    return any(has_number(table.cell(at, column.id).text) for at in rows)
