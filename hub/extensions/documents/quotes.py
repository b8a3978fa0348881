"""Where a quote stands on a page.

Case, spacing, ligatures, the kinds of dash and quotation mark, and hyphens within words do not
count. Words and numbers must be whole: "safe" is not in "unsafe", nor 1.5 in 21.5, 1.52 or -1.5.
"""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from hub.pdf.model import Box, Page, Word
from hub.pdf.records import box_around, rows_in

# Two readers of one PDF differ by a few points on where a line begins and ends.
SLACK = 2.0

_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u2018\u2019\u201a\u201b", "'")
    | dict.fromkeys("\u201c\u201d\u201e\u201f", '"')
    | dict.fromkeys("\u00ad\u200b\u200c\u200d\u200e\u200f\ufeff\ufffe\u0002")
)
_HYPHEN = re.compile(r"(?<=[^\W\d])-(?=[^\W\d]|$)")
_NUMBER_BEFORE = re.compile(r"(\d|\d[.,]|(?<!\w)[-.])$")
_NUMBER_AFTER = re.compile(r"[.,]?\d")
_MAX_OCCURRENCES = 1000


class _Piece(NamedTuple):
    text: str
    bbox: Box


def find(page: Page, quote: str, box: Box | None) -> Box | None:
    """The box around the quote, if it stands within `box`, or with None anywhere on the page."""
    if not (wanted := "".join(_parted(_words(quote)))):
        return None
    for pieces in _readings(page, box):
        for whole, partial in _occurrences(pieces, wanted):
            if box is None or all(is_centred_in(each, box) for each in whole):
                return box_around([*whole, *partial])
    return None


def words_in(page: Page, box: Box) -> list[Word]:
    return [word for line in page.lines for word in line if is_centred_in(word.bbox, box)]


def is_centred_in(inner: Box, outer: Box) -> bool:
    x, y = (inner[0] + inner[2]) / 2, (inner[1] + inner[3]) / 2
    return outer[0] - SLACK <= x <= outer[2] + SLACK and outer[1] - SLACK <= y <= outer[3] + SLACK


def overlap(one: Box, other: Box) -> bool:
    return one[0] <= other[2] and other[0] <= one[2] and one[1] <= other[3] and other[1] <= one[3]


def _is_within(inner: Box, outer: Box | None) -> bool:
    return outer is None or all(is_centred_in((*c, *c), outer) for c in (inner[:2], inner[2:]))


def _readings(page: Page, box: Box | None) -> Iterator[Sequence[_Piece | Word]]:
    """Word by word, which gives the closest box; then as the regions and the cells have it."""
    words = [word for line in page.lines for word in line]
    yield words if box is None else [word for word in words if _touches(word.bbox, box)]
    regions = [each for each in page.regions if box is None or overlap(each.bbox, box)]
    for region in regions:
        cells = (cell for row in rows_in(region.cells or ()).values() for cell in row)
        yield [_Piece(cell.text, cell.bbox) for cell in cells if _is_within(cell.bbox, box)]
    yield [_Piece(each.text, each.bbox) for each in regions if _is_within(each.bbox, box)]


def _touches(word: Box, box: Box) -> bool:
    """It may reach out of the box along its line, as a run of Chinese does, but not across it."""
    left, top = max(word[0], box[0]), max(word[1], box[1])
    if word[2] - word[0] >= word[3] - word[1]:
        return overlap(word, box) and is_centred_in((left, word[1], left, word[3]), box)
    return overlap(word, box) and is_centred_in((word[0], top, word[2], top), box)


def _occurrences(
    pieces: Sequence[_Piece | Word], wanted: str
) -> Iterator[tuple[list[Box], list[Box]]]:
    """For each, the boxes of the pieces that it takes whole, and of those that it takes in part."""
    owned = [(number, word) for number, piece in enumerate(pieces) for word in _words(piece.text)]
    words = _parted([word for _, word in owned])
    haystack, starts = "".join(words), [0, *accumulate(map(len, words))]
    at = -1
    for _ in range(_MAX_OCCURRENCES):
        if (at := haystack.find(wanted, at + 1)) < 0:
            return
        end = at + len(wanted)
        first, last = bisect_right(starts, at) - 1, bisect_right(starts, end - 1) - 1
        before, after = haystack[starts[first] : at].strip(), haystack[end : starts[last + 1]]
        if not _cuts(before, wanted) and not _cuts(wanted, after):
            taken = {number for number, _ in owned[first : last + 1]}
            beside = owned[max(first - 1, 0) : first] + owned[last + 1 : last + 2]
            cut = {number for number, _ in beside} & taken
            cut |= {owned[place][0] for place, rest in ((first, before), (last, after)) if rest}
            yield [pieces[n].bbox for n in taken - cut], [pieces[n].bbox for n in cut]


def _cuts(left: str, right: str) -> bool:
    """Whether parting a word between these would make another word or number of it."""
    if not left or not right:
        return False
    if right[0].isdecimal():
        return _NUMBER_BEFORE.search(left) is not None
    if left[-1].isdecimal():
        return _NUMBER_AFTER.match(right) is not None
    return left[-1].islower() and right[0].islower()  # Scripts without case may be unspaced.


def _words(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text).casefold().translate(_LOOKALIKES)
    return [_HYPHEN.sub("", word) for word in text.split()]


def _parted(words: list[str]) -> list[str]:
    """A space counts only between two digits."""
    pairs = zip(["", *words], words, strict=False)
    return [
        f" {word}" if last[-1:].isdecimal() and word[0].isdecimal() else word
        for last, word in pairs
    ]
