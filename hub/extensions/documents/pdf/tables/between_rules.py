"""The stretches between level rules of one length that may be tables."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.prose import is_caption, is_note
from hub.extensions.documents.pdf.tables.columns import Columns
from hub.extensions.documents.pdf.tables.header import is_column_headings, is_data
from hub.extensions.documents.pdf.tables.phrases import Line, is_aside, is_wordy
from hub.extensions.documents.pdf.tables.rules import Rule, Rules
from hub.extensions.documents.pdf.tables.running_text import is_prose, running_text
from hub.extensions.documents.pdf.tables.structure import lines_in
from hub.extensions.documents.pdf.tables.vocabulary import is_value
from hub.extensions.documents.pdf.tokens import Token, split_by

_MAX_STACKS = 60
_ARTICLE_LINES = 15


def rule_stacks(rules: Rules, size: float) -> list[list[Rule]]:
    """Level rules of one length and place, longest first."""
    stacks: list[list[Rule]] = []
    for rule in rules.level:
        if rule.end - rule.start > 8 * size:
            for stack in stacks:
                if abs(stack[0].start - rule.start) < size > abs(stack[0].end - rule.end):
                    stack.append(rule)
                    break
            else:
                if len(stacks) < _MAX_STACKS:
                    stacks.append([rule])
    return sorted((s for s in stacks if len(s) > 1), key=lambda s: s[0].start - s[0].end)


def between_rules(
    stack: list[Rule], tokens: list[Token], rules: Rules, size: float
) -> Iterator[tuple[list[Line], Box]]:
    left, right = stack[0].start, stack[0].end
    reach = left - size, stack[0].at - 4 * size, right + size, stack[-1].at + 5 * size
    lines = lines_in(split_by(reach, tokens)[0], rules)
    middles = [line[0].middle for line in lines]
    cuts = [bisect_left(middles, rule.at) for rule in stack]
    bands = [lines[start:end] for start, end in pairwise(cuts)]
    runs: list[list[int]] = [[]]
    for at, (upper, lower) in enumerate(pairwise(stack)):
        box = left, upper.at, right, lower.at
        if _ends_in_headings(bands[at], box) and any(bands[other] for other in runs[-1]):
            runs.append([])
            if _has_title(bands[at], box):
                continue
        if _is_band(bands[at], box, size) and not _separates_tables(bands, at, box):
            runs[-1].append(at)
        else:
            runs.append([])
    for run in runs:
        full = [at for at in run if any(len(line) > 1 for line in bands[at])]
        if not full:
            continue
        first, end = full[0], full[-1] + 1
        over = bands[first - 1] if first - 1 in run else []
        if over and all(line[0].x0 > lines[cuts[first]][0].x1 for line in over):
            first -= 1  # A title over all the columns but the labels.
        elif len(over) == 1 and _is_like_a_label(over[0], bands[first:end]):
            first -= 1
        start, top = cuts[first], stack[first].at
        if not any(map(is_column_headings, lines[start : start + 3][: cuts[end] - start])):
            over_rule = _headings_over(lines[: cuts[run[0]]], stack[run[0]].at)
            if over_rule:
                start, top = cuts[run[0]] - len(over_rule), min(it.y0 for it in over_rule[0]) - 1
        stop, bottom = cuts[end], stack[end].at
        # A list may have no rule over its first row, or under its last.
        if start == cuts[first] and _is_outer_row(lines[:start][::-1], lines[start:stop], top):
            start, top = start - 1, lines[start - 1][0].y0 - 1
        if _is_outer_row(lines[stop:], lines[start:stop], bottom):
            stop, bottom = stop + 1, lines[stop][0].y1 + 1
        own, box = lines[start:stop], (left, top, right, bottom)
        near = lines[stop : stop + 2]
        near += lines[max(start - 1, 0) : start] if start == cuts[first] else []
        near = [line for line in near if not (is_column_headings(line) and line[0].y0 > box[3])]
        is_part = _has_labels(box, own, tokens) or _has_wider_rule(box, rules, size)
        if not (is_part or any(_belongs(line, own, box) for line in near)):
            yield own, box


def _is_outer_row(outwards: list[Line], rows: list[Line], rule: float) -> bool:
    """Whether the first of the lines beyond the rules is a row, and the next is not."""
    if not outwards or len(line := outwards[0]) < 2 or is_column_headings(line):
        return False
    size, columns = line[0].size, Columns(rows)
    beyond = [it for it in outwards[1:2] if len(it) > 1 and abs(it[0].y1 - line[0].y1) < 2.5 * size]
    is_in_columns = all(len(columns.met(phrase)) == 1 for phrase in line)
    is_labelled = columns.met(line[0]).start == 0 and not is_aside(line, line[0].x0, line[-1].x1)
    return abs(line[0].middle - rule) < 1.2 * size and is_in_columns and is_labelled and not beyond


def _ends_in_headings(band: list[Line], box: Box) -> bool:
    """Whether another table starts in it."""
    return (
        bool(band)
        and is_column_headings(band[-1])
        and (_has_title(band, box) or len(band) == 1)
        and band[-1][0].x0 < box[0] + 0.15 * (box[2] - box[0])
    )


def _has_title(band: list[Line], box: Box) -> bool:
    """Or blank space, before its headings."""
    return band[0][0].y0 - box[1] > band[0][0].size or (
        len(band[0]) == 1 and len(band) > 1 and band[0][0].x0 < band[-1][0].x1
    )


def _headings_over(lines: list[Line], rule: float) -> list[Line]:
    """A table may have no rule over its headings."""
    found: list[Line] = []
    for line in lines[::-1][:5]:
        is_close = (found[0][0].y0 if found else rule) - line[0].y1 < line[0].size
        is_parent = len(line) > 1 or (
            found and (line[0].x0 > found[-1][0].x1 or line[0].y1 > found[0][0].y0)
        )
        if not (is_close and is_parent) or is_data(line) or is_caption(line[0].text):
            break
        found.insert(0, line)
    is_bold = any(len(line) > 2 for line in found) and all(it.bold for line in found for it in line)
    return found if is_bold or any(map(is_column_headings, found)) else []


def _is_like_a_label(line: Line, bands: list[list[Line]]) -> bool:
    """Whether it is set as the label of a later group of rows is, and has no headings under it."""
    (phrase,), labels = line, [band[0][0] for band in bands if [*map(len, band)] == [1]]
    return len(bands[0][0]) == 2 and any(
        (it.size, it.bold, round(it.x0)) == (phrase.size, phrase.bold, round(phrase.x0))
        for it in labels
    )


def _is_band(lines: list[Line], box: Box, size: float) -> bool:
    """Whether what is between two rules could be rows of a table."""
    edges = [box[1], *(y for line in lines for y in (line[0].y0, line[0].y1)), box[3]]
    if any(
        lower - upper > 3.5 * size for upper, lower in zip(edges[::2], edges[1::2], strict=True)
    ):
        return False
    if any(is_aside(line, box[0], box[2]) for line in lines):
        return False
    across = sum(len(line) == 1 and line[0].width > 0.75 * (box[2] - box[0]) for line in lines)
    return across < 2 and not (len(lines) > 3 and is_prose(lines)) and not _has_article(lines)


def _has_article(lines: list[Line]) -> bool:
    """Whether a page's column of prose stands beside something else, such as a list."""
    if len(lines) < _ARTICLE_LINES or 3 * sum(map(is_data, lines)) > len(lines):
        return False
    words = [[token for phrase in line for token in phrase.tokens] for line in lines]
    return len(running_text(words)[1]) < 0.6 * sum(map(len, words))


def _separates_tables(bands: list[list[Line]], at: int, box: Box) -> bool:
    """Whether a band is the space between one table's numbers and the next table's header."""
    if box[3] - box[1] < 10 or any(len(line) > 1 for line in bands[at]):
        return False
    if bands[at] and box[3] - box[1] < 2.2 * bands[at][0][0].size:
        return False  # A row with a title in it.
    before = [line for band in bands[max(at - 2, 0) : at] for line in band]
    after = [line for band in bands[at + 1 : at + 4] for line in band if len(line) > 1]
    if not after or any(line[0].size > 1.12 * after[0][0].size for line in bands[at]):
        return bool(after)
    return not is_data(after[0]) and (any(map(is_data, before)) or len(after[0]) > 2)


def _belongs(line: Line, lines: list[Line], box: Box) -> bool:
    """Whether a line just outside the rules is a row or a header of the table."""
    distance = max(line[0].y0 - box[3], box[1] - line[0].y1)
    return (
        len(line) >= max(2, min(0.6 * max(map(len, lines)), median(map(len, lines))))
        and distance < 2.2 * line[0].size
        and not (is_caption(line[0].text) or is_note(line[0].text))
        and not any(map(is_wordy, line[1:]))
    )


def _has_wider_rule(box: Box, rules: Rules, size: float) -> bool:
    """Whether the rules cover only some columns of a table."""
    left, top, right, bottom = box
    return any(
        start < left + 1 and end > right - 1 and end - start > right - left + 4 * size
        for _, start, end in rules.between(top - 2, bottom + 2)
    )


def _has_labels(box: Box, lines: list[Line], tokens: list[Token]) -> bool:
    """Whether the rules cover only a table's numbers, with the rows' labels on their left."""
    if sum(is_value(line[0].text) for line in lines) * 2 < len(lines):
        return False
    levels = {round(line[0].y1) for line in lines}
    beside = {round(token.y1) for token in tokens if token.x1 < box[0]}
    return len(levels & beside) > 0.6 * len(levels)
