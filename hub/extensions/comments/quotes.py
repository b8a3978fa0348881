"""Finds a quoted range again in a text that has changed. The TypeScript SDK does the same."""

from collections.abc import Iterator
from itertools import islice

CONTEXT_LENGTH = 32

_MAX_MATCHES = 200
# Fewer characters than this agree by chance.
_TELLING = 8


def locate(text: str, quote: str, before: str, after: str, near: int) -> tuple[int, int] | None:
    """By the quote with its surroundings, or else by the surroundings, or else by the quote."""

    def agreement(start: int) -> int:
        left = text[max(start - len(before), 0) : start][::-1]
        right = text[start + len(quote) : start + len(quote) + len(after)]
        return _shared(left, before[::-1]) + _shared(right, after)

    starts = [*_starts(text, quote, near)]
    best = max(starts, key=lambda each: (agreement(each), -abs(each - near)), default=None)
    if best is not None and agreement(best) >= min(_TELLING, len(before) + len(after)):
        return best, best + len(quote)
    if (between := _between(text, before, after, near, len(quote))) is not None:
        return between if between[0] < between[1] else None
    return (starts[0], starts[0] + len(quote)) if len(starts) == 1 else None


def _shared(one: str, other: str) -> int:
    """How long the start is that both have."""
    length = min(len(one), len(other))
    return next((at for at in range(length) if one[at] != other[at]), length)


def _between(text: str, before: str, after: str, near: int, length: int) -> tuple[int, int] | None:
    """Of about this length. An empty side stands for that end of the text."""
    most = 2 * length + 100
    before, after = before[-2 * _TELLING :], after[: 2 * _TELLING]
    starts = (
        [it + len(before) for it in _starts(text, before, near - len(before))] if before else [0]
    )
    for start in sorted(starts, key=lambda each: abs(each - near)):
        rest = text[start : start + most + len(after)]
        lengths = _starts(rest, after, length) if after else [len(text) - start]
        if fitting := [each for each in lengths if each <= most]:
            return start, start + min(fitting, key=lambda each: abs(each - length))
    return None


def _starts(text: str, part: str, near: int) -> Iterator[int]:
    """The nearest on either side, so that a long text of repeats takes no long time."""

    def later(at: int) -> Iterator[int]:
        while (at := text.find(part, at + 1)) >= 0:
            yield at

    def earlier(at: int) -> Iterator[int]:
        while at > 0 and (at := text.rfind(part, 0, at + len(part) - 1)) >= 0:
            yield at

    yield from islice(earlier(near), _MAX_MATCHES)
    yield from islice(later(max(near, 0) - 1), _MAX_MATCHES)
