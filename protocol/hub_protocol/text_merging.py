"""Merging two changes to one text.

Character by character, 200 and 105 from 100 would make 205, which nobody wrote. So where both
change one number, or both rewrite one word, each keeps it whole: `200 [105]`.
"""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hub_protocol.deltas import Splice, apply_delta, delta_of
from hub_protocol.differences import carried_over, differences, not_yet_made
from hub_protocol.work import checkpoint

_LETTER = r"[^\W\u0e00-\u0eff\u2e80-\U0010ffff]"
# A word, a number with its sign and separators, or any other character.
_TOKEN = re.compile(
    rf"(?:(?<!\w)[-+\u2212](?=\d))?{_LETTER}+(?:(?<=\d)[.,:/-](?=\d){_LETTER}+)*|.", re.DOTALL
)
_DIGIT = re.compile(r"\d")
_LONGEST_TOKEN = 64


def merge_text(base: str, mine: str, theirs: str) -> str:
    if theirs in (base, mine):
        return mine
    merged = apply_delta(theirs, delta_of(merged_splices(base, differences(base, mine), theirs)))
    checkpoint(len(merged))
    return merged


def merge_text_cleanly(base: str, mine: str, theirs: str) -> str | None:
    """None if both changed one word."""
    ours, others = (_words(base, differences(base, each)) for each in (mine, theirs))
    return None if any(_clashes(base, ours, others)) else merge_text(base, mine, theirs)


def merged_splices(
    base: str, mine: list[Splice], text: str, *, may_repeat: bool = False
) -> list[Splice]:
    """`mine` is a change to `base`, of which others have made `text`. This is it for `text`.

    What they have done too is left out, unless it `may_repeat`.
    """
    if text == base:
        return carried_over(mine, [])
    ours, others = _words(base, mine), _words(base, differences(base, text))
    for one, other in [*_clashes(base, ours, others)]:
        one.is_whole = other.is_whole = True
        one.is_second |= not other.is_removal(base)
        if one.is_removal(base) != other.is_removal(base):
            kept, removal, side = (
                (other, one, others) if one.is_removal(base) else (one, other, ours)
            )
            _keep_apart(kept, removal, side)
    theirs = [splice for word in others for splice in word.changes(base)]
    wanted: list[Splice] = []
    for word in ours:
        changes = word.changes(base)
        if word.is_whole or not may_repeat:
            changes = not_yet_made(base, changes, theirs)
        for start, end, added in changes:
            if word.is_second and added.strip():
                wanted += Splice(start, end, ""), Splice(end, end, f" [{added}]")
            else:
                wanted.append(Splice(start, end, added))
    return _inside_brackets(carried_over(wanted, theirs), theirs)


def _inside_brackets(carried: list[Splice], theirs: list[Splice]) -> list[Splice]:
    """The rest of a word, whose start has meanwhile been put in brackets, goes in there too."""
    ends, shift = set(), 0
    for start, end, text in theirs:
        shift += len(text) - (end - start)
        if text.endswith("]") and start == end:
            ends.add(end + shift)
    return [
        Splice(start - 1, end - 1, text)
        if start == end and start in ends and text[:1].strip()
        else Splice(start, end, text)
        for start, end, text in carried
    ]


def changed_numbers(text: str, splices: Sequence[Splice]) -> Iterator[tuple[range, list[Splice]]]:
    """Each number in `text` that the splices change, with those that do."""
    for word in _words(text, splices):
        if _DIGIT.search(text, word.start, word.end):
            yield range(word.start, word.end), word.splices


@dataclass
class _Word:
    """Some splices, and the range of the whole words that they change."""

    start: int
    end: int
    splices: list[Splice]
    is_whole: bool = False
    is_second: bool = False

    @property
    def removes(self) -> bool:
        return any(each.end > each.start for each in self.splices)

    @property
    def inserts(self) -> bool:
        return any(each.text for each in self.splices)

    def whole(self, base: str) -> Splice:
        inner = (Splice(a - self.start, b - self.start, text) for a, b, text in self.splices)
        return Splice(
            self.start, self.end, apply_delta(base[self.start : self.end], delta_of(inner))
        )

    def is_removal(self, base: str) -> bool:
        return not self.whole(base).text.strip()

    def changes(self, base: str) -> list[Splice]:
        return [self.whole(base)] if self.is_whole else self.splices


def _words(base: str, splices: Sequence[Splice]) -> list[_Word]:
    words: list[_Word] = []
    for splice in splices:
        checkpoint()
        word = _Word(*_widened(base, splice), [splice])
        while words and word.start < words[-1].end:
            last = words.pop()
            span = min(last.start, word.start), max(last.end, word.end)
            word = _Word(*span, [*last.splices, *word.splices])
        words.append(word)
    return words


def _keep_apart(word: _Word, removal: _Word, side: list[_Word]) -> None:
    """A word that outlives a removal keeps a character of it at each end, lest it join others."""
    at = bisect_left(side, word.end, key=lambda each: each.end)
    others = [each for each in side[max(at - 1, 0) : at + 2] if each is not word]
    if removal.start < word.start and all(each.end != word.start for each in others):
        word.start -= 1
    if removal.end > word.end and all(each.start != word.end for each in others):
        word.end += 1


def _widened(base: str, splice: Splice) -> tuple[int, int]:
    """Out to the nearest places where a token ends both before and after the change."""
    start, end, text = splice
    left, right = base[max(start - _LONGEST_TOKEN, 0) : start], base[end : end + _LONGEST_TOKEN]
    versions = [left + _shortened(middle) + right for middle in (base[start:end], text)]
    bounds = [[0, *(token.end() for token in _TOKEN.finditer(each))] for each in versions]
    heads = set(bounds[0]) & set(bounds[1])
    tails = {len(versions[0]) - at for at in bounds[0]} & {
        len(versions[1]) - at for at in bounds[1]
    }
    head = max(at for at in heads if at <= len(left))
    tail = max(at for at in tails if at <= len(right))
    return start - len(left) + head, end + len(right) - tail


def _shortened(text: str) -> str:
    return (
        text if len(text) <= 2 * _LONGEST_TOKEN else text[:_LONGEST_TOKEN] + text[-_LONGEST_TOKEN:]
    )


def _clashes(base: str, ours: list[_Word], others: list[_Word]) -> Iterator[tuple[_Word, _Word]]:
    first = 0
    for one in ours:
        checkpoint()
        while first < len(others) and others[first].end < one.start:
            first += 1
        for at in range(first, len(others)):
            if (other := others[at]).start > one.end:
                break
            if _is_clash(base, one, other):
                yield one, other


def _is_clash(base: str, one: _Word, other: _Word) -> bool:
    start, end = max(one.start, other.start), min(one.end, other.end)
    if start < end:
        rewrites = one.removes and other.removes and (one.inserts or other.inserts)
        is_clash = rewrites or _DIGIT.search(base, start, end) is not None
    else:  # Two numbers that are put in at one place must not run together.
        is_clash = one.start == one.end == other.start == other.end and all(
            _DIGIT.match(each) for each in (other.splices[-1].text[-1:], one.splices[0].text)
        )
    return is_clash and one.whole(base) != other.whole(base)
