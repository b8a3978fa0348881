"""Puts right-to-left text, which a page holds as it is seen, in the order in which it is read."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import groupby
from typing import TypeVar

T = TypeVar("T")

RIGHT_TO_LEFT = re.compile("[\u0590-\u065f\u066d-\u06ef\u06fa-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]")
_LAM_ALEF_OR_ALLAH = re.compile("\u0644[\u0622\u0623\u0625\u0627]|\u0627?\u0644\u0644\u0647")


def is_right_to_left(text: str) -> bool:
    count = len(RIGHT_TO_LEFT.findall(text))
    return count > 0 and 2 * count >= sum(map(str.isalpha, text))


def in_logical_order(words: list[T], texts: Sequence[str]) -> list[T]:
    """Reorders the words of a line, given from left to right."""
    whole = "".join(texts)
    if whole.isascii() or not RIGHT_TO_LEFT.search(whole):
        return words
    sides = [_bidi_class(text) for text in texts]
    # Words are counted, not letters: a Latin name is longer than the Arabic around it.
    leftwards = sides.count("R") >= sides.count("L") or sides[0] == sides[-1] == "R"
    if not leftwards:
        return _with_runs_reversed(words, sides, "R")
    # A number that follows a Latin word belongs to it.
    for index in range(1, len(sides)):
        if sides[index - 1] == "L" and texts[index][0].isdigit() and not sides[index]:
            sides[index] = "L"
    return _with_runs_reversed(words[::-1], sides[::-1], "L")


def word_from_glyphs(glyphs: Sequence[tuple[str, float, float]]) -> str:
    """A word from its characters as PDFium gives them, each with where it starts and ends."""
    letters: list[tuple[float, str]] = []
    marks = []
    for (start, end), group in groupby(glyphs, key=lambda glyph: glyph[1:]):
        text = "".join(glyph[0] for glyph in group)
        # PDFium reverses the letters of a ligature, unless it came as a presentation form.
        if RIGHT_TO_LEFT.search(text) and not _LAM_ALEF_OR_ALLAH.fullmatch(text):
            text = text[::-1]
        if all(map(unicodedata.combining, text)):
            marks.append(((start + end) / 2, text))
        else:
            letters.append(((start + end) / 2, text))
    if not letters:
        return "".join(text for _, text in marks)
    letters.sort(key=lambda letter: -letter[0])
    texts = [text for _, text in letters]
    for middle, mark in marks:
        texts[min(range(len(letters)), key=lambda at: abs(letters[at][0] - middle))] += mark
    sides = ["L" if text[0].isdigit() else _bidi_class(text) for text in texts]
    return "".join(_with_runs_reversed(texts, sides, "L"))


def _bidi_class(text: str) -> str:
    if RIGHT_TO_LEFT.search(text):
        return "R"
    return "L" if any(map(str.isalpha, text)) else ""


def _with_runs_reversed(items: list[T], sides: list[str], side: str) -> list[T]:
    """A run goes from one item of that side to the last before an item of the other side."""
    items = list(items)
    first = last = None
    for index, here in enumerate([*sides, "end"]):
        if here == side:
            first, last = index if first is None else first, index
        elif here and first is not None and last is not None:
            items[first : last + 1] = reversed(items[first : last + 1])
            first = None
    return items
