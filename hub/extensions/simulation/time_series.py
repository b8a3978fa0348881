"""Converts the cells of a time series to seconds and to the model's unit. It blocks."""

import re
from typing import NamedTuple

from msgspec.structs import replace

from hub.extensions.simulation.messages import Description, TimeSeries, Variable
from hub.extensions.simulation.numbers import InvalidValue
from hub.extensions.simulation.quantities import Quantity, Target, quantity_of
from hub.extensions.simulation.raw_inputs import Point, RawInput
from hub.extensions.simulation.scalars import Scalar, reading_of, scalar_of
from hub.extensions.simulation.unit_hints import hints_in, multipliers_in
from hub_protocol.errors import excerpt
from hub_protocol.tables import text_of

_SECONDS = Target("s")
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:\.\d+)?)")


class ReadSeries(NamedTuple):
    series: TimeSeries
    first: Scalar
    time_unit: str | None


def read(raw: RawInput, variable: Variable, model: Description) -> ReadSeries:
    assert raw.time is not None
    if variable not in model.inputs:
        raise InvalidValue("no_number", "only an input can follow a time series, and it is none")
    if variable.size is not None or variable.type == "string":
        raise InvalidValue("no_number", "an array or a text cannot follow a time series")
    of_times = replace(
        raw,
        key=None,
        unit_cell=None,
        chosen_unit=raw.time.chosen_unit,
        # In a column of times, min is a minute.
        units_near=[replace(it, is_doubtful=False) for it in hints_in(raw.time.heading, "heading")],
        multipliers=multipliers_in(raw.time.heading),
    )
    times, values = list[Quantity](), list[Scalar]()
    for point in raw.points:
        cell = point.time
        try:
            times.append(_time_of(point, of_times))
            if len(times) > 1 and times[-1].number < times[-2].number:
                raise InvalidValue("out_of_bounds", "is earlier than the time above it")
            cell, source = point.value, replace(raw, unit_cell=point.unit_cell)
            values.append(scalar_of(cell, source, variable, model))
        except InvalidValue as error:
            problem = f"{excerpt(text_of(cell))} in row {point.row + 1} {error}"
            raise InvalidValue(error.cause, problem, error.readings) from None
    is_held = raw.time.interpolation == "hold" or variable.is_discrete or variable.type != "real"
    cells = [*values, *(Scalar(*it) for it in times)]
    warnings = dict.fromkeys(it.warning for it in cells if it.warning)
    overruled = next((it.overruled for it in cells if it.overruled), None)
    return ReadSeries(
        TimeSeries([it.number for it in times], [float(it.value) for it in values], is_held),
        values[0]._replace(warning="; ".join([*warnings][:2]) or None, overruled=overruled),
        times[0].unit,
    )


def _time_of(point: Point, source: RawInput) -> Quantity:
    if clock := _CLOCK.fullmatch(text_of(point.time).strip()):
        return Quantity(int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3]))
    return quantity_of(*reading_of(point.time, source), source, _SECONDS)
