"""Converts from a datasheet's unit to a model's, with pint. It blocks."""

import math
import re
import threading
from functools import cache, lru_cache
from typing import Any, NamedTuple

from hub.extensions.simulation.messages import BaseUnit, DisplayUnit
from hub.extensions.simulation.numbers import InvalidValue, normal, plain
from hub.extensions.simulation.unit_hints import is_common_symbol, split_power
from hub_protocol.errors import excerpt

# Where datasheets and pint disagree. To pint, Nm is a measure of yarn.
_SPELLINGS = {
    **dict.fromkeys(("RPM", "Rpm", "upm", "UPM"), "rpm"),
    **dict.fromkeys(("r", "rev", "tr", "U"), "revolution"),
    **dict.fromkeys(("gpm", "GPM"), "(gallon/minute)"),
    **dict.fromkeys(("lpm", "LPM"), "(l/minute)"),
    **dict.fromkeys(("cfm", "CFM"), "(cubic_foot/minute)"),
    **{f"{prefix}Nm": f"({prefix}N*m)" for prefix in ("", "k", "m")},
    "kgm": "kg*m",
    # To pint, each of these is a plural.
    **{f"{name}s": f"({name}*s)" for name in ("N", "V", "mV", "A", "mA", "W", "kW", "J")},
    "Nms": "(N*m*s)",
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
    "MM": "mm",
    "Ohms": "ohm",
    "mOhm": "mohm",
    **{f"{prefix}Ω": f"{prefix}ohm" for prefix in ("", "m", "k", "M")},
    **dict.fromkeys(("KΩ", "KOhm", "Kohm"), "kohm"),
    **dict.fromkeys(("mil", "mils"), "thou"),  # To pint, an angle.
    "oC": "degC",
    "PS": "metric_horsepower",
    **dict.fromkeys(("G", "gauss", "Gauss"), "gauss_si"),
    "mG": "milligauss_si",
    **dict.fromkeys(("INCH", "INCHES", "Inch", "Inches"), "inch"),
    **dict.fromkeys(("MILLIMETERS", "MILLIMETRES", "Millimeters", "Millimetres"), "mm"),
    # These mean different things to different people, and to pint a grain and a millitonne.
    **dict.fromkeys(("gr", "mt", "ton", "tons"), "unknown"),
}
# What they mean where the model takes an acceleration.
_GRAVITIES = {"g": "g_n", "G": "g_n", "mg": "mg_n", "mG": "mg_n", "μg": "ug_n"}
_ACCELERATION = (("m", 1), ("s", -2))
_TEMPERATURE = (("K", 1),)
# With these, almost any two letters would be a unit.
_RARE_PREFIXES = frozenset(
    (
        "quecto",
        "ronto",
        "yocto",
        "zepto",
        "atto",
        "peta",
        "exa",
        "zetta",
        "yotta",
        "ronna",
        "quetta",
    )
)
# On a datasheet these are prefixes or footnotes, and no year, barn or speed of light.
_RARE_SYMBOLS = frozenset("abcekuMR")
_UNPREFIXED = ("year", "day", "hour", "barn", "speed_of_light", "inch", "foot", "degree")
# Volts and amperes, whatever their waveform. A peak value is another quantity.
_WAVEFORM = re.compile(
    r"(?:(?<=[VA])|(?<=g)(?= ?(?i:rms))) ?(?:(?i:[ad]c|rms|eff)|\((?i:[ad]c|rms)\))(?![^\W\d])"
)
_PHRASES = {
    "r.p.m.": "rpm",
    "deg C": "°C",
    "^0C": "°C",
    "deg. C": "°C",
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
    return _scale(_name(text)) is not None


@lru_cache(maxsize=1024)
def is_common(text: str) -> bool:
    """Whether it is a unit even where a symbol or a remark could stand, as Ts and rms are not."""
    names = [it[1] for it in _FACTOR.finditer(_without_phrases(split_power(_name(text))[1]))]
    return is_unit(text) and all(is_common_symbol(it) or _is_spelled_out(it) for it in names)


@lru_cache(maxsize=1024)
def is_rare(text: str) -> bool:
    """Whether pint takes it for what no datasheet means, as it takes PA for petaamperes."""
    names = re.findall(r"[^\W\d]\w*", _expression(split_power(_name(text))[1]) or "")
    with _registry_lock:
        parsed = [each for name in names for each in _registry().parse_unit_name(name)[:1]]
    return not _RARE_SYMBOLS.isdisjoint(names) or any(
        prefix in _RARE_PREFIXES or (prefix and stem in _UNPREFIXED) for prefix, stem, _ in parsed
    )


def is_same(one: str, other: str) -> bool:
    one, other = _name(one), _name(other)
    return one == other or (_scale(one) is not None and _scale(one) == _scale(other))


def display_unit(text: str, base: BaseUnit | None) -> DisplayUnit | None:
    """The model's own, also in another spelling."""
    if base is None or not (listed := base.display):
        return None
    spelled = _expression(name := _name(text))
    found = [it for it in listed if _name(it.name) == name]
    found = found or [it for it in listed if spelled and _expression(_name(it.name)) == spelled]
    return next((it for it in found if it.factor), None)


def convert(
    number: float, unit: str, to: str | None, base: BaseUnit | None, is_relative: bool
) -> float:
    """`base` is the model's own definition of `to`."""
    if to is not None and _name(unit) == _name(to):
        return number
    source, target = _scale(_name(unit)), _target(to, base)
    shown = display_unit(unit, base)
    # One with neither a factor nor an offset says nothing, where both units are known.
    if shown and (shown != DisplayUnit(shown.name) or not _is_alike(source, target)):
        return _from_display(number, shown, is_relative)
    gravity = _GRAVITIES.get(_without_phrases(_name(unit)).strip("[]"))
    if gravity and target is not None and target.dimension == _ACCELERATION:
        source = _parsed(gravity)
    if source is None:
        raise InvalidValue("unknown_unit", f"has the unknown unit {excerpt(unit)}")
    if target is None:
        raise InvalidValue(
            "unknown_unit", f"cannot be given in {excerpt(to or '')}, which is unknown"
        )
    turns = source.angles - target.angles
    is_turning = source.dimension == _FREQUENCY and abs(turns) == 1
    if source.dimension != target.dimension or (turns and not is_turning):
        wanted = f"the model takes {to}" if to else "the model gives it no unit"
        if target.dimension == _TEMPERATURE and unit in ("C", "F"):
            wanted += f", and {unit} is not °{unit}"
        raise InvalidValue("wrong_dimension", f"has the wrong dimension: {wanted}")
    if is_turning and plain(to or unit if turns > 0 else unit) in ("1/s", "s-1", "s^-1"):
        raise InvalidValue("ambiguous_number", "is ambiguous: 1/s may count turns or radians")
    shift = 0.0 if is_relative else source.offset - target.offset
    # A frequency counts whole turns: 1200 rpm is 20 Hz, and 1450 1/min is 151.8 rad/s.
    value = (number * source.factor / math.tau**turns + shift) / target.factor
    return float(f"{value:.13g}")


def _target(name: str | None, base: BaseUnit | None) -> Scale | None:
    if base is None or not base.factor or not base.exponents:
        return _scale(_name(name or "1"))
    dimension, angles = _dimension(base.exponents), base.exponents.get("rad", 0)
    is_degrees = dimension == _TEMPERATURE and name in ("C", "F")
    named = _scale(f"°{name}" if is_degrees else _name(name or "1"))
    if named is not None and named.dimension == dimension:
        if named.angles and not angles:
            return named  # The exporter has left the radian out, so its factor may count turns.
        if not base.offset and (named.offset or (base.factor == 1 and named.factor != 1)):
            return named  # The exporter has given only the dimension.
    return Scale(dimension, angles, base.factor, base.offset)


def _is_alike(one: Scale | None, other: Scale | None) -> bool:
    return one is not None and other is not None and one.dimension == other.dimension


def _from_display(number: float, unit: DisplayUnit, is_relative: bool) -> float:
    if unit.is_inverse and not number:
        raise InvalidValue("out_of_bounds", f"is infinite, as {unit.name} is an inverse unit")
    offset = 0.0 if is_relative else unit.offset
    value = unit.factor / number if unit.is_inverse else (number - offset) / unit.factor
    return float(f"{value:.13g}")


@lru_cache(maxsize=1024)
def _name(text: str) -> str:
    """A bracket that closes after a power is no footnote's mark."""
    return normal(text) if "(" in text and text.count("(") == text.count(")") else plain(text)


def _dimension(exponents: dict[str, Any]) -> tuple[tuple[str, float], ...]:
    return tuple(sorted((name, power) for name, power in exponents.items() if name != "rad"))


@lru_cache(maxsize=1024)
def _scale(text: str) -> Scale | None:
    power, text = split_power(re.sub(r"^\[(.*)\]$|^\(([^()]*)\)$", r"\1\2", text))
    if (expression := _expression(text or ("1" if power else ""))) is None:
        return None
    scale = _parsed(expression)
    return scale and scale._replace(factor=scale.factor * 10.0**power)


def _is_spelled_out(name: str) -> bool:
    with _registry_lock:
        found = _registry().parse_unit_name(name.lower()) if len(name) > 3 else ()
    word = name.lower().replace("metre", "meter").replace("litre", "liter")
    return any(word in (full := prefix + unit, f"{full}s") for prefix, unit, _ in found)


def _parsed(expression: str) -> Scale | None:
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


@lru_cache(maxsize=1024)
def _expression(text: str) -> str | None:
    """Only names, small powers and their products get to pint, which would work out any sum."""
    text = re.sub(r"^\[(.*)\]$|^in (?=[^\W\d])(.*)", r"\1\2", text)  # As in headings.
    text = re.sub(r"(?<=[a-zA-Z])-(?=[a-zA-Z])", " ", _without_phrases(text).removesuffix("."))
    text = "1" if text == "-" else f"1{text}" if text.startswith("/") else text
    text = re.sub(r" ?([/()]) ?", r"\1", text)
    text = re.sub(r" ?(?<!\*)[.·\u22c5\u2219*](?!\*) ?| ", "*", text)
    if len(text) > 60 or not _SHAPE.fullmatch(shape := _FACTOR.sub("U", text)):
        return None
    if re.search(r"\*\*|//|11|[U)][U1(]", shape):
        return None

    def spelled(factor: re.Match[str]) -> str:
        is_word = len(factor[1]) > 4 and factor[1].istitle()  # As in "100 Megaohm".
        name = _SPELLINGS.get(factor[1], factor[1].lower() if is_word else factor[1])
        return f"{name}**{factor[2]}" if factor[2] else name

    # In W/m·K, all that follows the one slash is below it.
    above, slash, below = text.partition("/")
    if slash and not re.search("[/()]", below) and "(" not in above:
        text = f"{above}/({below})"
    return _FACTOR.sub(spelled, text)


@lru_cache(maxsize=1024)
def _without_phrases(text: str) -> str:
    for phrase, usual in _PHRASES.items():
        text = text.replace(phrase, usual)
    return _WAVEFORM.sub("", text)


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("gauss_si = 1e-4 * tesla")  # Its own gauss has another dimension.
    return registry
