"""Tells a glyph by its looks, beside those of the standard fonts that PDFium has built in."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from operator import mul

import pypdfium2 as pdfium
from PIL import Image, ImageFilter, ImageOps

PIXELS_PER_EM = 48

_SIDE, _PADDING = 12, 2
_SOLID = [255 * (shade > 100) for shade in range(256)]
_FONTS = "Helvetica", "Helvetica-Bold", "Times-Roman", "Times-Bold", "Times-Italic", "Symbol"
_CODES = [*range(0x21, 0x7F), *range(0xA1, 0xFF)]
# Accented letters would only slow the comparison down.
_LATIN_CODES = [*range(0x21, 0x7F), *b"\xb0\xb1\xb5\xd7\xd8\x95\x96\x97"]
_PITCH, _PER_LINE = 2 * PIXELS_PER_EM, 32
# Unicode has some signs twice.
_SAME = str.maketrans("\u00b5\u2126\u2206\u2013\u2014", "\u03bc\u03a9\u0394\u2212\u2212")


@dataclass
class Shape:
    """`top`, `bottom` and `width` are in ems, upwards from the baseline."""

    ink: Image.Image
    top: float
    bottom: float
    width: float

    @cached_property
    def pixels(self) -> list[float]:
        """Blurred, and of length 1. Few of the known shapes are ever compared this closely."""
        small = self.ink.resize((_SIDE, _SIDE), Image.Resampling.BOX)
        pixels = ImageOps.expand(small, _PADDING).filter(ImageFilter.GaussianBlur(0.8)).tobytes()
        mean = sum(pixels) / len(pixels)
        centred = [shade - mean for shade in pixels]
        length = math.hypot(*centred) or 1
        return [shade / length for shade in centred]


def shape_in(picture: Image.Image, baseline: float) -> Shape | None:
    """The picture shows one upright glyph at `PIXELS_PER_EM`. None if it is blank."""
    grey = picture.convert("L")
    shades = [shade for shade, count in enumerate(grey.histogram()) if count]
    if shades[-1] - shades[0] < 60:
        return None
    ink = ImageOps.autocontrast(grey)
    right, bottom = ink.width - 1, ink.height - 1
    corners = (ink.crop((x, y, x + 1, y + 1)).tobytes()[0] for x in (0, right) for y in (0, bottom))
    if sum(corners) >= 2 * 255:
        ink = ImageOps.invert(ink)
    return _shape_at(ink, ink.point(_SOLID), (0, 0, *ink.size), baseline)


def _shape_at(
    ink: Image.Image, solid: Image.Image, cell: tuple[int, int, int, int], baseline: float
) -> Shape | None:
    """`baseline` is from the top of the cell."""
    if (box := solid.crop(cell).getbbox()) is None:
        return None
    return Shape(
        ink.crop(cell).crop(box),
        (baseline - box[1]) / PIXELS_PER_EM,
        (baseline - box[3]) / PIXELS_PER_EM,
        (box[2] - box[0]) / PIXELS_PER_EM,
    )


def likeness(shape: Shape, character: str) -> float:
    """Up to 1. It is 0 if the character has quite another size or place."""
    best = 0.0
    for known in _known_shapes().get(character, ()):
        off = max(abs(shape.top - known.top), abs(shape.bottom - known.bottom))
        if (off := max(off, 0.6 * abs(shape.width - known.width))) < 0.25:
            best = max(best, sum(map(mul, shape.pixels, known.pixels)) - max(off - 0.08, 0))
    return best


def likeliest(shape: Shape) -> str:
    return max(_known_shapes(), key=partial(likeness, shape))


def has_outline(character: str, outline: tuple[float, float]) -> bool:
    """Whether it may be that wide and high, in ems, upright or sideways."""
    return any(
        math.dist(sorted((shape.width, shape.top - shape.bottom)), sorted(outline)) < 0.05
        for shape in _known_shapes().get(character, ())
    )


@cache
def symbol_encoding() -> dict[int, str]:
    """The characters of the Symbol font, by their codes."""
    return {code: character for code, character, _ in _specimens("Symbol", draw=False)}


@cache
def _known_shapes() -> dict[str, list[Shape]]:
    shapes: dict[str, list[Shape]] = {}
    for _, character, shape in (each for font in _FONTS for each in _specimens(font, draw=True)):
        shapes.setdefault(character, []).extend([shape] if shape else [])
    return shapes


def _specimens(font: str, *, draw: bool) -> Iterator[tuple[int, str, Shape | None]]:
    codes = _CODES if font == "Symbol" else _LATIN_CODES
    places = {
        code: (at % _PER_LINE * _PITCH, at // _PER_LINE * _PITCH) for at, code in enumerate(codes)
    }
    width, height = _PER_LINE * _PITCH, math.ceil(len(codes) / _PER_LINE) * _PITCH
    inset, baseline = _PITCH // 8, 2 * _PITCH // 3
    content = " ".join(
        f"BT /F {PIXELS_PER_EM} Tf {x + inset} {height - y - baseline} Td <{code:x}> Tj ET"
        for code, (x, y) in places.items()
    )
    encoding = "" if font == "Symbol" else "/Encoding/WinAnsiEncoding"
    source = (
        "%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj\n"
        "2 0 obj<</Type/Pages/Count 1/Kids[3 0 R]>>endobj\n"
        f"3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 {width} {height}]/Contents 4 0 R"
        f"/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/{font}{encoding}>>>>>>>>endobj\n"
        f"4 0 obj<</Length {len(content)}>>stream\n{content}\nendstream endobj\n"
        "trailer<</Root 1 0 R>>"
    )
    with pdfium.PdfDocument(source.encode()) as document:
        page = document[0]
        layer = page.get_textpage()
        ink = ImageOps.invert(page.render(grayscale=True).to_pil()) if draw else None
        solid = ink and ink.point(_SOLID)
        for code, (x, y) in places.items():
            text = layer.get_text_bounded(x, height - y - _PITCH, x + _PITCH, height - y).strip()
            if len(text) == 1 and text.isprintable():
                cell = x, y, x + _PITCH, y + _PITCH
                shape = _shape_at(ink, solid, cell, baseline) if ink and solid else None
                yield code, text.translate(_SAME), shape
