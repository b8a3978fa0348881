"""Reads a page's paths and images."""

from array import array
from collections.abc import Iterator
from itertools import pairwise

import pypdfium2 as pdfium
import pypdfium2.raw as raw

from hub.extensions.documents.pdf import native
from hub.extensions.documents.pdf.drawing import WHITE, Drawing
from hub.extensions.documents.pdf.geometry import Matrix, composed, transformed
from hub.extensions.documents.pdf.model import Box

MAX_SEGMENTS = 60_000
"""After this many on a page, a path is a shape whatever it draws. No table has so many."""
MAX_FORM_DEPTH = 12
MAX_RULE_THICKNESS = 3.2
_MAX_SKEW = 0.6

Point = tuple[float, float]


def read_drawing(page: pdfium.PdfPage, display: Matrix, width: float, height: float) -> Drawing:
    reader = _PathReader((0.0, 0.0, width, height))
    handle = native.address(page.raw)
    for index in range(raw.FPDFPage_CountObjects(page)):
        reader.add(native.page_object(handle, index), display, 0)
    return reader.drawing


class _PathReader:
    def __init__(self, page: Box) -> None:
        self.drawing = Drawing()
        self._page = page
        self._segments_left = MAX_SEGMENTS
        self._floats, self._ints = array("f", [0] * 6), array("I", [0] * 4)
        self._float_at = list(native.item_addresses(self._floats))
        self._int_at = list(native.item_addresses(self._ints))

    def add(self, item: int, outer: Matrix, depth: int) -> None:
        kind = native.object_type(item)
        if kind == raw.FPDF_PAGEOBJ_PATH:
            self._add_path(item, outer)
        elif kind == raw.FPDF_PAGEOBJ_IMAGE:
            # Some writers draw a rule by stretching an image of one pixel.
            if (box := self._bounds(item, outer)) and not self._add_if_thin(box):
                self.drawing.images.append(box)
        elif kind == raw.FPDF_PAGEOBJ_SHADING:
            self._add_shape(item, outer)
        elif kind == raw.FPDF_PAGEOBJ_FORM and depth < MAX_FORM_DEPTH:
            inner = self._matrix_of(item, outer)
            for index in range(native.form_length(item)):
                self.add(native.form_object(item, index), inner, depth + 1)

    def _add_path(self, path: int, outer: Matrix) -> None:
        count = native.path_length(path)
        if count > self._segments_left:
            self._add_shape(path, outer)
            return
        self._segments_left -= count
        native.draw_mode(path, *self._int_at[:2])
        filled, stroked = self._ints[:2]
        colour = self._fill_colour(path) if filled else None
        if colour is None and not stroked:
            return
        shaped = False
        for points, curves in self._subpaths(path, count, self._matrix_of(path, outer)):
            xs, ys = zip(*points, strict=True)
            box = self._visible((min(xs), min(ys), max(xs), max(ys)))
            if box is None or self._add_if_thin(box):
                continue
            sides = [
                (min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))
                for at, ((x0, y0), (x1, y1)) in enumerate(pairwise(points), 1)
                if at not in curves and (abs(x0 - x1) < _MAX_SKEW or abs(y0 - y1) < _MAX_SKEW)
            ]
            if len(sides) < len(points) - 1 and not _is_rounded(box, sides, len(curves)):
                shaped = shaped or colour != WHITE or bool(stroked)
                continue
            if colour is not None and (len(sides) < 6 or curves):
                self.drawing.fills.append((box, colour))
            if stroked or (len(sides) >= 6 and colour != WHITE):
                for side in filter(None, map(self._visible, sides)):
                    self._add_if_thin(side)
        if shaped:
            self._add_shape(path, outer)

    def _subpaths(
        self, path: int, count: int, matrix: Matrix
    ) -> Iterator[tuple[list[Point], set[int]]]:
        """The points of each, and which of them belong to curves."""
        a, b, c, d, e, f = matrix
        floats, x_at, y_at = self._floats, *self._float_at[:2]
        points: list[Point] = []
        curves: set[int] = set()
        for index in range(count):
            segment = native.path_segment(path, index)
            native.segment_point(segment, x_at, y_at)
            kind = native.segment_type(segment)
            if kind == raw.FPDF_SEGMENT_MOVETO:
                if len(points) > 1:
                    yield points, curves
                points, curves = [], set()
            elif kind == raw.FPDF_SEGMENT_BEZIERTO:
                curves.add(len(points))
            x, y = floats[0], floats[1]
            points.append((a * x + c * y + e, b * x + d * y + f))
        if len(points) > 1:
            yield points, curves

    def _add_if_thin(self, box: Box) -> bool:
        left, top, right, bottom = box
        width, height = right - left, bottom - top
        if min(width, height) > MAX_RULE_THICKNESS:
            return False
        if width >= height:
            self.drawing.rules.append((left, (top + bottom) / 2, right, (top + bottom) / 2))
        else:
            self.drawing.rules.append(((left + right) / 2, top, (left + right) / 2, bottom))
        return True

    def _add_shape(self, item: int, outer: Matrix) -> None:
        if box := self._bounds(item, outer):
            self.drawing.shapes.append(box)

    def _fill_colour(self, path: int) -> int | None:
        if not native.fill_colour(path, *self._int_at):
            return 0
        red, green, blue, alpha = self._ints
        return red << 16 | green << 8 | blue if alpha else None

    def _matrix_of(self, item: int, outer: Matrix) -> Matrix:
        native.object_matrix(item, self._float_at[0])
        a, b, c, d, e, f = self._floats
        return composed((a, b, c, d, e, f), outer)

    def _bounds(self, item: int, outer: Matrix) -> Box | None:
        if not native.object_bounds(item, *self._float_at[:4]):
            return None
        left, bottom, right, top = self._floats[:4]
        return self._visible(transformed((left, bottom, right, top), outer))

    def _visible(self, box: Box) -> Box | None:
        if 0 <= box[0] <= box[2] <= self._page[2] and 0 <= box[1] <= box[3] <= self._page[3]:
            return box
        left, top = max(box[0], 0.0), max(box[1], 0.0)
        right, bottom = min(box[2], self._page[2]), min(box[3], self._page[3])
        return (left, top, right, bottom) if left <= right and top <= bottom else None


def _is_rounded(box: Box, sides: list[Box], curved_points: int) -> bool:
    """Whether a path is a rectangle but for its corners."""
    straight = sum(side[2] - side[0] + side[3] - side[1] for side in sides)
    return 0 < curved_points <= 24 and straight > 1.6 * (box[2] - box[0] + box[3] - box[1])
