"""Converts values as they are written to the types and units that a model takes. It blocks."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import partial
from itertools import islice
from typing import Any

import msgspec

from hub.extensions.simulation import numbers, units
from hub.extensions.simulation.feeds import RawInput
from hub.extensions.simulation.messages import Description, Variable
from hub.extensions.simulation.numbers import InvalidValue
from hub_protocol import errors
from hub_protocol.errors import excerpt
from hub_protocol.values import MAX_SAFE_INTEGER

MAX_INPUTS = 1000

_MAX_STRING = 4096
# Looking for a similar name is slow.
_MAX_SUGGESTED = 5
_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True}
_BOOLEANS |= {"false": False, "no": False, "off": False, "0": False}


class Input(RawInput, frozen=True, kw_only=True, omit_defaults=True):
    """`value` is in the model's `unit`, and `version` is the workspace's that it was read from.

    One with a `problem` has its `cause`, and no value. If a decimal mark would settle it,
    `readings` has the number that each one gives.
    """

    version: int
    value: Any = None
    unit: str | None = None
    cause: str | None = None
    readings: dict[str, float] | None = None
    warning: str | None = None


def check_input_count(count: int) -> None:
    if count > MAX_INPUTS:
        raise errors.LimitExceeded.of(
            "max_simulation_inputs", MAX_INPUTS, "The model is given too many values"
        )


def convert_inputs(model: Description, raw_inputs: Iterable[RawInput], version: int) -> list[Input]:
    check_input_count(len(raw_inputs := [*raw_inputs]))
    variables, inputs, unknown = model.settable(), [], 0
    for each in raw_inputs:
        fields: dict[str, Any] = msgspec.structs.asdict(each) | {"version": version}
        if (variable := variables.get(each.name)) is None:
            unknown += 1
            few = [*islice(variables, 2000 if unknown <= _MAX_SUGGESTED else 10)]
            similar = get_close_matches(each.name[:100], few, 3) or few[:10]
            problem = (
                f"the model has no such parameter or input; it has {', '.join(similar) or 'none'}"
            )
            fields |= {"problem": problem[:500], "cause": "unknown_parameter"}
        elif each.problem is not None:
            fields |= {"unit": variable.unit, "cause": "no_value"}
        else:
            fields["unit"] = variable.unit
            try:
                fields["value"], fields["warning"] = _convert(each, variable, model)
            except InvalidValue as error:
                shown = " ".join(filter(None, (str(each.given), each.unit_cell)))
                fields |= {"problem": f"{excerpt(shown)} {error}", "cause": error.cause}
                fields["readings"] = error.readings
        inputs.append(Input(**fields))
    return inputs


def check_inputs(inputs: list[Input]) -> None:
    if invalid := [each for each in inputs if each.problem is not None][:20]:
        listed = [
            {"path": f"$.parameters.{it.name}", "message": it.problem, "cause": it.cause}
            for it in invalid
        ]
        message = "; ".join(f"{it.name[:200]}: {it.problem}" for it in invalid[:5])
        raise errors.ValidationError(message, {"errors": listed})


def _convert(given: RawInput, variable: Variable, model: Description) -> tuple[Any, str | None]:
    """Gives the value, and a warning or None."""
    if variable.size is None:
        return _convert_scalar(given.given, given, variable, model)
    if not isinstance(given.given, list) or len(given.given) != variable.size:
        raise InvalidValue("no_number", f"is not a list of {variable.size} values")
    return [_convert_scalar(each, given, variable, model)[0] for each in given.given], None


def _convert_scalar(
    value: Any, given: RawInput, variable: Variable, model: Description
) -> tuple[Any, str | None]:
    word = str(value).strip().casefold()
    if value is None or isinstance(value, list | dict):
        raise InvalidValue("no_number", "is not a single value")
    if variable.type == "string":
        if len(word) > _MAX_STRING:
            raise InvalidValue("out_of_bounds", f"is longer than {_MAX_STRING} characters")
        return str(value), None
    if variable.type == "boolean":
        if word not in _BOOLEANS:
            raise InvalidValue("no_number", "is neither true nor false")
        return _BOOLEANS[word], None
    if variable.options is not None:
        for name, code in variable.options.items():
            if word in (name.casefold(), str(code)):
                return code, None
        raise InvalidValue("out_of_bounds", f"is not one of {', '.join([*variable.options][:20])}")
    if isinstance(value, bool):
        raise InvalidValue("no_number", "is not a number")

    number, unit = (
        numbers.read(value, given.decimal_mark) if isinstance(value, str) else (value, "")
    )
    base, warning = model.units.get(variable.unit or ""), None
    convert = partial(
        units.convert, number, to=variable.unit, base=base, is_relative=variable.is_relative
    )
    if unit := unit or given.unit_cell or "":
        number = convert(unit)
    elif hinted := [*filter(units.is_unit, given.unit_hints)]:
        number = _convert_by_hints(hinted, convert)
    elif given.origin == "row" and variable.unit not in (None, "1"):
        # A datasheet's figure is seldom in SI units. Its unit stands where it was not found.
        if given.unit_hints or given.source_ref is not None:
            raise InvalidValue("unknown_unit", "has no known unit: write one after the number")
        warning = f"its row names no unit, so it is taken as {variable.unit}"
    return _check_range(number, variable), warning


def _convert_by_hints(hints: list[str], convert: Callable[[str], float]) -> float:
    values, failures = set(), []
    for hint in hints:
        try:
            values.add(convert(hint))
        except InvalidValue as failure:
            failures.append(InvalidValue(failure.cause, f"in {hint} {failure}"))
    if len(values) > 1:
        raise InvalidValue(
            "ambiguous_number", f"is ambiguous: its unit may be {' or '.join(hints)}"
        )
    if not values:
        raise failures[0]
    return values.pop()


def _check_range(number: float, variable: Variable) -> float:
    is_whole, unit = variable.type != "real", f" {variable.unit}" if variable.unit else ""
    if variable.min is not None and number < variable.min:
        raise InvalidValue("out_of_bounds", f"is below the model's minimum, {variable.min:g}{unit}")
    if variable.max is not None and number > variable.max:
        raise InvalidValue("out_of_bounds", f"is above the model's maximum, {variable.max:g}{unit}")
    if not abs(number) <= (MAX_SAFE_INTEGER if is_whole else 1e308):
        raise InvalidValue("out_of_bounds", "is too large")
    if is_whole and number != int(number):
        raise InvalidValue("no_number", "is not a whole number")
    return int(number) if is_whole else number
