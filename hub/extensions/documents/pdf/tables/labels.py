"""Labels that apply to more rows than their own."""

from collections.abc import Callable, Iterator
from itertools import pairwise

from hub.extensions.documents.pdf.geometry import union
from hub.extensions.documents.pdf.model import Group
from hub.extensions.documents.pdf.tables.cells import DraftTable, TextCell, cell_text
from hub.extensions.documents.pdf.tables.rules import Shading
from hub.extensions.documents.pdf.tables.vocabulary import is_capitals, is_quantity
from hub.extensions.documents.pdf.tokens import Phrase

_MAX_LABEL = 160
_MAX_INDENTED = 200
_SAMPLE = 30
_INDENT = 0.4
_STYLED = 2


def span_centred_labels(table: DraftTable, depth: int) -> bool:
    """Text that stands between two rows of values is in both. Says whether any does."""
    values, taken = (
        table.kinds.values,
        {(row, col) for it in table.cells for row in range(it.row, it.row_end) for col in it.cols},
    )
    levels = {
        it.row: _middle(it) for it in table.cells if it.col in values and it.row_end == it.row + 1
    }
    found = False
    for cell in table.cells:
        if (
            cell.row < depth
            or cell.col in values
            or cell.row_end > cell.row + 1
            or cell.row not in levels
        ):
            continue
        y = _middle(cell)
        other = cell.row + (1 if y > levels[cell.row] else -1)
        if other < depth or other not in levels or any((other, col) in taken for col in cell.cols):
            continue
        pitch = abs(levels[other] - levels[cell.row])
        if abs(y - (levels[other] + levels[cell.row]) / 2) < 0.12 * pitch and len(cell.lines) != 2:
            cell.row, cell.row_end, found = min(cell.row, other), max(cell.row, other) + 1, True
            taken.update((other, col) for col in cell.cols)
    return found


def _middle(cell: TextCell) -> float:
    return (cell.lines[0].middle + cell.lines[-1].middle) / 2


def span_empty_labels(table: DraftTable, depth: int) -> None:
    """A row that starts with empty cells goes on from the row above, and shares its labels."""
    values, units = table.kinds
    if not values:
        return
    name = _name_column(table, depth, min(values))
    covering: dict[int, TextCell] = {}
    for at, row in enumerate(table.rows[depth:], depth):
        taken = {col for col, cell in covering.items() if cell.row_end > at}
        taken |= {col for cell in row for col in cell.cols}
        empty = range(min(*taken, *values))
        # Without a unit or words of its own it may be a total, or belong to the label below.
        says_more = bool(units & taken) if units else min(taken) < min(values)
        if name in empty and at == depth:
            return  # The labels are centred, so a row may as well belong to the one below.
        if name in empty and says_more:
            above = {covering[col] for col in empty if col in covering}
            for cell in (it for it in above if it.row_end == at and it.col_end <= len(empty)):
                cell.row_end = at + 1
                cell.box = union([cell.box, (*cell.box[:3], max(it.box[3] for it in row))])
        covering |= {col: cell for cell in row for col in cell.cols}


def repeat_hanging_labels(table: DraftTable, depth: int) -> None:
    """Text that is set under the second part of the cell above goes on from its first part."""
    starts: dict[int, Phrase] = {}
    for cell in table.cells:
        if cell.row < depth or cell.col in table.kinds.values or cell.lines[0].tokens[0].turn:
            continue
        first, above = cell.lines[0], starts.get(cell.col, cell.lines[0])
        cuts = [
            at
            for at, (one, other) in enumerate(pairwise(above.tokens), 1)
            if abs(other.x0 - first.x0) < 1 and other.x0 - one.x1 > 0.75 * other.size
        ]
        if cuts and first is not above:
            cell.title = [*cell.title, Phrase(above.tokens[: cuts[0]])]
            cell.text = cell_text([line.tokens for line in (*cell.title, *cell.lines)])
        else:
            starts[cell.col] = cell.lines[-1]


def _name_column(table: DraftTable, depth: int, end: int) -> int:
    """The first that has words, where one before it has only symbols or numbers."""
    texts = [
        [it.text for it in table.cells if it.col == col and it.row >= depth] for col in range(end)
    ]
    is_wordy = [sum(len(it) > 8 for it in column) > 0.4 * len(column) for column in texts]
    has_symbols = end > 1 and not is_wordy[0] and is_wordy[1]
    return int(has_symbols and not any("=" in text for text in texts[1]))


def groups_of(table: DraftTable, depth: int, shading: Shading) -> list[Group]:
    """A label applies to the rows indented under it, or else up to the next label of its rank."""
    rows = table.rows
    labels = [*_label_rows(table, depth)]
    plain = [rows[at][0] for at in sorted({*range(depth, len(rows))} - {*labels})][:_SAMPLE]
    ranks = {at: _rank(rows[at], plain, table.width, shading) for at in labels}
    has_indents = _are_flush_left([cell for cell in plain if cell.col == 0])
    groups = []
    for at in range(depth, len(rows)):
        end = at + 1
        if ranks.get(at):
            end = next((it for it in labels if it > at and ranks[it] >= ranks[at]), len(rows))
        if has_indents and not is_quantity(rows[at][0].text):
            indented = _end_of_indent(rows, at, ranks)
            end = indented if indented > at + 1 else end
        if end > rows[at][0].row_end:
            groups.append(Group(at, end))
    return groups


def _label_rows(table: DraftTable, depth: int) -> Iterator[int]:
    """They have no value and no unit, and no cell from another row."""
    filled, reach = table.kinds.values | table.kinds.units, 0
    for at, (first, *rest) in enumerate(table.rows):
        is_bare = not rest or (
            first.col == 0 and filled and all(filled.isdisjoint(cell.cols) for cell in rest)
        )
        is_text = len(first.text) <= _MAX_LABEL and not is_quantity(first.text)
        if at >= max(depth, reach) and first.row_end == at + 1 and is_bare and is_text:
            yield at
        reach = max(reach, *(cell.row_end for cell in (first, *rest)))


def _are_flush_left(labels: list[TextCell]) -> bool:
    """Centred ones start further right the shorter they are, and that is no indent."""
    lines = [cell.lines[0] for cell in labels if not cell.lines[0].tokens[0].turn]
    places = [(line.x0, (line.x0 + line.x1) / 2, line.x1) for line in lines]
    left, middle, right = (
        max((sum(abs(it[side] - one[side]) < 1 for it in places) for one in places), default=0)
        for side in range(3)
    )
    return bool(lines) and left >= max(middle, right)


def _end_of_indent(rows: list[list[TextCell]], at: int, ranks: dict[int, int]) -> int:
    label, end = rows[at][0], at + 1
    if label.col or label.lines[0].tokens[0].turn:
        return end
    limit = label.indent + _INDENT * label.lines[0].size
    for below in range(at + 1, min(at + _MAX_INDENTED, len(rows))):
        first = rows[below][0]
        outranks = below in ranks and (at not in ranks or ranks[below] > ranks[at])
        if outranks or (first.col == 0 and first.indent <= limit):
            break
        if first.col == 0 or end > at + 1:
            end = below + 1
    return end


def _rank(row: list[TextCell], plain: list[TextCell], width: int, shading: Shading) -> int:
    """How much it stands out. At 0 it may be a row whose values are missing."""
    cell = row[0]

    def is_rare(trait: Callable[[TextCell], object]) -> bool:
        return sum(trait(it) == trait(cell) for it in plain) < 0.3 * len(plain)

    if (
        (cell.is_bold and is_rare(lambda it: it.is_bold))
        or (is_capitals(cell.text) and is_rare(lambda it: is_capitals(it.text)))
        or is_rare(lambda it: shading.colour_at(it.lines[0].box))
    ):
        return _STYLED
    is_across = len(cell.cols) == width and cell.text[-1] != "."
    is_announcing = cell.text[-1] == ":" and is_rare(lambda it: it.text[-1])
    return int(len(row) == 1 and (is_across or is_announcing))
