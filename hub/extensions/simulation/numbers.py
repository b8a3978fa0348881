"""A number as a datasheet prints it."""

import math
import re
import unicodedata
from typing import Literal, NamedTuple

Cause = Literal[
    "no_number",
    "unreadable",
    "range",
    "ambiguous_number",
    "unknown_unit",
    "ambiguous_unit",
    "wrong_dimension",
    "out_of_bounds",
]
DecimalMark = Literal[".", ","]

MAX_LENGTH = 200

_MARKS: tuple[DecimalMark, ...] = (".", ",")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_PLAIN = str.maketrans(
    {
        **dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"),
        **dict.fromkeys("\u00ad\u200b\ufeff"),
        **dict.fromkeys("\u00ba\u02da", "°"),
        **dict.fromkeys("\u2044\u2215", "/"),
        "\u2019": "'",
    }
)
_FOOTNOTE = re.compile(r"(?:[*†‡]+|⁽?[⁰¹²³⁴⁵⁶⁷⁸⁹]+[)⁾])\s*$")
_POWER = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+")
_FRACTION = re.compile("[¼½¾⅐-⅞]")
_APPROXIMATION = re.compile(r"^(?:[~≈=]|(?:approx|ca|typ|nom)\b\.?|about\b)\s*", re.IGNORECASE)
# As in "1,5 bar (22 psi)" and "1,5 bar typ."
_TRAILING_NOTE = re.compile(
    r"(?<=[^\d\s.,]) \([-+]?\d[\d., ]*[^\d\s().,-][^\s()]*\)$"
    r"| (?:abs|typ|nom)\.?$| ?\((?:typ|nom)\.?\)$|(?<=bar) ?\(a\)$"
    r"| ?\((?:see )?notes?[ .]?\d[\d, ]*\)$",
    re.IGNORECASE,
)
_BOUND = re.compile(r"[<>≤≥±]|\+/?-|^(?:max|min|up to|bis|from)\b|\bmax\b", re.IGNORECASE)
# After a unit, min is no minute.
_LIMIT_AFTER = re.compile(
    r"(?:(?<=[^\d\s/.·*]) min|(?<![^\W\d]) ?max| max| ?\(m(?:in|ax)\.?\)| or (?:less|more))\.?$",
    re.IGNORECASE,
)
_LIMIT_BEFORE = re.compile(
    r"^(?:[<>]=?|[≤≥≦≧±]|\+/?-|(?:max|min)(?:imum)?(?![^\W\d])[.:]?|up to\b|bis\b|from\b) ?",
    re.IGNORECASE,
)
# Its two sides may differ, and be stacked, as in "25 +0.1; -0.2" and "18 0; -0.2".
_TOLERANCE = re.compile(
    r"(?<=.) ?\(?(?:(?:±|\+/?-) ?[\d.,]+|\+[\d.,]+%?(?: ?[;/] ?| )(?:-[\d.,]+|0)"
    r"|(?<=[ (])0 ?[;/] ?-[\d.,]+) ?(?P<unit>[^\s()\d;±.,]*(?:(?<=[^\d\s])\d)?)\)?$"
)
_MARK_AFTER = re.compile(r"(?<=[^\s(])(?: ?\((?:\d\d?(?:, ?\d\d?)*|[a-z])\)| ?\*\d)+$")
_OPEN_MARK = re.compile(r"^([^(]+) \d\)$")
_RAISED_MARK = re.compile(r"(?<=\d)[¹²³⁴⁵⁶⁷⁸⁹](?=\s|$)")
_RAISED_TEN = re.compile(r"\s*10[²³⁴⁵⁶⁷⁸⁹]\s*")
# The normal form would make them digits of the number.
_SMALL_DIGITS = re.compile(r"[\u2460-\u249b\u24ea]|(?<=\d)[₀-₉]+")
_CURRENT_KIND = re.compile(r"^[AD]C ?(?=\d)")
# One narrow space may group digits. Anything wider parts two things, such as a blank and a number.
_WIDE_GAP = re.compile(
    r"[-+\d\u2010-\u2014\u2212](?:\s{2,}|[^\S \u00a0\u2005-\u200a\u202f\u205f])\d"
)
_UNREADABLE = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f\ue000-\uf8ff\ufffd\U000f0000-\U0010ffff]")
_SPAN = re.compile(
    r"(?:\.{2,}|\bto\b|\bbis\b|\sà\s|[~÷]|(?:^|\s)-|(?<=[^\d\s^])-(?![1-4](?![\d.,])))"
    r"\s*[-+]?\s*[.,]?\d",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"(?P<sign>[-+])? ?(?:10\^(?P<power>[-+]?\d+)|"
    r"(?P<digits>\d+(?:[.,]\d+|[ ']\d{3}(?!\d))*(?:\.(?![.\d]))?|[.,]\d+)"
    r"(?:[eE](?P<e>[-+]?\d+)| ?[x\u00d7*·\u22c5] ?10\^(?P<ten>[-+]?\d+))?)",
    re.ASCII,
)
_SECOND_NUMBER = re.compile(
    r"(?:^|[\s/;,(x\u00d7])(?!(?<=[\s(])1 ?/ ?\D|(?<=^)1 ?/ ?\D)[-+]?[.,]?\d"
)
_GROUPED = re.compile(
    r"[1-9]\d{0,2}(?P<mark>[., '])\d{3}(?:(?P=mark)\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}"
)


class InvalidValue(ValueError):
    """Its message continues a sentence that starts with the value: "is a range".

    If a decimal mark would settle it, `readings` has the number that each one gives.
    """

    def __init__(
        self, cause: Cause, message: str, readings: dict[DecimalMark, float] | None = None
    ) -> None:
        super().__init__(message)
        self.cause, self.readings = cause, readings


class Reading(NamedTuple):
    number: float
    unit: str


def plain(text: str) -> str:
    """As `normal`, and without a footnote's mark at its end."""
    return normal(_FOOTNOTE.sub("", text))


def normal(text: str) -> str:
    """In a normal form, with `^` before what was in superscript."""
    text = _POWER.sub(lambda it: f"^{it[0].translate(_SUPERSCRIPTS)}", text)
    text = unicodedata.normalize("NFKC", _FRACTION.sub(r" \g<0>", text).translate(_PLAIN))
    return " ".join(text.translate(_PLAIN).split())


def has_number(text: str) -> bool:
    """Whether it is meant as a value, though it may be a range. A unit such as 1/min is not."""
    text = _APPROXIMATION.sub("", plain(text[:MAX_LENGTH]))
    is_unit = re.match(r"1 ?/ ?[^\d\s]", text)
    return not is_unit and bool(_NUMBER.match(_BOUND.sub("", text).lstrip(". ")))


def is_unreadable(text: str) -> bool:
    """Whether it holds what a PDF gives for a glyph that has no name, such as a minus or a µ."""
    return bool(_UNREADABLE.search(text))


def check_readable(text: str, subject: str = "has") -> None:
    if is_unreadable(text):
        raise InvalidValue(
            "unreadable",
            f"{subject} a character that could not be read: look at the page, and type it in",
        )


def check_printed(text: str, heading: str) -> None:
    """Refuses what is plain if someone types it, but may be something else on a page."""
    if _RAISED_TEN.fullmatch(text):
        raise InvalidValue("ambiguous_number", "is ambiguous: its raised digit may mark a footnote")
    if re.match(r"- \d", normal(text[:MAX_LENGTH])):
        raise InvalidValue("ambiguous_number", "is ambiguous: its dash may be a sign or a blank")
    check_one_column(text, heading)


def check_one_column(text: str, heading: str) -> None:
    """An older reader put the numbers under Typ and Max in one cell, as in "730 950"."""
    limits = {*re.findall(r"\b(min|typ|max)\b", heading.lower())}
    if len(limits) > 1 and re.search(r"\d\s\d", text):
        raise InvalidValue("ambiguous_number", "is ambiguous: it may be two columns' numbers")


def read(printed: str, decimal_mark: DecimalMark | None = None) -> Reading:
    return _read(_prepared(printed), decimal_mark)


def read_accepted(printed: str, decimal_mark: DecimalMark | None = None) -> Reading:
    """The one number of a limit, or that before a tolerance or a footnote's mark."""
    if not re.search(r"(?<![\d.,])10[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]", printed):
        printed = _RAISED_MARK.sub("", printed)
    text = _MARK_AFTER.sub("", _OPEN_MARK.sub(r"\1", _prepared(printed)))
    text = _LIMIT_AFTER.sub("", _LIMIT_BEFORE.sub("", text))
    if (tolerance := _TOLERANCE.search(text)) is None:
        return _read(text, decimal_mark)
    number, unit = _read(text[: tolerance.start()], decimal_mark)
    return Reading(number, unit or tolerance["unit"].replace("%", ""))


def _prepared(printed: str) -> str:
    if len(printed) > MAX_LENGTH:
        raise InvalidValue("no_number", "is too long to be a number")
    check_readable(printed)
    if _WIDE_GAP.search(printed):
        raise InvalidValue(
            "ambiguous_number", "is ambiguous: a wide gap or a line break stands within it"
        )
    if re.match(r"\s*\u2014\s*\d", printed):
        raise InvalidValue("ambiguous_number", "is ambiguous: its dash may be a sign or a blank")
    text = _SMALL_DIGITS.sub(" (1)", printed).replace("⁰C", "°C")
    text = _APPROXIMATION.sub("", plain(text))
    return _TRAILING_NOTE.sub("", _CURRENT_KIND.sub("", text))


def _read(text: str, decimal_mark: DecimalMark | None) -> Reading:
    if (_BOUND.search(text) or _LIMIT_AFTER.search(text)) and re.search(r"\d", text):
        raise InvalidValue("range", "is a range or a limit, and one value is needed")
    if (found := _NUMBER.match(text)) is None:
        raise InvalidValue("no_number", "is not a number")
    if text[found.end() :].strip() == "-":
        raise InvalidValue("ambiguous_number", "is ambiguous: its dash may be a sign or a range")
    rest = text[found.end() :].strip()
    if _SPAN.search(rest):
        raise InvalidValue("range", "is a range, and one value is needed")
    if _SECOND_NUMBER.search(rest):
        raise InvalidValue("ambiguous_number", "is ambiguous: it has more than one number")
    digits = (found["digits"] or "1").removesuffix(".")
    if decimal_mark is None and len(re.findall("[.,]", digits)) == 1 and _GROUPED.fullmatch(digits):
        readings = {mark: _number(found, _without_grouping(digits, mark)) for mark in _MARKS}
        either = " or ".join(f"{it:.15g}" for it in sorted(readings.values(), key=abs)[::-1])
        raise InvalidValue(
            "ambiguous_number", f"is an ambiguous number: it may mean {either}", readings
        )
    return Reading(_number(found, _without_grouping(digits, decimal_mark)), rest)


def _number(found: re.Match[str], digits: str) -> float:
    exponent = found["power"] or found["e"] or found["ten"] or "0"
    if not math.isfinite(number := float(f"{found['sign'] or ''}{digits}e{exponent}")):
        raise InvalidValue("out_of_bounds", "is too large")
    return number


def _without_grouping(digits: str, mark: DecimalMark | None) -> str:
    """As Python writes it."""
    marks = re.findall("[.,]", digits)
    if mark is None and marks:
        mark = marks[-1] if marks.count(marks[-1]) == 1 else None
    whole, _, fraction = digits.partition(mark) if mark else (digits, "", "")
    fraction = fraction.replace(" ", "")
    if (not (whole or "0").isdigit() and not _GROUPED.fullmatch(whole)) or not (
        fraction or "0"
    ).isdigit():
        raise InvalidValue(
            "ambiguous_number", "is an ambiguous number: its digits are oddly grouped"
        )
    return f"{re.sub(r'[^0-9]', '', whole)}.{fraction}"
