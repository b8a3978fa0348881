"""The header of a table with no grid: where it ends, and which columns each title spans."""

from msgspec import Struct

from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.tables.columns import Columns
from hub.extensions.documents.pdf.tables.phrases import Line
from hub.extensions.documents.pdf.tables.rules import Rules
from hub.extensions.documents.pdf.tables.vocabulary import (
    is_limit_heading,
    is_quantity,
    is_unit,
    is_usual_heading,
    is_value,
    is_year,
)
from hub.extensions.documents.pdf.tokens import Phrase

_MAX_LINES = 12


class ColumnHeading(Struct):
    cols: range
    lines: list[Phrase]
    row: int
    has_children: bool = False


def header_length(lines: list[Line], rules: Rules, box: Box) -> int:
    """How many lines are header."""
    return max(_by_rules_and_numbers(lines, rules, box), _in_bold(lines))


def _in_bold(lines: list[Line]) -> int:
    """Without the label of the first group, and unless the body is bold too."""
    count = next((at for at, it in enumerate(lines) if not it[-1].bold), 0)
    if count > _MAX_LINES // 2 or any(
        is_data(it) and it[0].x0 < lines[count][0].x1 for it in lines[1:count]
    ):
        return 0
    while count and len(lines[count - 1]) == 1 and lines[count - 1][0].x0 < lines[count][0].x1:
        count -= 1
    return count


def _by_rules_and_numbers(lines: list[Line], rules: Rules, box: Box) -> int:
    left, _, right, _ = box
    top = next(line for line in lines if len(line) > 1)
    is_pair = max(map(len, lines)) == 2 and not any(is_usual_heading(it.text) for it in top)
    if len(top) == 2 and (top[0].text.endswith(":") or (is_pair and is_data(top))):
        return 0
    start = min(line[0].x0 for line in lines)
    head = lines[:_MAX_LINES]
    ruled = [
        at
        for at in range(1, len(head))
        if rules.covered(lines[at - 1][0].middle, lines[at][0].middle, left, right) > 0.85
        and any(len(line) > 1 for line in lines[:at])
    ]
    labelled = [line[0].x0 < start + 0.15 * (right - left) for line in head]
    named = [labelled[at] or not is_value(line[0].text) for at, line in enumerate(head)]
    data = next((at for at, line in enumerate(head) if named[at] and is_data(line)), None)
    if ruled and (data is None or ruled[0] <= data + 1) and 2 * ruled[0] <= len(lines) + 2:
        # A second rule closes the header if titles, and no labels, stand between the two.
        below = lines[ruled[0] : ruled[1]] if len(ruled) > 1 else []
        titled = below and len(below[-1]) > 1 and not any(map(is_data, below))
        if is_column_headings(lines[ruled[0] - 1]):
            titled = titled and not any(is_quantity(it.text) for line in below for it in line)
        if titled and data is not None and not _is_label(below[0], labelled[ruled[0]]):
            return ruled[1]
        return ruled[0]
    if data is None:
        return 0
    while data and len(lines[data - 1]) == 1 and labelled[data - 1]:
        data -= 1
    return data


def _is_label(line: Line, is_at_left: bool) -> bool:
    """Whether it starts with the label of a row, or of a group of them."""
    return (
        is_at_left
        and (len(line) == 1 or not line[-1].bold)
        and not any(is_usual_heading(phrase.text) or phrase.text[0] in "([" for phrase in line)
    )


def is_data(line: Line) -> bool:
    values = sum(is_quantity(phrase.text) and not is_year(phrase.text) for phrase in line[1:])
    names_unit = len(line) > 2 and any(is_unit(phrase.text) for phrase in line[1:])
    return values > 0 and (names_unit or 2 * values >= len(line) - 1)


def titles(lines: list[Line], columns: Columns, rules: Rules) -> list[ColumnHeading]:
    """Phrases over the same columns are one title, and a wider one above is their parent."""
    found: list[ColumnHeading] = []
    lowest: dict[int, ColumnHeading] = {}
    for index, line in enumerate(lines):
        spans = [columns.of(phrase) for phrase in line]
        for at, phrase in enumerate(line):
            if index + 1 < len(lines):
                first = spans[at - 1].stop if at else 0
                end = spans[at + 1].start if at + 1 < len(line) else len(columns)
                floor, free = lines[index + 1][0].middle, range(first, end)
                spans[at] = (
                    _over_limits(phrase, lines[index + 1 :], free, columns)
                    or _over_rule(phrase, line, floor, free, columns, rules)
                    or _centred(phrase, line, free, columns)
                )
            cols = spans[at]
            above = [lowest[col] for col in cols if col in lowest]
            if above and _continues(above[0], phrase, cols, rules):
                above[0].lines.append(phrase)
                continue
            found.append(
                ColumnHeading(cols, [phrase], max((title.row + 1 for title in above), default=0))
            )
            for title in above:
                title.has_children = True
            lowest.update(dict.fromkeys(cols, found[-1]))
    return found


def _continues(title: ColumnHeading, phrase: Phrase, cols: range, rules: Rules) -> bool:
    last = title.lines[-1]
    if abs(last.middle - phrase.middle) < 0.4 * phrase.size:
        return True
    if title.has_children or rules.covered(last.middle, phrase.middle, phrase.x0, phrase.x1) > 0.9:
        return False
    # A parent's first line may be narrow, or its last.
    if len(cols) > 1 and cols.start <= title.cols.start and title.cols.stop <= cols.stop:
        centred = abs(last.x0 + last.x1 - phrase.x0 - phrase.x1) < 2 * phrase.size
        if centred and len(title.cols) > 1:
            title.cols = cols
    return cols == title.cols


def _over_limits(phrase: Phrase, below: list[Line], free: range, columns: Columns) -> range | None:
    """A title over one of Min, Typ and Max is over all of them."""
    limits = [it for line in below for it in line if is_limit_heading(it.text)]
    runs: list[dict[str, int]] = []
    for limit in sorted(limits, key=lambda it: it.x0):
        name, col = limit.text[:3].lower(), columns.of(limit).start
        if not runs or name in runs[-1] or col != max(runs[-1].values()) + 1:
            runs.append({})
        runs[-1][name] = col
    own = columns.of(phrase)
    for run in (range(min(it.values()), max(it.values()) + 1) for it in runs if len(it) > 1):
        if free.start <= run.start <= own.start and own.stop <= run.stop <= free.stop:
            return None if is_limit_heading(phrase.text) else run
    return None


def _over_rule(
    phrase: Phrase, line: Line, floor: float, free: range, columns: Columns, rules: Rules
) -> range | None:
    """A title spans the rule under it, or its share of one that several have."""
    for _, start, end in rules.between(phrase.middle, min(floor, phrase.y1 + phrase.size)):
        over = [other for other in line if start < (other.x0 + other.x1) / 2 < end]
        under, own = columns.under((start, end)), columns.of(phrase)
        if phrase not in over or not 0 < len(under) < len(columns):
            continue
        first = under.start if phrase is over[0] else max(under.start, free.start)
        if phrase is over[-1] or first > own.start:
            return range(min(first, own.start), under.stop) if len(over) > 1 else under
        stops = range(own.stop, min(free.stop, under.stop) + 1) or [own.stop]
        if abs(phrase.x0 - columns.starts[first]) < 1:
            return range(first, stops[-1])
        middle = phrase.x0 + phrase.x1 - columns.starts[first]
        return range(first, min(stops, key=lambda stop: abs(columns.ends[stop - 1] - middle)))
    return None


def _centred(phrase: Phrase, line: Line, free: range, columns: Columns) -> range:
    """The columns that a title is centred on."""
    cols = columns.of(phrase)
    if len(columns.met(phrase)) == 1:
        return cols
    middle = (phrase.x0 + phrase.x1) / 2
    if not columns.met(phrase):
        at = columns.met(phrase).start
        if not max(free.start, 1) < at < free.stop:
            return cols
        pair = (columns.starts[at - 1] + columns.ends[at]) / 2
        if abs(pair - middle) > 1.5 * phrase.size:
            return cols
        cols = range(at - 1, at + 1)
    while cols.start > max(free.start, 1) and cols.stop < free.stop:
        wider = (columns.starts[cols.start - 1] + columns.ends[cols.stop]) / 2
        neighbours = [(other.x0 + other.x1) / 2 for other in line if other is not phrase]
        reach = columns.ends[cols.stop] - wider
        if abs(wider - middle) > 2 * phrase.size or any(
            abs(other - middle) < 2 * reach for other in neighbours
        ):
            break
        cols = range(cols.start - 1, cols.stop + 1)
    return cols


def is_column_headings(line: Line) -> bool:
    """Whether it is sure to be, by its words."""
    return sum(is_usual_heading(phrase.text) for phrase in line) > max(1, len(line) / 3)
