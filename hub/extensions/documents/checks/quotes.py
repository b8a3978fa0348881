"""Where a quote stands on a page.

Case, spacing, ligatures, the kinds of dash and quotation mark, and hyphens within words do not
count. Words and numbers must be whole: "safe" is not in "unsafe", nor 1.5 in 21.5, 1.52 or -1.5.
A quote is looked for in all of the page and then held against its box, so that no box can drop a
word from the midst of a sentence.
"""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from hub.extensions.documents.pdf.geometry import contains_centre, grown, touch, union
from hub.extensions.documents.pdf.model import Box, Cell, Page, Region, Word
from hub.extensions.documents.pdf.records import rows_in
from hub_protocol.errors import LimitExceeded

# Two readers of one PDF differ by a few points on where a line begins and ends.
TOLERANCE = 2.0
# In all the places where a quote stands. A page and a quote that repeat one word have very many.
MAX_MATCHED_CHARACTERS = 500_000

LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u2018\u2019\u201a\u201b", "'")
    | dict.fromkeys("\u201c\u201d\u201e\u201f", '"')
    | dict.fromkeys("\u00ad\u200b\u200c\u200d\u200e\u200f\ufeff\ufffe\u0002")
    | {"\u2044": "/"}
)
# As plain digits, a power or a fraction would run into the number before it.
_RAISED = re.compile("(?<=[0-9])(?=[\u00b2\u00b3\u00b9\u2070-\u2079\u00bc-\u00be\u2150-\u215e])")
_HYPHEN = re.compile(r"(?<=[^\W\d])-(?=[^\W\d]|$)")
_NUMBER_BEFORE = re.compile(r"(\d[.,/^:e]?|(?<!\w)[-.])$")
_NUMBER_AFTER = re.compile(r"(e[-+]?|[.,/^:])?\d")
_THOUSANDS = re.compile(r"(?<![\d.,])\d{1,3} \d{3}(?!\d)")
_SPACE_IN_HEIGHTS = 0.5
_EMPTY_BOX = (0.0, 0.0, 0.0, 0.0)

Piece = Word | Cell | Region


class _Token(NamedTuple):
    """One that `continues` is a word broken at a line's end, or a number before its thousands."""

    text: str
    piece: int
    continues: bool


class _TokenSequence:
    """Some pieces of a page, in an order in which they are read."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces = pieces
        self._tokens = _tokens_of(pieces)
        texts = _with_digit_spaces([token.text for token in self._tokens])
        self._text, self._starts = "".join(texts), [0, *accumulate(map(len, texts))]

    def occurrences(self, wanted: str) -> Iterator[dict[int, bool]]:
        """For each, the pieces that it lies in, and whether it takes all of each."""
        tokens, starts, at = self._tokens, self._starts, -1
        room = MAX_MATCHED_CHARACTERS
        while (at := self._text.find(wanted, at + 1)) >= 0:
            if (room := room - len(wanted)) < 0:
                what = "The quote stands on the page too many times"
                raise LimitExceeded.of("max_matched_characters", MAX_MATCHED_CHARACTERS, what)
            end = at + len(wanted)
            first, last = bisect_right(starts, at) - 1, bisect_right(starts, end - 1) - 1
            before, after = (
                self._text[starts[first] : at].strip(),
                self._text[end : starts[last + 1]],
            )
            if _splits_word(before, wanted) or _splits_word(wanted, after):
                continue
            is_followed = last + 1 < len(tokens)
            if (first and not before and tokens[first - 1].continues) or (
                is_followed and not after and tokens[last].continues
            ):
                continue
            taken = {token.piece: True for token in tokens[first : last + 1]}
            for edge, rest, beside in ((first, before, first - 1), (last, after, last + 1)):
                piece = tokens[edge].piece
                if rest or (0 <= beside < len(tokens) and tokens[beside].piece == piece):
                    taken[piece] = False
            yield taken


class PageText:
    """Word by word, which gives the closest box; then as the cells and the regions have it."""

    def __init__(self, page: Page) -> None:
        self.page = page
        regions = *page.regions, *page.earlier
        tables = (rows_in(region.cells).values() for region in regions if region.cells)
        self._sequences = [
            _TokenSequence([word for line in page.lines for word in line]),
            *(_TokenSequence([cell for row in rows for cell in row]) for rows in tables),
            _TokenSequence(page.regions),
            *(_TokenSequence([region]) for region in page.earlier if not region.cells),
        ]

    def find(self, quote: str, box: Box | None) -> Box | None:
        """The box around the quote, if it stands within `box`, or with None anywhere."""
        pieces = next(self.occurrences(quote, box), None)
        return None if pieces is None else union([piece.bbox for piece in pieces])

    def occurrences(self, quote: str, box: Box | None) -> Iterator[list[Piece]]:
        """For each, the words that it lies in. If it lies in none, the cells or the regions."""
        wanted = "".join(
            _with_digit_spaces([token.text for token in _tokens_of([Word(quote, _EMPTY_BOX)])])
        )
        for sequence in self._sequences if wanted else ():
            is_found = False
            for taken in sequence.occurrences(wanted):
                pieces = [(sequence.pieces[number], is_whole) for number, is_whole in taken.items()]
                if box is None or all(_lies_in(box, *each) for each in pieces):
                    is_found = True
                    yield [piece for piece, _ in pieces]
            if is_found:
                return


def passage_in(page: Page, box: Box) -> list[Word]:
    """From the first word in the box to the last, with all that is read between them."""
    words = [word for line in page.lines for word in line]
    inside = [number for number, word in enumerate(words) if is_centred_in(word.bbox, box)]
    if not inside:
        return []
    joined = {token.piece for token in _tokens_of(words) if token.continues}
    first, last = inside[0], inside[-1]
    while first - 1 in joined:
        first -= 1
    while last in joined:
        last += 1
    return words[first : last + 1]


def _lies_in(box: Box, piece: Piece, is_whole: bool) -> bool:
    left, top, right, bottom = piece.bbox
    if not isinstance(piece, Word):
        return all(is_centred_in((*c, *c), box) for c in ((left, top), (right, bottom)))
    if is_whole:
        return is_centred_in(piece.bbox, box)
    # A run of Chinese may reach out of the box along its line, but not across it.
    x, y = max(left, box[0]), max(top, box[1])
    across = (x, top, x, bottom) if right - left >= bottom - top else (left, y, right, y)
    return touch(piece.bbox, box) and is_centred_in(across, box)


def is_centred_in(inner: Box, outer: Box) -> bool:
    return contains_centre(grown(outer, TOLERANCE), inner)


def _tokens_of(pieces: Sequence[Piece]) -> list[_Token]:
    words = [
        (word, n) for n, piece in enumerate(pieces) for word in _normalised(piece.text).split()
    ]
    tokens = []
    for (word, number), (following, next_number) in pairwise([*words, ("", 0)]):
        one, other = pieces[number], pieces[next_number]
        is_broken = word[-2:-1].isalpha() and word[-1] == "-" and following[:1].isalpha()
        is_grouped = word[-1].isdecimal() and bool(_THOUSANDS.search(f"{word} {following}"))
        continues = (is_broken and _ends_a_line(one, other)) or (
            is_grouped and are_adjacent(one, other)
        )
        tokens.append(_Token(_HYPHEN.sub("", word), number, continues))
    return tokens


def _ends_a_line(one: Piece, other: Piece) -> bool:
    """Cells and regions have had their words mended."""
    return isinstance(one, Word) and abs(other.bbox[1] - one.bbox[1]) > TOLERANCE


def are_adjacent(one: Piece, other: Piece) -> bool:
    if not isinstance(one, Word):
        return one is other
    _, top, right, bottom = one.bbox
    gap = other.bbox[0] - right
    return abs(other.bbox[1] - top) <= TOLERANCE and 0 <= gap <= _SPACE_IN_HEIGHTS * (bottom - top)


def _splits_word(left: str, right: str) -> bool:
    """Whether parting a word between these would make another word or number of it."""
    if not left or not right:
        return False
    if right[0].isdecimal():
        return _NUMBER_BEFORE.search(left[-3:]) is not None
    if left[-1].isdecimal():
        return _NUMBER_AFTER.match(right) is not None or re.match(r"-\d", right) is not None
    return left[-1].islower() and right[0].islower()  # Scripts without case may be unspaced.


def _normalised(text: str) -> str:
    return unicodedata.normalize("NFKC", _RAISED.sub("^", text)).casefold().translate(LOOKALIKES)


def _with_digit_spaces(words: list[str]) -> list[str]:
    """A space counts only between two digits."""
    return [
        f" {word}" if last[-1:].isdecimal() and word[0].isdecimal() else word
        for last, word in pairwise(["", *words])
    ]
