"""Tables whose rules or shading cross one another."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise

from hub.extensions.documents.pdf.blocks import Block
from hub.extensions.documents.pdf.drawing import WHITE, Drawing
from hub.extensions.documents.pdf.geometry import area, contains_centre, grown, shared_area
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.prose import is_caption, is_note
from hub.extensions.documents.pdf.tables.cells import DraftCell, table_block
from hub.extensions.documents.pdf.tables.lattice import Face, Lattice, connected_rules
from hub.extensions.documents.pdf.tables.phrases import Line, is_number, is_value, is_wordy, phrases
from hub.extensions.documents.pdf.tables.rows import PhrasesByColumn, band_rows, bottom_of, top_of
from hub.extensions.documents.pdf.tables.rules import Rules
from hub.extensions.documents.pdf.tables.structure import lines_in, structured
from hub.extensions.documents.pdf.tokens import (
    Phrase,
    Token,
    box_of,
    lines_of,
    rows,
    split_by,
    usual_size,
)

MAX_GRIDS = 100
MAX_GRID_CELLS = 50_000
_NO_RULES = Rules([], [])


def ruled_tables(
    tokens: list[Token], rules: Rules, drawing: Drawing
) -> tuple[list[Block], list[Token], list[Box]]:
    """The tables, the words that are in none, and the boxes of the grids that are charts."""
    tables: list[Block] = []
    charts: list[Box] = []
    grids = sorted(connected_rules(rules), key=lambda grid: area(grid[0]))[-MAX_GRIDS:]
    for box, own in grids:
        lattice = Lattice(box, own)
        if not 0 < (len(lattice.xs) - 1) * (len(lattice.ys) - 1) <= MAX_GRID_CELLS:
            continue
        if any(contains_centre(box, table.bbox) for table in tables) and len(lattice.xs) < 4:
            continue  # A frame around a table.
        inside, outside = split_by(box, tokens)
        grid = _Grid(lattice, inside)
        if grid.is_chart(box, drawing):
            charts.append(box)
        elif (
            grid.is_table()
            and not _continues_outside(grid, outside, rules, [box for box, _ in grids])
            and (table := grid.table(rules))
        ):
            tables.append(table)
            taken = {token.order for line in table.lines for token in line.tokens}
            tokens = [token for token in tokens if token.order not in taken]
    return tables, tokens, charts


class _Grid:
    def __init__(self, lattice: Lattice, tokens: list[Token]) -> None:
        self.lattice = lattice
        self._faces = lattice.faces()
        owners = {
            (row, col): face
            for face in self._faces
            for row in range(face.row, face.row_end)
            for col in range(face.col, face.col_end)
        }
        self._words: dict[Face, list[Token]] = {}
        for token in tokens:
            row = _interval_index(lattice.ys, (token.y0 + token.y1) / 2)
            col = _interval_index(lattice.xs, (token.x0 + token.x1) / 2)
            self._words.setdefault(owners[row, col], []).append(token)
        self._drop_caption_and_notes()
        self._starts = sorted({face.row for face in self._words})

    @property
    def tokens(self) -> list[Token]:
        return [token for words in self._words.values() for token in words]

    @property
    def box(self) -> Box:
        top = min(face.row for face in self._words)
        bottom = max(face.row_end for face in self._words)
        return self.lattice.box(Face(top, 0, bottom, len(self.lattice.xs) - 1))

    def is_chart(self, box: Box, drawing: Drawing) -> bool:
        """Whether the rules are axes, bars or a frame, with more drawn in them than written."""
        tokens = self.tokens
        ink = sum(area(token.box) for token in tokens) / area(box)
        filled = len(self._words) / len(self._faces)
        if ink < 0.1 and self.lattice.is_ragged():
            return True
        if filled > 0.6 and len(self._faces) > 5 and ink > 0.04:
            return False
        within = grown(box, 5)
        drawn = sum(
            area(shape)
            for shape in drawing.shapes + drawing.images
            if contains_centre(box, shape) and shared_area(within, shape) >= 0.8 * area(shape)
        )
        if drawn > 0.1 * area(box):
            return ink < 0.2
        bars = [
            (round(fill[2] - fill[0]), round(fill[3] - fill[1]))
            for fill, colour in drawing.fills
            if colour != WHITE and contains_centre(box, fill)
        ]
        if len(bars) > 2 and ink < 0.12 and filled < 0.5:
            sides = len({bar[0] for bar in bars}), len({bar[1] for bar in bars})
            if max(sides) >= max(3, min(0.4 * len(bars), 10)):
                return True
        return len(self._faces) > 3 and filled < 0.15 and ink < 0.03

    def is_table(self) -> bool:
        if len(self._words) < 3 or len(self._words) < 0.15 * len(self._faces):
            return False
        starts = Counter(face.row for face in self._words)
        return len(starts) > 1 and max(starts.values()) > 1

    def table(self, rules: Rules) -> Block | None:
        lines = {
            face: list(filter(None, (phrases(row, _NO_RULES) for row in rows(words))))
            for face, words in self._words.items()
            if not any(token.turn for token in words)
        }
        if self._hides_columns(lines):
            upright = [token for token in self.tokens if not token.turn]
            return structured(lines_in(upright, rules), upright, rules, self.box)
        placed = {face: self._by_column(face, found) for face, found in lines.items()}
        ruled = [self.lattice.ys[row] for row in self._starts]
        ys = sorted([*ruled, *self._unruled_rows(placed), self.box[3]])
        pieces = [
            piece for face in self._words for piece in self._pieces(face, placed.get(face, []), ys)
        ]
        beside = Counter(piece.row for piece in pieces)
        if sum(count > 1 for count in beside.values()) < 2 and len(pieces) < 4:
            return None
        table = table_block(pieces, self.box, self.tokens)
        return table if table.cells else None

    def _drop_caption_and_notes(self) -> None:
        """One frame may hold them together with the table."""
        width = len(self.lattice.xs) - 1
        order = sorted(self._words)
        for end in (order, order[::-1]):
            for face in end:
                if face not in self._words or face.col_end - face.col < width or width == 1:
                    break
                lines = lines_of(self._words[face])
                marked = any(is_caption(line.text) or is_note(line.text) for line in lines)
                if not marked and sum(map(is_wordy, lines)) < 3:
                    break
                del self._words[face]

    def _hides_columns(self, lines: dict[Face, list[Line]]) -> bool:
        """Whether, line after line, numbers stand side by side with no rule between them."""
        doubled: Counter[int] = Counter()
        every: Counter[int] = Counter()
        for found in lines.values():
            for line in found:
                for col, group in groupby(line, key=self._column):
                    parts = list(group)
                    every[col] += 1
                    doubled[col] += any(
                        is_number(b.text) and b.x0 - a.x1 > 0.6 * b.size for a, b in pairwise(parts)
                    )
        return any(count >= max(3, 0.5 * every[col]) for col, count in doubled.items())

    def _column(self, phrase: Phrase) -> int:
        return _interval_index(self.lattice.xs, (phrase.x0 + phrase.x1) / 2)

    def _by_column(self, face: Face, lines: list[Line]) -> list[PhrasesByColumn]:
        """Columns may be ruled in the header only, so they also part a wide face's text."""
        if face.col_end - face.col > 1 and any(len(line) > 1 for line in lines):
            placed = [
                {col: _joined(list(group)) for col, group in groupby(line, key=self._column)}
                for line in lines
            ]
            xs = self.lattice.xs
            fits = [
                xs[col] - phrase.size < phrase.x0 and phrase.x1 < xs[col + 1] + phrase.size
                for line in placed
                for col, phrase in line.items()
            ]
            far = len(lines) == 1 and all(b.x0 - a.x1 > 2 * b.size for a, b in pairwise(lines[0]))
            if far or sum(fits) > 0.8 * len(fits):
                return placed
        return [{face.col: _joined(line)} for line in lines]

    def _unruled_rows(self, placed: dict[Face, list[PhrasesByColumn]]) -> Iterator[float]:
        """The heights at which rows part with no rule."""
        bands: dict[int, list[PhrasesByColumn]] = {}
        for face, lines in placed.items():
            for line in () if self._spans_rows(face) else lines:
                bands.setdefault(face.row, []).append(line)
        merged = {row: _across(lines) for row, lines in bands.items()}
        total = sum(map(len, merged.values()))
        for lines in merged.values():
            labelled = sum(
                len(line) > 1
                and 0 in line
                and line[0].text[0].isalnum()
                and not line[0].text[0].islower()
                for line in lines
            )
            dominant = len(lines) > 0.6 * total and labelled > 2
            found = band_rows(lines, self.lattice.xs[1:], dominant)
            for upper, lower in pairwise(found):
                yield (bottom_of(upper[-1]) + top_of(lower[0])) / 2

    def _spans_rows(self, face: Face) -> bool:
        """A row in which no text starts, as between a cell's shading and its rule, is no row."""
        return bisect_left(self._starts, face.row_end) - bisect_left(self._starts, face.row) > 1

    def _pieces(
        self, face: Face, lines: list[PhrasesByColumn], ys: list[float]
    ) -> Iterator[DraftCell]:
        box = self.lattice.box(face)
        first, end = bisect_left(ys, box[1]), bisect_left(ys, box[3])
        columns: dict[int, list[Phrase]] = {}
        for line in lines:
            for col, phrase in line.items():
                columns.setdefault(col, []).append(phrase)
        spanning = self._spans_rows(face)
        if not columns or (
            len(columns) == 1 and (len(lines) == 1 if spanning else end - first == 1)
        ):
            yield DraftCell(first, face.col, end, face.col_end, box, self._words[face])
            return
        xs, taken = self.lattice.xs, face.col
        for col, following in pairwise([*sorted(columns), face.col_end]):
            stack = sorted(columns[col], key=lambda phrase: phrase.middle)
            left, _, right, _ = box_of(stack)
            cols = (
                max(min(_interval_index(xs, left + stack[0].size), col), taken),
                min(max(_interval_index(xs, right - stack[0].size), col) + 1, following),
            )
            if len(columns) == 1:
                cols = face.col, face.col_end
            taken = cols[1]
            parts = _parted(stack, ys, spanning, end - first)
            for part in parts:
                top, bottom = (
                    _interval_index(ys, part[0].middle),
                    _interval_index(ys, part[-1].middle) + 1,
                )
                if spanning and len(parts) == 1:
                    top, bottom = first, end
                own_box = xs[cols[0]], ys[top], xs[cols[1]], ys[bottom]
                tokens = [token for phrase in part for token in phrase.tokens]
                yield DraftCell(top, cols[0], bottom, cols[1], own_box, tokens)


def _parted(stack: list[Phrase], ys: list[float], spanning: bool, count: int) -> list[list[Phrase]]:
    """A face beside `count` rows holds one label for them all, or one for each."""
    slots = [_interval_index(ys, phrase.middle) for phrase in stack]
    each = not spanning or (len(set(slots)) == count > 2)
    parts = [[stack[0]]]
    for (above, below), (upper, lower) in zip(pairwise(stack), pairwise(slots), strict=True):
        if upper != lower and (
            not spanning
            or (each and not below.text[0].islower())
            or below.y0 - above.y1 > 0.7 * below.size
            or (is_value(above.text) and is_value(below.text))
        ):
            parts.append([])
        parts[-1].append(below)
    return parts


def _interval_index(bounds: list[float], position: float) -> int:
    return bisect_right(bounds, position, 1, len(bounds) - 1) - 1


def _joined(line: Line) -> Phrase:
    return line[0] if len(line) == 1 else Phrase([t for phrase in line for t in phrase.tokens])


def _across(lines: list[PhrasesByColumn]) -> list[PhrasesByColumn]:
    """The lines of several faces as lines of the whole table."""
    merged: list[PhrasesByColumn] = []
    level = 0.0
    for line in sorted(lines, key=bottom_of):
        if merged and bottom_of(line) - level < 0.4 * (bottom_of(line) - top_of(line)):
            merged[-1] |= line
        else:
            merged.append(dict(line))
            level = bottom_of(line)
    return merged


def _continues_outside(grid: _Grid, outside: list[Token], rules: Rules, grids: list[Box]) -> bool:
    """Whether the grid is only the header, or only the numbers, of a table with few rules."""
    left, _, right, bottom = grid.box
    size = usual_size(grid.tokens)
    free = [token for token in outside if not token.turn]
    under, _ = split_by((left, bottom, right, bottom + 4 * size), free)
    for line in lines_in(under, rules)[:2]:
        values = sum(is_value(phrase.text) for phrase in line)
        ruled = any(
            contains_centre(box, box_of(line)) and box[3] - box[1] > 3 * size for box in grids
        )
        if len(line) > 1 and values >= max(len(grid.lattice.xs) / 2 - 1, 1) and not ruled:
            return line[0].y0 - bottom < 2.2 * size and not is_note(line[0].text)
    return False
