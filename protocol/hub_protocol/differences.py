"""The difference between two texts, and carrying one change over another."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate

from rapidfuzz.distance import Indel

from hub_protocol.deltas import Splice, splice_between

# Comparing letters would find chance matches all through a rewritten sentence. Scripts that are
# written without spaces go by character.
_WORD = re.compile(r"[^\W\u0e00-\u0eff\u2e80-\U0010ffff]+ ?|.", re.DOTALL)
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
# Comparing costs the product of two lengths: about 6 ms at this many each.
_MAX_PIECES = 5000
_MAX_WORDY_LENGTH = 30_000


def differences(old: str, new: str) -> list[Splice]:
    """Word by word, or for much text line by line, or for very much as one splice."""
    whole = splice_between(old, new)
    if whole.start == whole.end or not whole.text:
        return [whole] if old != new else []
    removed = old[whole.start : whole.end]
    is_short = max(len(removed), len(whole.text)) <= _MAX_WORDY_LENGTH
    has_few_lines = max(removed.count("\n"), whole.text.count("\n")) < _MAX_PIECES
    for pattern, is_apt in ((_WORD, is_short), (_LINE, has_few_lines)):
        if is_apt:
            before, after = pattern.findall(removed), pattern.findall(whole.text)
            if max(len(before), len(after)) <= _MAX_PIECES:
                return list(_between_pieces(before, after, whole.start))
    return [whole]


def not_yet_made(base: str, mine: list[Splice], theirs: list[Splice]) -> list[Splice]:
    """Both are changes to `base`. This is `mine`, less what `theirs` has done too."""

    def is_made(splice: Splice) -> bool:
        index = bisect_right(theirs, splice.start, key=lambda each: each.start) - 1
        if index < 0 or splice.end > (other := theirs[index]).end:
            return False
        wanted = base[other.start : splice.start] + splice.text + base[splice.end : other.end]
        return other == splice or (
            other.end > other.start and bool(wanted) and wanted in other.text
        )

    return [each for each in mine if not is_made(each)]


def carried_over(mine: list[Splice], theirs: list[Splice]) -> list[Splice]:
    """Both are changes to one text. This is `mine`, for the text that `theirs` has made of it.

    What they put in stays, also inside a range that I remove.
    """
    carried = []
    index = shift = 0
    for start, end, text in mine:
        while True:
            while index < len(theirs) and theirs[index].end <= start:
                shift += len(theirs[index].text) - (theirs[index].end - theirs[index].start)
                index += 1
            ahead = theirs[index] if index < len(theirs) else Splice(end, end, "")
            if ahead.start < start or ahead.start == start < end:  # They removed this part too.
                place = ahead.start + shift + (len(ahead.text) if ahead.start < start else 0)
                carried.append(Splice(place, place, text))
                start = min(ahead.end, end)
            else:
                stop = min(ahead.start, end)
                carried.append(Splice(start + shift, stop + shift, text))
                start = stop
            text = ""
            if start == end:
                break
    return [each for each in carried if each.end > each.start or each.text]


def _between_pieces(before: list[str], after: list[str], origin: int) -> Iterator[Splice]:
    starts = list(accumulate(map(len, before), initial=origin))
    numbers: dict[str, int] = {}  # The library would compare hashes, which may collide.
    one, other = ([numbers.setdefault(p, len(numbers)) for p in each] for each in (before, after))
    old_at = new_at = 0
    for block in Indel.opcodes(one, other).as_matching_blocks():
        removed, added = "".join(before[old_at : block.a]), "".join(after[new_at : block.b])
        if removed != added:
            start, end, text = splice_between(removed, added)
            yield Splice(starts[old_at] + start, starts[old_at] + end, text)
        old_at, new_at = block.a + block.size, block.b + block.size
