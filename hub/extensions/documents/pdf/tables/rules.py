"""The lines that a reader sees: those that are drawn, and the edges of shading."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import NamedTuple, Self

from hub.extensions.documents.pdf.drawing import WHITE, Drawing
from hub.extensions.documents.pdf.geometry import merged_spans
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.tokens import Token

MAX_FILLS = 5000
"""A page with more is a drawing, and its shading says nothing of tables."""
TYPED_RULE = re.compile("[-_=\u2014\u2500]{5,}")
_SAME_LINE = 1.2
_BREAK = 3.0
_STRIP = 8
_MAX_LAYERS = 100


class Rule(NamedTuple):
    """It lies `at` one height, or one distance from the left, and runs from `start` to `end`."""

    at: float
    start: float
    end: float


class Rules(NamedTuple):
    """Both lists are sorted."""

    level: list[Rule]
    upright: list[Rule]

    @classmethod
    def of(cls, drawing: Drawing, shading: "Shading", tokens: list[Token]) -> Self:
        level, upright = [], []
        for left, top, right, bottom in (*drawing.rules, *shading.edges()):
            # A dot may be part of a dotted line that runs either way.
            if bottom - top < _SAME_LINE:
                level.append(Rule(top, left, right))
            if right - left < _SAME_LINE:
                upright.append(Rule(left, top, bottom))
        level += [
            Rule((token.y0 + token.y1) / 2, token.x0, token.x1)
            for token in tokens
            if len(token.text) > 4 and not token.turn and TYPED_RULE.fullmatch(token.text)
        ]
        return cls(_merged(level), _merged(upright))

    def between(self, top: float, bottom: float) -> list[Rule]:
        return _within(self.level, top, bottom)

    def covered(self, top: float, bottom: float, left: float, right: float) -> float:
        """The share of a stretch that level rules between two heights run along."""
        spans = merged_spans(
            (max(start, left), min(end, right))
            for _, start, end in self.between(top, bottom)
            if start < right and end > left
        )
        return sum(end - start for start, end in spans) / max(right - left, 0.1)

    def parts(self, left: float, right: float, height: float) -> bool:
        """Whether an upright rule stands in a gap."""
        return any(start < height < end for _, start, end in _within(self.upright, left, right))


def _within(rules: list[Rule], low: float, high: float) -> list[Rule]:
    return rules[bisect_left(rules, (low,)) : bisect_right(rules, (high,))]


def _merged(pieces: list[Rule]) -> list[Rule]:
    lines: list[list[Rule]] = []
    for piece in sorted(pieces):
        if lines and piece.at - lines[-1][0].at <= _SAME_LINE:
            lines[-1].append(piece)
        else:
            lines.append([piece])
    return [
        Rule((line[0].at + line[-1].at) / 2, start, end)
        for line in lines
        for start, end in merged_spans((piece[1:] for piece in line), _BREAK)
        if end - start > 2 * _BREAK
    ]


class Shading:
    """The colours that a page's rectangles give it."""

    def __init__(self, fills: list[tuple[Box, int]]) -> None:
        self._fills = fills if len(fills) <= MAX_FILLS else []
        self._strips: dict[int, list[tuple[Box, int]]] = {}
        for fill in self._fills:
            first, last = int(fill[0][1] // _STRIP), int(fill[0][3] // _STRIP)
            for strip in range(first, min(last, first + 250) + 1):
                self._strips.setdefault(strip, []).append(fill)

    def colour_at(self, box: Box) -> int:
        return self._colour((box[0] + box[2]) / 2, (box[1] + box[3]) / 2)

    def edges(self) -> Iterator[Box]:
        """Word processors shade a cell line by line, so one counts only where colour changes."""
        for (left, top, right, bottom), own in self._fills:
            if own == WHITE:
                continue
            x, y = (left + right) / 2, (top + bottom) / 2
            for edge in (top, bottom):
                if self._colour(x, edge - 0.3) != self._colour(x, edge + 0.3):
                    yield left, edge, right, edge
            for edge in (left, right):
                if self._colour(edge - 0.3, y) != self._colour(edge + 0.3, y):
                    yield edge, top, edge, bottom

    def _colour(self, x: float, y: float) -> int:
        layers = self._strips.get(int(y // _STRIP), [])[: -_MAX_LAYERS - 1 : -1]
        for (left, top, right, bottom), found in layers:
            if left <= x <= right and top <= y <= bottom:
                return found
        return WHITE
