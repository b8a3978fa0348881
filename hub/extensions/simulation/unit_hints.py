"""Finds what may be a unit in a heading or a label. It needs no pint, so a rule can use it."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import Literal

from msgspec import Struct

from hub.extensions.simulation.numbers import is_unreadable, normal

# From the nearest to the farthest. `table` is the heading of the rows' names.
Place = Literal["heading", "key", "cell", "section", "table"]

# Speed [rpm], Speed (rpm), Speed, rpm; Speed in rpm; Speed / rpm.
NAMED_UNIT = re.compile(r"\[([^][]+)\]|\(((?:[^()]|\([^()]*\))+)\)|(?:, | in | / )(\S+)$")

_SYMBOL = re.compile(
    r"[μumk]?[VA](?i:[ad]c|rms|eff)?|[np]A|nV|MV|[μumkMG]?W|[mkM]?(?:Wh|Ah|VA)|k?var"
    r"|[μmkKMG]?(?:Ω|[oO]hms?)|[mkKMG]?Hz|[pnμum]?[FH]|[pnμum]?s|[nμumck]?m|[μumk]?g|[mk]?N"
    r"|[mk]?Nm|Ncm|kgc?m|[mhkKMG]?Pa|m?bar[ag]?|psi[ag]?|[μmkM]?J|[pnμum]C|[nμum][ST]|m?[lL]"
    r"|K|°[CFK]?|deg[CF]?|m?rad|[%‰]|pp[mb]|dB[mA]?|h|hr|min|sec|k?rpm|RPM|rps|r|rev|U|tr"
    r"|in|ft|mils?|lb[fs]?|oz|kgf|hp|HP|PS|gal|[gl]pm|[GL]PM|cfm|CFM|atm|[Tt]orr|m?mH2O|mmHg"
    r"|m?Pas|cP|cSt|Ns|mol|cc|lm|lx|cd|Wb|Bar|PSI|K[WVg]|MM|INCH(?:ES)?|[Ii]nch(?:es)?"
    r"|MILLIMET(?:ER|RE)S|[Mm]illimet(?:er|re)s"
)
# Alone, these are words or names as often as units.
_WORDS = frozenset(("in", "min", "r", "rev", "U", "tr", "PS", "HP", "cc", "us", "MV", "var", "um"))
_QUANTITIES = {
    "A": "current",
    "V": "voltage",
    "W": "power|output|capacity|consumption|dissipation",
    "N": "force|load|thrust",
    "m": "length|height|head|distance|width|depth|altitude",
    "s": "time|duration|delay",
    "h": "time|duration|life",
    "g": "mass|weight",
    "K": "temperature|rise",
    "J": "energy",
    **dict.fromkeys("lL", "volume|capacity"),
}
_NAME = re.compile(r"m{1,2}H2O|°[CFK]?|[%‰]|[^\W\d]+")
_TIMES = "[x\u00d7*·\u22c5]"
_POWER = rf"(?:{_TIMES} ?10(?:\^|(?=-))|(?<![\d.,])10\^)([-+]?\d\d?)(?![\d.,])"
_POWER_BESIDE = re.compile(rf"^\(?{_POWER}\)? ?{_TIMES}? ?| ?\(?{_POWER}\)?$")
# Not the factor of a number, as in the condition 1 x 10^-6 mbar.
_MULTIPLIER = re.compile(
    rf"(?<![\d.])(?<!\d )(?:(?<![a-zA-Z])[xX]|[\u00d7·\u22c5*]) ?10(?:\^?[-+]?\d+|,000)?(?![\d.,])"
    rf"|(?<![\d.,])(?<!{_TIMES})(?<!{_TIMES} )(?<!= )(?<!=)10(?:\^[-+]?\d+|-\d(?![\d.,]))"
    r"|\b(?:in )?(?:thousands?|millions?|billions?)\b|\bin 1[ ,.]?000\b|'000",
    re.IGNORECASE,
)
_MAX_LENGTH = 60


class UnitHint(Struct, frozen=True, omit_defaults=True):
    """A text that may be a value's unit. One that `is_doubtful` may as well be something else."""

    text: str
    place: Place
    is_doubtful: bool = False


def is_common_symbol(name: str) -> bool:
    return bool(_SYMBOL.fullmatch(name))


def looks_like_unit(text: str) -> bool:
    """Whether it is made of common symbols and their powers."""
    text = split_power(normal(text).strip("[] "))[1]
    names, rest = _NAME.findall(text), _NAME.sub("U", text)
    is_shaped = re.fullmatch(r"\(?(?:1 ?/ ?|/)?U(?:[U()/·\u22c5.* -]|(?<=[U)])\^?-?\d)*", rest)
    return bool(is_shaped) and all(map(is_common_symbol, names)) and not is_name(text)


def is_name(text: str) -> bool:
    """As A1, W2 and ADC are, and the 1 of a footnote."""
    return bool(re.fullmatch(r"[A-Z]\d|[a-z]+1|\d+|A[AD]C", text))


def split_power(unit: str) -> tuple[int, str]:
    """The power of ten that is printed before or after a unit, and the unit alone."""
    if (found := _POWER_BESIDE.search(unit)) is None:
        return 0, unit
    return int(found[1] or found[2]), (unit[: found.start()] + unit[found.end() :]).strip()


def multipliers_in(text: str) -> list[str]:
    without_powers = re.sub(r"(?<=[a-zA-Z])\^?-?\d(?![\d.,])", "", normal(text))
    return [it[0] for it in _MULTIPLIER.finditer(without_powers)]


def hints_in(label: str, place: Place) -> Iterator[UnitHint]:
    """What stands in brackets, and the common units among its words."""
    label = normal(label)
    for square, rounded, last in NAMED_UNIT.findall(label):
        if len(text := square or rounded or last) <= _MAX_LENGTH and "=" not in text:
            # "Delay (min)" is a least value, and "Typ (A)" may have a footnote.
            is_doubtful = text == "min." or (bool(rounded) and (text == "min" or len(text) == 1))
            yield UnitHint(text.removesuffix(".") if is_doubtful else text, place, is_doubtful)
    words = NAMED_UNIT.sub(" ; ", label).split()
    before = ""
    for is_unit, group in groupby(words, _is_part_of_unit):
        run = [*group]
        if is_unit and _is_unit_after(before, run):
            yield UnitHint(" ".join(run), place)
        before = run[-1]


def _is_part_of_unit(word: str) -> bool:
    if is_unreadable(word):
        return len(word) <= 3
    return word not in _WORDS and (looks_like_unit(word) or split_power(word)[1] in ("", "\u00d7"))


def _is_unit_after(word: str, run: list[str]) -> bool:
    """Not the unit of a condition, as in "at 25 °C", nor a name, as in "Channel A"."""
    if re.fullmatch(r"(?i)\W*[\d.,]+|.*[=<>≤≥~][-+]?[\d.,]*|.*[-+/][\d.,]+|per|at|to|of|@|/", word):
        return False
    if all(len(each) == 1 and each.isascii() and each.isalpha() for each in run):
        quantity = _QUANTITIES.get(run[0]) if len(run) == 1 else None
        return run == ["N", "m"] or bool(quantity and re.fullmatch(quantity, word.lower()))
    return True
