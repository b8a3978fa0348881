"""The cells of a ruled table: its faces, parted where they hold several columns or rows."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.prose import is_caption, is_note
from hub.extensions.documents.pdf.tables.cells import DraftCell, DraftTable, column_kinds
from hub.extensions.documents.pdf.tables.hidden_columns import hidden_boundaries
from hub.extensions.documents.pdf.tables.lattice import Face, Lattice
from hub.extensions.documents.pdf.tables.levels import Part
from hub.extensions.documents.pdf.tables.phrases import Line, is_wordy, phrases
from hub.extensions.documents.pdf.tables.rows import (
    PhrasesByColumn,
    band_rows,
    bottom_of,
    is_full,
    top_of,
)
from hub.extensions.documents.pdf.tables.rules import Rule, Rules
from hub.extensions.documents.pdf.tables.stacked import shares_cells, stacked_rows
from hub.extensions.documents.pdf.tables.vocabulary import (
    is_limit_heading,
    is_number,
    is_quantity,
    is_usual_heading,
    is_value,
    names_variants,
)
from hub.extensions.documents.pdf.tokens import Phrase, Token, lines_of, rows


class _Stack(NamedTuple):
    """The lines of a face that start in one column. `ends` has the column after each."""

    face: Face
    col: int
    lines: list[Phrase]
    ends: dict[Phrase, int]


class Grid:
    """Words are parted at `cuts`, however close they are."""

    def __init__(self, lattice: Lattice, tokens: list[Token], cuts: Sequence[float] = ()) -> None:
        self.lattice, self._cuts = lattice, cuts
        self.faces = lattice.faces()
        owners = {
            (row, col): face
            for face in self.faces
            for row in range(face.row, face.row_end)
            for col in range(face.col, face.col_end)
        }
        self.words: dict[Face, list[Token]] = {}
        for token in tokens:
            row = _interval_index(lattice.ys, (token.y0 + token.y1) / 2)
            col = _interval_index(lattice.xs, (token.x0 + token.x1) / 2)
            self.words.setdefault(owners[row, col], []).append(token)
        self._walls = {face.col for face in self.faces}

    @property
    def tokens(self) -> list[Token]:
        return [token for words in self.words.values() for token in words]

    @property
    def box(self) -> Box:
        top = min(face.row for face in self.words)
        bottom = max(face.row_end for face in self.words)
        return self.lattice.box(Face(top, 0, bottom, len(self.lattice.xs) - 1))

    @cached_property
    def _starts(self) -> list[int]:
        return sorted({face.row for face in self.words})

    def table(self, boundaries: list[float] | None = None) -> DraftTable:
        """`boundaries` are where to part text that no rule does. By default they are looked for."""
        lines = self._lines()
        if boundaries is None:
            boundaries = hidden_boundaries(self.lattice, lines)
        grid = self
        if boundaries:
            added = Rules([*self._parent_rules(lines)], [Rule(x, 0, 0) for x in boundaries])
            grid = Grid(self.lattice.with_rules(added), self.tokens, self._cuts)
            lines = grid._lines()
        xs = grid.lattice.xs
        soft = {min(range(len(xs)), key=lambda col: abs(xs[col] - x)) for x in boundaries}
        return DraftTable.of(grid._cells(lines, soft), grid.box, grid.tokens)

    def _lines(self) -> dict[Face, list[Line]]:
        cuts = Rules([], [Rule(x, -math.inf, math.inf) for x in sorted(self._cuts)])
        return {
            face: list(filter(None, (_phrases(row, cuts, face) for row in rows(words))))
            for face, words in self.words.items()
            if not any(token.turn for token in words)
        }

    def drop_caption_and_notes(self) -> None:
        """One frame may hold them together with the table."""
        width = len(self.lattice.xs) - 1
        order = sorted(self.words)
        for end in (order, order[::-1]):
            for face in end:
                if face not in self.words or face.col_end - face.col < width or width == 1:
                    break
                lines = lines_of(self.words[face])
                marked = any(is_caption(line.text) or is_note(line.text) for line in lines)
                if not marked and sum(map(is_wordy, lines)) < 3:
                    break
                del self.words[face]

    def _parent_rules(self, lines: dict[Face, list[Line]]) -> Iterator[Rule]:
        """A heading over Min, Typ and Max may share their box."""
        for face, found in lines.items():
            for upper, lower in pairwise(found[:4]):
                if len(upper) < sum(is_limit_heading(phrase.text) for phrase in lower) > 1:
                    left, _, right, _ = self.lattice.box(face)
                    yield Rule((upper[0].middle + lower[0].middle) / 2, left, right)

    def _cells(self, lines: dict[Face, list[Line]], soft: set[int]) -> Iterator[DraftCell]:
        stacks = [it for face, found in lines.items() for it in self._stacks(face, found, soft)]
        kinds = column_kinds(
            (it.col, it.ends[line], line.text)
            for it in sorted(stacks, key=_place)
            for line in it.lines
        )
        bands: dict[int, list[_Stack]] = {}
        for stack in stacks:
            if not self._spans_rows(stack.face):
                bands.setdefault(stack.face.row, []).append(stack)
        across = {row: _across(band) for row, band in bands.items()}
        total = sum(map(len, across.values()))
        cuts: list[float] = []
        parted: dict[tuple[Face, int], tuple[list[float], list[Part]]] = {}
        for row, band in bands.items():
            has_rows = (bool(self._cuts) and len(bands) == 1) or _count_labelled(across[row]) > 2
            dominant = len(across[row]) > 0.6 * total and has_rows
            edges = [*self.lattice.xs[1:]]
            for stack in band:
                edges[stack.col] = self.lattice.xs[max(stack.ends.values())]
            is_heading = row == self._starts[0] and len(bands) > 1 and _is_heading(band)
            by_column = {stack.col: stack.lines for stack in band}
            dominant = dominant and not shares_cells(by_column, kinds)
            if not (dominant or is_heading) and (found := stacked_rows(by_column, kinds, edges)):
                between = [(upper + lower) / 2 for upper, lower in pairwise(found.levels)]
                between = [y for y in between if self.lattice.ys[row] < y]
                parted |= {(it.face, it.col): (found.levels, found.parts[it.col]) for it in band}
                cuts += between
            else:
                unruled = band_rows(across[row], self.lattice.xs[1:], dominant)
                cuts += [(bottom_of(a[-1]) + top_of(b[0])) / 2 for a, b in pairwise(unruled)]
        ys = sorted({*(self.lattice.ys[row] for row in self._starts), *cuts, self.box[3]})
        for stack in stacks:
            if (stack.face, stack.col) in parted:
                yield from self._stacked_cells(stack, *parted[stack.face, stack.col], ys)
            else:
                yield from self._cells_by_height(stack, ys)
        for face in self.words.keys() - lines.keys():
            box = self.lattice.box(face)
            first, end = bisect_left(ys, box[1]), bisect_left(ys, box[3])
            yield DraftCell(first, face.col, end, face.col_end, box, self.words[face])

    def _stacks(self, face: Face, lines: list[Line], soft: set[int]) -> Iterator[_Stack]:
        inner = range(face.col + 1, face.col_end)
        walls = soft | self._walls if self._is_parted(face, lines) else soft
        cuts = [col for col in inner if col in walls]
        if {*map(len, lines)} == {1} and self._is_title(face, lines):
            cuts = []
        bounds = [face.col, *cuts, face.col_end]
        xs = [self.lattice.xs[col] for col in bounds]
        found: dict[int, _Stack] = {}
        for line in lines:
            groups = [
                (at, [*it])
                for at, it in groupby(_cut(line, xs[1:-1]), lambda it: _span(xs, it).start)
            ]
            for (at, members), (following, _) in pairwise([*groups, (len(xs) - 1, [])]):
                col, phrase = bounds[at], _joined(members)
                stack = found.setdefault(col, _Stack(face, col, [], {}))
                stack.lines.append(phrase)
                stack.ends[phrase] = bounds[min(_span(xs, members[-1]).stop, following)]
        yield from found.values()

    def _is_title(self, face: Face, lines: list[Line]) -> bool:
        """Whether lone text is a heading, or a label across the table, and in no one column."""
        if any(is_quantity(line[0].text) or is_limit_heading(line[0].text) for line in lines):
            return False
        return (face.row in self._starts[:2] and is_usual_heading(lines[0][0].text)) or (
            (face.row == self._starts[0] or face.col_end - face.col == len(self.lattice.xs) - 1)
            and len(lines) < 3
        )

    def _is_parted(self, face: Face, lines: list[Line]) -> bool:
        """Columns that are ruled or shaded in some rows only also part a wide face's text."""
        if face.col_end - face.col < 2 or all(len(line) < 2 for line in lines):
            return False
        xs = self.lattice.xs
        placed = [(_interval_index(xs, (it.x0 + it.x1) / 2), it) for line in lines for it in line]
        fits = [xs[col] - it.size < it.x0 and it.x1 < xs[col + 1] + it.size for col, it in placed]
        far = len(lines) == 1 and all(b.x0 - a.x1 > 2 * b.size for a, b in pairwise(lines[0]))
        count = face.col_end - face.col
        if count < len(xs) - 1 and max(map(len, lines)) < count:
            # Its row has other rules, so these were left out to make one cell.
            return (far or all(fits)) and all(is_value(it.text) for col, it in placed if col)
        return far or sum(fits) > 0.8 * len(fits)

    def _spans_rows(self, face: Face) -> bool:
        """A row in which no text starts, as between a cell's shading and its rule, is no row."""
        return bisect_left(self._starts, face.row_end) - bisect_left(self._starts, face.row) > 1

    def _stacked_cells(
        self, stack: _Stack, levels: list[float], parts: list[Part], ys: list[float]
    ) -> Iterator[DraftCell]:
        for part in parts:
            first, last = (_interval_index(ys, levels[row]) for row in (part.first, part.end - 1))
            yield self._cell(stack, part.lines, first, last + 1, ys)._replace(title=part.title)

    def _cells_by_height(self, stack: _Stack, ys: list[float]) -> Iterator[DraftCell]:
        box = self.lattice.box(stack.face)
        first, end = bisect_left(ys, box[1]), bisect_left(ys, box[3])
        spanning = self._spans_rows(stack.face)
        parts = _parted(stack.lines, ys, spanning, end - first, box[2])
        if spanning and len(parts) == 1:
            yield self._cell(stack, parts[0], first, end, ys)
            return
        for part in parts:
            top, bottom = (_interval_index(ys, line.middle) for line in (part[0], part[-1]))
            yield self._cell(stack, part, top, bottom + 1, ys)

    def _cell(
        self, stack: _Stack, lines: list[Phrase], first: int, end: int, ys: list[float]
    ) -> DraftCell:
        col_end, xs = min(stack.ends[line] for line in lines), self.lattice.xs
        box = xs[stack.col], ys[first], xs[col_end], ys[end]
        tokens = [token for line in lines for token in line.tokens]
        return DraftCell(first, stack.col, end, col_end, box, tokens)


def _place(stack: _Stack) -> Face:
    return stack.face


def _phrases(row: list[Token], cuts: Rules, face: Face) -> Line:
    """A label across the table is not cut."""
    whole = phrases(row, Rules([], []))
    is_label = face.col == 0 and len(whole) == 1 and not any(is_number(token.text) for token in row)
    return phrases(row, cuts) if cuts.upright and not is_label else whole


def _cut(line: Line, xs: list[float]) -> Iterator[Phrase]:
    """Numbers in narrow columns may be no more than a space apart."""
    for phrase in line:
        cuts = [
            at
            for at, (one, other) in enumerate(pairwise(phrase.tokens), 1)
            if any(one.x1 - 2 < x < other.x0 + 2 for x in xs)
            and is_number(one.text)
            and is_number(other.text)
        ]
        spans = pairwise([0, *cuts, len(phrase.tokens)])
        yield from (Phrase(phrase.tokens[start:end]) for start, end in spans) if cuts else [phrase]


def _span(xs: list[float], phrase: Phrase) -> range:
    """The intervals that a good part of it lies in."""
    slack = min(phrase.size, 0.35 * phrase.width)
    return range(_interval_index(xs, phrase.x0 + slack), _interval_index(xs, phrase.x1 - slack) + 1)


def _is_heading(band: list[_Stack]) -> bool:
    firsts = [stack.lines[0] for stack in band]
    is_worded = any(is_usual_heading(it.text) for it in firsts)
    has_label = any(stack.col == 0 and not names_variants(stack.lines[0].text) for stack in band)
    return is_worded or not has_label or all(it.bold for it in firsts)


def _count_labelled(lines: list[PhrasesByColumn]) -> int:
    labels = (line[0].text[0] for line in lines if len(line) > 1 and 0 in line)
    return sum(start.isalnum() and not start.islower() for start in labels)


def _parted(
    stack: list[Phrase], ys: list[float], spanning: bool, count: int, edge: float
) -> list[list[Phrase]]:
    """A face beside `count` rows holds one label for them all, or one for each."""
    slots = [_interval_index(ys, phrase.middle) for phrase in stack]
    each = len(stack) == len(set(slots)) == count > 2 and not any(
        is_full(above, below, edge) or "=" in below.text for above, below in pairwise(stack)
    )
    parts = [[stack[0]]]
    for (above, below), (upper, lower) in zip(pairwise(stack), pairwise(slots), strict=True):
        if upper != lower and (
            not spanning
            or (each and not below.text[0].islower())
            or (below.y0 - above.y1 > 0.7 * below.size and len(stack) >= count)
            or (is_quantity(above.text) and is_quantity(below.text))
        ):
            parts.append([])
        parts[-1].append(below)
    return parts


def _interval_index(bounds: list[float], position: float) -> int:
    return bisect_right(bounds, position, 1, len(bounds) - 1) - 1


def _joined(line: Line) -> Phrase:
    return line[0] if len(line) == 1 else Phrase([t for phrase in line for t in phrase.tokens])


def _across(stacks: list[_Stack]) -> list[PhrasesByColumn]:
    """The lines of several faces as lines of the whole table."""
    merged: list[PhrasesByColumn] = []
    level = 0.0
    placed = ((stack.col, line) for stack in stacks for line in stack.lines)
    for col, line in sorted(placed, key=lambda each: each[1].y1):
        if merged and line.y1 - level < 0.4 * line.size:
            merged[-1][col] = line
        else:
            merged.append({col: line})
            level = line.y1
    return merged
