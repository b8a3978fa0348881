"""Columns of a grid that no rule parts, or that are ruled in its headings only."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from hub.extensions.documents.pdf.tables.lattice import Face, Lattice
from hub.extensions.documents.pdf.tables.phrases import Line
from hub.extensions.documents.pdf.tables.vocabulary import is_limit_heading, is_quantity
from hub.extensions.documents.pdf.tokens import Phrase

_MAX_GUTTERS = 40
_MAX_GAPS = 2000
_HEADING_ROWS = 3


class _Gap(NamedTuple):
    """Between two phrases of a line."""

    start: float
    end: float
    parts_limits: bool
    parts_headings: bool


def hidden_boundaries(lattice: Lattice, lines: dict[Face, list[Line]]) -> list[float]:
    """Where text is to be parted. Some may be among the lattice's `xs`."""
    top = min((face.row for face in lines), default=0)
    body = min(
        (face.row for face, found in lines.items() if face.row > top and _has_value(found)),
        default=top + 1,
    )
    body = min(body, top + _HEADING_ROWS + 1)
    by_start: dict[int, dict[Face, list[Line]]] = {}
    for face, found in lines.items():
        by_start.setdefault(face.col, {})[face] = found
    gutters = [x for faces in by_start.values() for x in _gutters(lattice, faces, body)]
    boundaries: list[float] = []
    for x in sorted({*gutters, *_ruled_in_headings(lattice, lines, body)}):
        if x in lattice.xs or not boundaries or x - boundaries[-1] > 6:
            boundaries.append(x)
    return boundaries


def _has_value(lines: list[Line]) -> bool:
    return any(is_quantity(phrase.text) for line in lines for phrase in line)


def _gutters(lattice: Lattice, faces: dict[Face, list[Line]], body: int) -> list[float]:
    """Each time, the place that most lines have a gap at."""
    gaps = [
        _Gap(a.x1, b.x0, is_limit_heading(a.text) and is_limit_heading(b.text), face.row < body)
        for face, lines in faces.items()
        for a, b in _neighbours(lines)
        if a.x1 < b.x0
    ][:_MAX_GAPS]
    found: list[float] = []
    for _ in range(_MAX_GUTTERS):
        if not gaps:
            break
        at = _most_open([gap for gap in gaps if gap.parts_limits] or gaps)
        open_there = [gap for gap in gaps if gap.start <= at <= gap.end]
        gaps = [gap for gap in gaps if not gap.start <= at <= gap.end]
        start, end = max(it.start for it in open_there), min(it.end for it in open_there)
        lines = [
            line
            for face, some in faces.items()
            if face.row >= body and lattice.xs[face.col_end] > end
            for line in some
            if len(line) > 1 or face.col_end - face.col < len(lattice.xs) - 1
        ]
        x = _clearest(start, end, lines, lattice.xs)
        if _is_gutter(x, open_there, lines):
            found.append(x)
    return found


def _neighbours(lines: list[Line]) -> Iterator[tuple[Phrase, Phrase]]:
    """Also a phrase that is centred beside two lines, with one of them."""
    for line in lines:
        yield from pairwise(line)
    for upper, lower in pairwise(lines):
        if len(upper) == len(lower) == 1 and lower[0].y1 - upper[0].y1 < 0.85 * upper[0].size:
            yield (upper[0], lower[0]) if upper[0].x0 < lower[0].x0 else (lower[0], upper[0])


def _most_open(gaps: list[_Gap]) -> float:
    starts, ends = sorted(gap.start for gap in gaps), sorted(gap.end for gap in gaps)
    return max(ends, key=lambda x: bisect_right(starts, x) - bisect_left(ends, x))


def _crossings(x: float, lines: list[Line]) -> int:
    return sum(phrase.x0 < x < phrase.x1 for line in lines for phrase in line)


def _clearest(start: float, end: float, lines: list[Line], ruled: list[float]) -> float:
    if inside := [x for x in ruled if start - 1 <= x <= end + 1]:
        return min(inside, key=lambda x: _crossings(x, lines))
    steps = sorted(range(1, 10), key=lambda step: abs(step - 5))
    return min(
        (start + (end - start) * it / 10 for it in steps), key=lambda x: _crossings(x, lines)
    )


def _is_gutter(x: float, gaps: list[_Gap], lines: list[Line]) -> bool:
    if any(gap.parts_limits for gap in gaps):
        return True
    crossings, count = _crossings(x, lines), sum(not gap.parts_headings for gap in gaps)
    texts = [phrase.text for line in lines for phrase in line]
    is_values = sum(map(is_quantity, texts)) > 0.6 * len(texts)
    if count < len(gaps) and crossings <= 0.2 * len(lines):
        sides = {phrase.x0 > x for line in lines for phrase in line}
        if len(sides) > 1 and (is_values or count >= 0.4 * len(lines) or (count and not crossings)):
            return True
    starts = Counter(round(gap.end) for gap in gaps)
    is_flush = max(starts[at] + starts[at + 1] for at in [*starts]) >= 0.8 * len(gaps)
    enough = 3 if count < len(lines) else 2
    return (
        count >= max(enough, (0.25 if is_values else 0.45) * len(lines))
        and crossings <= 0.25 * count
        and (is_flush or is_values or count > 0.8 * len(lines))
    )


def _ruled_in_headings(lattice: Lattice, lines: dict[Face, list[Line]], body: int) -> list[float]:
    """A value that all columns share has no rule through it either, but then none is off centre."""
    below = {face: found for face, found in lines.items() if face.row >= body and found}
    walls = {col for face in below for col in (face.col, face.col_end)}
    ruled = {face.col for face in lines}
    found = []
    for col, x in enumerate(lattice.xs):
        if col in walls or col not in ruled:
            continue
        own = [
            it for face, some in below.items() if 0 < face.col < col < face.col_end for it in some
        ]
        values = [phrase for line in own for phrase in line if is_quantity(phrase.text)]
        is_on_both_sides = any(it.x1 < x for it in values) and any(it.x0 > x for it in values)
        if is_on_both_sides and _crossings(x, own) <= 0.2 * len(own):
            found.append(x)
    return found
