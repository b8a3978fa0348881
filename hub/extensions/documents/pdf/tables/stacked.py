"""Values that stand under one another between two rules, each a row of its own."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from hub.extensions.documents.pdf.tables.cells import ColumnKinds
from hub.extensions.documents.pdf.tables.levels import (
    Part,
    Stacks,
    is_between,
    is_in_step,
    middle_of,
    nearest,
)
from hub.extensions.documents.pdf.tables.phrases import is_wordy
from hub.extensions.documents.pdf.tables.rows import is_full, is_unfinished, wraps
from hub.extensions.documents.pdf.tables.stacked_text import is_indented, shared_out
from hub.extensions.documents.pdf.tables.vocabulary import (
    is_blank,
    is_capitals,
    is_number,
    is_quantity,
    is_unit,
    is_year,
    starts_with_quantity,
)
from hub.extensions.documents.pdf.tokens import Phrase

_MAX_LINES = 60


class StackedRows(NamedTuple):
    """`levels` are the heights of the rows' middles."""

    levels: list[float]
    parts: dict[int, list[Part]]


def stacked_rows(stacks: Stacks, kinds: ColumnKinds, edges: Sequence[float]) -> StackedRows | None:
    """None if no values are stacked. `edges` are the right edges of the columns."""
    if not 1 < max(map(len, stacks.values()), default=0) <= _MAX_LINES:
        return None
    sure = [it.middle for col in kinds.values for it in stacks.get(col, ()) if is_number(it.text)]
    # Outside the columns of values, only the last can list them: others list conditions.
    cols = (kinds.values & stacks.keys()) or {max(stacks)} - kinds.units - {0}
    values = {
        col: each
        for col in cols
        if (each := _values(stacks[col], col in kinds.values, edges[col], sure))
    }
    texts = {col: stack for col, stack in sorted(stacks.items()) if col not in values}
    levels = _levels(values, texts)
    counts = [*map(len, texts.values())]
    if (
        len(levels) > 3
        and len(counts) < 2
        and 1 not in counts
        and (len(values) > 1 or counts <= [len(levels)])
    ):
        return None  # A plain list of labels and numbers.
    label = _group_label(texts, levels) if levels else None
    if len(levels) < 2 and label is None:
        return None
    floor = label.middle + 0.4 * label.size if label else -math.inf
    beside = {
        col: [it for it in texts[col] if it.middle < floor] for col in texts.keys() - kinds.units
    }
    rest = {col: lines for col in texts if (lines := texts[col][len(beside.get(col, ())) :])}
    parts = {col: _value_parts(groups, levels) for col, groups in values.items()}
    parts |= shared_out(rest, levels, kinds, edges)
    return (
        _under(label, beside, StackedRows(levels, parts)) if label else StackedRows(levels, parts)
    )


def _under(label: Phrase, beside: Stacks, rows: StackedRows) -> StackedRows:
    """With a first row for a group's label and the text beside it."""
    parts = {col: [Part(0, 1, lines)] for col, lines in beside.items() if lines}
    for col, some in rows.parts.items():
        lower = (part._replace(first=part.first + 1, end=part.end + 1) for part in some)
        parts.setdefault(col, []).extend(lower)
    return StackedRows([label.middle, *rows.levels], parts)


def shares_cells(stacks: Stacks, kinds: ColumnKinds) -> bool:
    """Whether a band is one parameter's, with a single symbol or unit for all of its lines."""
    single = {col for col, stack in stacks.items() if len(stack) == 1} - kinds.values
    return len(single) > 1 or bool(single & kinds.units)


def _values(
    stack: list[Phrase], is_of_values: bool, edge: float, levels: list[float]
) -> list[list[Phrase]]:
    """The lines of each, or none if this is text. `levels` are those of the band's numbers."""
    groups = [[stack[0]]]
    for above, line in pairwise(stack):
        is_level = is_number(above.text) and any(abs(y - line.middle) < 1 for y in levels)
        is_fresh = is_level or _stands_alone(line.text) or starts_with_quantity(line.text)
        is_wrapped = is_wordy(above) and is_full(above, line, edge) and not is_wordy(line)
        if is_fresh and not (is_wrapped or _goes_on(above, line)):
            groups.append([])
        groups[-1].append(line)
    firsts = [group[0].text for group in groups]
    if is_of_values:
        is_short = all(_stands_alone(line.text) for line in stack)
        return (
            groups
            if is_short or any(is_quantity(it) or starts_with_quantity(it) for it in firsts)
            else []
        )
    is_list = len(groups) > 1 and all(
        starts_with_quantity(it) or (is_quantity(it) and not is_year(it)) for it in firsts
    )
    return groups if is_list else []


def _goes_on(above: Phrase, line: Phrase) -> bool:
    """Whether it is the rest of a formula, a tolerance, or the same in another unit."""
    is_term = (
        line.text[0] in "-+\u2212\u2013\u00d7"
        and above.text[-1].isalpha()
        and not is_quantity(above.text)
    )
    is_small = line.size < 0.85 * max(token.size for token in above.tokens)
    return (
        is_unfinished(above.text)
        or line.text[0] == "("
        or (is_term and not is_blank(line.text))
        or is_small
    )


def _stands_alone(text: str) -> bool:
    return is_quantity(text) or (
        len(text) < 16 and any(map(str.isdigit, text)) and not is_unit(text)
    )


def _levels(values: dict[int, list[list[Phrase]]], texts: Stacks) -> list[float]:
    """The fullest column sets them. Others add those that it has no value in."""
    columns = sorted(values.values(), key=len, reverse=True)
    if not columns:
        return []
    size, levels = columns[0][0][0].size, [*map(middle_of, columns[0])]
    for groups in columns[1:]:
        heights = [*map(middle_of, groups)]
        is_centred = len(heights) == 1 and levels[0] < heights[0] < levels[-1]
        if not is_in_step(heights, levels, size) and not (
            is_centred and min(abs(heights[0] - level) for level in levels) < size
        ):
            levels += [y for y in heights if all(abs(y - level) > 0.7 * size for level in levels)]
            levels.sort()
    is_told_apart = any(
        all(any(abs(line.middle - y) < 0.3 * size for line in stack) for y in levels)
        for stack in texts.values()
    )
    if len(columns[0]) == 1 and not is_told_apart:
        return []  # Cells of one row may be set at different heights.
    return levels


def _value_parts(groups: list[list[Phrase]], levels: list[float]) -> list[Part]:
    if len(groups) == 1 and is_between(groups[0], levels):
        return [Part(0, len(levels), groups[0])]
    heights = [*map(middle_of, groups)]
    in_step = is_in_step(heights, levels, groups[0][0].size)
    rows: dict[int, list[Phrase]] = {}
    for at, group in enumerate(groups):
        rows.setdefault(at if in_step else nearest(levels, heights[at]), []).extend(group)
    return [Part(row, row + 1, lines) for row, lines in rows.items()]


def _group_label(texts: Stacks, levels: list[float]) -> Phrase | None:
    """A first line in capitals or bold, over labels that are not, is a row of its own."""
    if len(texts.get(0, ())) < 2:
        return None
    label, *rest = texts[0]
    if label.middle > levels[0] - 0.7 * label.size:
        return None
    stands_out = label.bold > rest[0].bold or is_capitals(label.text) > is_capitals(rest[0].text)
    is_apart = len(levels) > 1 or label.bold or is_indented(rest[0], label)
    return label if stands_out and is_apart and not wraps(label, rest[0]) else None
