"""Where two tables that stand side by side, and were read as one, part."""

from hub.extensions.documents.pdf.tables.cells import DraftTable
from hub.extensions.documents.pdf.tables.vocabulary import is_quantity, is_usual_heading


def gutter_between_tables(table: DraftTable) -> float | None:
    """Before a second column of labels, under the same headings as the first or under none."""
    for col in range(2, table.width - 1):
        left = [cell for cell in table.cells if cell.col < col]
        right = [cell for cell in table.cells if cell.col >= col]
        end = max(line.x1 for cell in left for line in cell.lines)
        start = min(line.x0 for cell in right for line in cell.lines)
        if end < start and _starts_another(table, col):
            return (end + start) / 2
    return None


def _starts_another(table: DraftTable, col: int) -> bool:
    first, second = ([it.text for it in table.cells if it.col == at] for at in (0, col))
    values, units = table.kinds
    if len(second) < 2 or col in values | units or 2 * sum(map(is_quantity, first)) > len(first):
        return False
    if all(2 * sum(text.endswith(":") for text in texts) > len(texts) for texts in (first, second)):
        return True
    if not (values and min(values) < col < max(values)):
        return False
    top = next((row for row in table.rows if len(row) > 2), [])
    if any(is_quantity(cell.text) for cell in top):
        return not any(is_usual_heading(cell.text) for cell in top)
    return any(cell.col == col and cell.text == top[0].text for cell in top)
