"""Compares the numbers of a note, or of a value, with a passage of a page."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hub.extensions.documents.checks.cell_checks import UNREADABLE
from hub.extensions.documents.checks.claims import Finding, shown, worst_of
from hub.extensions.documents.checks.places import Passage
from hub.extensions.documents.checks.quantities import (
    Quantity,
    State,
    best,
    compare,
    compare_numbers,
    limits_in,
    quantities_in,
    units_in,
)
from hub.extensions.documents.checks.unit_names import base_of, plain
from hub.extensions.documents.pdf.model import UNNAMED

MAX_QUANTITIES = 500

_MAX_COMPARISONS = 50_000
# Before a number, a dash or a > may be its sign or its bound.
_MARKUP = re.compile(
    r"^[ \t]*(?:[*+]|[->](?![ \t]+\d)|#+|\d{1,2}[.)])[ \t]+|\]\([^()\s]*\)|https?://\S+|\[ID:\d+\]"
    r"|(?<![\d*])\*+|\*{1,3}(?![\d*])|`+",
    re.MULTILINE,
)
_PAGE = r"(?<!\w)(?:[Pp]age|[Pp]\.|Seite|S\.) ?{}(?![.,]?\d)"


class Wording(NamedTuple):
    """A text without its markup and its mentions of the source, and the numbers in it."""

    text: str
    quantities: list[Quantity]
    as_written: str = ""

    @classmethod
    def of(cls, text: str, sources: Sequence[tuple[str, int]] = ()) -> "Wording":
        """Each of `sources` is a document's name and a page."""
        as_written = plain(text)
        for name, page in sources:
            end = "" if name.lower().endswith(".pdf") else r"(?=, page \d)"
            text = re.sub(rf"(?<![\w.,]){re.escape(name)}{end}|{_PAGE.format(page)}", "", text)
        lines = _MARKUP.sub("", re.sub(r"(?<!\S)\S+\.pdf\b", "", text)).splitlines()
        # A line break between two numbers parts them.
        text = plain(re.sub(r"(?<=\d)[ \t]*\n\s*+(?=[-+]?\d)", "; ", "\n".join(lines))).strip(" ,")
        return cls(text, quantities_in(text), as_written)

    @property
    def is_sentence(self) -> bool:
        """Whether it has enough words to say which number it means."""
        return len(re.findall(r"[^\W\d_]{2,}", self.text)) - len(self.quantities) >= 2


def check_numbers(
    wording: Wording, passage: Passage, *, is_verbatim: bool = False, is_vague: bool = False
) -> list[Finding]:
    """One for each of its numbers. A vague passage, such as a whole page, verifies none."""
    ours, theirs = wording.quantities, passage.as_printed if is_verbatim else passage.quantities
    in_order = [*map(compare, ours, theirs)] if len(ours) == len(theirs) else []
    if is_verbatim and in_order and compare_numbers(ours[-1], theirs[-1]) == "verified":
        # The selection may have ended just before the unit.
        in_order[-1] = in_order[-1] if ours[-1].unit else "verified"
    if (
        not is_vague
        and in_order
        and set(in_order) == {"verified"}
        and not _is_shuffled(wording, passage)
    ):
        findings = [_found(each, passage) for each in theirs]
    elif "differs" in in_order and _words_between(wording.text) == _words_between(passage.text):
        # It is the page's own sentence, so each number has its counterpart.
        findings = [*map(_against, in_order, ours, theirs)]
    elif len(ours) * len(theirs) > _MAX_COMPARISONS:
        findings = [Finding("unchecked", "It has too many numbers to compare.")] * len(ours)
    else:
        is_replaced = any(all(compare(one, it) == "differs" for one in ours) for it in theirs[:50])
        findings = [
            _check_number(it, passage, is_vague, is_replaced and not is_vague) for it in ours
        ]
    if doubt := check_words(wording, passage):
        return [worst_of((each, doubt)) for each in findings]
    return findings


def check_words(wording: Wording, passage: Passage) -> Finding | None:
    """What its other words say against the page: a unit, or min for max."""
    if UNNAMED in wording.text + passage.text + "".join(it.unit for it in passage.quantities):
        return Finding("unchecked", UNREADABLE, passage.text)
    printed = units_in(passage.setting) | {each.unit for each in passage.quantities}
    own = {each.unit for each in wording.quantities}
    words = re.sub(r"(?<=\d) ?[^\s\d]+", " ", wording.text)
    if stray := units_in(words) - printed - own:
        message = (
            f"The page does not have the unit {min(stray)} there: it says {shown(passage.text)}."
        )
        is_other = bool(units_in(passage.setting) - units_in(wording.text) - own)
        return Finding("differs" if is_other else "unchecked", message, passage.text)
    if stray := limits_in(wording.text) - limits_in(passage.setting):
        message = f"The page does not say {shown(min(stray))} there: it says {shown(passage.text)}."
        return Finding("unchecked", message, passage.text)
    return None


def _check_number(used: Quantity, passage: Passage, is_vague: bool, is_replaced: bool) -> Finding:
    states = [compare(used, each) for each in passage.quantities]
    state = best("differs", *states)
    if (
        used.code
        and state == "differs"
        and re.search(rf"\b{re.escape(used.text)}\b", passage.setting)
    ):
        return _found(used, passage)
    if state == "differs" and (used.has_unit or (is_replaced and not used.code)):
        message = f"The page says {shown(passage.text)}, not {shown(used.text)}."
        if is_vague:
            return Finding("differs", f"{shown(used.text)} is not at the cited place.")
        return Finding("differs", message, passage.text)
    if state == "differs":
        message = f"{shown(used.text)} is not at the cited place."
        return Finding("unchecked", message, None if is_vague else passage.text)
    match = passage.quantities[states.index(state)]
    if state == "unchecked" and not is_vague:
        message = f"The page says {shown(match.text)}, which may not mean {shown(used.text)}."
        return Finding("unchecked", message, match.text)
    rivals = (
        each
        for each, its_state in zip(passage.quantities, states, strict=True)
        if its_state != "verified" and bool(each.code) == bool(used.code)
    )
    if is_vague or any(_is_alike(used, each) for each in rivals):
        message = (
            f"{shown(used.text)} is one of several numbers at the cited place. "
            "Cite its cell, or quote its words."
        )
        return Finding("unchecked", message, None if is_vague else passage.text)
    return _found(match, passage)


def _against(state: State, used: Quantity, printed: Quantity) -> Finding:
    but = "" if state == "verified" else f", not {shown(used.text)}"
    return Finding(state, f"The page says {shown(printed.text)}{but}.", printed.text)


def _is_shuffled(wording: Wording, passage: Passage) -> bool:
    """Whether a word has moved from one of the numbers to another."""
    ours, theirs = _words_between(wording.text), _words_between(passage.text)
    printed = set[str]().union(*theirs)
    return len(ours) > 2 and any(
        (words & printed) - its for words, its in zip(ours, theirs, strict=False)
    )


def _words_between(text: str) -> list[set[str]]:
    found = quantities_in(text)
    spans = zip([0, *(it.end for it in found)], [*(it.start for it in found), None], strict=True)
    return [set(re.findall(r"[^\W\d_]+", text[start:end].casefold())) for start, end in spans]


def _is_alike(one: Quantity, other: Quantity) -> bool:
    """Whether one could have been taken for the other."""
    return not (one.has_unit and other.has_unit) or base_of(one.unit) == base_of(other.unit)


def _found(printed: Quantity, passage: Passage) -> Finding:
    return Finding("verified", f"The page says {shown(printed.text)}.", passage.text)
