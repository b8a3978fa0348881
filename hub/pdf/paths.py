"""Reads a page's paths and images."""

import ctypes
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import pypdfium2 as pdfium
import pypdfium2.raw as raw

from hub.pdf.drawing import WHITE, Drawing
from hub.pdf.geometry import Matrix, composed, transformed
from hub.pdf.model import Box

MOST_SEGMENTS = 60_000
"""After this many on a page, a path is a shape whatever it draws. No table has so many."""
DEEPEST_FORM = 12
THICKEST_RULE = 3.2
_ASKEW = 0.6

Point = tuple[float, float]


def read_drawing(page: pdfium.PdfPage, display: Matrix, width: float, height: float) -> Drawing:
    reader = _Reader((0.0, 0.0, width, height))
    handle = page.raw
    for index in range(raw.FPDFPage_CountObjects(handle)):
        reader.add(raw.FPDFPage_GetObject(handle, index), display, 0)
    return reader.drawing


class _Reader:
    def __init__(self, page: Box) -> None:
        self.drawing = Drawing()
        self._page = page
        self._segments_left = MOST_SEGMENTS
        self._matrix = raw.FS_MATRIX()
        self._floats = [ctypes.c_float() for _ in range(4)]
        self._channels = [ctypes.c_uint() for _ in range(4)]
        self._filled, self._stroked = ctypes.c_int(), ctypes.c_int()

    def add(self, item: Any, outer: Matrix, depth: int) -> None:
        kind = raw.FPDFPageObj_GetType(item)
        if kind == raw.FPDF_PAGEOBJ_PATH:
            self._add_path(item, outer)
        elif kind == raw.FPDF_PAGEOBJ_IMAGE:
            # Some writers draw a rule by stretching an image of one pixel.
            if (box := self._bounds(item, outer)) and not self._add_if_thin(box):
                self.drawing.images.append(box)
        elif kind == raw.FPDF_PAGEOBJ_SHADING:
            self._add_shape(item, outer)
        elif kind == raw.FPDF_PAGEOBJ_FORM and depth < DEEPEST_FORM:
            inner = self._placed(item, outer)
            for index in range(raw.FPDFFormObj_CountObjects(item)):
                self.add(raw.FPDFFormObj_GetObject(item, index), inner, depth + 1)

    def _add_path(self, path: Any, outer: Matrix) -> None:
        count = raw.FPDFPath_CountSegments(path)
        if count > self._segments_left:
            self._add_shape(path, outer)
            return
        self._segments_left -= count
        raw.FPDFPath_GetDrawMode(path, self._filled, self._stroked)
        colour = self._fill_colour(path) if self._filled.value else None
        if colour is None and not self._stroked.value:
            return
        shaped = False
        for points, curves in self._subpaths(path, count, self._placed(path, outer)):
            xs, ys = zip(*points, strict=True)
            box = self._visible((min(xs), min(ys), max(xs), max(ys)))
            if box is None or self._add_if_thin(box):
                continue
            sides = [
                (min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))
                for at, ((x0, y0), (x1, y1)) in enumerate(pairwise(points), 1)
                if at not in curves and (abs(x0 - x1) < _ASKEW or abs(y0 - y1) < _ASKEW)
            ]
            if len(sides) < len(points) - 1 and not _is_rounded(box, sides, len(curves)):
                shaped = shaped or colour != WHITE or bool(self._stroked.value)
                continue
            if colour is not None and (len(sides) < 6 or curves):
                self.drawing.fills.append((box, colour))
            if self._stroked.value or (len(sides) >= 6 and colour != WHITE):
                for side in filter(None, map(self._visible, sides)):
                    self._add_if_thin(side)
        if shaped:
            self._add_shape(path, outer)

    def _subpaths(
        self, path: Any, count: int, matrix: Matrix
    ) -> Iterator[tuple[list[Point], set[int]]]:
        """The points of each, and which of them belong to curves."""
        a, b, c, d, e, f = matrix
        x, y = self._floats[:2]
        points: list[Point] = []
        curves: set[int] = set()
        for index in range(count):
            segment = raw.FPDFPath_GetPathSegment(path, index)
            raw.FPDFPathSegment_GetPoint(segment, x, y)
            kind = raw.FPDFPathSegment_GetType(segment)
            if kind == raw.FPDF_SEGMENT_MOVETO:
                if len(points) > 1:
                    yield points, curves
                points, curves = [], set()
            elif kind == raw.FPDF_SEGMENT_BEZIERTO:
                curves.add(len(points))
            points.append((a * x.value + c * y.value + e, b * x.value + d * y.value + f))
        if len(points) > 1:
            yield points, curves

    def _add_if_thin(self, box: Box) -> bool:
        left, top, right, bottom = box
        width, height = right - left, bottom - top
        if min(width, height) > THICKEST_RULE:
            return False
        if width >= height:
            self.drawing.rules.append((left, (top + bottom) / 2, right, (top + bottom) / 2))
        else:
            self.drawing.rules.append(((left + right) / 2, top, (left + right) / 2, bottom))
        return True

    def _add_shape(self, item: Any, outer: Matrix) -> None:
        if box := self._bounds(item, outer):
            self.drawing.shapes.append(box)

    def _fill_colour(self, path: Any) -> int | None:
        if not raw.FPDFPageObj_GetFillColor(path, *self._channels):
            return 0
        red, green, blue, alpha = self._channels
        return red.value << 16 | green.value << 8 | blue.value if alpha.value else None

    def _placed(self, item: Any, outer: Matrix) -> Matrix:
        own = self._matrix
        raw.FPDFPageObj_GetMatrix(item, own)
        return composed((own.a, own.b, own.c, own.d, own.e, own.f), outer)

    def _bounds(self, item: Any, outer: Matrix) -> Box | None:
        if not raw.FPDFPageObj_GetBounds(item, *self._floats):
            return None
        left, bottom, right, top = self._floats
        return self._visible(transformed((left.value, bottom.value, right.value, top.value), outer))

    def _visible(self, box: Box) -> Box | None:
        left, top = max(box[0], 0.0), max(box[1], 0.0)
        right, bottom = min(box[2], self._page[2]), min(box[3], self._page[3])
        return (left, top, right, bottom) if left <= right and top <= bottom else None


def _is_rounded(box: Box, sides: list[Box], curved_points: int) -> bool:
    """Whether a path is a rectangle but for its corners."""
    straight = sum(side[2] - side[0] + side[3] - side[1] for side in sides)
    return 0 < curved_points <= 24 and straight > 1.6 * (box[2] - box[0] + box[3] - box[1])
