"""The grid that crossing rules make, and the rectangles that they enclose."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from hub.extensions.documents.pdf.geometry import DisjointSets, Span, merged_spans, union
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.tables.rules import Rule, Rules

MAX_CROSSINGS = 500_000
"""A page whose level rules, times its upright ones, are more is a drawing."""
_JOIN_TOLERANCE = 3.0
_MIN_CELL_SIZE = 4.5


class Face(NamedTuple):
    """Rows and columns that no rule parts. Ends are excluded."""

    row: int
    col: int
    row_end: int
    col_end: int


def connected_rules(rules: Rules) -> Iterator[tuple[Box, Rules]]:
    """Each set of rules that touch, with its box."""
    level, upright = rules
    if len(level) * len(upright) > MAX_CROSSINGS:
        return
    heights = [rule.at for rule in level]
    groups = DisjointSets(len(level) + len(upright))
    for index, (x, top, bottom) in enumerate(upright, len(level)):
        first, last = (
            bisect_left(heights, top - _JOIN_TOLERANCE),
            bisect_right(heights, bottom + _JOIN_TOLERANCE),
        )
        for other in range(first, last):
            if level[other].start - _JOIN_TOLERANCE <= x <= level[other].end + _JOIN_TOLERANCE:
                groups.join(other, index)
    for group in groups.members():
        if len(group) > 2:
            own = Rules(
                [level[index] for index in group if index < len(level)],
                [upright[index - len(level)] for index in group if index >= len(level)],
            )
            boxes = [(start, at, end, at) for at, start, end in own.level]
            yield union(boxes + [(at, start, at, end) for at, start, end in own.upright]), own


class Lattice:
    """`xs` and `ys` bound the columns and rows. A table's outer rules may be missing."""

    def __init__(self, box: Box, rules: Rules) -> None:
        self._box, self._rules = box, rules
        self.xs, self._upright = _boundaries(rules.upright, box[0], box[2])
        self.ys, self._level = _boundaries(rules.level, box[1], box[3])

    def with_rules(self, added: Rules) -> "Lattice":
        """An upright one of no length adds a column, and parts no face."""
        level, upright = self._rules
        new = [it for it in added.upright if all(abs(it.at - x) > _MIN_CELL_SIZE for x in self.xs)]
        return Lattice(self._box, Rules(level + added.level, upright + new))

    def faces(self) -> list[Face]:
        xs, ys = self.xs, self.ys
        walls = [[_closes(spans, *row) for spans in self._upright] for row in pairwise(ys)]
        faces: list[Face] = []
        above: dict[tuple[int, int], int] = {}
        for row, closed in enumerate(walls):
            cuts = [0, *(col for col in range(1, len(xs) - 1) if closed[col]), len(xs) - 1]
            here = {}
            for col, end in pairwise(cuts):
                index = above.get((col, end))
                if index is None or self._has_top_rule(row, col, end):
                    index = len(faces)
                    faces.append(Face(row, col, row + 1, end))
                else:
                    faces[index] = faces[index]._replace(row_end=row + 1)
                here[col, end] = index
            above = here
        return faces

    def is_ragged(self) -> bool:
        """Whether few rules go far across, as with the tops of bars or the boxes of a diagram."""
        width = self.xs[-1] - self.xs[0]
        lengths = [sum(end - start for start, end in spans) for spans in self._level[1:-1]]
        short = sum(length < 0.35 * width for length in lengths)
        return short > max(3, 0.6 * len(lengths))

    def is_striped(self) -> bool:
        """Whether all level rules reach one side and are long, as the edges of shaded rows do."""
        (left, _, right, _), level = self._box, self._rules.level
        return (
            len(self.xs) < 6
            and len(level) > 2
            and all(
                right - end < _MIN_CELL_SIZE and end - start > 0.25 * (right - left)
                for _, start, end in level
            )
        )

    def loose_ends(self) -> float:
        """The share of rules' ends that meet neither another rule nor the edge."""
        (level, upright), (left, top, right, bottom) = self._rules, self._box
        ends = [
            _meets(end, at, self.xs, self._upright) or min(end - left, right - end) < _MIN_CELL_SIZE
            for at, *both in level
            for end in both
        ] + [
            _meets(end, at, self.ys, self._level) or min(end - top, bottom - end) < _MIN_CELL_SIZE
            for at, *both in upright
            for end in both
        ]
        return 1 - sum(ends) / len(ends)

    def box(self, face: Face) -> Box:
        return self.xs[face.col], self.ys[face.row], self.xs[face.col_end], self.ys[face.row_end]

    def _has_top_rule(self, row: int, col: int, end: int) -> bool:
        return any(_closes(self._level[row], *self.xs[at : at + 2]) for at in range(col, end))


def _boundaries(rules: list[Rule], low: float, high: float) -> tuple[list[float], list[list[Span]]]:
    """Rules too close for text to stand between them, such as a double line, are one."""
    groups: list[list[Rule]] = []
    for rule in sorted([Rule(low, 0, 0), *rules, Rule(high, 0, 0)]):
        if groups and rule.at - groups[-1][0].at < _MIN_CELL_SIZE:
            groups[-1].append(rule)
        else:
            groups.append([rule])
    positions = [(group[0].at + group[-1].at) / 2 for group in groups]
    return positions, [
        merged_spans((rule[1:] for rule in group), _JOIN_TOLERANCE) for group in groups
    ]


def _meets(end: float, at: float, places: list[float], spans: list[list[Span]]) -> bool:
    near = range(
        bisect_left(places, end - _MIN_CELL_SIZE), bisect_right(places, end + _MIN_CELL_SIZE)
    )
    return any(a - _JOIN_TOLERANCE <= at <= b + _JOIN_TOLERANCE for n in near for a, b in spans[n])


def _closes(spans: list[Span], start: float, end: float) -> bool:
    """An underline stops short of its cell's sides, and does not."""
    slack = min(_JOIN_TOLERANCE + 1, (end - start) / 3)
    at = bisect_left(spans, (start + slack,))
    return at > 0 and spans[at - 1][1] >= end - slack
