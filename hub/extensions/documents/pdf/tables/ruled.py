"""Finds the tables whose rules or shading cross one another."""

from collections import Counter

from hub.extensions.documents.pdf.drawing import WHITE, Drawing
from hub.extensions.documents.pdf.geometry import area, contains_centre, grown, shared_area
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.prose import is_note
from hub.extensions.documents.pdf.tables.cells import DraftTable
from hub.extensions.documents.pdf.tables.frames import whole_frames
from hub.extensions.documents.pdf.tables.grid import Grid
from hub.extensions.documents.pdf.tables.lattice import Lattice, connected_rules
from hub.extensions.documents.pdf.tables.phrases import is_wordy
from hub.extensions.documents.pdf.tables.rules import Rules
from hub.extensions.documents.pdf.tables.structure import lines_in
from hub.extensions.documents.pdf.tables.vocabulary import (
    are_usual_headings,
    is_number,
    is_quantity,
    is_unit,
    is_value,
)
from hub.extensions.documents.pdf.tokens import Token, box_of, split_by, usual_size

MAX_GRIDS = 100
MAX_GRID_CELLS = 50_000


def ruled_tables(
    tokens: list[Token], rules: Rules, drawing: Drawing
) -> tuple[list[DraftTable], list[Token], list[Box]]:
    """The tables, the words that are in none, and the boxes of the grids that are charts."""
    tables: list[DraftTable] = []
    charts: list[Box] = []
    frames = sorted(connected_rules(rules), key=lambda frame: area(frame[0]))[-MAX_GRIDS:]
    frames = sorted(whole_frames(frames, tokens, rules), key=lambda frame: area(frame[0]))
    for box, own in frames:
        lattice = Lattice(box, own)
        if not 0 < (len(lattice.xs) - 1) * (len(lattice.ys) - 1) <= MAX_GRID_CELLS:
            continue
        if any(contains_centre(box, table.bbox) for table in tables) and len(lattice.xs) < 4:
            continue  # A frame around a table.
        inside, outside = split_by(box, tokens)
        grid = Grid(lattice, inside)
        grid.drop_caption_and_notes()
        if _is_chart(grid, box, drawing):
            charts.append(box)
        elif (
            _is_table(grid)
            and not _continues_outside(grid, outside, rules, [box for box, _ in frames])
            and _has_columns(table := grid.table())
        ):
            tables.append(table)
            taken = {token.order for token in table.words}
            tokens = [token for token in tokens if token.order not in taken]
    return tables, tokens, charts


def _is_chart(grid: Grid, box: Box, drawing: Drawing) -> bool:
    """Whether the rules are axes, bars or a frame, with more drawn in them than written."""
    ink = sum(area(token.box) for token in grid.tokens) / area(box)
    filled = len(grid.words) / len(grid.faces)
    if grid.lattice.is_striped() and not any(contains_centre(box, it) for it in drawing.shapes):
        return False
    if ink < 0.1 and grid.lattice.is_ragged():
        return True
    if filled < 0.7 and all(len(token.text) < 3 for token in grid.tokens) and len(grid.words) < 9:
        return True  # The numbered pins of a part.
    if ink < 0.2 and grid.lattice.loose_ends() > 0.12:
        return True
    if filled > 0.6 and len(grid.faces) > 5 and (ink > 0.04 or _is_beside_drawing(grid, drawing)):
        return False
    within = grown(box, 5)
    drawn = [
        area(shape)
        for shape in drawing.shapes + drawing.images
        if contains_centre(box, shape) and shared_area(within, shape) >= 0.8 * area(shape)
    ]
    if sum(drawn) > 0.1 * area(box):
        return ink < 0.2
    if len(drawn) > max(3, 0.5 * len(grid.words)) and len(grid.words) < 20:
        return True  # The wires and boxes of a circuit.
    bars = [
        (round(fill[2] - fill[0]), round(fill[3] - fill[1]))
        for fill, colour in drawing.fills
        if colour != WHITE and contains_centre(box, fill)
    ]
    if len(bars) > 2 and ink < 0.12 and filled < 0.5:
        sides = len({bar[0] for bar in bars}), len({bar[1] for bar in bars})
        if max(sides) >= max(3, min(0.4 * len(bars), 10)):
            return True
    return len(grid.faces) > 3 and filled < 0.15 and ink < 0.03


def _is_beside_drawing(grid: Grid, drawing: Drawing) -> bool:
    """Whether nothing is drawn in the rows that have text."""
    marks = drawing.shapes + drawing.images
    return len(grid.words) > 0.8 * len(grid.faces) and not any(
        contains_centre(grid.box, mark) for mark in marks
    )


def _is_table(grid: Grid) -> bool:
    if len(grid.words) < 3 or len(grid.words) < 0.15 * len(grid.faces):
        return False
    starts = Counter(face.row for face in grid.words)
    if len(starts) == 1:
        return len(grid.table().rows) == 1
    return max(starts.values()) > 1


def _has_columns(table: DraftTable) -> bool:
    if len(table.rows) == 1:
        return _is_cut_off_row([cell.text for cell in table.cells])
    return (
        sum(len(row) > 1 for row in table.rows) > 1
        or len(table.cells) > 3
        or _is_titled_pair(table)
    )


def _is_cut_off_row(texts: list[str]) -> bool:
    """Whether it is a table's headings, or its last row, that a page break has left alone."""
    has_measure = any(map(is_unit, texts[2:][-2:])) and any(map(is_number, texts[1:]))
    return are_usual_headings(texts) or has_measure


def _is_titled_pair(table: DraftTable) -> bool:
    return [*map(len, table.rows)] == [1, 2] and is_quantity(table.cells[-1].text)


def _continues_outside(grid: Grid, outside: list[Token], rules: Rules, grids: list[Box]) -> bool:
    """Whether the grid is only the header, or only the numbers, of a table with few rules."""
    left, _, right, bottom = grid.box
    size = usual_size(grid.tokens)
    free = [token for token in outside if not token.turn]
    under, _ = split_by((left, bottom, right, bottom + 4 * size), free)
    for line in lines_in(under, rules)[:2]:
        values = sum(is_value(phrase.text) for phrase in line[is_wordy(line[-1]) :])
        ruled = any(
            contains_centre(box, box_of(line)) and box[3] - box[1] > 3 * size for box in grids
        )
        if len(line) > 1 and values >= max(len(grid.lattice.xs) / 2 - 1, 1) and not ruled:
            return line[0].y0 - bottom < 2.2 * size and not is_note(line[0].text)
    return False
