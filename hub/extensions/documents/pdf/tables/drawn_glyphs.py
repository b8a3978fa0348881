"""Marks the signs in a table's cells that are drawings or pictures, and so not in its text."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

from msgspec import structs

from hub.extensions.documents.pdf.drawing import Drawing
from hub.extensions.documents.pdf.model import UNNAMED, Box
from hub.extensions.documents.pdf.tables.cells import DraftTable, cell_text
from hub.extensions.documents.pdf.tokens import Phrase, Token

_MAX_SIDE = 40
_MAX_MARKS = 2000


def mark_drawn_glyphs(table: DraftTable, drawing: Drawing) -> None:
    """Without its minus or its micro sign, a value would read as another."""
    left, top, right, bottom = table.bbox
    dashes = [box for box in drawing.rules if box[1] == box[3] and 1.5 < box[2] - box[0] < 12]
    marks = [
        box
        for box in (*drawing.shapes, *drawing.images, *dashes)
        if left < box[0] < box[2] < min(right, box[0] + _MAX_SIDE)
        and top < box[1] <= box[3] < min(bottom, box[1] + _MAX_SIDE)
    ]
    if not 0 < len(marks) <= _MAX_MARKS:
        return
    marks.sort(key=_middle)
    middles = [*map(_middle, marks)]
    for cell in table.cells:
        if cell.lines[0].tokens[0].turn:
            continue
        for at, line in enumerate(cell.lines):
            level = marks[bisect_left(middles, line.y0) : bisect_right(middles, line.y1)]
            inside = [box for box in level if cell.box[0] - 1 < box[0] < cell.box[2]]
            cell.lines[at] = Phrase([*_with_marks(line, inside)])
        cell.text = cell_text([line.tokens for line in (*cell.title, *cell.lines)])


def _middle(box: Box) -> float:
    return (box[1] + box[3]) / 2


def _with_marks(line: Phrase, marks: list[Box]) -> Iterator[Token]:
    end = float("-inf")
    for token, following in zip(line.tokens, [*line.tokens[1:], None], strict=True):
        size, text = token.size, token.text
        before = [it for it in marks if end - 0.1 * size < it[0] < token.x0 - 0.15 * size]
        before = [it for it in before if it[2] > token.x0 - 0.3 * size]
        if any(_is_glyph(box, size) or _is_minus(box, token) for box in before):
            text = UNNAMED + text
        limit = following.x0 - 0.3 * size if following else float("inf")
        after = [it for it in marks if -0.1 * size < it[0] - token.x1 < 0.45 * size]
        if any(_is_glyph(box, size) and box[2] <= limit for box in after):
            text += UNNAMED
        end = token.x1
        yield structs.replace(token, text=text)


def _is_glyph(box: Box, size: float) -> bool:
    return 0.2 * size < box[3] - box[1] < 1.6 * size and box[2] - box[0] > 0.2 * size


def _is_minus(box: Box, token: Token) -> bool:
    is_level = abs(box[1] - (token.y0 + token.y1) / 2) < 0.2 * token.size
    return (
        token.text[0].isdigit() and is_level and box[1] == box[3] and box[2] - box[0] < token.size
    )
