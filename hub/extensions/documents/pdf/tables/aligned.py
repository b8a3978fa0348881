"""Finds tables with no grid: between level rules of one length, or by white space alone."""

from collections.abc import Iterator
from itertools import pairwise

from hub.extensions.documents.pdf.figures import labels_of
from hub.extensions.documents.pdf.geometry import (
    area,
    contains_centre,
    grown,
    shared_area,
    touch,
    union,
)
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.prose import BULLETS, is_caption, is_marker, is_note
from hub.extensions.documents.pdf.tables.between_rules import between_rules, rule_stacks
from hub.extensions.documents.pdf.tables.cells import DraftTable
from hub.extensions.documents.pdf.tables.columns import Columns
from hub.extensions.documents.pdf.tables.header import is_column_headings, is_data
from hub.extensions.documents.pdf.tables.phrases import Line, is_aside, is_wordy
from hub.extensions.documents.pdf.tables.rules import Rules
from hub.extensions.documents.pdf.tables.running_text import is_prose, running_text
from hub.extensions.documents.pdf.tables.side_by_side import gutter_between_tables
from hub.extensions.documents.pdf.tables.structure import lines_in, structured
from hub.extensions.documents.pdf.tables.vocabulary import (
    is_number,
    is_quantity,
    is_value,
    starts_with_quantity,
)
from hub.extensions.documents.pdf.tokens import Token, box_of, rows, split_by, usual_size

MAX_CANDIDATES = 60


def aligned_tables(
    tokens: list[Token], rules: Rules, figures: list[Box], shapes: list[Box]
) -> tuple[list[DraftTable], list[Token]]:
    """The tables among upright words, and the words that are in none."""
    search = _Search(rules, figures, shapes)
    size = usual_size(tokens)
    for stack in rule_stacks(rules, size):
        for lines, box in list(between_rules(stack, tokens, rules, size)):
            if _is_table(lines, ruled=True):
                search.take(lines, split_by(box, tokens)[0], box)
                tokens = search.left_of(tokens)
    labels = {token.order for figure in figures for token in labels_of(figure, tokens)}
    search.by_white_space([token for token in tokens if token.order not in labels])
    return search.tables, search.left_of(tokens)


class _Search:
    def __init__(self, rules: Rules, figures: list[Box], shapes: list[Box]) -> None:
        self.tables: list[DraftTable] = []
        self._rules, self._figures, self._shapes = rules, figures, shapes
        self._splits_left = MAX_CANDIDATES

    def left_of(self, tokens: list[Token]) -> list[Token]:
        taken = {token.order for table in self.tables for token in table.words}
        return [token for token in tokens if token.order not in taken]

    def by_white_space(self, tokens: list[Token]) -> None:
        found = rows(tokens)
        if sum(map(_has_gap, found)) < 2:
            return
        prose, rest = running_text(found)
        lines, floor = lines_in(rest, self._rules), 0
        runs = [it for it in _runs(lines, prose, self._rules) if _is_table(lines[it], ruled=False)]
        for run in runs[:MAX_CANDIDATES]:
            whole = _with_edges(lines, run, floor, self._rules)
            floor, box = whole.stop, grown(_box(lines[whole]), 1)
            self.take(lines[whole], self.left_of(split_by(box, rest)[0]), box)

    def take(self, lines: list[Line], words: list[Token], box: Box) -> None:
        """Tables that stand side by side are looked for afresh, each on its own side."""
        if _on_figure(lines, self._figures) or _is_drawn_over(box, lines, self._shapes):
            return
        if (table := structured(lines, words, self._rules, box)) is None:
            return
        x = self._edge_of_another(box, words) or gutter_between_tables(table)
        if x is None or not self._splits_left:
            self.tables.append(table)
            return
        self._splits_left -= 1
        for side in split_by((box[0], box[1], x, box[3]), words):
            self.by_white_space(side)

    def _edge_of_another(self, box: Box, words: list[Token]) -> float | None:
        """The side of a table that was found within the box, if few words are beyond it."""
        for other in (it.bbox for it in self.tables if shared_area(it.bbox, box)):
            over = [word for word in words if word.x1 > other[0] and word.x0 < other[2]]
            x = other[0] if other[0] - box[0] > box[2] - other[2] else other[2]
            is_clear = box[0] + 1 < x < box[2] - 1 and not any(it.x0 < x < it.x1 for it in over)
            is_tall = other[3] - other[1] > 0.3 * (box[3] - box[1])
            if is_clear and is_tall and len(over) < 0.25 * len(words):
                return x
        return None


def _has_gap(row: list[Token]) -> bool:
    """A quick test that spares most pages of prose. The gap after a bullet does not count."""
    return any(
        after.x0 - before.x1 > 0.55 * after.size and before.text not in BULLETS
        for before, after in pairwise(row)
    )


def _box(lines: list[Line]) -> Box:
    return box_of(phrase for line in lines for phrase in line)


def _runs(lines: list[Line], prose: list[Box], rules: Rules) -> Iterator[slice]:
    """Stretches that start and end with a line of several phrases."""
    first = last = None
    left = right = 0.0
    for at, line in enumerate(lines):
        if first is not None and last is not None:
            size = line[0].size
            gap = left, lines[at - 1][0].y1, right, line[0].y0
            wide = len(line) == 1 and is_wordy(line[0]) and line[0].width > 0.7 * (right - left)
            if (
                gap[3] - gap[1] > 2.5 * size
                or at - last > 5
                or wide
                or _is_new_header(lines, at, gap, rules)
                or is_aside(line, left, right)
                or any(shared_area(gap, box) > 0.5 * size * (right - left) for box in prose)
            ):
                yield slice(first, last + 1)
                first = None
        if len(line) > 1 and not is_caption(line[0].text) and not is_note(line[0].text):
            if first is None:
                first, left, right = at, line[0].x0, line[-1].x1
            last, left, right = at, min(left, line[0].x0), max(right, line[-1].x1)
    if first is not None and last is not None:
        yield slice(first, last + 1)


def _is_new_header(lines: list[Line], at: int, gap: Box, rules: Rules) -> bool:
    """Whether, after numbers and a blank line, titles stand over a rule and more numbers."""
    left, top, right, bottom = gap
    line = lines[at]
    if is_column_headings(line) and any(map(is_data, lines[max(at - 3, 0) : at])):
        return bottom - top > 0.5 * line[0].size and not is_data(line)
    if bottom - top < 0.8 * line[0].size or not is_data(lines[at - 1]) or is_data(line):
        return False
    if len(line) == 1 and line[0].x0 < lines[at - 1][0].x1:
        return False
    return any(
        len(upper) > 1
        and is_data(lower)
        and rules.covered(upper[0].middle, lower[0].middle, left, right) > 0.85
        for upper, lower in pairwise(lines[at : at + 4])
    )


def _is_table(lines: list[Line], ruled: bool) -> bool:
    full = [line for line in lines if len(line) > 1]
    if full and is_note(" ".join(phrase.text for phrase in full[0])):
        return False
    if len(full) > 1 and any(map(is_column_headings, full[:-1][:3])):
        return True
    # Two lines are enough if they are titles over a row of numbers.
    sure = ruled or (len(full) == 2 and len(full[0]) > 2 < len(full[1]) and is_data(full[1]))
    if len(full) < (2 if sure else 3) or is_prose(full):
        return False
    columns = Columns(lines)
    stacks: list[list[str]] = [[] for _ in range(len(columns))]
    count = 0
    for line in full:
        for phrase in line:
            count += 1
            if len(met := columns.met(phrase)) == 1:
                stacks[met.start].append(phrase.text)
    stacks = [stack for stack in stacks if len(stack) >= max(2 if sure else 3, 0.3 * len(full))]
    if len(stacks) < 2 or sum(map(len, stacks)) < 0.6 * count:
        return False
    if not ruled and _mostly(text[0] in BULLETS for stack in stacks for text in stack):
        return False
    sparse = count < 0.6 * len(full) * len(columns)
    if _is_axis(stacks[0]) and (sparse or _is_axis(stacks[-1])):
        return False
    if sure:
        return True
    if len(stacks) == 2 and _mostly(is_marker(text, numbered_heading=True) for text in stacks[0]):
        return _mostly(map(is_number, stacks[1]))
    numeric = any(_mostly(map(is_number, stack)) for stack in stacks[1:])
    if len(stacks) == 2:
        is_keyed = _mostly(text[0].isalpha() and text.endswith(":") for text in stacks[0])
        has_units = _mostly(is_quantity(text) and not is_value(text) for text in stacks[1])
        counted = sum(is_quantity(text) or starts_with_quantity(text) for text in stacks[1])
        is_mixed = len(full) > 3 and counted > 0.4 * len(stacks[1])
        return is_keyed or has_units or is_mixed
    return numeric or not _mostly(text[0].islower() for stack in stacks for text in stack)


def _is_axis(texts: list[str]) -> bool:
    """Whether the texts are numbers that fall in equal steps, as on a chart's scale."""
    digits = ["".join(filter(str.isdecimal, text)) for text in texts if is_number(text)]
    steps = {int(upper) - int(lower) for upper, lower in pairwise(digits)}
    return len(digits) > 2 and len({abs(step) for step in steps}) == 1 and max(steps) > 1


def _mostly(answers: Iterator[bool]) -> bool:
    given = list(answers)
    return sum(given) > 0.6 * len(given)


def _with_edges(lines: list[Line], run: slice, floor: int, rules: Rules) -> slice:
    """Adds the lone titles over a table, and the last lines of its last cells."""
    columns = Columns(lines[run])
    left, _, right, _ = _box(lines[run])
    first, end = run.start, run.stop
    while first > floor and len(lines[first - 1]) == 1:
        (title,), below = lines[first - 1], lines[first][0]
        if (
            below.y0 - title.y1 > 1.2 * title.size
            or not columns.ends[0] < title.x0 < title.x1 < right + 2 * title.size
            or is_caption(title.text)
            or rules.covered(title.middle, below.middle, left, right) > 0.9
            or title.size > 1.1 * below.size
        ):
            break
        first -= 1
    while end < len(lines) and len(lines[end]) == 1:
        (rest,), above = lines[end], lines[end - 1][0]
        if (
            rest.y0 - above.y1 > 0.5 * rest.size
            or len(columns.met(rest)) != 1
            or not rest.text[0].islower()
            or rules.covered(above.middle, rest.middle, left, right) > 0.5
        ):
            break
        end += 1
    return slice(first, end)


def _on_figure(lines: list[Line], figures: list[Box]) -> bool:
    """The labels on a chart line up too."""
    box = _box(lines)
    size = lines[0][0].size
    parts = [phrase.box for line in lines for phrase in line]
    for figure in figures:
        if shared_area(figure, box) > 0.25 * area(box):
            return True
        on = [part for part in parts if contains_centre(grown(figure, 3 * size), part)]
        if len(on) > 0.7 * len(parts) and shared_area(union(on), figure):
            return True
    return False


def _is_drawn_over(box: Box, lines: list[Line], shapes: list[Box]) -> bool:
    """Whether curves and slopes run among the text, as they do in a row of small charts."""
    size = lines[0][0].size
    large = [
        shape
        for shape in shapes
        if contains_centre(box, shape)
        and shape[2] - shape[0] > 3 * size
        and shape[3] - shape[1] > 0.5 * size
        and area(shape) < 0.5 * area(box)
    ][:MAX_CANDIDATES]
    among = [it for it in large if any(touch(it, phrase.box) for line in lines for phrase in line)]
    return len(among) > 1 and sum(map(area, among)) > 0.04 * area(box)
