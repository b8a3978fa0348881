"""Makes a table's block from the words of each cell."""

from typing import NamedTuple

from hub.extensions.documents.pdf.blocks import Block
from hub.extensions.documents.pdf.geometry import union
from hub.extensions.documents.pdf.model import Box, Cell
from hub.extensions.documents.pdf.tables.phrases import without_filler
from hub.extensions.documents.pdf.tokens import Phrase, Token, lines_of, text_of


class DraftCell(NamedTuple):
    """A cell before the rows and columns that nothing starts in are dropped. Ends are excluded."""

    row: int
    col: int
    row_end: int
    col_end: int
    box: Box
    tokens: list[Token]


def table_block(pieces: list[DraftCell], box: Box, words: list[Token]) -> Block:
    """`words` are all that the table holds, with the dots and dashes that belong to no cell."""
    filled = []
    for piece in sorted(pieces, key=lambda piece: piece[:2]):
        lines = lines_of(piece.tokens)
        kept = [without_filler(line.tokens) for line in lines]
        if any(kept):
            filled.append((piece, lines, text_of(Phrase(row) for row in kept if row)))
    rows = _renumbering([piece.row for piece, _, _ in filled], max(p.row_end for p in pieces))
    cols = _renumbering([piece.col for piece, _, _ in filled], max(p.col_end for p in pieces))
    cells = [
        Cell(
            rows[piece.row],
            cols[piece.col],
            rows[piece.row_end] - rows[piece.row],
            cols[piece.col_end] - cols[piece.col],
            text,
            union([piece.box, *(token.box for token in piece.tokens)]),
        )
        for piece, _, text in filled
    ]
    texts: dict[int, list[str]] = {}
    for cell in cells:
        texts.setdefault(cell.row, []).append(cell.text)
    placed = {token.order for piece, _, _ in filled for token in piece.tokens}
    lines = [line for _, lines, _ in filled for line in lines]
    lines += lines_of([token for token in words if token.order not in placed])
    box = union([box, *(cell.bbox for cell in cells)])
    return Block("table", box, "\n".join(map("\t".join, texts.values())), lines, cells)


def _renumbering(starts: list[int], end: int) -> list[int]:
    used = set(starts)
    numbers = [0]
    for index in range(end):
        numbers.append(numbers[-1] + (index in used))
    return numbers
