"""Converts from a datasheet's unit to a model's, with pint. It blocks."""

import math
import re
import threading
from functools import cache, lru_cache
from typing import Any, NamedTuple

from hub.extensions.simulation.messages import BaseUnit
from hub.extensions.simulation.numbers import InvalidValue, plain
from hub_protocol.errors import excerpt

# Where datasheets and pint disagree. To pint, Nm is a measure of yarn.
_SPELLINGS = {
    **dict.fromkeys(("RPM", "Rpm", "upm", "UPM"), "rpm"),
    **dict.fromkeys(("r", "rev", "tr", "U"), "revolution"),
    **dict.fromkeys(("VAC", "VDC", "Vac", "Vdc"), "V"),
    **dict.fromkeys(("gpm", "GPM"), "(gallon/minute)"),
    **dict.fromkeys(("lpm", "LPM"), "(l/minute)"),
    **dict.fromkeys(("cfm", "CFM"), "(cubic_foot/minute)"),
    **{f"{prefix}Nm": f"({prefix}N*m)" for prefix in ("", "k", "m")},
    "kgm": "kg*m",
    "Ns": "(N*s)",
    "Pas": "(Pa*s)",
    "mPas": "(mPa*s)",
    "Bar": "bar",
    "PSI": "psi",
    "KW": "kW",
    "Kg": "kg",
    "HP": "hp",
    "Ohm": "ohm",
    "HZ": "Hz",
    "°C": "degC",
    "°F": "degF",
    "°K": "K",
    "°": "deg",
    "%": "percent",
    "‰": "permille",
}
_SPELLINGS |= {
    "KPa": "kPa",
    "Kpa": "kPa",
    "kpa": "kPa",
    "Mpa": "MPa",
    "kw": "kW",
    "Kw": "kW",
    "KV": "kV",
    "KHz": "kHz",
    "khz": "kHz",
    "kOhm": "kohm",
    "MOhm": "Mohm",
    "Torr": "torr",
    "psia": "psi",
    "Liter": "l",
    "Litre": "l",
    "Grad": "deg",
    "Ncm": "(N*cm)",
    "kgcm": "kg*cm",
    "bara": "bar",
    # These mean different things to different people, and to pint a grain and a millitonne.
    **dict.fromkeys(("gr", "mt", "ton", "tons"), "unknown"),
}
_PHRASES = {
    "r.p.m.": "rpm",
    "deg C": "°C",
    "deg F": "°F",
    "US gpm": "gpm",
    '"': "in",
    "^2O": "2O",
    "° ": "°",
    "/mK": "/(m K)",
    "/kgK": "/(kg K)",
    "/m^2K": "/(m^2 K)",
    "/m2K": "/(m2 K)",
}
_FACTOR = re.compile(r"(m{1,2}H2O|°[CFK]?|[%‰]|[^\W\d]+)(?:(?:\^|\*\*)?([-+]?[1-9])(?!\d))?")
_SHAPE = re.compile(r"[U1/*()]+")
_FREQUENCY = (("s", -1),)
_BASES = {
    "kilogram": "kg",
    "meter": "m",
    "second": "s",
    "ampere": "A",
    "kelvin": "K",
    "mole": "mol",
    "candela": "cd",
    "radian": "rad",
}
_registry_lock = threading.Lock()  # A registry keeps caches, and is not made for threads.


class Scale(NamedTuple):
    """`angles` is the exponent of the radian, which pint leaves out of a dimension."""

    dimension: tuple[tuple[str, float], ...]
    angles: float
    factor: float
    offset: float


def is_unit(text: str) -> bool:
    return _scale(plain(text)) is not None


def convert(
    number: float, unit: str, to: str | None, base: BaseUnit | None, is_relative: bool
) -> float:
    """`base` is the model's own definition of `to`."""
    if to is not None and plain(unit) == plain(to):
        return number
    if (source := _scale(plain(unit))) is None:
        raise InvalidValue("unknown_unit", f"has the unknown unit {excerpt(unit)}")
    if (target := _target(to, base)) is None:
        raise InvalidValue(
            "unknown_unit", f"cannot be given in {excerpt(to or '')}, which is unknown"
        )
    turns = source.angles - target.angles
    is_turning = source.dimension == _FREQUENCY and abs(turns) == 1
    if source.dimension != target.dimension or (turns and not is_turning):
        wanted = f"the model takes {to}" if to else "the model gives it no unit"
        raise InvalidValue("wrong_dimension", f"has the wrong dimension: {wanted}")
    if is_turning and plain(to or unit if turns > 0 else unit) in ("1/s", "s-1", "s^-1"):
        raise InvalidValue("ambiguous_number", "is ambiguous: 1/s may count turns or radians")
    shift = 0.0 if is_relative else source.offset - target.offset
    # A frequency counts whole turns: 1200 rpm is 20 Hz, and 1450 1/min is 151.8 rad/s.
    value = (number * source.factor / math.tau**turns + shift) / target.factor
    return float(f"{value:.13g}")


def _target(name: str | None, base: BaseUnit | None) -> Scale | None:
    named = _scale(plain(name or "1"))
    if base is None or not base.factor:
        return named
    dimension, angles = _dimension(base.exponents), base.exponents.get("rad", 0)
    if named is not None and named.angles and not angles and named.dimension == dimension:
        return named  # The exporter has left the radian out, so its factor may count turns.
    return Scale(dimension, angles, base.factor, base.offset)


def _dimension(exponents: dict[str, Any]) -> tuple[tuple[str, float], ...]:
    return tuple(sorted((name, power) for name, power in exponents.items() if name != "rad"))


@lru_cache(maxsize=1024)
def _scale(text: str) -> Scale | None:
    if (expression := _expression(text)) is None:
        return None
    with _registry_lock:
        registry = _registry()
        try:
            unit = registry.parse_units(expression)
            zero, one, two = (registry.Quantity(n, unit).to_base_units() for n in (0.0, 1.0, 2.0))
            step = (registry.Quantity(1.0, unit) - registry.Quantity(0.0, unit)).to_base_units()
        except Exception:  # Its parser raises whatever it runs into.
            return None
    if not math.isclose(two.magnitude - one.magnitude, step.magnitude):  # As with decibels.
        return None
    exponents = {_BASES.get(name, name): power for name, power in one.unit_items()}
    return Scale(_dimension(exponents), exponents.get("rad", 0), step.magnitude, zero.magnitude)


def _expression(text: str) -> str | None:
    """Only names, small powers and their products get to pint, which would work out any sum."""
    text = re.sub(r"^\[(.*)\]$|^in (?=[^\W\d])(.*)", r"\1\2", text)  # As in headings.
    for phrase, usual in _PHRASES.items():
        text = text.replace(phrase, usual)
    text = re.sub(r"(?<=[a-zA-Z])-(?=[a-zA-Z])", " ", re.sub(r"(?<=V) ?[AD]C$|\.$", "", text))
    text = "1" if text == "-" else f"1{text}" if text.startswith("/") else text
    text = re.sub(r" ?([/()]) ?", r"\1", text)
    text = re.sub(r" ?(?<!\*)[.·\u22c5\u2219*](?!\*) ?| ", "*", text)
    if len(text) > 60 or not _SHAPE.fullmatch(shape := _FACTOR.sub("U", text)):
        return None
    if re.search(r"\*\*|//|11|[U)][U1(]", shape):
        return None

    def spelled(factor: re.Match[str]) -> str:
        name = _SPELLINGS.get(factor[1], factor[1])
        return f"{name}**{factor[2]}" if factor[2] else name

    # In W/m·K, all that follows the one slash is below it.
    above, slash, below = text.partition("/")
    if slash and not re.search("[/()]", below) and "(" not in above:
        text = f"{above}/({below})"
    return _FACTOR.sub(spelled, text)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
