"""Settles which unit a number is in, and converts it to the model's. It blocks."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from hub.extensions.simulation import numbers, units
from hub.extensions.simulation.messages import BaseUnit
from hub.extensions.simulation.numbers import Cause, InvalidValue, check_readable, is_unreadable
from hub.extensions.simulation.raw_inputs import InputSource
from hub.extensions.simulation.unit_hints import UnitHint, is_name, multipliers_in, split_power
from hub_protocol.errors import excerpt

_FAR = ("section", "table")
_PREFIXES = ("k", "K", "M")
_DIFFERENCE = re.compile(r"(?i)\b(?:rise|difference|hysteresis|accuracy|error|drift)\b|[Δ∆]")
_LAST_LETTER = re.compile(r"[^\W\d]{3}\.? ([mgstl])$")
# A change of font leaves a gap, as in "k Ω".
_PARTED_PREFIX = re.compile(r"^([kM]) (?=[\u03a9\u2126]$)")
_CHOOSE = "choose its unit"


class Target(NamedTuple):
    """The unit that a model takes, with the model's own definition of it."""

    unit: str | None
    base: BaseUnit | None = None
    is_relative: bool = False

    def convert(self, number: float, unit: str) -> float:
        return units.convert(number, unit, self.unit, self.base, self.is_relative)

    def fitting(self, number: float, unit: str) -> float | None:
        with suppress(InvalidValue):
            return self.convert(number, unit)
        return None

    def knows(self, text: str) -> bool:
        return text == self.unit or units.display_unit(text, self.base) is not None


class Quantity(NamedTuple):
    """`number` is in the model's unit, and was read in `unit`. The table may give `overruled`."""

    number: float
    unit: str | None = None
    warning: str | None = None
    overruled: str | None = None


def quantity_of(number: float, own: str, source: InputSource, target: Target) -> Quantity:
    """`own` is the unit that is written after the number, if any."""
    if (chosen := source.chosen_unit) is None:
        found = _found(number, own, source, target)
        _check_absolute(number, found.unit, source, target)
        return found
    check_readable(chosen, "has a chosen unit with")
    printed = unit_of(own, source, target)
    _check_is_word(own)
    value = target.convert(number, chosen)
    if printed is None or units.is_same(printed, chosen):
        return Quantity(value, chosen)
    return Quantity(value, chosen, f"its table says {printed}, but {chosen} was chosen", printed)


def bare_quantity(number: float, own: str, source: InputSource, target: Target) -> Quantity:
    """The number as it is printed, for a model that declares no unit."""
    printed = unit_of(own, source, target)
    _check_is_word(own)
    _check_multipliers(None, source)
    return Quantity(number, source.chosen_unit or printed)


def unit_of(own: str, source: InputSource, target: Target) -> str | None:
    """What the table gives as the unit, whether it fits or not."""
    if stated := _stated(own, source):
        return stated
    hints = _hints(source, target)
    fitting = (it.text for it in hints if target.fitting(1, it.text) is not None)
    return next(fitting, hints[0].text if hints else None)


def _found(number: float, own: str, source: InputSource, target: Target) -> Quantity:
    if re.match(r"[*^]\d", own):
        raise InvalidValue("unknown_unit", "has a mark after its number, such as a footnote's")
    if unit := _stated(own, source):
        if source.source_ref is not None and units.is_rare(unit) and not target.knows(unit):
            raise InvalidValue("unknown_unit", f"has the unknown unit {excerpt(unit)}")
        value = target.convert(number, unit)
        _check_multipliers(unit, source)
        for other in _rivals(own, unit, source, target):
            if target.fitting(number, other) not in (None, value):
                raise _either(unit, other)
        return Quantity(value, unit)
    if hints := _hints(source, target):
        return _by_hints(number, hints, source, target)
    _check_multipliers(None, source)
    if source.origin not in ("row", "series") or target.unit in (None, "1"):
        return Quantity(number)
    # A datasheet's figure is seldom in SI units. Its unit stands where it was not found.
    if source.unit_hints or source.units_near or source.source_ref is not None:
        raise InvalidValue("unknown_unit", f"has no known unit: {_CHOOSE}")
    return Quantity(number, None, f"its table names no unit, so it is taken as {target.unit}")


def _stated(own: str, source: InputSource) -> str:
    """The unit in the value's cell, or else in the column of units."""
    beside = (source.unit_cell or "").strip()
    if not own or own in _PREFIXES:
        check_readable(beside, "has a unit with")
    if not own and beside == '"' and source.source_ref and source.chosen_unit is None:
        raise InvalidValue("unknown_unit", f"has a mark for inches or for a ditto: {_CHOOSE}")
    if own in _PREFIXES and beside != own and units.is_common(own + beside):
        return own + beside
    return _PARTED_PREFIX.sub(r"\1", own or beside)


def _rivals(own: str, unit: str, source: InputSource, target: Target) -> Iterator[str]:
    """The other units that the table gives. A unit in the cell wins, unless it may be a note."""
    if own and not re.fullmatch(r"[a-z]|min\.?|\(\w\)", unit):
        return
    if own and source.unit_cell:
        yield source.unit_cell
    for hint in source.units_near:
        is_near = hint.place in ("heading", "key") and not hint.is_doubtful
        if is_near and _is_unit(hint, target):
            yield hint.text


def _hints(source: InputSource, target: Target) -> list[UnitHint]:
    """Those of the row and its column, or else those that stand above the row."""
    for places in (("heading", "key", "cell"), *((it,) for it in _FAR)):
        near = [it for it in source.units_near if it.place in places]
        for hint in near:
            if len(hint.text.split()) <= 2:
                check_readable(hint.text, "may have a unit with")
        known = [it for it in near if _is_unit(it, target)]
        certain = [it for it in known if not (it.is_doubtful and it.text == "min")]
        if certain or (known and target.fitting(1, "min") is not None):
            return certain or known
    return []


def _is_unit(hint: UnitHint, target: Target) -> bool:
    if is_unreadable(hint.text) or is_name(hint.text):
        return False
    return target.knows(hint.text) or units.is_common(hint.text)


def _by_hints(
    number: float, hints: list[UnitHint], source: InputSource, target: Target
) -> Quantity:
    values, failures = dict[float, UnitHint](), []
    for hint in hints:
        try:
            values.setdefault(target.convert(number, hint.text), hint)
        except InvalidValue as failure:
            failures.append(InvalidValue(failure.cause, f"in {hint.text} {failure}"))
    if len(values) > 1:
        raise _either(*(it.text for it in values.values()))
    if not values:
        raise failures[0]
    ((value, hint),) = values.items()
    # A heading may have the caption's unit, which a row such as "Motor kW" does not share.
    of_row = [it.text for it in hints if it.place != "heading" and len(it.text) > 1]
    if of_row and hint.place == "heading" and target.fitting(number, of_row[0]) is None:
        raise _either(hint.text, of_row[0])
    # Nor does "Cable m", though its letter may be a name too.
    letter = None if hint.place in ("key", "cell") else _LAST_LETTER.search(source.key or "")
    if letter and target.fitting(number, letter[1]) not in (None, value):
        raise _either(hint.text, letter[1])
    _check_multipliers(hint.text, source)
    unit = hint.text.strip("[]")
    if not (hint.is_doubtful and unit == "min"):
        return Quantity(value, unit)
    if source.source_ref is not None:
        raise InvalidValue("ambiguous_unit", f"is ambiguous: min may mean minimum, so {_CHOOSE}")
    return Quantity(value, unit, "min is taken as minutes")


def _check_is_word(own: str) -> None:
    """A choice may set aside a unit after the number, but no power or second number."""
    if re.match(r"(?!1 ?/ ?\D)[^\w°%‰/]?[\d^]|[-+*\u00d7x] ?\S*\d", own):
        raise InvalidValue("ambiguous_number", f"is ambiguous: {excerpt(own)} follows its number")


def _either(*names: str) -> InvalidValue:
    return InvalidValue("ambiguous_number", f"is ambiguous: its unit may be {' or '.join(names)}")


def _check_multipliers(unit: str | None, source: InputSource) -> None:
    """Apart from its unit, a factor may multiply the number or the quantity."""
    name = numbers.normal(unit or "").strip("[]()")
    used = multipliers_in(name) if split_power(name)[0] else []
    for each in source.multipliers:
        if each not in used:
            problem = f"is ambiguous: its table has the factor {excerpt(each)}, so {_CHOOSE}"
            cause: Cause = "ambiguous_unit" if unit else "unknown_unit"
            raise InvalidValue(cause, f"{problem} with the factor that applies")


def _check_absolute(number: float, unit: str | None, source: InputSource, target: Target) -> None:
    """A rise of 40 °C is 40 K. Few models mark such a variable as a difference."""
    if unit and not target.is_relative and _DIFFERENCE.search(source.key or ""):
        as_difference = target._replace(is_relative=True).convert(number, unit)
        if as_difference != target.convert(number, unit):
            problem = f"is ambiguous: it may be a difference of {as_difference:g} {target.unit}"
            raise InvalidValue("ambiguous_unit", f"{problem}, so {_CHOOSE}")
