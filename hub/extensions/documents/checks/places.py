"""What a page says at a cited place: in a table's cell, or in a passage of words."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from hub.extensions.documents.checks.claims import MAX_COLUMNS
from hub.extensions.documents.checks.quantities import Quantity, quantities_in
from hub.extensions.documents.checks.quotes import PageText, Piece, are_adjacent, is_centred_in
from hub.extensions.documents.checks.unit_names import StatedUnits, is_unit, plain
from hub.extensions.documents.pdf.geometry import contains_centre
from hub.extensions.documents.pdf.model import Box, Cell, Page, Region, Word
from hub.extensions.documents.tables.headings import TableContext, own_context, width_of
from hub.extensions.documents.tables.table_nodes import cells_as_placed

_NEIGHBOURS = 4
_MAX_OCCURRENCES = 50


class PageTable:
    """A table's cells in the rows and columns where a table node gets them."""

    def __init__(self, region: Region, context: TableContext) -> None:
        self.region, self.first_row, self.groups = region, context.first_row, context.groups
        self.cells = [cell for cell in region.cells or () if cell.text]
        self.width = min(width_of(self.cells), MAX_COLUMNS)
        self.headings = [*map(plain, context.headings), *[""] * self.width][: self.width]
        placed = cells_as_placed(region, context)
        self._grid = {at: cell for at, cell in placed.items() if at[1] < self.width}
        self._rows: dict[int, list[str]] = {}
        self.positions: dict[Cell, list[tuple[int, int]]] = {}
        for at, cell in sorted(self._grid.items()):
            self.positions.setdefault(cell, []).append(at)
        for mark in (cell for cell in self.cells if cell.col < self.width):
            # A ditto mark is not placed, but can be cited.
            self.positions.setdefault(mark, [(mark.row, mark.col)])

    def texts(self, row: int) -> list[str]:
        if row not in self._rows:
            cells = (self._grid.get((row, col)) for col in range(self.width))
            self._rows[row] = [plain(cell.text) if cell else "" for cell in cells]
        return self._rows[row]

    def group(self, row: int) -> str:
        return self.groups.get(row, "")

    def units(self, row: int, col: int) -> StatedUnits:
        if row < self.first_row:
            return StatedUnits()
        return StatedUnits.in_row(self.headings, self.texts(row), col, self.group(row))

    def rows_named(self, key: str) -> list[int]:
        return self._rows_by_key.get(name_of(key), [])

    @cached_property
    def _rows_by_key(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for row in sorted({row for row, _ in self._grid if row >= self.first_row}):
            if name := name_of(self.texts(row)[0]):
                found.setdefault(name, []).append(row)
        return found


class PageCell(NamedTuple):
    table: PageTable
    cell: Cell


class Passage(NamedTuple):
    """Its `quantities` are whole, even where it begins or ends within one.

    They have the units of their cells, unlike those `as_printed`. `setting` is its text with
    what stands around it, such as a cell's heading and key.
    """

    text: str
    quantities: list[Quantity]
    as_printed: list[Quantity]
    setting: str
    cells: list[PageCell]
    is_in_one_cell: bool = False


class CitedPage:
    """A page, with what its tables' cells mean. It is for one thread at a time."""

    def __init__(self, page: Page, contexts: Mapping[str, TableContext]) -> None:
        """`contexts` has, by id, those that the page itself does not tell."""
        self.page, self.text = page, PageText(page)
        tables = (region for region in page.regions if region.cells)
        self.tables = [PageTable(it, contexts.get(it.id) or own_context(it)) for it in tables]
        self._words = [word for line in page.lines for word in line]

    def cell_with(self, box: Box) -> PageCell | None:
        """The cell that has exactly this box."""
        return self._cells_by_box.get(box)

    def passage_in(self, box: Box | None) -> Passage:
        if box is None:
            return self._whole
        return self._passage([word for word in self._words if is_centred_in(word.bbox, box)])

    def passages_of(self, quote: str, box: Box | None) -> list[Passage]:
        found = islice(self.text.occurrences(quote, box), _MAX_OCCURRENCES)
        return [*map(self._passage, found)]

    @cached_property
    def _whole(self) -> Passage:
        return self._passage(self._words)

    @cached_property
    def _cells_by_box(self) -> dict[Box, PageCell]:
        return {cell.bbox: PageCell(table, cell) for table in self.tables for cell in table.cells}

    @cached_property
    def _numbers(self) -> dict[int, int]:
        return {id(word): number for number, word in enumerate(self._words)}

    def _passage(self, pieces: Sequence[Piece]) -> Passage:
        before, after = self._around(pieces)
        text, starts = _joined([*before, *pieces, *after])
        start, end = starts[len(before)], starts[len(before) + len(pieces)]
        homes = [self._cell_around(piece.bbox) for piece in pieces]
        cells = [*dict.fromkeys(home for home in homes if home)]
        quantities = [it for it in quantities_in(text) if it.start < end and it.end > start]
        as_printed, setting = quantities, [text]
        if len(cells) == 1 and all(homes):
            whole, own = passage_of(cells[0]), text[start:end].strip("; ")
            is_all = whole.text.replace(" ", "") == own.replace(" ", "")
            if is_all:
                return whole
            return Passage(own, quantities, as_printed, whole.setting, cells, is_in_one_cell=True)
        if cells and all(homes) and len({(it.table, it.cell.row) for it in cells}) == 1:
            # The cells' own quantities have the units of their columns.
            of_cells = [*map(passage_of, cells)]
            figures = [each.figures for each in quantities]
            in_cells = [each for passage in of_cells for each in passage.quantities]
            quantities = in_cells if [each.figures for each in in_cells] == figures else quantities
            setting += (passage.setting for passage in of_cells)
        return Passage(
            text[start:end].strip("; "), quantities, as_printed, " ".join(setting), cells
        )

    def _around(self, pieces: Sequence[Piece]) -> tuple[list[Word], list[Word]]:
        """The words next to it in its cell or region. They may hold a sign or a unit."""
        if not pieces or not isinstance(pieces[0], Word):
            return [], []
        first, last = (self._numbers[id(pieces[at])] for at in (0, -1))
        before = self._words[max(first - _NEIGHBOURS, 0) : first]
        after = self._words[last + 1 : last + 1 + _NEIGHBOURS]
        return self._with(pieces[0], before), self._with(pieces[-1], after)

    def _with(self, piece: Piece, words: list[Word]) -> list[Word]:
        if home := self._cell_around(piece.bbox):
            return [word for word in words if self._cell_around(word.bbox) == home]
        boxes = [it.bbox for it in self.page.regions if is_centred_in(piece.bbox, it.bbox)]
        return [word for word in words if any(is_centred_in(word.bbox, box) for box in boxes)]

    def _cell_around(self, box: Box) -> PageCell | None:
        near = self._cells_by_height.get(int((box[1] + box[3]) / 2 // 10), ())
        return next((it for it in near if contains_centre(it.cell.bbox, box)), None)

    @cached_property
    def _cells_by_height(self) -> dict[int, list[PageCell]]:
        """In bands of 10 points."""
        bands: dict[int, list[PageCell]] = {}
        for (_, top, _, bottom), found in self._cells_by_box.items():
            for band in range(int(max(top, 0) // 10), int(min(bottom, self.page.height) // 10) + 1):
                bands.setdefault(band, []).append(found)
        return bands


def passage_of(found: PageCell) -> Passage:
    """A number without a unit of its own has that of its row or its column."""
    table, cell = found
    text = plain(cell.text)
    quantities, setting = quantities_in(text), [text]
    for row, col in table.positions.get(cell, ())[:1]:
        units = table.units(row, col).applying
        setting += [table.headings[col], table.texts(row)[0], table.group(row), *units]
        if len(units) == 1 and not any(each.has_unit for each in quantities):
            (unit,) = units
            quantities = [
                it._replace(unit=unit, text=f"{it.text} {unit}" if is_unit(unit) else it.text)
                if not (it.code or it.unit)
                else it
                for it in quantities
            ]
    return Passage(
        text, quantities, quantities_in(text), " ".join(setting), [found], is_in_one_cell=True
    )


def name_of(label: str) -> str:
    """A heading or a key as it is looked up: without its unit, its case and its spacing."""
    label = plain(label).casefold()
    return re.sub(r"[\s:.]", "", re.sub(r"\[[^][]*\]", "", label) or label)


def _joined(pieces: Sequence[Piece]) -> tuple[str, list[int]]:
    """Also where each begins. Numbers that stand apart do not run into one."""
    text, starts = [], [0]
    for piece, following in zip(pieces, [*pieces[1:], None], strict=False):
        own = plain(piece.text)
        is_apart = (
            following is not None
            and own[-1:].isdecimal()
            and re.match(r"[-+]?\d|-$", plain(following.text)) is not None
            and not are_adjacent(piece, following)
        )
        text.append(f"{own}; " if is_apart else f"{own} ")
        starts.append(starts[-1] + len(text[-1]))
    return "".join(text), starts
