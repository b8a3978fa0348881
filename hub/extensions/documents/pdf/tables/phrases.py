"""Cuts a line of a table where one cell's text seems to end and the next to begin."""

import re
from itertools import groupby, pairwise

from hub.extensions.documents.pdf.prose import BULLETS, is_caption, is_marker, is_note, is_unspaced
from hub.extensions.documents.pdf.tables.rules import TYPED_RULE, Rules
from hub.extensions.documents.pdf.tables.vocabulary import (
    is_limit_heading,
    is_number,
    is_unit_heading,
    is_value,
)
from hub.extensions.documents.pdf.tokens import Phrase, Token

Line = list[Phrase]

_LEADER = re.compile(r"[.…·]{4,}|…{2,}")
_CURRENCIES = frozenset("$€£¥")


def without_filler(row: list[Token]) -> list[Token]:
    """Drops the dots that lead to a number, and typed rules."""
    if all(token.text[0].isalnum() for token in row):
        return row
    runs = [[*run] for _, run in groupby(row, lambda token: token.text == ".")]
    kept = [token for run in runs if run[0].text != "." or len(run) < 4 for token in run]
    return [it for it in kept if not (_LEADER.fullmatch(it.text) or TYPED_RULE.fullmatch(it.text))]


def phrases(row: list[Token], rules: Rules) -> Line:
    if not (row := without_filler(row)):
        return []
    line, start = [], 0
    for at, (before, after) in enumerate(pairwise(row), 1):
        gap = (after.x0 - before.x1) / max(before.size, after.size)
        if rules.upright and rules.parts(before.x1 - 1, after.x0 + 1, (after.y0 + after.y1) / 2):
            apart = gap > 0.1
        elif (
            len(after.text) > 2
            and (is_limit_heading(after.text) or is_unit_heading(after.text))
            and is_limit_heading(before.text)
        ):
            apart = True
        elif gap < 0.42 or (at == start + 1 and _is_prefix(before, after, gap)):
            apart = False
        else:
            apart = gap > 0.75 or (is_number(before.text) and is_number(after.text))
        if apart:
            line.append(Phrase(row[start:at]))
            start = at
    return [*line, Phrase(row[start:])]


def _is_prefix(before: Token, after: Token, gap: float) -> bool:
    """Whether a word is a currency sign or a list's marker, set apart from what it belongs to."""
    if before.text in _CURRENCIES:
        return is_value(after.text)
    if before.text in BULLETS:
        return gap < 4 and after.text not in BULLETS
    return (
        gap < 2.5 and is_marker(before.text) and not (is_value(after.text) or is_value(before.text))
    )


def is_wordy(phrase: Phrase) -> bool:
    """Whether it is long enough to be a line of running text."""
    if phrase.width < 11 * phrase.size:
        return False
    words = sum(token.text[0].isalpha() for token in phrase.tokens)
    return words >= max(4, len(phrase.tokens) / 2) or sum(map(is_unspaced, phrase.text)) > 10


def is_aside(line: Line, left: float, right: float) -> bool:
    """Whether it is a caption or a note, and no cell that refers to one."""
    first, width = line[0], right - left
    if not (is_caption(first.text) or is_note(first.text)):
        return False
    return first.x0 < left + 0.2 * width or first.width > 0.3 * width or first.text[0] in "Tt"
