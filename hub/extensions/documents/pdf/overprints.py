"""Drops text that is drawn over itself: to look bold, for a shadow, or again in clipped strips."""

from collections.abc import Iterable, Iterator
from operator import attrgetter

from hub.extensions.documents.pdf.tokens import Token

_TOLERANCE = 0.2
_LOOK_BACK = 4


def without_overprints(given: Iterable[Token]) -> list[Token]:
    """Also numbers the words that are kept, in the order in which they were drawn."""
    tokens = list(given)
    for order, token in enumerate(tokens):
        token.order = order
    copies: set[int] = set()
    for turn in {token.turn for token in tokens}:
        for line in _lines([token.turned(max(turn, 0)) for token in tokens if token.turn == turn]):
            copies.update(_copies(line))
    if copies:
        tokens = [token for token in tokens if token.order not in copies]
        for order, token in enumerate(tokens):
            token.order = order
    return tokens


def _lines(tokens: list[Token]) -> Iterator[list[Token]]:
    line: list[Token] = []
    for token in sorted(tokens, key=attrgetter("y1")):
        if line and token.y1 - line[-1].y1 > _TOLERANCE * token.size:
            yield line
            line = []
        line.append(token)
    yield line


def _copies(line: list[Token]) -> Iterator[int]:
    kept: list[Token] = []
    reach = float("-inf")
    for token in sorted(line, key=attrgetter("x0")):
        if token.x0 + token.x1 < 2 * reach or token.x0 < reach - 0.15 * token.size:
            near = kept[-_LOOK_BACK:]
            if any(_repeats(token, other) for other in near):
                yield token.order
                continue
            yield from (other.order for other in near if _repeats(other, token))
        kept.append(token)
        reach = max(reach, token.x1)


def _repeats(part: Token, whole: Token) -> bool:
    slack = min(_TOLERANCE * part.size, 0.4 * (part.x1 - part.x0))
    return (
        part.text in whole.text
        and abs(part.y1 - whole.y1) <= _TOLERANCE * part.size
        and whole.x0 - slack <= part.x0
        and part.x1 <= whole.x1 + slack
    )
