"""Reading order: down each column, and then across."""

from bisect import bisect_right

from hub.extensions.documents.pdf.geometry import Span, merged_spans
from hub.extensions.documents.pdf.model import Box

_MAX_DEPTH = 12
_MAX_COLUMNS = 50
_TWO_LINES = 20.0


def reading_order(boxes: list[Box], leftwards: bool) -> list[int]:
    """The indices of the boxes. On a page that reads `leftwards`, the right column is first."""
    if leftwards:
        boxes = [(-right, top, -left, bottom) for left, top, right, bottom in boxes]
    return _ordered(list(range(len(boxes))), boxes, 0)


def _ordered(members: list[int], boxes: list[Box], depth: int) -> list[int]:
    if len(members) > 1 and depth < _MAX_DEPTH:
        parts = _cut(members, boxes, 0)
        if len(parts) == 1 or not _are_columns(parts, boxes):
            bands = _cut(members, boxes, 1)
            if len(bands) > 1:
                sections = _sections(bands, boxes)
                parts = sections if len(sections) > 1 else bands
        if len(parts) > 1:
            return [member for part in parts for member in _ordered(part, boxes, depth + 1)]
    return sorted(members, key=lambda member: (boxes[member][1], boxes[member][0]))


def _spans(members: list[int], boxes: list[Box], axis: int) -> list[Span]:
    return merged_spans((boxes[member][axis], boxes[member][axis + 2]) for member in members)


def _cut(members: list[int], boxes: list[Box], axis: int) -> list[list[int]]:
    starts = [start for start, _ in _spans(members, boxes, axis)]
    parts: list[list[int]] = [[] for _ in starts]
    for member in members:
        parts[bisect_right(starts, boxes[member][axis]) - 1].append(member)
    return parts


def _are_columns(parts: list[list[int]], boxes: list[Box]) -> bool:
    """They are not if one is wholly above another, as a date may be above a salutation.

    Nor are they if they hold only a line here and there, as a form does.
    """
    tops = [min(boxes[member][1] for member in part) for part in parts]
    bottoms = [max(boxes[member][3] for member in part) for part in parts]
    heights = [[boxes[member][3] - boxes[member][1] for member in part] for part in parts]
    solid = sum(
        max(own) > _TWO_LINES or (len(own) > 2 and sum(own) > 0.5 * (bottom - top))
        for own, top, bottom in zip(heights, tops, bottoms, strict=True)
    )
    return max(tops) < min(bottoms) and solid > 1


def _sections(bands: list[list[int]], boxes: list[Box]) -> list[list[int]]:
    """Joins the bands that one gutter runs through: both columns may pause at one height."""
    sections: list[list[int]] = []
    columns: list[Span] = []
    for band in bands:
        own = _spans(band, boxes, 0)
        joint = merged_spans(columns + own)
        max_columns = min(max(len(columns), len(own)), _MAX_COLUMNS)
        if (len(columns) > 1 and 1 < len(joint) <= max_columns) or (
            len(columns) == 1 and _starts_later_column(columns[0], own, joint)
        ):
            sections[-1] += band
            columns = joint
        else:
            sections.append(list(band))
            columns = own
    return sections


def _starts_later_column(span: Span, columns: list[Span], joint: list[Span]) -> bool:
    """Whether something above the columns is the top of a later one, which starts higher."""
    return len(joint) == len(columns) and any(
        abs(span[0] - start) < 2 and abs(span[1] - end) < 0.2 * (end - start)
        for start, end in columns[1:]
    )
