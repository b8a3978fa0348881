"""Units as they are spelled, and where a table's row states the unit of a cell.

Nothing is converted. The list of names only tells a unit from a word: an unlisted unit still has to
be spelled as on the page.
"""

import re
import unicodedata
from collections.abc import Sequence

from hub.extensions.documents.checks.quotes import LOOKALIKES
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
    "Bar": "bar",
    "PSI": "psi",
    "HP": "hp",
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
    unit = re.sub(r" ?/ ?| per ", "/", unit.strip().rstrip(".").replace("^", ""))
    unit = re.sub(r" ?[·*.] ?| ", "·", re.sub(r"(?<=V) (?=[AD]C$)", "", unit))
    unit = re.sub(r"[Oo]hms?\b", "Ω", re.sub(r"\b([mμ]?)L\b", r"\1l", unit))
    unit = re.sub(r"^u(?=[AVWFHSsmgl]\b)", "μ", unit)
    return _SPELLINGS.get(unit, unit)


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
    before, _, last = label.rpartition(" ")
    if not found and not before[-1:].isdecimal() and is_unmistakable(spelled(last)):
        return [spelled(last)]
    return [each for each in found if each != "min"] or found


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
            texts[n]
            for n in range(1, len(texts))
            if n != col and n not in units and not is_remark_heading(headings[n])
        ]
        if col == 0:
            return cls("", [headings[0]])
        of_cell = "" if at is None or at == col else texts[at]
        return cls(of_cell, [headings[col], texts[0]], [*others, *named_in(group)])
