"""Joins the parts of a ruled table that are drawn apart: its headings, and its groups of rows."""

from bisect import bisect_left
from itertools import pairwise

from hub.extensions.documents.pdf.geometry import union
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.prose import is_caption, is_note
from hub.extensions.documents.pdf.tables.header import is_column_headings
from hub.extensions.documents.pdf.tables.lattice import Lattice
from hub.extensions.documents.pdf.tables.phrases import Line
from hub.extensions.documents.pdf.tables.rules import Rule, Rules
from hub.extensions.documents.pdf.tables.structure import lines_in
from hub.extensions.documents.pdf.tables.vocabulary import is_quantity, is_year
from hub.extensions.documents.pdf.tokens import Token, split_by

Frame = tuple[Box, Rules]

_SAME_PLACE = 3.0
_MAX_GAP, _MAX_HEADINGS_HEIGHT = 80.0, 36.0
_MAX_LABEL_LINES = 3
_MIN_WIDTH = 80


def whole_frames(frames: list[Frame], tokens: list[Token], rules: Rules) -> list[Frame]:
    upright = [token for token in tokens if not token.turn]

    def lines_between(box: Box, top: float, bottom: float) -> list[Line]:
        return lines_in(split_by((box[0] - 8, top, box[2] + 8, bottom), upright)[0], rules)

    def starts_with_data(frame: Frame) -> bool:
        box, ys = frame[0], Lattice(*frame).ys
        for bottom in ys[1:4]:
            if full := [line for line in lines_between(box, box[1], bottom) if len(line) > 1]:
                return not _is_heading(full[0]) and any(map(_has_values, full))
        return False

    def completed(frame: Frame) -> Frame:
        box = frame[0]
        near = [it for it in whole if 0 < box[1] - it[0][3] < _MAX_GAP and _overlap(it[0], box)]
        above = max(near, key=lambda it: it[0][3], default=None)
        lines = lines_between(box, above[0][3] if above else box[1] - _MAX_HEADINGS_HEIGHT, box[1])
        if not (above or lines) or not starts_with_data(frame):
            return frame
        if (
            above
            and _is_under(frame, above)
            and _is_label(lines, box[1] - above[0][3])
            and not starts_with_data(above)
        ):
            whole.remove(above)
            return _joined(above, frame)
        floor = max(above[0][3] if above else 0, box[1] - _MAX_HEADINGS_HEIGHT)
        return (
            _with_headings(frame, lines, rules.between(floor + 1, box[1] - 5)) if lines else frame
        )

    whole: list[Frame] = []
    for frame in sorted(frames, key=lambda frame: frame[0][1]):
        is_wide = frame[0][2] - frame[0][0] > _MIN_WIDTH and _inner(frame)
        whole.append(completed(frame) if is_wide else frame)
    return whole


def _overlap(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2]


def _inner(frame: Frame) -> list[float]:
    (left, _, right, _), own = frame
    return [rule.at for rule in own.upright if left + _SAME_PLACE < rule.at < right - _SAME_PLACE]


def _is_under(frame: Frame, above: Frame) -> bool:
    """Whether it is as wide, with the same columns, or more or fewer."""
    (left, _, right, _), (other_left, _, other_right, _) = frame[0], above[0]
    if max(abs(left - other_left), abs(right - other_right)) > _SAME_PLACE:
        return False
    ours, theirs = _inner(frame), _inner(above)
    return bool(theirs) and any(
        all(any(abs(x - other) < _SAME_PLACE for other in more) for x in fewer)
        for fewer, more in ((ours, theirs), (theirs, ours))
    )


def _is_heading(line: Line) -> bool:
    return all(phrase.bold for phrase in line) or is_column_headings(line)


def _has_values(line: Line) -> bool:
    return any(is_quantity(phrase.text) and not is_year(phrase.text) for phrase in line[1:])


def _is_label(lines: list[Line], gap: float) -> bool:
    """Whether there is no more between two frames than the label of a group of rows."""
    if not lines:
        return gap < _MAX_HEADINGS_HEIGHT
    return len(lines) <= _MAX_LABEL_LINES and not any(
        is_caption(line[0].text)
        or is_note(line[0].text)
        or len(line) > 2
        or is_column_headings(line)
        for line in lines
    )


def _joined(above: Frame, below: Frame) -> Frame:
    (upper, first), (lower, second) = above, below
    box = union([upper, lower])
    edges = [Rule(y, box[0], box[2]) for y in (upper[3], lower[1])]
    return box, Rules(first.level + edges + second.level, first.upright + second.upright)


def _with_headings(frame: Frame, above: list[Line], over: list[Rule]) -> Frame:
    """Its upright rules may stop short of them. They go up to a rule as wide as it, if any."""
    (left, top, right, bottom), own = frame
    xs = sorted({round(x, 1) for x in _inner(frame)})
    level = [it for it in over if left - _SAME_PLACE < it.start < it.end < right + _SAME_PLACE]
    across = [it.at for it in level if it.end - it.start > right - left - 2 * _SAME_PLACE]
    lines = [line for line in above if line[0].middle > across[-1]] if across else []
    if not lines:
        lines, across = above[-1:], []
    last = lines[-1]
    is_titles = _is_heading(last) or (len(last) >= len(xs) and not _has_values(last))
    if (
        len(last) < 2
        or top - last[0].y1 > 1.2 * last[0].size
        or not is_titles
        or _cuts(last, *xs)
        or any(is_caption(line[0].text) for line in lines)
    ):
        return frame
    start = across[-1] if across else min(phrase.y0 for phrase in last) - 1
    inner = [rule for rule in level if rule.at > start + _SAME_PLACE]
    for upper, lower in pairwise(lines):
        y = (upper[0].middle + lower[0].middle) / 2
        for phrase in upper:
            if _cuts([phrase], *xs) and not Rules(level, []).covered(
                upper[0].middle, lower[0].middle, phrase.x0, phrase.x1
            ):
                before, after = bisect_left(xs, phrase.x0), bisect_left(xs, phrase.x1)
                inner.append(Rule(y, [left, *xs][before], [*xs, right][after]))
    walls = [
        Rule(x, max((it.at for it in inner if it.start + 5 < x < it.end - 5), default=start), top)
        for x in xs
    ]
    return (left, start, right, bottom), Rules(
        [*own.level, *inner, Rule(top, left, right)], own.upright + walls
    )


def _cuts(line: Line, *xs: float) -> bool:
    return any(phrase.x0 + 1 < x < phrase.x1 - 1 for phrase in line for x in xs)
