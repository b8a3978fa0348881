"""Units as they are spelled, and where a table's row states the unit of a cell.

Nothing is converted. The list of names only tells a unit from a word: an unlisted unit still has to
be spelled as on the page.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from hub.extensions.documents.checks.quotes import LOOKALIKES
from hub.extensions.documents.pdf.model import UNNAMED
from hub.extensions.documents.pdf.tables.vocabulary import is_unit_heading

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_POWER = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+")
_FRACTION = re.compile("[¼½¾⅐-⅞]")
_LOOKALIKES = LOOKALIKES | str.maketrans(
    dict.fromkeys("\u00ba\u02da", "°") | dict.fromkeys("\u22c5\u2219", "·") | {"\u2215": "/"}
)

_PREFIXED = (
    "m|g|s|A|K|V|W|Wh|Ah|VA|var|J|N|Nm|Pa|bar|Hz|F|H|Ω|S|T|C|l|L|Wb|mol|cd|lm|lx|rad|eV|cal|B|bit"
    "|bps|SPS|Vpp|Vrms|Arms|V[AD]C|V[ad]c"
)
_UNPREFIXED = (
    "°[CFK]?|%|‰|ppm|ppb|psi[ag]?|bar[ag]|atm|[Tt]orr|mmHg|m{1,2}H2O|rpm|rev|min|h|d|t|hp|dB[Aamci]?"
    "|in|inch|ft|yd|mil|lbs?|lbf|oz|gal|gpm|lpm|cfm|kgf|Ncm|cP|cSt|deg|LSB"
    "|hPa|d[ml]|T(?:Hz|Wh?|Ω)"
)
_EXPONENT = "(?:-[1-4]|(?<=[msnt])[2-4])?"
_NAME = rf"(?:(?P<prefix>[fpnμumckKMG]?)(?P<base>{_PREFIXED})|{_UNPREFIXED}){_EXPONENT}"
_UNIT_NAME = re.compile(_NAME)
_SEPARATORS = re.compile(r"[/·()√]")
_SPELLINGS = {
    **dict.fromkeys(("RPM", "Rpm", "r/min", "r·p·m"), "rpm"),
    **dict.fromkeys(("degC", "deg·C", "°·C"), "°C"),
    **dict.fromkeys(("degF", "deg·F", "°·F"), "°F"),
    "N·m": "Nm",
    "k·Ω": "kΩ",
    "M·Ω": "MΩ",
    "Bar": "bar",
    "PSI": "psi",
    "HP": "hp",
}
# Written out, a unit is the same in any case.
_WRITTEN_OUT = {
    **dict.fromkeys(("inch", "inches"), "inch"),
    **dict.fromkeys(("millimeter", "millimeters", "millimetre", "millimetres"), "mm"),
    **dict.fromkeys(("meters", "metre", "metres"), "m"),
}
# Units that are more often words.
_WORDS = frozenset(("in", "am", "pm", "us", "min", "Ah", "mil"))

_REMARK_HEADING = re.compile(
    r"(test )?(notes?|conditions?|remarks?|comments?|sym(bols?)?|ref|no"
    r"|bemerkung(en)?|bedingung(en)?)\.?",
    re.IGNORECASE,
)
# Speed [rpm], Speed (rpm), Speed, rpm; Speed in rpm; Speed / rpm.
_NAMED_UNIT = re.compile(r"\[([^][]+)\]|\(((?:[^()]|\([^()]*\))+)\)|(?:, | in | / )(\S+)$")
# INCHES MIN. A plain "min" after a unit may be its minute.
_LAST_LIMIT = re.compile(r" (?:(?i:max|typ|nom)\.?|(?:MIN|Min)\.?|min\.)$")
# kg (without brake)
_WITH_REMARK = re.compile(r"(\S+) \(([a-z .]+)\)")
_SCALING_WORD = re.compile(r"\b(?:per|each|times|x|hundred|thousand|[mb]illion)s?\b")
_OF_DIMENSIONS = re.compile(r"\bdimensions\b", re.IGNORECASE)
# A table of dimensions may also have these, and not state their units.
_NO_LENGTH = re.compile(
    r"\b(?:number of|no\. of|count|qty|quantity|angles?|mass|weight)\b|^[θφ\u03b1β]\d?$",
    re.IGNORECASE,
)
_LENGTHS = frozenset(("mm", "cm", "m", "in", "inch"))
# R88M-G05030, but not X10.
_MODEL_NAME = re.compile(r"(?!X10)[A-Z][A-Z-]*\d[A-Z-]*\d")
_MAX_LENGTH = 40
_MAX_LABEL_LENGTH = 1000


def plain(text: str) -> str:
    """In a normal form that keeps case, with `^` before what was in superscript."""
    if not text.isascii():
        text = _POWER.sub(lambda it: f"^{it[0].translate(_SUPERSCRIPTS)}", text)
        text = _FRACTION.sub(r" \g<0>", text).translate(_LOOKALIKES)
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    return " ".join(text.split())


def spelled(unit: str) -> str:
    """The one spelling by which units are compared."""
    unit = re.sub(r"^\[(.*)\]$|^\(([^()]*)\)$|^in (?=[^\W\d])(.*)", r"\1\2\3", plain(unit))
    unit = re.sub(r" ?/ ?| per ", "/", unit.strip().rstrip(".*").replace("^", ""))
    unit = re.sub(r" ?[·*.] ?| ", "·", re.sub(r"(?<=V) (?=[AD]C$)", "", unit))
    unit = re.sub(r"[Oo]hms?\b", "Ω", re.sub(r"\b([mμ]?)L\b", r"\1l", unit))
    unit = re.sub(r"^u(?=[AVWFHSsmgl]\b)", "μ", unit)
    return _SPELLINGS.get(unit) or _WRITTEN_OUT.get(unit.lower(), unit)


def is_unit(unit: str) -> bool:
    """Of one that is `spelled`."""
    names = [name for name in _SEPARATORS.split(unit.removeprefix("1/")) if name]
    return bool(names) and len(unit) <= _MAX_LENGTH and all(map(_UNIT_NAME.fullmatch, names))


def is_unmistakable(unit: str) -> bool:
    """Whether it is a unit even where no number stands before it."""
    return len(unit) > 1 and unit not in _WORDS and is_unit(unit)


def base_of(unit: str) -> str:
    """Without its prefix."""
    found = _UNIT_NAME.match(unit)
    return unit[len(found["prefix"] or "") :] if found else unit


def named_in(label: str) -> list[str]:
    """What may be a unit in a heading or a key. "(min)" beside another is the minimum."""
    label = plain(label[:_MAX_LABEL_LENGTH])
    found = [spelled("".join(each)) for each in _NAMED_UNIT.findall(label)]
    before, _, last = _LAST_LIMIT.sub("", label).rpartition(" ")
    if not found and not before[-1:].isdecimal() and is_unmistakable(spelled(last)):
        return [spelled(last)]
    return [each for each in found if each != "min"] or found


def comparable(units: Iterable[str]) -> set[str]:
    """Known to be a unit, "in" is the inch. `spelled` leaves it, as it may be a word."""
    return {"inch" if unit == "in" else unit for unit in units}


def may_hide_unit(label: str) -> bool:
    """Whether it has an unreadable character, other than in the name of a model."""
    return any(UNNAMED in word and not _MODEL_NAME.match(word) for word in label.split())


def is_remark_heading(heading: str) -> bool:
    return bool(_REMARK_HEADING.fullmatch(heading.strip()))


class StatedUnits:
    """The units that stand around a value. Those that apply come from the most telling place."""

    def __init__(
        self, of_cell: str = "", labels: Sequence[str] = (), others: Sequence[str] = ()
    ) -> None:
        """`labels` are headings and keys, and `others` are cells that may hold anything."""
        own = {spelled(of_cell)} - {"", "-"}
        named = {unit for label in labels for unit in named_in(label)}
        beside = {spelled(text) for text in others if 0 < len(text) <= _MAX_LENGTH}
        self.applying = own or {*filter(is_unit, named)} or {*filter(is_unit, beside)}
        self.possible = own | named | beside

    @classmethod
    def in_row(
        cls, headings: Sequence[str], texts: Sequence[str], col: int, group: str = ""
    ) -> "StatedUnits":
        """The key is first. There is a heading for each cell."""
        units = [n for n, heading in enumerate(headings) if is_unit_heading(heading.strip())]
        at = next((n for n in units if n > col), units[-1] if units else None)
        if col - 1 in units and len(texts) - 1 not in units:
            at = col - 1  # In this table each unit comes before its value.
        others = [
            n
            for n in range(1, len(texts))
            if n != col and n not in units and not is_remark_heading(headings[n])
        ]
        if col == 0:
            return cls("", [headings[0]])
        of_cell = "" if at is None or at == col else texts[at]
        labels, before = [headings[col], texts[0]], [texts[n] for n in others if n < col]
        stated = cls(of_cell, labels, [*(texts[n] for n in others), *named_in(group)])
        if not stated.applying and not any(map(may_hide_unit, labels)):
            stated.possible |= _implied(headings[0], headings[col], texts[0], before)
        if not of_cell and _NO_LENGTH.search(texts[0][:_MAX_LABEL_LENGTH]):
            # Only the row itself can say that it is a length.
            stray = _LENGTHS - {*named_in(texts[0]), *(spelled(it[:_MAX_LENGTH]) for it in before)}
            stated.applying, stated.possible = stated.applying - stray, stated.possible - stray
        return stated


def _implied(first_heading: str, heading: str, key: str, before: Sequence[str]) -> set[str]:
    """The one unit that the cells `before` a value give among their words, or else the table's.

    The first heading's unit may be that of the keys alone, as in "Resistance (Ω)".
    """
    found = {unit for text in before for unit in _among_words(text)}
    is_dimension = _OF_DIMENSIONS.search(first_heading) and not _NO_LENGTH.search(heading)
    if not found and is_dimension and not key[:1].isdecimal():
        found = {*named_in(first_heading)} & _LENGTHS
    return found if len(found) == 1 else set()


def _among_words(text: str) -> list[str]:
    """As in "kg (without brake)" and "Power consumption [W]"."""
    if not text.endswith((")", "]")) or len(text) > _MAX_LABEL_LENGTH:
        return []
    if (found := _WITH_REMARK.fullmatch(text := plain(text))) is None:
        bracketed = re.findall(r"\[([^][]+)\]", text) if text[0].isalpha() else []
        return [*filter(is_unit, map(spelled, bracketed))]
    unit, remark = spelled(found[1]), found[2]
    is_changed = _SCALING_WORD.search(remark) or any(map(is_unmistakable, remark.split()))
    return [unit] if is_unmistakable(unit) and not is_changed else []
