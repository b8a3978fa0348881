"""Gathers lines into paragraphs, list items and headings."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from msgspec import Struct

from hub.extensions.documents.pdf.bidi import is_right_to_left
from hub.extensions.documents.pdf.model import Box, Cell, Group, Kind
from hub.extensions.documents.pdf.prose import (
    BULLETS,
    ends_sentence,
    is_caption,
    is_marker,
    is_note,
    is_unspaced,
)
from hub.extensions.documents.pdf.tokens import Phrase, Token, box_of, rows, text_lines, text_of

_MAX_LEADING = 3.0
_ROWS_SEARCHED = 8


class TableParts(Struct):
    """As a region has them."""

    cells: list[Cell]
    header_rows: int
    groups: list[Group]
    caption: str | None = None
    unit: str | None = None


class Block(Struct, eq=False):
    """A region in the making. A `prominent` one is set much larger than the body."""

    kind: Kind
    bbox: Box
    text: str
    lines: list[Phrase]
    table: TableParts | None = None
    size: float | None = None
    turn: int = 0
    prominent: bool = False


def text_blocks(tokens: list[Token], body_size: float) -> list[Block]:
    """The paragraphs and headings of upright words."""
    mostly_bold = 2 * sum(token.bold for token in tokens) > len(tokens) > 60
    return [
        _block(lines, body_size, mostly_bold)
        for stack in stacks(text_lines(rows(tokens)))
        for lines in _paragraphs(stack)
    ]


def stacks(lines: list[list[Phrase]]) -> list[list[Phrase]]:
    """Lines of one size that stand under one another, no further apart than is usual."""
    links = list(_links(lines))
    pitches = Counter(
        round(_pitch(above, below), 1)
        for above, below in links
        if above and not ends_sentence(above.text) and above.width > 12 * above.size
    )
    usual, count = max(pitches.items(), key=lambda item: item[1], default=(1.3, 0))
    widest = max(usual + 0.25, 1.45) if count > 1 else 1.65
    under = Counter(above for above, _ in links)
    found = []
    ending_in: dict[Phrase, list[Phrase]] = {}
    for above, line in links:
        if (
            above
            and under[above] == 1
            and not (line.x0 - above.x0 > 6 * line.size and line.text.isdigit())
            and abs(above.size - line.size) <= 0.08 * line.size
            and (_pitch(above, line) <= widest or _sentence_continues(above, line))
        ):
            ending_in[line] = ending_in.pop(above)
            ending_in[line].append(line)
        else:
            ending_in[line] = [line]
            found.append(ending_in[line])
    return found


def _pitch(above: Phrase, below: Phrase) -> float:
    return (below.y1 - above.y1) / below.size


def _sentence_continues(above: Phrase, below: Phrase) -> bool:
    return (
        (below.text[0].islower() or is_unspaced(below.text[0]))
        and above.x0 - below.x0 > -3 * below.size
        and above.width > max(0.8 * below.width, 12 * above.size)
        and not ends_sentence(above.text)
    )


def _links(lines: list[list[Phrase]]) -> Iterator[tuple[Phrase | None, Phrase]]:
    """Each line, after the one that it stands under, if there is just one."""
    ends = [[line.x1 for line in row] for row in lines]
    for index, row in enumerate(lines):
        for line in row:
            over: list[Phrase] = []
            for earlier in range(index - 1, max(index - _ROWS_SEARCHED, -1), -1):
                at = bisect_left(ends[earlier], line.x0)
                over = [other for other in lines[earlier][at : at + 2] if other.x0 < line.x1]
                if over:
                    break
            near = len(over) == 1 and _pitch(over[0], line) < _MAX_LEADING
            yield over[0] if near else None, line


def _paragraphs(stack: list[Phrase]) -> Iterator[list[Phrase]]:
    leftwards = is_right_to_left(stack[0].text)
    spans = [(-line.x1, -line.x0) if leftwards else (line.x0, line.x1) for line in stack]
    pitches = sorted(_pitch(*pair) for pair in pairwise(stack))
    tight = pitches[len(pitches) // 4] if pitches else 0
    start = 0
    for at in range(1, len(stack)):
        above, line = stack[at - 1], stack[at]
        (above_start, above_end), (line_start, line_end) = spans[at - 1], spans[at]
        first = line.read()[0]
        edge = max(end for _, end in spans[max(at - 4, 0) : at + 3])
        needed = line.size if is_unspaced(first.text[0]) else first.x1 - first.x0
        room = (edge - above_end - needed) / line.size
        centred = abs(above_start + above_end - line_start - line_end) < line.size
        centred = centred and abs(above_start - line_start) > 0.5 * line.size
        ended = ends_sentence(above.text)
        in_item = is_marker(stack[start].read()[0].text)
        lower = first.text[0].islower()
        indent = (line_start - above_start) / line.size
        if is_marker(first.text) and len(line.tokens) > 1:
            breaks = first.text in BULLETS or ended or in_item or room > 1 or indent > 0.5
        elif above.bold != line.bold and not lower:
            breaks = room > 1 or ended or (above.bold and at == start + 1)
        else:
            breaks = not lower and (
                (room > (1 if ended else 4) and not centred)
                or (ended and indent > 0.5 and not centred and not (in_item and at == start + 1))
                or (ended and indent < -0.5 and at > start + 1)
                or _pitch(above, line) > tight + 0.35
            )
        if breaks:
            yield stack[start:at]
            start = at
    yield stack[start:]


def _block(lines: list[Phrase], body_size: float, mostly_bold: bool) -> Block:
    text, size = text_of(lines), max(line.size for line in lines)
    larger = size >= 1.15 * body_size
    bold = not mostly_bold and size >= 0.88 * body_size and all(line.bold for line in lines)
    heading = (
        len(lines) <= (4 if larger else 2)
        and len(text) <= 200
        and (larger or (bold and not text[0].islower()))
        and (size >= 1.4 * body_size or not text.endswith((".", ",", ";", "\u3002")))
        and not (text.endswith(":") and len(text) > 50)
        and sum(map(str.isalpha, text)) > 1
        and text[0] not in BULLETS
        and not (text[0] in "(\uff08" and text[-1] in ")\uff09")
        and not is_caption(text)
        and not is_note(text)
    )
    if heading:
        prominent = size >= 1.4 * body_size
        size = round(size * 2) / 2
        return Block("heading", box_of(lines), text, lines, size=size, prominent=prominent)
    return Block("paragraph", box_of(lines), text, lines)
