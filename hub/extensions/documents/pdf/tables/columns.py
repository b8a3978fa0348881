"""The columns that a table's phrases line up in."""

from bisect import bisect_left, bisect_right
from collections import Counter
from itertools import pairwise

from hub.extensions.documents.pdf.geometry import Span
from hub.extensions.documents.pdf.tables.phrases import Line
from hub.extensions.documents.pdf.tables.vocabulary import (
    is_number,
)
from hub.extensions.documents.pdf.tokens import Phrase


class Columns:
    """The fullest lines set the columns. A phrase that then meets two of them spans them."""

    def __init__(self, lines: list[Line]) -> None:
        self.starts: list[float] = []
        self.ends: list[float] = []
        full = sorted((line for line in lines if len(line) > 1), key=len, reverse=True)
        for line in full:
            for phrase in line:
                self._add(phrase)
        # A cell that is centred beside two lines stands on a line of its own.
        beside = _overlapping(lines)
        for at in (at for at, others in beside.items() if len(lines[at]) == 1 and others):
            self._add(lines[at][0])
        self._drop_false_gutters(lines, beside)

    def __len__(self) -> int:
        return len(self.starts)

    def met(self, phrase: Phrase) -> range:
        """The columns that the phrase overlaps."""
        return range(bisect_right(self.ends, phrase.x0), bisect_left(self.starts, phrase.x1))

    def of(self, phrase: Phrase) -> range:
        """As `met`, but for a phrase in a gutter the nearest column."""
        if met := self.met(phrase):
            return met
        at = min(met.start, len(self) - 1)
        if at and phrase.x0 - self.ends[at - 1] < self.starts[at] - phrase.x1:
            at -= 1
        return range(at, at + 1)

    def under(self, span: Span) -> range:
        """The columns that have their middles in the span."""
        middles = [(start + end) / 2 for start, end in zip(self.starts, self.ends, strict=True)]
        return range(bisect_left(middles, span[0]), bisect_right(middles, span[1]))

    def bounds(self, left: float, right: float) -> list[float]:
        gutters = zip(self.ends, self.starts[1:], strict=False)
        return [left, *((end + start) / 2 for end, start in gutters), right]

    def parted(self, line: Line) -> Line:
        """Cuts the phrases that are really two cells set close together."""
        parts = []
        for phrase in line:
            start = 0
            if len(self.met(phrase)) > 1:
                gaps = [b.x0 - a.x1 for a, b in pairwise(phrase.tokens)]
                for at, (before, after) in enumerate(pairwise(phrase.tokens), 1):
                    left = bisect_left(self.starts, before.x1) - 1
                    right = bisect_right(self.ends, after.x0)
                    wide = gaps[at - 1] > max(0.4 * phrase.size, 1.3 * min(gaps) * (len(gaps) > 1))
                    wide = wide or (is_number(before.text) and is_number(after.text))
                    if left < right < len(self) and (
                        wide or (len(line) > 1 and self._is_flush(phrase, at, left, right))
                    ):
                        parts.append(Phrase(phrase.tokens[start:at]))
                        start = at
            parts.append(Phrase(phrase.tokens[start:]) if start else phrase)
        return parts

    def _is_flush(self, phrase: Phrase, at: int, left: int, right: int) -> bool:
        """Whether a phrase, if cut before a word, lines up with the columns on either side."""
        ends = (phrase.tokens[at - 1].x1, left), (phrase.x1, self.met(phrase)[-1])
        if abs(phrase.tokens[at].x0 - self.starts[right]) < 0.5:
            return True
        return not phrase.tokens[at].text[0].islower() and all(
            abs(end - self.ends[col]) < 0.4 * phrase.size for end, col in ends
        )

    def _add(self, phrase: Phrase) -> None:
        met = self.met(phrase)
        if not met:
            self.starts.insert(met.start, phrase.x0)
            self.ends.insert(met.start, phrase.x1)
        elif len(met) == 1:
            self.starts[met.start] = min(self.starts[met.start], phrase.x0)
            self.ends[met.start] = max(self.ends[met.start], phrase.x1)

    def _drop_false_gutters(self, lines: list[Line], beside: dict[int, list[int]]) -> None:
        """One is false if more lines cross it than have text on both sides, or if none has."""
        crossed: Counter[int] = Counter()
        used: list[set[int]] = [set() for _ in self.starts]
        for index, line in enumerate(lines):
            for phrase in line:
                met = self.met(phrase)
                if len(met) == 1:
                    used[met.start].add(index)
                elif len(line) > 1:
                    crossed.update(met[:-1])
        for at in range(len(self) - 2, -1, -1):
            level = used[at] | {other for index in used[at] for other in beside[index]}
            both = len(level & used[at + 1])
            sparse = min(len(used[at]), len(used[at + 1])) <= 2
            near = self.starts[at + 1] - self.ends[at] < 10
            if at and not both and _is_stray(used[at], used[at - 1], used[at + 1]):
                del used[at], self.starts[at], self.ends[at]
            elif crossed[at] > both or (not both and (sparse or near)):
                used[at] |= used.pop(at + 1)
                del self.starts[at + 1], self.ends[at]


def _overlapping(lines: list[Line]) -> dict[int, list[int]]:
    """For each line, its neighbours that are less than a line above or below it."""
    beside: dict[int, list[int]] = {at: [] for at in range(len(lines))}
    for at, (upper, lower) in enumerate(pairwise(lines)):
        if lower[0].y1 - upper[0].y1 < 0.85 * min(upper[0].size, lower[0].size):
            beside[at].append(at + 1)
            beside[at + 1].append(at)
    return beside


def _is_stray(own: set[int], before: set[int], after: set[int]) -> bool:
    """Whether a column only holds values that are centred over the two beside it."""
    return own.isdisjoint(before | after) and len(before & after) > 1
