"""Tells a scanned page from others, and makes of what OCR sees the same that a text layer gives."""

import cmath
import math
from statistics import median

from PIL import Image

from hub.extensions.documents.pdf import ocr
from hub.extensions.documents.pdf.drawing import Drawing
from hub.extensions.documents.pdf.geometry import area, contains_centre, turned
from hub.extensions.documents.pdf.glyphs import cleaned
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.prose import is_caption, is_unspaced
from hub.extensions.documents.pdf.tokens import Token

MAX_STAMP_LENGTH = 300
"""A page that is nearly all picture, with no more characters than this, is a scan."""
_MIN_RULE_LENGTH = 20
_MIN_WORDS = 10


def is_scan(tokens: list[Token], drawing: Drawing, page_area: float) -> bool:
    covered = sum(map(area, drawing.images)) / page_area
    if not tokens:
        # Text that was turned into outlines is as good as a picture.
        return covered > 0.02 or len(drawing.shapes) > 50
    if covered < 0.5 or sum(len(token.text) for token in tokens) > MAX_STAMP_LENGTH:
        return False
    # A large figure has a caption, and a scan has none.
    texts = [token.text for token in tokens]
    return not any(is_caption(" ".join(texts[at : at + 2])) for at in range(len(texts)))


def read_scan(
    picture: Image.Image, scale: float, known: list[Token], drawing: Drawing
) -> tuple[list[Token], Drawing] | None:
    """The `known` words with those that OCR adds, and the drawing; None if it adds none.

    `scale` is the picture's pixels to a point. Layout gets a sheet that was scanned askew as if
    it were straight, while each word's ink stays where it is.
    """
    lines = ocr.recognise(picture)
    if not lines:
        return None
    sheet = _ScannedPage(lines, picture.size, scale)
    seen = [
        token
        for line in lines
        for token in sheet.tokens(line)
        if not any(
            contains_centre(word.bbox, token.bbox) or contains_centre(token.bbox, word.bbox)
            for word in known
        )
    ]
    if not seen:
        return None
    for order, token in enumerate(seen, len(known)):
        token.order = order
    strokes = ocr.straight_lines(picture, max(round(_MIN_RULE_LENGTH * scale), 8))
    page = picture.width * picture.height / scale**2
    # A picture with a few words on it is still a figure, unless it is the whole page.
    figures = [box for box in drawing.images if len(seen) < _MIN_WORDS and area(box) < page / 2]
    return known + seen, Drawing(rules=[sheet.rule(box) for box in strokes], images=figures)


class _ScannedPage:
    def __init__(
        self, lines: list[ocr.RecognisedLine], size: tuple[int, int], scale: float
    ) -> None:
        self._scale = scale
        self._middle = complex(*size) / 2
        long = [line for line in lines if abs(_direction(line)) > 5 * line.height]
        quarter = math.pi / 2
        skews = [math.remainder(cmath.phase(_direction(line)), quarter) for line in long]
        self._straighten = cmath.rect(1, -median(skews or [0.0]))
        self._usual_height = median(line.height for line in long or lines)

    def tokens(self, line: ocr.RecognisedLine) -> list[Token]:
        turn = round(cmath.phase(_direction(line)) / (math.pi / 2)) % 4
        # A line's height depends on its letters, so only a clear difference is one of size.
        usual = line.height < 1.35 * self._usual_height
        height = (self._usual_height if usual else line.height) / self._scale
        size = round(0.8 * height, 1) or 0.1
        level = self._straight((complex(*line.start) + complex(*line.end)) / 2)
        level *= (-1j) ** turn
        tokens: list[Token] = []
        for word, (left, top, right, bottom) in line.words:
            if not (text := " ".join(filter(None, map(cleaned, word.split())))):
                continue
            along = (self._straight(complex(left + right, top + bottom) / 2) * (-1j) ** turn).real
            half = (bottom - top if turn % 2 else right - left) / self._scale / 2
            start = along - half
            if tokens:
                # Boxes are tight around the letters, so spaces would look like gutters.
                end = turned(tokens[-1].box, turn)[2]
                if start - end < size and not is_unspaced(text[0]):
                    start = end + 0.25 * size
            box = start, level.imag - size / 2, max(along + half, start), level.imag + size / 2
            ink = left / self._scale, top / self._scale, right / self._scale, bottom / self._scale
            tokens.append(Token(text, *turned(box, -turn), size, False, turn, 0, ink))
        return tokens

    def rule(self, stroke: Box) -> Box:
        left, top, right, bottom = stroke
        middle = self._straight(complex(left + right, top + bottom) / 2)
        x, y = middle.real, middle.imag
        across, down = (right - left) / self._scale / 2, (bottom - top) / self._scale / 2
        return (x - across, y, x + across, y) if across > down else (x, y - down, x, y + down)

    def _straight(self, pixel: complex) -> complex:
        return ((pixel - self._middle) * self._straighten + self._middle) / self._scale


def _direction(line: ocr.RecognisedLine) -> complex:
    return complex(*line.end) - complex(*line.start)
