"""Tells a new row from the next line of a wrapped one, where no rule does."""

import re
from collections.abc import Sequence
from itertools import pairwise

from hub.extensions.documents.pdf.prose import BULLETS
from hub.extensions.documents.pdf.tables.phrases import is_wordy
from hub.extensions.documents.pdf.tables.vocabulary import is_blank, is_quantity, is_value, is_year
from hub.extensions.documents.pdf.tokens import Phrase

PhrasesByColumn = dict[int, Phrase]
"""A line's phrases, by the column in which each starts."""

_UNFINISHED = re.compile(
    r"([-+\u2212\u2013\u00d7*=(,/&]|\b(and|or|of|the|for|in|to|with|by|on|from|x))\Z"
)


def top_of(line: PhrasesByColumn) -> float:
    return min(phrase.y0 for phrase in line.values())


def bottom_of(line: PhrasesByColumn) -> float:
    return max(phrase.y1 for phrase in line.values())


def band_rows(
    lines: list[PhrasesByColumn], edges: Sequence[float], dominant: bool
) -> list[list[PhrasesByColumn]]:
    """The rows of the lines between two rules. `edges` are the right edges of the columns.

    The lines are one row, unless they stack labelled numbers or are `dominant`: so large a part
    of the table that it cannot have a rule under every row.
    """
    if len(lines) < 2:
        return [lines]
    if not (dominant or _stacks_values(lines)):
        return _split_at_blank_lines(lines)
    # Where labels start that are surely on one line, and so not the rest of a wrapped one.
    indents = {round(b[0].x0) for a, b in pairwise(lines) if 0 in b and len(a) > 1 < len(b)}
    rows = [[lines[0]]]
    latest = dict(lines[0])
    for line in lines[1:]:
        if _starts_row(rows[-1], latest, line, edges, indents):
            rows.append([])
            latest = {}
        rows[-1].append(line)
        latest |= line
    return rows


def _split_at_blank_lines(lines: list[PhrasesByColumn]) -> list[list[PhrasesByColumn]]:
    """A row starts where a label and a cell both start afresh after a blank line."""
    first = min(col for line in lines for col in line)
    rows = [[lines[0]]]
    for above, line in pairwise(lines):
        label = line.get(first)
        if (
            label
            and len(line) > 1
            and top_of(line) - bottom_of(above) > 0.9 * label.size
            and first in rows[-1][0]
            and not any(phrase.text[0].islower() for phrase in line.values())
        ):
            rows.append([])
        rows[-1].append(line)
    # Lines that are all far apart are only widely spaced.
    return rows if len(rows) < len(lines) else [lines]


def _stacks_values(lines: list[PhrasesByColumn]) -> bool:
    valued = [
        line
        for line in lines
        if any(is_quantity(p.text) and not is_year(p.text) for col, p in line.items() if col)
    ]
    first = min((col for line in lines for col in line), default=0)
    labelled = sum(
        first in line and len(line) > 1 and not line[first].text.startswith("(") for line in valued
    )
    shared = any(a.keys() & b.keys() - {first} for a, b in pairwise(valued))
    return shared and (labelled >= 2 or sum(len(line) > 1 for line in valued) >= 3)


def _starts_row(
    row: list[PhrasesByColumn],
    latest: PhrasesByColumn,
    line: PhrasesByColumn,
    edges: Sequence[float],
    indents: set[int],
) -> bool:
    """`latest` holds the last phrase of each of the row's cells."""
    size = max(phrase.size for phrase in line.values())
    gap = (top_of(line) - bottom_of(row[-1])) / size
    shared = latest.keys() & line.keys()
    if any(is_quantity(latest[col].text) and is_quantity(line[col].text) for col in shared):
        return True
    if gap < -0.2 and not row[-1].keys() & line.keys():
        return False  # Cells of unequal height, centred on one another.
    if gap > 0.9:
        return True
    if any(is_value(latest[col].text) or is_value(line[col].text) for col in shared if col):
        return True
    if 0 not in line:
        fresh = [not wraps(latest[col], line[col]) for col in shared]
        return (len(fresh) > 1 or gap > 0.5) and bool(fresh) and all(fresh)
    if 0 not in latest:
        return True
    above, label = latest[0], line[0]
    if len(latest) > 1 and len(line) > 1:
        return not all(
            wraps(latest[col], line[col])
            or (col and (is_wordy(latest[col]) or is_full(latest[col], line[col], edges[col])))
            for col in shared
        )
    if above.bold != label.bold or above.text.endswith(":"):
        return True
    if wraps(above, label):
        return False
    hangs = label.x0 > above.x0 + 0.3 * size
    if hangs and round(label.x0) in indents:
        return True
    return not (is_full(above, label, edges[0]) and gap < 0.5 and (len(line) > 1 or hangs))


def is_unfinished(text: str) -> bool:
    return bool(_UNFINISHED.search(text[-8:])) and not is_blank(text)


def wraps(above: Phrase, below: Phrase) -> bool:
    start = below.text[0]
    return start.islower() or start in BULLETS + "(" or is_unfinished(above.text)


def is_full(above: Phrase, below: Phrase, edge: float) -> bool:
    """Whether the lower line's first word would not have fitted on the upper."""
    word = below.tokens[0]
    return len(above.tokens) > 1 and above.x1 + word.x1 - word.x0 > edge
