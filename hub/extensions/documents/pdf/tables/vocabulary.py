"""What a cell's text is: a number, a quantity, a unit, or one of the usual headings."""

import re
from functools import lru_cache

from hub.extensions.documents.pdf.model import UNNAMED

_NUMBER = re.compile(r"[\W_]*(?:[A-Z]{0,2}[$€£¥]\s?)?\d[\d\W]*(?:[a-zA-Z]\W*)?")
_BLANK = re.compile(r"(?i)[-\u2013\u2014\u2212.…†‡#*:x]{1,3}|\(?n[./]?a\.?\)?|\([A-Z]\)")
_YEAR = re.compile(r"\W*(19|20)\d\d(\W{1,3}\d{1,4})?\W*\d?")
_DITTO = re.compile(
    r"(?i)[-\u2013\u2014]? ?([\"\u201c\u201d\u201e\u2033\u3003]|''|,,) ?[-\u2013\u2014]?"
    r"|ditto|dto\."
)

_PREFIXED = (
    rf"[fpnµμumcdhkKMG{UNNAMED}]? ?(?:VA|Wh|Ah|Hz|Pa|Nm|bar|bps|sps|SPS|sec|rad|[Oo]hms?"
    rf"|[VAWFHNJCSTLlsgm\u03a9\u2126{UNNAMED}])"
    r"(?: ?(?i:dc|ac|rms|p-?p|pk))?"
)
_NAMED = (
    r"[°º⁰] ?[CF]?|[℃℉K%‰]|dB[A-Za-z]{0,2}|LS[Bb]|FS|RH|rev|min|hrs?|[hrt]|in|ft|lbs?f?|oz|kgf"
    r"|(?i:pp[mb]|rpm|psi|hp|gpm|cfm|mils?|deg|gauss|inch(?:es)?|(?:milli)?met(?:er|re)s?"
    r"|(?:bit|byte|volt|amp|watt|hour|degree|cycle|time|second|minute|pulse)s?)"
)
_FACTOR = rf"\(?√?(?:{_NAMED}|{_PREFIXED})(?:[-\u2212\u2013]?[1-4]|⁻?[¹²³⁴])?\)?"
_UNIT = rf"(?:1 ?/ ?)?{_FACTOR}(?:(?: ?[-/·•⋅.*] ?| ){_FACTOR}){{0,3}}"
_WHOLE_UNIT = re.compile(rf"\[?{_UNIT}\]?")
_FIGURE = rf"[-+±\u2212\u2013{UNNAMED}]? ?\.?\d[\d.,]*+(?:⁻?[⁰¹²³⁴-⁹]++)?(?: ?{_UNIT})?"
_QUALIFIER = r"(?i:max|min|typ|nom|approx|ca|up to)\.?"
_QUANTITY = re.compile(
    rf"(?:{_QUALIFIER}|[<>≤≥~≈ØΦφ])? ?{_FIGURE}"
    rf"(?: ?(?:to|bis|(?:\. ?){{2,3}}|[-\u2013…~\uff5e/±x\u00d7]) ?{_FIGURE}){{0,2}}"
    rf"(?: {_QUALIFIER})?(?: ?\([^()]*\)){{0,2}}"
)

_WITH_UNIT = re.compile(rf"(?<![\w.])[-+±\u2212]?\d[\d.,]*+ ?{_UNIT}(?!\w)")
_WORDLESS = re.compile(r"\W{0,2}\d(?!.*[a-z]{4}).{0,40}")

_NOTE_MARK = r"\.?:?\W{0,2}(?:\w{1,2}\W{0,2})?"
_LIMIT = re.compile(
    rf"(?i)(?:min(?:imum|imal)?|typ(?:ical|isch)?|nom(?:inal)?|max(?:imum|imal)?)(?![a-z]){_NOTE_MARK}"
)
_UNIT_HEADING = re.compile(r"(?i)(?:units?|uom|einheit|unit[éà]s?|unidad(?:es)?|単位|单位)\W*")
_HEADING = re.compile(
    r"(?i)(?:test )?(?:parameters?|characteristics?|symbols?|sym|conditions?|values?|ratings?"
    r"|items?|descriptions?|specifications?|limits?|remarks?|comments?|notes?|property|name|wert)(?:/\w+)?\W*"
)
_OF_TEXT = re.compile(r"(?i)(?:test )?(?:condition|description|parameter|characteristic)")
_REFERENCE = re.compile(r"(?i)(?:test )?(?:fig(?:ure)?s?|notes?|ref|circuit|pins?|conditions?)\W*")
_VARIANT = re.compile(
    r"(?i)\b(?:models?|types?|sizes?|frame|series|variants?|versions?|part|order|code|typ|DN)\b"
)
_STATED_UNIT = re.compile(
    r"(?i:\bunits? ?[:=\uff1a] ?|\b(?:dimensions|measures|values|sizes)"
    r"(?: are)?(?: shown)?:?(?: in)? |^\(?in )"
    r"\[?(?P<said>[^\s,;()\[\]]+?)[.)\]]*$"
    r"|[(\[](?:in |(?i:units?) ?[:=\uff1a] ?)?(?P<bracketed>[^()\[\]]+)[)\]]$"
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
# The letter is the length's name in a drawing.
_LETTERED_LENGTH = re.compile(
    r"(?i:\b(?:width|height|length|depth|diameter|thickness|distance|pitch|dimensions?|size"
    r"|surface|end|flange|shaft|hole))\.? [A-Z]$"
)
_IN_INCHES = re.compile(
    r"(?i)\b(?:NPT|BSP[PT]?|inch(?:es)?|zoll|threads?|gewinde)\b|[¼½¾⅛⅜⅝⅞]"
    r"|\b(?:port|pipe|connection|inlet|outlet|hose|nominal)s?(?: size| diameter)?$"
    r"|^(?:\d+[ -])?(?:1/[248]|3/[48]|[57]/8|\d{1,2}/16)$"
)
_CACHED = 4096


@lru_cache(_CACHED)
def is_number(text: str) -> bool:
    return len(text) < 40 and bool(_NUMBER.fullmatch(text))


def is_value(text: str) -> bool:
    """A number, or what stands for a missing one. Neither runs on to a second line."""
    return is_number(text) or is_blank(text)


def is_blank(text: str) -> bool:
    return bool(_BLANK.fullmatch(text))


def is_year(text: str) -> bool:
    return bool(_YEAR.fullmatch(text))


def is_quantity(text: str) -> bool:
    """A value, or a number or a range with its unit."""
    return is_value(text) or (len(text) < 40 and bool(_QUANTITY.fullmatch(text)))


def is_figures(text: str) -> bool:
    """A quantity, or anything else that starts with a number and has no words, as 4 A/230 V."""
    return is_quantity(text) or bool(_WORDLESS.fullmatch(text))


def starts_with_quantity(text: str) -> bool:
    """A number with its unit, as in "4 kW at 400 V"."""
    return bool(_WITH_UNIT.match(text))


def mentions_quantity(text: str) -> bool:
    return bool(_WITH_UNIT.search(text[:200]))


def is_unit(text: str) -> bool:
    return len(text) < 20 and bool(_WHOLE_UNIT.fullmatch(text))


def is_capitals(text: str) -> bool:
    """Whether it starts with words in capitals, and not just with a symbol or an acronym."""
    letters = [*filter(str.isalpha, text[:14])]
    return sum(map(str.isupper, letters)) > max(4, 0.8 * len(letters))


def is_ditto(text: str) -> bool:
    return bool(_DITTO.fullmatch(text))


def may_mean_inches(mark: str, row: list[str]) -> bool:
    """Pipes and threads are measured in inches, even among metric values."""
    return mark in ('"', "''", "\u201d", "\u2033") and any(map(_IN_INCHES.search, row))


def is_limit_heading(text: str) -> bool:
    """Min, Typ or Max."""
    return bool(_LIMIT.fullmatch(text))


def is_unit_heading(text: str) -> bool:
    return bool(_UNIT_HEADING.fullmatch(text))


def is_reference_heading(text: str) -> bool:
    """The numbers under it are not its rows' values."""
    return bool(_REFERENCE.fullmatch(text))


def is_heading_of_text(text: str) -> bool:
    return bool(_OF_TEXT.match(text))


def is_usual_heading(text: str) -> bool:
    return is_limit_heading(text) or is_unit_heading(text) or bool(_HEADING.fullmatch(text))


def are_usual_headings(row: list[str]) -> bool:
    return len(row) > 2 and 2 * sum(map(is_usual_heading, row)) > len(row)


def names_variants(text: str) -> bool:
    """Whether it is a label such as Model or Size, whose row tells the columns apart."""
    return len(text) < 40 and bool(_VARIANT.search(text))


def has_unit(heading: str) -> bool:
    """In brackets, or as its last word."""
    words = [] if _LETTERED_LENGTH.search(heading[-80:]) else heading.split()
    return any(map(is_unit, [*_BRACKETED.findall(heading), *words[1:][-1:]]))


def stated_unit(caption: str) -> str | None:
    """The unit that a caption or a note ends with, as in "Sizes (mm)" or "Unit: mm"."""
    if (found := _STATED_UNIT.search(caption[-80:])) is None:
        return None
    unit = found["said"] or found["bracketed"]
    # A lone letter in brackets is as likely to number the table or to be a note's mark.
    is_mark = len(unit) == 1 and unit.isalpha() and found["bracketed"] and unit not in "VWNKm"
    return unit if is_unit(unit) and not is_mark else None
