"""Shares the labels, conditions and units beside stacked values out among their rows."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from hub.extensions.documents.pdf.tables.cells import ColumnKinds
from hub.extensions.documents.pdf.tables.levels import (
    Part,
    Stacks,
    is_between,
    middle_of,
    nearest,
    rows_beside,
)
from hub.extensions.documents.pdf.tables.rows import is_full, is_unfinished, wraps
from hub.extensions.documents.pdf.tables.vocabulary import (
    is_capitals,
)
from hub.extensions.documents.pdf.tokens import Phrase

_SYMBOL = re.compile(r"(?![A-Z][a-z]{3,}$)\S{1,10}")


class _Title(NamedTuple):
    """Lines that are beside no value, and the `first` line that they apply to."""

    lines: list[Phrase]
    first: Phrase


def shared_out(
    texts: Stacks,
    levels: list[float],
    kinds: ColumnKinds,
    edges: Sequence[float],
) -> dict[int, list[Part]]:
    """The cells of the columns that hold no values."""
    parts = {}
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


def _unit_parts(stack: list[Phrase], levels: list[float], starts: set[int]) -> list[Part]:
    is_broken = any(is_unfinished(line.text) for line in stack[:-1])
    heights = [line.middle for line in stack]
    found = rows_beside(heights, levels, stack[0].size)
    if len(stack) == 1 or (len(stack) == 2 and (is_broken or None in found)):
        return [Part(0, len(levels), stack)]
    rows: dict[int, list[Phrase]] = {}
    for line, row in zip(stack, found, strict=True):
        rows.setdefault(nearest(levels, line.middle) if row is None else row, []).append(line)
    return _extended([Part(row, row + 1, lines) for row, lines in rows.items()], levels, starts)


def _is_one_text(stack: list[Phrase], levels: list[float]) -> bool:
    if len(stack) < len(levels) and is_between(stack, levels) and _is_tight(stack):
        return True
    return len(stack) == 1 or (
        not _is_list(stack)
        and all(
            wraps(above, line)
            and line.text[0] != "("
            and "=" not in line.text
            and line.x0 < above.x0 + 2 * line.size
            for above, line in pairwise(stack)
        )
    )


def _is_wrapped_label(stack: list[Phrase], edge: float, rows: int, others: list[int]) -> bool:
    """`others` are the numbers of lines in the other columns of text."""
    is_spare, has_one_symbol = any(count >= rows for count in others), 1 in others
    if is_spare and has_one_symbol and not is_indented(stack[-1], stack[0]):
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
    return stack[0].text[0].islower() or (len(stack) > 2 and is_indented(stack[-1], stack[0]))


def _whole(stack: list[Phrase], levels: list[float], starts: set[int], *, is_first: bool) -> Part:
    """It applies to all rows, unless it stands beside one that has a label of its own."""
    size, y = stack[0].size, stack[0].middle
    row = nearest(levels, y)
    is_centred = abs(middle_of(stack) - (levels[0] + levels[-1]) / 2) < 0.4 * size
    if is_first or is_centred or abs(levels[row] - y) > 0.4 * size:
        return Part(0, len(levels), stack)
    if row and not starts:
        return Part(row, row + 1, stack)
    return _extended([Part(row, row + 1, stack)], levels, starts)[0]


def _text_parts(
    stack: list[Phrase], levels: list[float], starts: set[int], edge: float
) -> list[Part]:
    """A line that is beside no value ends the text above it, or leads to the next."""
    found = rows_beside([line.middle for line in stack], levels, median(it.size for it in stack))
    if not any(row is not None for row in found):
        return [Part(0, len(levels), stack)]
    parts: list[Part] = []
    titles: list[_Title] = []
    lead: list[Phrase] = []
    for at, (line, row) in enumerate(zip(stack, found, strict=True)):
        above, goes_on = stack[at - 1], bool(parts) and not lead
        if row is None:
            is_rest = wraps(above, line) or is_full(above, line, edge) or found[0] is not None
            is_rest = is_rest and not _opens_list(above, line, stack[min(at + 1, len(stack) - 1)])
            (parts[-1].lines if goes_on and is_rest else lead).append(line)
        elif goes_on and starts and row not in starts and _is_broken(above, line, edge):
            parts[-1].lines.append(line)
        else:
            titles = [each for each in titles if _reaches(each, lead, line)]
            parts.append(
                Part(row, row + 1, [*lead, line], [it for each in titles for it in each.lines])
            )
            if lead and _is_title(lead, line, is_first=len(parts) == 1):
                titles += _nested(lead, line)
            lead = []
    parts[-1].lines.extend(lead)
    return _extended(parts, levels, starts)


def _is_broken(above: Phrase, line: Phrase, edge: float) -> bool:
    return line.text[0].islower() and is_full(above, line, edge)


def _nested(lead: list[Phrase], line: Phrase) -> list[_Title]:
    """A line that is indented under another is a title of its own, for fewer rows."""
    titles = [[lead[0]]]
    for above, each in pairwise(lead):
        if is_indented(each, above):
            titles.append([])
        titles[-1].append(each)
    firsts = [*(title[0] for title in titles[1:]), line]
    return [*map(_Title, titles, firsts)]


def _opens_list(above: Phrase, line: Phrase, below: Phrase) -> bool:
    is_marked = (
        line.text.endswith(":")
        or line.bold > above.bold
        or is_capitals(line.text) > is_capitals(above.text)
    )
    return is_marked or is_indented(above, line) or is_indented(below, line)


def _is_title(lead: list[Phrase], line: Phrase, *, is_first: bool) -> bool:
    if is_indented(line, lead[0]) or lead[-1].text.endswith(":"):
        return True
    return is_first and not (
        line.text[0].islower() and line.text.split()[0].isalpha() and "=" not in line.text
    )


def _reaches(title: _Title, lead: list[Phrase], line: Phrase) -> bool:
    """It ends at a line that is not indented under it as the first was, or at another like it."""
    if lead and title.lines[-1].text.endswith(":") and lead[-1].text.endswith(":"):
        return False
    line = [*lead, line][0]
    return not is_indented(title.first, title.lines[0]) or is_indented(line, title.lines[0])


def is_indented(line: Phrase, under: Phrase) -> bool:
    return line.x0 > under.x0 + 0.3 * line.size


def _extended(parts: list[Part], levels: list[float], starts: set[int]) -> list[Part]:
    """Each takes the rows under it that have none, up to one with a label of its own."""
    if parts[0].first and parts[0].first not in starts:
        return _centred(parts, len(levels))
    ends = [*(part.first for part in parts[1:]), len(levels)]
    return [
        part._replace(end=next((row for row in range(part.end, end) if row in starts), end))
        for part, end in zip(parts, ends, strict=True)
    ]


def _centred(parts: list[Part], count: int) -> list[Part]:
    """Each takes as many rows below it as above, if that comes out even."""
    spans, first = [], 0
    for part in parts:
        spans.append(part._replace(first=first, end=2 * part.first - first + 1))
        first = spans[-1].end
    is_even = first == count and all(it.first < it.end for it in spans)
    return spans if is_even else parts
