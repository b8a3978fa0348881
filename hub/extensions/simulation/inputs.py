"""Converts values as they are written to the types and units that a model takes. It blocks."""

import math
from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches
from itertools import islice
from typing import Any, Literal

import msgspec
from msgspec import Struct

from hub.extensions.simulation import time_series
from hub.extensions.simulation.messages import Description, TimeSeries, Variable
from hub.extensions.simulation.numbers import InvalidValue, normal
from hub.extensions.simulation.raw_inputs import InputSource, RawInput
from hub.extensions.simulation.scalars import Scalar, accepted_scalar, scalar_of
from hub_protocol import errors
from hub_protocol.errors import excerpt
from hub_protocol.tables import text_of
from hub_protocol.values import JsonObject

MAX_INPUTS = 1000

State = Literal["verified", "unchecked", "differs"]

# Looking for a similar name is slow.
_MAX_SUGGESTED = 5
_OUTDATED = "its document has a newer revision, whose change to it has not been reviewed"


class Offer(Struct, frozen=True):
    """With `accept` in its edge's data, a refused value goes in as `value`."""

    accept: str
    value: Any


class Input(InputSource, frozen=True, kw_only=True, omit_defaults=True):
    """`value` is in the model's `unit`, and was read in `given_unit` at the workspace's `version`.

    One with a `problem` has its `cause`, and no value. If a decimal mark would settle it,
    `readings` has the number that each one gives, and one that can be `accepted` has an `offer`.
    `state` says whether it is what its page says. In a sweep, `run` counts from 1.
    """

    version: int
    value: Any = None
    unit: str | None = None
    given_unit: str | None = None
    overruled_unit: str | None = None
    time_unit: str | None = None
    span: list[float] | None = None
    cause: str | None = None
    readings: dict[str, float] | None = None
    offer: Offer | None = None
    accepted: bool = False
    warning: str | None = None
    state: State | None = None
    state_message: str | None = None
    run: int | None = None


def check_input_count(count: int) -> None:
    if count > MAX_INPUTS:
        raise errors.LimitExceeded.of(
            "max_simulation_inputs", MAX_INPUTS, "The model is given too many values"
        )


def convert_inputs(
    model: Description,
    raw_inputs: Iterable[RawInput],
    version: int,
    series: dict[str, TimeSeries] | None = None,
    *,
    accepts: bool = False,
) -> list[Input]:
    """It adds the time series to `series`. If it `accepts`, inputs take what they would offer."""
    check_input_count(len(raw_inputs := [*raw_inputs]))
    variables, inputs, unknown = model.settable(), dict[str, Input](), 0
    lengths = {name: it.default for name, it in variables.items() if it.is_structural}
    # The structural parameters come first, as they give the arrays their sizes.
    for each in sorted(raw_inputs, key=lambda it: it.name not in lengths):
        fields = {name: getattr(each, name) for name in InputSource.__struct_fields__}
        if (variable := variables.get(each.name)) is None:
            unknown += 1
            few = [*islice(variables, 2000 if unknown <= _MAX_SUGGESTED else 10)]
            similar = get_close_matches(each.name[:100], few, 3) or few[:10]
            problem = (
                f"the model has no such parameter or input; it has {', '.join(similar) or 'none'}"
            )
            fields |= {"problem": problem[:500], "cause": "unknown_parameter"}
        elif each.problem is not None:
            fields["cause"] = "no_value"
        elif each.origin == "series":
            fields |= _of_series(each, variable, model, {} if series is None else series)
        else:
            fields |= _converted(each, variable, model, lengths, accepts)
        if each.is_outdated and not fields["problem"]:
            fields["warning"] = "; ".join(filter(None, (fields.get("warning"), _OUTDATED)))
        if variable is not None:
            fields["unit"] = variable.unit or each.model_unit
        if each.name in lengths and "value" in fields:
            lengths[each.name] = fields["value"]
        inputs[each.name] = Input(**fields, version=version)
    return [inputs[each.name] for each in raw_inputs]


def check_inputs(inputs: list[Input], where: str = "") -> None:
    if invalid := [each for each in inputs if each.problem is not None][:20]:
        listed = [
            {"path": f"$.parameters.{it.name}", "message": it.problem, "cause": it.cause}
            for it in invalid
        ]
        message = "; ".join(f"{it.name[:200]}: {it.problem}" for it in invalid[:5])
        raise errors.ValidationError(where + message, {"errors": listed})


def _converted(
    raw: RawInput, variable: Variable, model: Description, lengths: JsonObject, accepts: bool
) -> JsonObject:
    """The fields that converting adds to an input."""
    try:
        if variable.size is None:
            return _of_scalar(scalar_of(raw.given, raw, variable, model))
        shape = [lengths.get(it) if isinstance(it, str) else it for it in variable.shape or ()]
        items = _flattened(raw.given, [int(it or 0) for it in shape] or [variable.size])
        return {"value": [scalar_of(each, raw, variable, model).value for each in items]}
    except InvalidValue as error:
        shown = " ".join(filter(None, (str(raw.given), raw.unit_cell)))
        is_empty = raw.origin == "row" and not text_of(raw.given).strip()
        problem = "its cell is empty" if is_empty else f"{excerpt(shown)} {error}"
        refused: JsonObject = {"problem": problem, "cause": error.cause, "readings": error.readings}
    if raw.origin != "row" or variable.size is not None:
        return refused
    try:
        scalar = accepted_scalar(raw, variable, model)
    except InvalidValue as error:
        # As in "Max 1,200 rpm", which needs a decimal mark before it can be accepted.
        if error.readings and not refused["readings"]:
            return refused | {"cause": error.cause, "readings": error.readings}
        return refused
    text = text_of(raw.given)
    # With a unit from outside the cell, so that a change of that voids the acceptance too.
    offered = text if (scalar.unit or "") in normal(text) else f"{text} {scalar.unit}"
    if accepts or raw.accept == offered:
        return _of_scalar(scalar) | {"accepted": True}
    if raw.accept is not None:
        refused["problem"] = f"{problem}; what was accepted was {excerpt(raw.accept)}"
    return refused | {"offer": Offer(offered, scalar.value)}


def _of_scalar(scalar: Scalar) -> JsonObject:
    units = {"given_unit": scalar.unit, "overruled_unit": scalar.overruled}
    return {"value": scalar.value, "warning": scalar.warning, **units}


def _of_series(
    raw: RawInput, variable: Variable, model: Description, series: dict[str, TimeSeries]
) -> JsonObject:
    try:
        read = time_series.read(raw, variable, model)
    except InvalidValue as error:
        return {"problem": str(error), "cause": error.cause, "readings": error.readings}
    series[raw.name], time = read.series, read.series.time
    return _of_scalar(read.first) | {"time_unit": read.time_unit, "span": [time[0], time[-1]]}


def _flattened(given: Any, shape: list[int]) -> list[Any]:
    """An array is a list of all its values, or of its rows. A cell or a flag has it as JSON."""
    if isinstance(given, str):
        with suppress(msgspec.DecodeError, RecursionError):
            given = msgspec.json.decode(given)
    items = given if isinstance(given, list) else None
    if items is not None and any(isinstance(each, list) for each in items):
        items = [given]
        for length in shape:
            is_fitting = all(isinstance(it, list) and len(it) == length for it in items)
            items = [each for row in items for each in row] if is_fitting else []
    if items is None or len(items) != math.prod(shape):
        nested = f", flat or nested as {' by '.join(map(str, shape))}" * (len(shape) > 1)
        raise InvalidValue("no_number", f"is not a list of {math.prod(shape)} values{nested}")
    return items
