"""One value, in the type, the unit and the bounds of a model's variable. It blocks."""

from typing import Any, NamedTuple

from hub.extensions.simulation import numbers
from hub.extensions.simulation.messages import Description, Variable
from hub.extensions.simulation.numbers import InvalidValue, Reading
from hub.extensions.simulation.quantities import Quantity, Target, bare_quantity, quantity_of
from hub.extensions.simulation.raw_inputs import InputSource
from hub_protocol.values import MAX_SAFE_INTEGER

_MAX_STRING = 4096
_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True}
_BOOLEANS |= {"false": False, "no": False, "off": False, "0": False}


class Scalar(NamedTuple):
    """As a `Quantity`, for a value of any type."""

    value: Any
    unit: str | None = None
    warning: str | None = None
    overruled: str | None = None


def scalar_of(value: Any, source: InputSource, variable: Variable, model: Description) -> Scalar:
    word = str(value).strip().casefold()
    if value is None or isinstance(value, list | dict):
        raise InvalidValue("no_number", "is not a single value")
    if variable.type == "string":
        if len(word) > _MAX_STRING:
            raise InvalidValue("out_of_bounds", f"is longer than {_MAX_STRING} characters")
        if source.origin == "row":
            numbers.check_readable(word)
        return Scalar(str(value))
    if variable.type == "boolean":
        if word not in _BOOLEANS:
            raise InvalidValue("no_number", "is neither true nor false")
        return Scalar(_BOOLEANS[word])
    if variable.options is not None:
        for name, code in variable.options.items():
            if word in (name.casefold(), str(code)):
                return Scalar(code)
        raise InvalidValue("out_of_bounds", f"is not one of {', '.join([*variable.options][:20])}")
    reading = reading_of(value, source)
    if isinstance(value, str) and source.source_ref:
        numbers.check_printed(value, source.heading or "")
    return _within_bounds(quantity_of(*reading, source, _target(source, variable, model)), variable)


def accepted_scalar(source: InputSource, variable: Variable, model: Description) -> Scalar:
    """What a refused value is, if a person says that it is meant."""
    if variable.type not in ("real", "integer"):
        raise InvalidValue("no_number", "is not a number")
    given, target = source.given, _target(source, variable, model)
    is_text = isinstance(given, str)
    if is_text and source.source_ref:
        numbers.check_one_column(given, source.heading or "")
    read = (
        numbers.read_accepted(given, source.decimal_mark) if is_text else reading_of(given, source)
    )
    try:
        quantity = quantity_of(*read, source, target)
    except InvalidValue as error:
        if target.unit is not None or error.cause not in ("wrong_dimension", "unknown_unit"):
            raise
        quantity = bare_quantity(*read, source, target)
    return _within_bounds(quantity, variable)


def reading_of(value: Any, source: InputSource) -> Reading:
    if isinstance(value, str):
        return numbers.read(value, source.decimal_mark)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InvalidValue("no_number", "is not a number")
    return Reading(value, "")


def _target(source: InputSource, variable: Variable, model: Description) -> Target:
    unit = variable.unit or source.model_unit
    return Target(unit, model.units.get(unit or ""), variable.is_relative)


def _within_bounds(quantity: Quantity, variable: Variable) -> Scalar:
    number = quantity.number
    is_whole, unit = variable.type != "real", f" {variable.unit}" if variable.unit else ""
    if variable.min is not None and number < variable.min:
        raise InvalidValue("out_of_bounds", f"is below the model's minimum, {variable.min:g}{unit}")
    if variable.max is not None and number > variable.max:
        raise InvalidValue("out_of_bounds", f"is above the model's maximum, {variable.max:g}{unit}")
    if not abs(number) <= (MAX_SAFE_INTEGER if is_whole else 1e308):
        raise InvalidValue("out_of_bounds", "is too large")
    if is_whole and number != int(number):
        raise InvalidValue("no_number", "is not a whole number")
    return Scalar(int(number) if is_whole else number, *quantity[1:])
