"""Joins the parts of a ruled table that are drawn apart: its headings, and its groups of rows."""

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
_MAX_GAP = 36.0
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

    whole: list[Frame] = []
    for frame in sorted(frames, key=lambda frame: frame[0][1]):
        box = frame[0]
        if box[2] - box[0] > _MIN_WIDTH and len(_inner(frame)) > 0 and starts_with_data(frame):
            above = next((it for it in whole if _is_under(frame, it)), None)
            if above and not starts_with_data(above):
                if _is_label(lines_between(box, above[0][3], box[1])):
                    whole.remove(above)
                    frame = _joined(above, frame)
            elif not above and (lines := lines_between(box, box[1] - _MAX_GAP, box[1])):
                is_free = not any(
                    0 < box[1] - it[0][3] < _MAX_GAP and it[0][0] < box[2] and it[0][2] > box[0]
                    for it in whole
                )
                frame = _with_headings(frame, lines) if is_free else frame
        whole.append(frame)
    return whole


def _inner(frame: Frame) -> list[float]:
    (left, _, right, _), own = frame
    return [rule.at for rule in own.upright if left + _SAME_PLACE < rule.at < right - _SAME_PLACE]


def _is_under(frame: Frame, above: Frame) -> bool:
    """Whether it is just below, with the same columns, or more or fewer."""
    (left, top, right, _), (other_left, _, other_right, bottom) = frame[0], above[0]
    if not 0 < top - bottom < _MAX_GAP:
        return False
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


def _is_label(lines: list[Line]) -> bool:
    """Whether there is nothing between two frames, or only the label of a group of rows."""
    if len(lines) != 1:
        return not lines
    return not (is_caption(lines[0][0].text) or is_note(lines[0][0].text))


def _joined(above: Frame, below: Frame) -> Frame:
    (upper, first), (lower, second) = above, below
    box = union([upper, lower])
    edges = [Rule(y, box[0], box[2]) for y in (upper[3], lower[1])]
    return box, Rules(first.level + edges + second.level, first.upright + second.upright)


def _with_headings(frame: Frame, above: list[Line]) -> Frame:
    """They may stand over the frame, with no rule around them."""
    (left, top, right, bottom), own = frame
    line, xs = above[-1], _inner(frame)
    is_clear = not any(it.x0 + 1 < x < it.x1 - 1 for it in line for x in xs)
    is_titles = _is_heading(line) or (len(line) >= len({*map(round, xs)}) and not _has_values(line))
    if len(line) < 2 or top - line[0].y1 > 1.2 * line[0].size or not (is_clear and is_titles):
        return frame
    if is_caption(line[0].text):
        return frame
    start = min(phrase.y0 for phrase in line) - 1
    level = [*own.level, Rule(top, left, right)]
    return (left, start, right, bottom), Rules(
        level, own.upright + [Rule(x, start, top) for x in xs]
    )
