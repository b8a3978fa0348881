"""Values that stand under one another between two rules, each a row with its share of the text."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from hub.extensions.documents.pdf.tables.cells import ColumnKinds
from hub.extensions.documents.pdf.tables.rows import is_full, is_unfinished, wraps
from hub.extensions.documents.pdf.tables.vocabulary import (
    is_capitals,
    is_number,
    is_quantity,
    is_unit,
    is_year,
)
from hub.extensions.documents.pdf.tokens import Phrase

Stacks = dict[int, list[Phrase]]
"""The lines of each column, from the top."""

_MAX_LINES = 60
_SYMBOL = re.compile(r"(?![A-Z][a-z]{3,}$)\S{1,10}")


class Part(NamedTuple):
    """A cell in the rows from `first` up to `end`."""

    first: int
    end: int
    lines: list[Phrase]
    title: Sequence[Phrase] = ()


class StackedRows(NamedTuple):
    """`levels` are the heights of the rows' middles."""

    levels: list[float]
    parts: dict[int, list[Part]]


class _Title(NamedTuple):
    """Lines that are beside no value, and the `first` line that they apply to."""

    lines: list[Phrase]
    first: Phrase


def stacked_rows(stacks: Stacks, kinds: ColumnKinds, edges: Sequence[float]) -> StackedRows | None:
    """None if no values are stacked. `edges` are the right edges of the columns."""
    if not 1 < max(map(len, stacks.values()), default=0) <= _MAX_LINES:
        return None
    sure = [it.middle for col in kinds.values for it in stacks.get(col, ()) if is_number(it.text)]
    values = {
        col: each for col in stacks if col and (each := _values(stacks[col], col, kinds, sure))
    }
    texts = {col: stack for col, stack in sorted(stacks.items()) if col not in values}
    levels = _levels(values, texts)
    if len(levels) > 3 and all(len(stack) > 1 for stack in texts.values()) and len(texts) < 2:
        return None  # A plain list of labels and numbers.
    if not levels or (label := _group_label(texts, levels)) is None:
        return (
            StackedRows(levels, _parts(values, texts, levels, kinds, edges))
            if len(levels) > 1
            else None
        )
    y = label.middle + 0.4 * label.size
    beside = {
        col: [it for it in stack if it.middle < y]
        for col, stack in texts.items()
        if col not in kinds.units
    }
    rest = {col: lines for col in texts if (lines := texts[col][len(beside.get(col, ())) :])}
    parts = {col: [Part(0, 1, lines)] for col, lines in beside.items() if lines}
    for col, some in _parts(values, rest, levels, kinds, edges).items():
        parts.setdefault(col, []).extend(
            it._replace(first=it.first + 1, end=it.end + 1) for it in some
        )
    return StackedRows([label.middle, *levels], parts)


def _parts(
    values: dict[int, list[list[Phrase]]],
    texts: Stacks,
    levels: list[float],
    kinds: ColumnKinds,
    edges: Sequence[float],
) -> dict[int, list[Part]]:
    parts = {col: _value_parts(found, levels) for col, found in values.items()}
    worded = sorted(texts.keys() - kinds.units)
    names = [
        col for col in worded[:2] if not _SYMBOL.fullmatch(" ".join(it.text for it in texts[col]))
    ]
    label_col = next(iter(names), None)
    others = [len(texts[col]) for col in worded if col != label_col]
    starts: set[int] = set()
    for col, stack in texts.items():
        if col in kinds.units:
            parts[col] = _unit_parts(stack, levels, starts)
        elif _is_one_text(stack, levels) or (
            col == label_col and _is_wrapped_label(stack, edges[col], len(levels), others)
        ):
            parts[col] = [_whole(stack, levels, starts, is_first=col == min(texts))]
        else:
            parts[col] = _text_parts(stack, levels, starts, edges[col])
            if not starts:
                starts = {part.first for part in parts[col]}
    return parts


def shares_cells(stacks: Stacks, kinds: ColumnKinds) -> bool:
    """Whether a band is one parameter's, with a single symbol or unit for all of its lines."""
    single = {col for col, stack in stacks.items() if len(stack) == 1} - kinds.values
    return len(single) > 1 or bool(single & kinds.units)


def _values(
    stack: list[Phrase], col: int, kinds: ColumnKinds, levels: list[float]
) -> list[list[Phrase]]:
    """The lines of each, or none if this is text. `levels` are those of the band's numbers."""
    groups = [[stack[0]]]
    for above, line in pairwise(stack):
        is_level = is_number(above.text) and any(abs(y - line.middle) < 1 for y in levels)
        if (
            is_unfinished(above.text)
            or line.text[0] == "("
            or not (is_level or _stands_alone(line.text))
        ):
            groups[-1].append(line)
        else:
            groups.append([line])
    plain = [is_quantity(group[0].text) and not is_year(group[0].text) for group in groups]
    if col in kinds.values:
        is_values = any(is_quantity(each[0].text) for each in groups) or all(
            len(line.text) < 12 and any(map(str.isdigit, line.text)) for line in stack
        )
        return groups if is_values else []
    is_list = len(stack) == len(groups) and all(plain) and (len(stack) > 1 or not kinds.values)
    return groups if is_list and col not in kinds.units else []


def _stands_alone(text: str) -> bool:
    return is_quantity(text) or (
        len(text) < 16 and any(map(str.isdigit, text)) and not is_unit(text)
    )


def _middle(lines: list[Phrase]) -> float:
    return (lines[0].middle + lines[-1].middle) / 2


def _levels(values: dict[int, list[list[Phrase]]], texts: Stacks) -> list[float]:
    """The fullest column sets them. Others add those that it has no value in."""
    columns = sorted(values.values(), key=len, reverse=True)
    if not columns:
        return []
    size, levels = columns[0][0][0].size, [*map(_middle, columns[0])]
    for groups in columns[1:]:
        heights = [*map(_middle, groups)]
        is_centred = len(heights) == 1 and levels[0] < heights[0] < levels[-1]
        if not _in_step(heights, levels, size) and not (
            is_centred and min(abs(heights[0] - level) for level in levels) < size
        ):
            levels += [y for y in heights if all(abs(y - level) > 0.7 * size for level in levels)]
            levels.sort()
    is_told_apart = any(_has_line_for_each(stack, levels) for stack in texts.values())
    if len(columns[0]) == 1 and not is_told_apart:
        return []  # Cells of one row may be set at different heights.
    return levels


def _has_line_for_each(stack: list[Phrase], levels: list[float]) -> bool:
    fresh = [stack[0], *(line for above, line in pairwise(stack) if not wraps(above, line))]
    return all(any(abs(it.middle - y) < 0.3 * it.size for it in fresh) for y in levels)


def _in_step(heights: list[float], levels: list[float], size: float) -> bool:
    """Whether there is one for each, though they may be set less tightly."""
    return len(heights) == len(levels) > 1 and all(
        abs(height - level) < 0.95 * size for height, level in zip(heights, levels, strict=True)
    )


def _nearest(heights: list[float], y: float) -> int:
    return min(range(len(heights)), key=lambda at: abs(heights[at] - y))


def _matches(heights: list[float], levels: list[float], size: float) -> list[int | None]:
    """For each height, the row that it is the nearest to."""
    if _in_step(heights, levels, size):
        return [*range(len(levels))]
    extra = len(heights) - len(levels)
    is_off = min(abs(y - levels[0]) for y in heights) > 0.3 * size
    if extra > 0 and is_off and _in_step(heights[extra:], levels, size):
        return [*[None] * extra, *range(len(levels))]  # Centred values, beside a titled list.
    return [
        row if _nearest(heights, levels[row]) == at and abs(levels[row] - y) < 0.65 * size else None
        for at, y in enumerate(heights)
        for row in [_nearest(levels, y)]
    ]


def _is_between(lines: list[Phrase], levels: list[float]) -> bool:
    """Whether they are centred beside all of the rows, and on none."""
    y, size = _middle(lines), lines[0].size
    is_off = min(abs(y - level) for level in levels) > 0.4 * size
    return is_off and abs(y - (levels[0] + levels[-1]) / 2) < 0.25 * size


def _value_parts(groups: list[list[Phrase]], levels: list[float]) -> list[Part]:
    if len(groups) == 1 and _is_between(groups[0], levels):
        return [Part(0, len(levels), groups[0])]
    heights = [*map(_middle, groups)]
    is_in_step = _in_step(heights, levels, groups[0][0].size)
    rows: dict[int, list[Phrase]] = {}
    for at, group in enumerate(groups):
        rows.setdefault(at if is_in_step else _nearest(levels, heights[at]), []).extend(group)
    return [Part(row, row + 1, lines) for row, lines in rows.items()]


def _group_label(texts: Stacks, levels: list[float]) -> Phrase | None:
    """A first line in capitals or bold, over labels that are not, is a row of its own."""
    if len(texts.get(0, ())) < 2:
        return None
    label, *rest = texts[0]
    if label.middle > levels[0] - 0.7 * label.size:
        return None
    stands_out = label.bold > rest[0].bold or is_capitals(label.text) > is_capitals(rest[0].text)
    is_apart = len(levels) > 1 or _is_indented(rest[0], label)
    return label if stands_out and is_apart and not wraps(label, rest[0]) else None


def _unit_parts(stack: list[Phrase], levels: list[float], starts: set[int]) -> list[Part]:
    is_broken = any(is_unfinished(line.text) for line in stack[:-1])
    heights = [line.middle for line in stack]
    found = _matches(heights, levels, stack[0].size)
    if len(stack) == 1 or (len(stack) == 2 and (is_broken or None in found)):
        return [Part(0, len(levels), stack)]
    rows: dict[int, list[Phrase]] = {}
    for line, row in zip(stack, found, strict=True):
        rows.setdefault(_nearest(levels, line.middle) if row is None else row, []).append(line)
    return _extended([Part(row, row + 1, lines) for row, lines in rows.items()], levels, starts)


def _is_one_text(stack: list[Phrase], levels: list[float]) -> bool:
    if len(stack) < len(levels) and _is_between(stack, levels) and _is_tight(stack):
        return True
    return len(stack) == 1 or (
        not _is_list(stack)
        and all(
            wraps(above, line) and line.text[0] != "(" and "=" not in line.text
            for above, line in pairwise(stack)
        )
    )


def _is_wrapped_label(stack: list[Phrase], edge: float, rows: int, others: list[int]) -> bool:
    """`others` are the numbers of lines in the other columns of text."""
    is_spare, has_one_symbol = any(count >= rows for count in others), 1 in others
    if is_spare and has_one_symbol and not _is_indented(stack[-1], stack[0]):
        return True
    if any("=" in line.text for line in stack[1:]) or not _is_tight(stack):
        return False
    edge -= 0.5 * stack[0].size
    runs_on = all(
        (is_spare and wraps(above, line)) or (is_full(above, line, edge) and len(stack) < 4)
        for above, line in pairwise(stack)
    )
    return runs_on and (is_spare or (has_one_symbol and len(stack) <= rows))


def _is_tight(stack: list[Phrase]) -> bool:
    return all(line.middle - above.middle < 1.5 * line.size for above, line in pairwise(stack))


def _is_list(stack: list[Phrase]) -> bool:
    """Its items may well start in lower case, as long as all of them do, or are indented."""
    return stack[0].text[0].islower() or (len(stack) > 2 and _is_indented(stack[-1], stack[0]))


def _whole(stack: list[Phrase], levels: list[float], starts: set[int], *, is_first: bool) -> Part:
    """It applies to all rows, unless it stands beside one that has a label of its own."""
    size, y = stack[0].size, stack[0].middle
    row = _nearest(levels, y)
    is_centred = abs(_middle(stack) - (levels[0] + levels[-1]) / 2) < 0.4 * size
    if is_first or is_centred or abs(levels[row] - y) > 0.4 * size:
        return Part(0, len(levels), stack)
    if row and not starts:
        return Part(row, row + 1, stack)
    return _extended([Part(row, row + 1, stack)], levels, starts)[0]


def _text_parts(
    stack: list[Phrase], levels: list[float], starts: set[int], edge: float
) -> list[Part]:
    """A line that is beside no value ends the text above it, or leads to the next."""
    found = _matches([line.middle for line in stack], levels, median(it.size for it in stack))
    if not any(row is not None for row in found):
        return [Part(0, len(levels), stack)]
    is_top_aligned = found[0] is not None and found[-1] is None
    parts: list[Part] = []
    titles: list[_Title] = []
    lead: list[Phrase] = []
    for above, line, row in zip([stack[0], *stack], stack, found, strict=False):
        goes_on = line is not above and not lead and bool(parts)
        if row is None:
            is_rest = wraps(above, line) or is_full(above, line, edge) or is_top_aligned
            is_outdented = _is_indented(above, line)
            is_rest = is_rest and not is_outdented and not line.text.endswith(":")
            (parts[-1].lines if goes_on and is_rest else lead).append(line)
        elif goes_on and starts and row not in starts and _is_broken(above, line, edge):
            parts[-1].lines.append(line)
        else:
            titles = [each for each in titles if _reaches(each, lead, line)]
            parts.append(
                Part(row, row + 1, [*lead, line], [it for each in titles for it in each.lines])
            )
            if lead and _is_title(lead, line, is_first=len(parts) == 1):
                titles.append(_Title(lead, line))
            lead = []
    parts[-1].lines.extend(lead)
    return _extended(parts, levels, starts)


def _is_broken(above: Phrase, line: Phrase, edge: float) -> bool:
    return line.text[0].islower() and is_full(above, line, edge)


def _is_title(lead: list[Phrase], line: Phrase, *, is_first: bool) -> bool:
    if _is_indented(line, lead[0]) or lead[-1].text.endswith(":"):
        return True
    return is_first and not (
        line.text[0].islower() and line.text.split()[0].isalpha() and "=" not in line.text
    )


def _reaches(title: _Title, lead: list[Phrase], line: Phrase) -> bool:
    """It ends at a line that is not indented under it as the first was, or at another like it."""
    if lead and title.lines[-1].text.endswith(":") and lead[-1].text.endswith(":"):
        return False
    line = [*lead, line][0]
    return not _is_indented(title.first, title.lines[0]) or _is_indented(line, title.lines[0])


def _is_indented(line: Phrase, under: Phrase) -> bool:
    return line.x0 > under.x0 + 0.3 * line.size


def _extended(parts: list[Part], levels: list[float], starts: set[int]) -> list[Part]:
    """Each takes the rows under it that have none, up to one with a label of its own."""
    ends = [*(part.first for part in parts[1:]), len(levels)]
    return [
        part._replace(end=next((row for row in range(part.end, end) if row in starts), end))
        for part, end in zip(parts, ends, strict=True)
    ]
