"""A table in the making: the words of each cell, and then its text and style."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise, product
from operator import itemgetter
from typing import NamedTuple, Self

from msgspec import Struct, structs

from hub.extensions.documents.pdf.geometry import union
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.prose import join_lines
from hub.extensions.documents.pdf.tables.phrases import without_filler
from hub.extensions.documents.pdf.tables.vocabulary import (
    is_quantity,
    is_reference_heading,
    is_unit,
    is_unit_heading,
)
from hub.extensions.documents.pdf.tokens import Phrase, Token, lines_of

# Wider than any space between thousands, in ems.
_WIDE_GAP = 0.42
_ENDS_IN_FIGURE = re.compile(r"(?<![^\W\d])\d[\d.,]*(?<=\d)$")
_STARTS_WITH_FIGURE = re.compile(r"[-+±\u2212\u2013]?\.?\d")


class DraftCell(NamedTuple):
    """A cell before the rows and columns that nothing starts in are dropped. Ends are excluded.

    Its text begins with the `title`: lines further up in its box that apply to it too.
    """

    row: int
    col: int
    row_end: int
    col_end: int
    box: Box
    tokens: list[Token]
    title: Sequence[Phrase] = ()


class TextCell(Struct, eq=False):
    """`lines` are its own, as printed."""

    row: int
    col: int
    row_end: int
    col_end: int
    box: Box
    text: str
    lines: list[Phrase]
    title: Sequence[Phrase]

    @property
    def cols(self) -> range:
        return range(self.col, self.col_end)

    @property
    def is_bold(self) -> bool:
        return self.lines[0].tokens[0].bold

    @property
    def indent(self) -> float:
        return [*self.title, *self.lines][0].x0


class DraftTable:
    """`words` are all that it holds, with the dots and dashes that belong to no cell."""

    def __init__(self, cells: Iterable[TextCell], box: Box, words: list[Token]) -> None:
        given = sorted(cells, key=lambda cell: (cell.row, cell.col))
        rows = _renumbering([(cell.row, cell.row_end) for cell in given])
        cols = _renumbering([(cell.col, cell.col_end) for cell in given])
        self.cells = [
            structs.replace(
                it,
                row=rows[it.row],
                col=cols[it.col],
                row_end=rows[it.row_end],
                col_end=cols[it.col_end],
            )
            for it in given
        ]
        self.bbox, self.words = union([box, *(cell.box for cell in given)]), words
        self.width = cols[-1]
        self.rows: list[list[TextCell]] = [[] for _ in range(rows[-1])]
        for cell in self.cells:
            self.rows[cell.row].append(cell)

    @classmethod
    def of(cls, pieces: Iterable[DraftCell], box: Box, words: list[Token]) -> Self:
        cells, own_words = [], list[Token]()
        for piece in _without_overlaps(pieces):
            lines = lines_of(piece.tokens)
            if text := cell_text([line.tokens for line in (*piece.title, *lines)]):
                own = union([piece.box, *(token.box for token in piece.tokens)])
                cells.append(TextCell(*piece[:4], own, text, lines, piece.title))
                own_words += piece.tokens
        return cls(cells, box, [*dict.fromkeys(own_words + words)])

    @cached_property
    def kinds(self) -> "ColumnKinds":
        return column_kinds((it.col, it.col_end, it.text) for it in self.cells)


class ColumnKinds(NamedTuple):
    values: set[int]
    units: set[int]


def column_kinds(texts: Iterable[tuple[int, int, str]]) -> ColumnKinds:
    """Each text comes with its first column and its end, from the top."""
    columns: dict[int, list[str]] = {}
    for col, end, text in texts:
        if end - col == 1 or (col and is_quantity(text)):
            for each in range(col, end):
                columns.setdefault(each, []).append(text)
    kinds = ColumnKinds(set(), set())
    for col, stack in columns.items():
        sample = stack[:60]
        if any(map(is_unit_heading, sample[:3])) or (
            col and sum(map(is_unit, sample)) > max(0.6 * len(sample), 1)
        ):
            kinds.units.add(col)
        elif any(map(is_reference_heading, sample[:2])):
            continue
        elif col and sum(map(is_quantity, sample)) >= max(0.5 * (len(sample) - 1), 1):
            kinds.values.add(col)
    return kinds


def _without_overlaps(pieces: Iterable[DraftCell]) -> Iterator[DraftCell]:
    """Those that start in one place are one cell, and a span stops short of any other."""
    starts: dict[tuple[int, int], DraftCell] = {}
    for piece in pieces:
        if (other := starts.get(piece[:2])) is not None:
            piece = other._replace(tokens=other.tokens + piece.tokens)
        starts[piece[:2]] = piece
    taken = set(starts)
    for (row, col), piece in sorted(starts.items(), key=itemgetter(0)):
        row_end, col_end = row + 1, col + 1
        while col_end < piece.col_end and (row, col_end) not in taken:
            col_end += 1
        cols = range(col, col_end)
        while row_end < piece.row_end and taken.isdisjoint(product([row_end], cols)):
            row_end += 1
        if (row_end, col_end) != piece[2:4]:
            piece = piece._replace(row_end=row_end, col_end=col_end)
        if row_end - row > 1 or len(cols) > 1:
            taken.update(product(range(row, row_end), cols))
        yield piece


def cell_text(lines: list[list[Token]]) -> str:
    """A semicolon keeps two numbers apart, which a space would join into thousands."""
    lines = [*filter(None, map(without_filler, lines))]
    if len(lines) == 1 == len(lines[0]):
        return lines[0][0].text
    texts = ["; ".join(Phrase(run).text for run in _runs(line)) for line in lines]
    ends = [";" * _run_together(*pair) for pair in pairwise([*texts, ""])]
    return join_lines([*map(str.__add__, texts, ends)])


def _runs(line: list[Token]) -> list[list[Token]]:
    runs = [[line[0]]]
    for before, after in pairwise(line):
        if after.x0 - before.x1 > _WIDE_GAP * after.size and _run_together(before.text, after.text):
            runs.append([])
        runs[-1].append(after)
    return runs


def _run_together(before: str, after: str) -> bool:
    return bool(_STARTS_WITH_FIGURE.match(after) and _ENDS_IN_FIGURE.search(before[-30:]))


def _renumbering(spans: list[tuple[int, int]]) -> list[int]:
    used = {start for start, _ in spans}
    numbers = [0]
    for index in range(max((end for _, end in spans), default=0)):
        numbers.append(numbers[-1] + (index in used))
    return numbers
