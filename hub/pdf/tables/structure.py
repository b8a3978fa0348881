"""Rows, columns and spans from how a table's text lines up. Rules are hints."""

from collections.abc import Iterator
from itertools import pairwise

from hub.pdf.blocks import Block
from hub.pdf.model import Box
from hub.pdf.tables.cells import Piece, table_block
from hub.pdf.tables.columns import Columns
from hub.pdf.tables.header import header_length, titles
from hub.pdf.tables.phrases import Line, phrases
from hub.pdf.tables.records import Placed, band_rows, bottom_of, top_of
from hub.pdf.tables.rules import Rules
from hub.pdf.tokens import Phrase, Token, box_of, rows


def lines_in(tokens: list[Token], rules: Rules) -> list[Line]:
    return list(filter(None, (phrases(row, rules) for row in rows(tokens))))


def structured(lines: list[Line], words: list[Token], rules: Rules, box: Box) -> Block | None:
    """`words` are those of the lines, and the filler between them."""
    length = header_length(lines, rules, box)
    body = lines[length:]
    columns = Columns(body if sum(len(line) > 1 for line in body) > 1 else lines)
    if length and len(lines[length - 1]) > len(columns):
        # A column may have a title and nothing in it.
        columns = Columns(lines[length - 1 :])
    if len(columns) < 2:
        return None
    xs = columns.bounds(box[0], box[2])
    lines = [columns.parted(line) for line in lines]
    heads = titles(lines[:length], columns, rules)
    depth = max((title.row + 1 for title in heads), default=0)
    pieces = []
    for title in heads:
        _, top, _, bottom = box_of(title.lines)
        first, end = title.cols.start, title.cols.stop
        row_end = title.row + 1 if title.has_children else depth
        tokens = [token for phrase in title.lines for token in phrase.tokens]
        pieces.append(
            Piece(title.row, first, row_end, end, (xs[first], top, xs[end], bottom), tokens)
        )
    for row, record in enumerate(_records(lines[length:], columns, rules, box), depth):
        pieces += _cells(row, record, columns, xs)
    return table_block(pieces, box, words)


def _records(lines: list[Line], columns: Columns, rules: Rules, box: Box) -> Iterator[list[Placed]]:
    bands = [[_placed(lines[0], columns)]]
    for above, line in pairwise(lines):
        if rules.covered(above[0].middle, line[0].middle, box[0], box[2]) > 0.5:
            bands.append([])
        bands[-1].append(_placed(line, columns))
    for band in bands:
        yield from band_rows(band, columns.ends, len(bands) < 3 or 2 * len(band) > len(lines))


def _placed(line: Line, columns: Columns) -> Placed:
    placed: Placed = {}
    for phrase in line:
        col = columns.of(phrase).start
        placed[col] = Phrase(placed[col].tokens + phrase.tokens) if col in placed else phrase
    return placed


def _cells(row: int, record: list[Placed], columns: Columns, xs: list[float]) -> Iterator[Piece]:
    stacks: dict[int, list[Phrase]] = {}
    for line in record:
        for col, phrase in line.items():
            stacks.setdefault(col, []).append(phrase)
    top, bottom = top_of(record[0]), bottom_of(record[-1])
    for col, following in pairwise([*sorted(stacks), len(columns)]):
        end = min(max(columns.of(phrase).stop for phrase in stacks[col]), following)
        tokens = [token for phrase in stacks[col] for token in phrase.tokens]
        yield Piece(row, col, row + 1, end, (xs[col], top, xs[end], bottom), tokens)
