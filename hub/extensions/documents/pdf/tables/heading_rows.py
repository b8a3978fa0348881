"""How many of a table's first rows are headings, and where another table's headings begin."""

from collections import Counter

from hub.extensions.documents.pdf.tables.cells import DraftTable, TextCell
from hub.extensions.documents.pdf.tables.rules import Shading
from hub.extensions.documents.pdf.tables.vocabulary import (
    are_usual_headings,
    has_unit,
    is_blank,
    is_figures,
    is_limit_heading,
    is_number,
    is_quantity,
    is_unit,
    is_unit_heading,
    is_usual_heading,
    is_year,
    mentions_quantity,
    names_variants,
)

Row = list[TextCell]

_MAX_TITLES, _MAX_DEPTH = 2, 5
_ROWS_COMPARED = 6
_LONG_TEXT = 60


class HeadingRows:
    """When in doubt a row is data: a heading's row cannot be placed or fed."""

    def __init__(self, table: DraftTable, shading: Shading) -> None:
        self._table, self._rows, self._shading = table, table.rows, shading

    def count(self) -> int:
        """A title across the table counts, if headings follow it."""
        rows, first = self._rows, 0
        if len(rows) == 1:  # Its body is on the next page.
            return int(are_usual_headings([cell.text for cell in rows[0]]))
        while first < min(_MAX_TITLES, len(rows)) and _is_lone_label(rows[first]):
            first += 1
        if first >= len(rows) - 1 or not self._is_first(first):
            return 0
        depth = first + 1
        while depth < min(len(rows) - 1, first + _MAX_DEPTH) and self._goes_on(first, depth):
            depth += 1
        return depth

    def next_table(self, depth: int) -> int | None:
        """The row at which new headings, or the title over them, start."""
        rows, reach = self._rows, 0
        top = next((row for row in rows[:depth] if len(row) > 1), None)
        for at, row in enumerate(rows[:-1]):
            if at > depth and reach <= at and len(row) > 1 and self._is_new(at, top):
                while at > depth + 1 and _is_over(rows[at - 1], rows[at]):
                    at -= 1
                return at
            reach = max(reach, *(cell.row_end for cell in row)) if len(row) > 1 else reach
        return None

    def _is_new(self, at: int, top: Row | None) -> bool:
        row = self._rows[at]
        if _values(row):
            return False
        limits = sum(is_limit_heading(it.text) for it in row)
        usual = sum(is_usual_heading(it.text) for it in row)
        if limits > 1 or (usual > 1 and any(is_unit_heading(it.text) for it in row)):
            return True
        if len(row) < 3:
            return False
        if top is not None and row[0].text == top[0].text:
            return names_variants(row[0].text) or self._stands_out(at)
        under = {cell.col for cell in _values(self._rows[at + 1])}
        return bool(under) and under <= {cell.col for cell in row} and self._stands_out(at)

    def _is_first(self, at: int) -> bool:
        row, below = self._rows[at], self._rows[at + 1 :]
        values, units = _values(row), self._table.kinds.units
        if sum(is_usual_heading(cell.text) for cell in row) > len(values) + 1:
            return True
        if any(cell.col in units and is_unit(cell.text) for cell in row):
            return False
        stands_out, label = self._stands_out(at), row[0]
        if values:
            if len(row) < 3 and label.col == 0:
                return stands_out and len(below[0]) > 2 and label.is_bold
            has_no_label = label.col > 0 and all(it[0].col == 0 for it in below[:2])
            is_distinct = len({cell.text for cell in values}) == len(values)
            is_named = is_distinct and (has_no_label or names_variants(label.text))
            return stands_out or (is_named and not any(is_blank(it.text) for it in values))
        if stands_out or label.col > 0 or any(is_usual_heading(it.text) for it in row[1:]):
            return True
        texts = [cell for cell in row[1:] if cell.col not in self._table.kinds.values]
        if label.text.endswith(":") or any(len(cell.text) > _LONG_TEXT for cell in texts):
            return False
        figures = {it.col for each in below[:_ROWS_COMPARED] for it in each if is_number(it.text)}
        if any(mentions_quantity(cell.text) and cell.col not in figures for cell in row[1:]):
            return False
        if is_quantity(below[0][0].text):
            return not is_quantity(label.text)
        if len(row) > 2 or (len(row) == 2 and self._is_parent(row[1], below[0])):
            return True
        # Two columns are keys and values, unless figures need the words over them.
        is_bare = all(is_number(it[-1].text) and not has_unit(it[0].text) for it in below)
        return (has_unit(row[-1].text) and row[-1].text[-1] in ")]") or (
            is_bare and all(it[-1].text[-1].isdigit() for it in below)
        )

    def _is_parent(self, cell: TextCell, row: Row) -> bool:
        under = [it for it in row if it.col in cell.cols]
        return len(under) > 1 and not _values(under)

    def _goes_on(self, first: int, at: int) -> bool:
        row, kinds = self._rows[at], self._table.kinds
        if _is_lone_label(row):
            return False
        above = [cell for each in self._rows[first:at] for cell in each]
        parents = [it for it in above if it.row_end == at and len(it.cols) > 1]
        has_label = row[0].col == 0
        under = [
            cell
            for cell in row
            if any(cell.col in it.cols and len(cell.cols) < len(it.cols) for it in parents)
        ]
        is_covered = any(cell.row_end > at for cell in self._rows[first])
        is_alike = self._stands_out(at) and self._style(row) == self._style(self._rows[at - 1])
        if has_label and any(cell.col in kinds.units and is_unit(cell.text) for cell in row):
            return False
        corner = self._rows[first][0]
        if (
            corner.col == 0
            and at < corner.row_end < len(self._rows)
            and (is_alike or not _values(row))
        ):
            return True  # The heading of the labels reaches down beside it.
        if values := _values(row):
            is_named = not has_label or names_variants(row[0].text) or {*values} <= {*under}
            return is_named and (is_alike or (not has_label and is_covered))
        rest = [cell for cell in row[has_label:] if not is_blank(cell.text)]
        if all(is_unit(it.text) or it.text[0] in "([" for it in rest) and kinds.values:
            return any(cell.col in kinds.values for cell in rest)
        over_values = [it for it in row if it.col in kinds.values and len(it.text) < _LONG_TEXT]
        if any(cell in under for cell in over_values) or (under and (is_alike or not has_label)):
            return True
        is_named = sum(is_usual_heading(cell.text) for cell in row) > 1
        is_full = 2 * len(over_values) > len(kinds.values)
        return is_named or (is_full and (is_alike or is_covered or not has_label))

    def _style(self, row: Row) -> tuple[bool, int]:
        """That of its last cells, since a column of labels may be bold or shaded throughout."""
        cells = row[len(row) // 2 :]
        colours = Counter(self._shading.colour_at(cell.lines[0].box) for cell in cells)
        return all(cell.is_bold for cell in cells), colours.most_common(1)[0][0]

    def _stands_out(self, at: int) -> bool:
        """Whether it is bold or shaded as the rows of data under it are not."""
        below = [row for row in self._rows[at + 1 : at + 30] if len(row) > 1]
        below = ([row for row in below if _values(row)] or below)[:_ROWS_COMPARED]
        is_bold, colour = self._style(self._rows[at])
        styles = [*map(self._style, below)]
        if is_bold and self._rows[at][0].is_bold and sum(it[0] for it in styles) < len(styles) / 2:
            return True
        is_pale = len(styles) < 2 and bool(_values(self._rows[at]))
        return bool(styles) and not is_pale and all(colour != it[1] for it in styles)


def _values(row: Row) -> Row:
    figures = (cell for cell in row if cell.col and is_figures(cell.text))
    found = [cell for cell in figures if not (is_year(cell.text) or is_unit(cell.text))]
    is_of_units = sum(is_unit(cell.text) for cell in row) > 2
    return [] if is_of_units and all(is_blank(cell.text) for cell in found) else found


def _is_lone_label(row: Row) -> bool:
    return len(row) == 1 and row[0].col == 0


def _is_over(row: Row, headings: Row) -> bool:
    """Whether a row is the title or the parent of the headings under it."""
    if _is_lone_label(row):
        return True
    is_parent = any(len(cell.cols) > 1 for cell in row[1:]) or any(
        cell.row_end > headings[0].row for cell in row
    )
    return is_parent and not _values(row) and sum(is_usual_heading(it.text) for it in row) > 0
