"""Boxes, and the quarter turns that bring sideways text upright."""

from collections.abc import Iterable

from hub.extensions.documents.pdf.model import Box

Matrix = tuple[float, float, float, float, float, float]
Span = tuple[float, float]


def union(boxes: Iterable[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)


def area(box: Box) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])


def shared_area(a: Box, b: Box) -> float:
    width = min(a[2], b[2]) - max(a[0], b[0])
    height = min(a[3], b[3]) - max(a[1], b[1])
    return width * height if width > 0 and height > 0 else 0.0


def touch(a: Box, b: Box) -> bool:
    return a[0] <= b[2] and b[0] <= a[2] and a[1] <= b[3] and b[1] <= a[3]


def contains_centre(outer: Box, inner: Box) -> bool:
    return (
        outer[1] <= (inner[1] + inner[3]) / 2 <= outer[3]
        and outer[0] <= (inner[0] + inner[2]) / 2 <= outer[2]
    )


def grown(box: Box, by: float) -> Box:
    return box[0] - by, box[1] - by, box[2] + by, box[3] + by


def on_page(box: Box, width: float, height: float) -> Box:
    """The box as it is stored: cut to the page, and rounded."""
    left, top, right, bottom = box
    if left < 0 or top < 0 or right > width or bottom > height:
        left, right = min(max(left, 0.0), width), min(max(right, 0.0), width)
        top, bottom = min(max(top, 0.0), height), min(max(bottom, 0.0), height)
    # This is three times as quick as round(x, 2), and each word needs it.
    return (
        round(left * 100) / 100,
        round(top * 100) / 100,
        round(right * 100) / 100,
        round(bottom * 100) / 100,
    )


def turned(box: Box, turns: int) -> Box:
    """The box after the page is given that many quarter turns anticlockwise, about its origin."""
    left, top, right, bottom = box
    match turns % 4:
        case 0:
            return box
        case 1:
            return top, -right, bottom, -left
        case 2:
            return -right, -bottom, -left, -top
        case _:
            return -bottom, left, -top, right


def composed(first: Matrix, then: Matrix) -> Matrix:
    a, b, c, d, e, f = first
    g, h, i, j, k, m = then
    return (
        a * g + b * i,
        a * h + b * j,
        c * g + d * i,
        c * h + d * j,
        e * g + f * i + k,
        e * h + f * j + m,
    )


def transformed(box: Box, matrix: Matrix) -> Box:
    """The upright box around the transformed one."""
    a, b, c, d, e, f = matrix
    x0, y0, x1, y1 = box
    x, y = (x0 + x1) / 2, (y0 + y1) / 2
    x, y = a * x + c * y + e, b * x + d * y + f
    across = (abs(a * (x1 - x0)) + abs(c * (y1 - y0))) / 2
    down = (abs(b * (x1 - x0)) + abs(d * (y1 - y0))) / 2
    return x - across, y - down, x + across, y + down


def display_matrix(visible: Box, rotation: int) -> Matrix:
    """From the page's own space to the page as displayed.

    `visible` is left, bottom, right and top in that space, and `rotation` is /Rotate.
    """
    left, bottom, right, top = visible
    match rotation:
        case 90:
            return 0, 1, 1, 0, -bottom, -left
        case 180:
            return -1, 0, 0, 1, right, -bottom
        case 270:
            return 0, -1, -1, 0, top, right
        case _:
            return 1, 0, 0, -1, -left, top


def merged_spans(spans: Iterable[Span], gap: float = 0.0) -> list[Span]:
    """In order, with those that are no more than `gap` apart made one."""
    merged: list[Span] = []
    for start, end in sorted(spans):
        if not merged or start > merged[-1][1] + gap:
            merged.append((start, end))
        elif end > merged[-1][1]:
            merged[-1] = merged[-1][0], end
    return merged


class DisjointSets:
    """Disjoint sets of the numbers below `count`."""

    def __init__(self, count: int) -> None:
        self._parents = list(range(count))

    def find(self, member: int) -> int:
        parents = self._parents
        while parents[member] != member:
            parents[member] = parents[parents[member]]
            member = parents[member]
        return member

    def join(self, a: int, b: int) -> None:
        self._parents[self.find(b)] = self.find(a)

    def members(self) -> list[list[int]]:
        groups: dict[int, list[int]] = {}
        for member in range(len(self._parents)):
            groups.setdefault(self.find(member), []).append(member)
        return list(groups.values())
