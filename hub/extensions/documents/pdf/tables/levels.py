"""The heights of rows that no rule parts, and which of them a line stands beside."""

from collections.abc import Sequence
from typing import NamedTuple

from hub.extensions.documents.pdf.tokens import Phrase

Stacks = dict[int, list[Phrase]]
"""The lines of each column, from the top."""


class Part(NamedTuple):
    """A cell in the rows from `first` up to `end`."""

    first: int
    end: int
    lines: list[Phrase]
    title: Sequence[Phrase] = ()


def middle_of(lines: list[Phrase]) -> float:
    return (lines[0].middle + lines[-1].middle) / 2


def is_in_step(heights: list[float], levels: list[float], size: float) -> bool:
    """Whether there is one for each, though they may be set less tightly."""
    return len(heights) == len(levels) > 1 and all(
        abs(height - level) < 0.95 * size for height, level in zip(heights, levels, strict=True)
    )


def nearest(heights: list[float], y: float) -> int:
    return min(range(len(heights)), key=lambda at: abs(heights[at] - y))


def rows_beside(heights: list[float], levels: list[float], size: float) -> list[int | None]:
    """For each height, the row that it is the nearest to."""
    if is_in_step(heights, levels, size):
        return [*range(len(levels))]
    extra = len(heights) - len(levels)
    is_off = min(abs(y - levels[0]) for y in heights) > 0.3 * size
    if extra > 0 and is_off and is_in_step(heights[extra:], levels, size):
        return [*[None] * extra, *range(len(levels))]  # Centred values, beside a titled list.
    return [
        row if nearest(heights, levels[row]) == at and abs(levels[row] - y) < 0.65 * size else None
        for at, y in enumerate(heights)
        for row in [nearest(levels, y)]
    ]


def is_between(lines: list[Phrase], levels: list[float]) -> bool:
    """Whether they are centred beside all of the rows, and on none."""
    y, size = middle_of(lines), lines[0].size
    is_off = min(abs(y - level) for level in levels) > 0.4 * size
    return is_off and abs(y - (levels[0] + levels[-1]) / 2) < 0.25 * size
