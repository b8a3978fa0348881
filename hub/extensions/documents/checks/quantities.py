"""The numbers in a text, each with its sign, its bound and its unit, and whether two agree."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from hub.extensions.documents.checks.unit_names import is_unit, is_unmistakable, spelled

State = Literal["verified", "unchecked", "differs"]

# From the best to the worst.
STATES: tuple[State, ...] = ("verified", "unchecked", "differs")

_DIGITS = r"(?:\d{1,3}(?:[ ']\d{3}(?!\d))+(?:[.,]\d+)*|\d+(?:[.,]\d+)*|(?<![\w.])\.\d+)"
_NUMBER = rf"{_DIGITS}(?:[eE][-+]?\d{{1,3}}(?!\d)|(?: ?[x\u00d7*·] ?10)?\^[-+]?\d+)?"
_LINK = r" ?(?:±|\+/-|\.{2,3}|[~/:x\u00d7*]) ?| (?:to|bis|-) |-"
_QUANTITY = re.compile(
    r"(?:(?P<code>(?<![A-Za-z])[A-Za-z]++-?)"
    r"|(?P<bound>(?:[<>]=?|[≤≥±]|\+/-) ?|(?<![\w%)])(?<![\w%)] )- ))?"
    rf"(?P<figures>(?:(?<![\w%)])[-+])?{_NUMBER}(?:(?:{_LINK})[-+]?{_NUMBER})*)"
)
_FIGURE = re.compile(rf"({_LINK})??((?:(?<!\d)[-+])?{_NUMBER})")
_LETTERS = "A-Za-zμΩ°%‰√\ufffd"
_FACTOR = rf"(?:m{{1,2}}H2O|[{_LETTERS}]+(?:\^-?\d|-?[1-4](?![\d.,]\d|\w))?)"
_UNIT = re.compile(
    rf" ?(?P<unit>(?:1 ?/ ?|/)?{_FACTOR}(?:(?:[·*]| ?/ ?| per )(?:{_FACTOR}|\([^()]{{1,12}}\)))*"
    rf"|\[[^][]{{1,20}}\]|[\"']|[^\W\d_])"
)
_FURTHER_UNIT = re.compile(rf"[ .-](?P<unit>{_FACTOR}(?:/{_FACTOR})*)(?![\w=]| =)")
_QUALIFIES_UNIT = frozenset(("AC", "DC", "ac", "dc", "rms", "RMS", "abs"))
_WORD = re.compile(rf"(?<![\w°]){_FACTOR}(?:/{_FACTOR})*(?!\w)|(?<=[\[(])[A-Za-zΩ%](?=[\])])")
_LIMIT_WORD = re.compile(r"(?<![\w/])(min|max|typ)(?:imum|imal|ical)?\b", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?P<mark>[.,])\d{3}(?:(?P=mark)\d{3})*")
_MAX_FIGURE_LENGTH = 100
_BOUNDS = {"<=": "≤", ">=": "≥", "+/-": "±"}
_RANGE_LINKS = ("-", "..", "...", "~", "to", "bis")


class Quantity(NamedTuple):
    """One number, or several that belong together, as in 10-20, 50/60 or 5 ± 1.

    `unit` is whatever follows it, so it may be a word. A `code` is a name with digits, as IP54.
    """

    text: str
    start: int
    end: int
    code: str
    bound: str
    figures: tuple[str, ...]
    links: tuple[str, ...]
    unit: str

    @property
    def has_unit(self) -> bool:
        return not self.code and self.unit != "in" and is_unit(self.unit)


def quantities_in(text: str) -> list[Quantity]:
    """Of a text that is `plain`."""
    found, at = [], 0
    while match := _QUANTITY.search(text, at):
        unit, at = _unit_after(text, match.end(), is_code=bool(match["code"]))
        parts = _FIGURE.findall(match["figures"])
        links = [_BOUNDS.get(link.strip(), link.strip()) for link, _ in parts[1:]]
        bound = (match["bound"] or "").strip()
        found.append(
            Quantity(
                text[match.start() : at if is_unit(unit) else match.end()],
                match.start(),
                at,
                match["code"] or "",
                _BOUNDS.get(bound, bound),
                tuple(figure for _, figure in parts),
                tuple("-" if link in _RANGE_LINKS else link for link in links),
                unit,
            )
        )
    return found


def compare_numbers(used: Quantity, printed: Quantity) -> State:
    """It is unchecked if it is a part of what is printed, or may or may not mean the same."""
    if used.code.casefold() != printed.code.casefold():
        return "differs"
    if (used.bound, used.links) == (printed.bound, printed.links):
        return worst(*map(_compare_figures, used.figures, printed.figures))
    is_part = all(
        any(_compare_figures(ours, theirs) != "differs" for theirs in printed.figures)
        for ours in used.figures
    )
    is_opposed = "-" not in (used.bound, printed.bound) and used.bound not in ("", printed.bound)
    return "unchecked" if is_part and not is_opposed else "differs"


def compare(used: Quantity, printed: Quantity) -> State:
    if (state := compare_numbers(used, printed)) == "differs" or used.unit == printed.unit:
        return state
    if used.has_unit and printed.has_unit:
        return "differs"
    return "unchecked" if used.unit or printed.has_unit else state


def units_in(text: str) -> set[str]:
    """Those that can be told from words wherever they stand."""
    found = ((spelled(it[0]), text[it.start() - 1 : it.start()]) for it in _WORD.finditer(text))
    return {
        unit
        for unit, before in found
        if is_unmistakable(unit) or (before in ("[", "(") and unit != "min" and is_unit(unit))
    }


def limits_in(text: str) -> set[str]:
    """Which of min, typ and max it says."""
    return {word.casefold() for word in _LIMIT_WORD.findall(text)}


def worst(*states: State) -> State:
    return max(states, key=STATES.index)


def best(*states: State) -> State:
    return min(states, key=STATES.index)


def _unit_after(text: str, at: int, *, is_code: bool) -> tuple[str, int]:
    """Also where it ends. A word that is no unit is left to be read, as it may begin a code."""
    if (found := _UNIT.match(text, at)) is None or (is_code and text[at] == " "):
        return "", at
    if not is_unit(unit := spelled(found["unit"])):
        return unit, at
    end = found.end()
    if text[end : end + 1].isdecimal():
        return f"{unit}{text[end]}", at
    for _ in range(2):
        if more := _FURTHER_UNIT.match(text, end):
            word = more["unit"]
            is_letter = len(word) == 1 and word != "A" and more[0][0] != "."
            if word in _QUALIFIES_UNIT or (is_unit(word) and (is_letter or is_unmistakable(word))):
                end = more.end()
    return spelled(text[found.start("unit") : end]), end


def _compare_figures(used: str, printed: str) -> State:
    if used == printed:
        return "verified"
    if max(len(used), len(printed)) > _MAX_FIGURE_LENGTH:
        return "differs"
    ours, theirs = _readings(used), _readings(printed)
    if not ours & theirs:
        return "differs"
    return "verified" if len(ours) == len(theirs) == 1 else "unchecked"


@lru_cache(maxsize=1024)
def _readings(figure: str) -> frozenset[Decimal]:
    """1,200 has two, and what is no number, such as 1.2.3, has none."""
    figure = re.sub(r"(?<![\d.,])10\^", "1e", re.sub(r" ?[x\u00d7*·] ?10\^", "e", figure))
    found = re.fullmatch(r"([-+]?)([\d.,]+)([eE][-+]?\d{1,3})?", re.sub("[ ']", "", figure))
    if found is None:
        return frozenset()
    sign, digits, exponent = found[1], found[2], found[3] or ""
    spellings = [re.sub("[.,]", "", digits)] if _GROUPED.fullmatch(digits) else []
    whole, fraction = re.findall(r"^(.*?)(?:[.,](\d+))?$", digits)[0]
    mark = digits[len(whole) : len(whole) + 1]
    if (whole or "0").isdecimal() or (mark not in whole and _GROUPED.fullmatch(whole)):
        spellings.append(f"{re.sub('[.,]', '', whole)}.{fraction}")
    return frozenset(Decimal(f"{sign}{each}{exponent}") for each in spellings)
