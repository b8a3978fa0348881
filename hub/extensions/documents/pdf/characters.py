"""The characters of a page's text layer, with each doubtful one put right or marked."""

import ctypes
import math
import re
from array import array
from collections.abc import Callable, Iterator
from itertools import repeat

import pypdfium2 as pdfium
from PIL import Image

from hub.extensions.documents.pdf import native
from hub.extensions.documents.pdf.fonts import MEANINGLESS, Glyph, GlyphNames, is_doubtful, kind_of
from hub.extensions.documents.pdf.geometry import Matrix, grown, transformed
from hub.extensions.documents.pdf.glyph_shapes import PIXELS_PER_EM, Shape, shape_in
from hub.extensions.documents.pdf.model import UNNAMED, Box

Draw = Callable[[float, Box], Image.Image]
"""Takes pixels to a point, and a box on the page as displayed."""

# A font that never sets three characters in a row is there for the signs that another lacks.
_WORD = re.compile(r"\S{3}")
_UNUSUAL = re.compile(r"[^\r\n -~]")


def read_characters(
    layer: pdfium.PdfTextPage, display: Matrix, names: GlyphNames, draw: Draw
) -> str:
    """One for each of PDFium's indices."""
    page = native.address(layer.raw)
    text = _given_characters(layer, page)
    glyphs, letters = _Glyphs(page, display, draw), [*text]
    for at in {*_in_fonts_of_signs(page, text), *(it.start() for it in MEANINGLESS.finditer(text))}:
        if not (native.char_is_generated(page, at) or native.char_is_hyphen(page, at)):
            letters[at] = glyphs.name(at, text[at], names)
    return "".join(letters)


def _given_characters(layer: pdfium.PdfTextPage, page: int) -> str:
    """A whole page's text is far quicker to get, but may leave some out or replace them."""

    def character(at: int) -> str:
        return chr(code) if (code := native.char_code(page, at)) < 0x110000 else UNNAMED

    count = max(layer.count_chars(), 0)
    text = layer.get_text_range() if count else ""
    if len(text) != count:
        return "".join(map(character, range(count)))
    return _UNUSUAL.sub(lambda found: character(found.start()), text)


def _in_fonts_of_signs(page: int, text: str) -> Iterator[int]:
    objects = [*map(native.char_object, repeat(page), range(len(text)))]
    fonts = {each: native.object_font(each) for each in set(objects) if each}
    letters = {font: chr(number) for number, font in enumerate(set(fonts.values()), 1)}
    by_object = {each: letters[font] for each, font in fonts.items()}
    # A character for each font, so that its runs are found without a loop over the page.
    plan = "".join(map(by_object.get, objects, repeat("\0")))
    for letter in letters.values():
        runs = re.compile(f"{re.escape(letter)}+")
        if kind_of(_font_at(page, plan.index(letter))) != "text" or not any(
            _WORD.search(text, *run.span()) for run in runs.finditer(plan)
        ):
            spans = (range(*run.span()) for run in runs.finditer(plan))
            yield from (at for span in spans for at in span if is_doubtful(text[at]))


def _font_at(page: int, index: int) -> bytes:
    name = ctypes.create_string_buffer(128)
    native.char_font(page, index, name, len(name), None)
    return name.value


class _Glyphs:
    def __init__(self, page: int, display: Matrix, draw: Draw) -> None:
        self._page, self._display, self._draw = page, display, draw
        self._doubles, self._matrix = array("d", [0] * 4), array("f", [0] * 6)
        self._double_at = native.item_addresses(self._doubles)

    def name(self, at: int, given: str, names: GlyphNames) -> str:
        page = self._page
        is_mapped = not native.char_is_unmapped(page, at)
        if given.isspace() and is_mapped:
            return given
        native.char_ink(page, at, *self._double_at)
        left, right, bottom, top = self._doubles
        native.char_matrix(page, at, native.item_addresses(self._matrix)[0])
        run, rise, lean, stand, _, _ = self._matrix
        size = abs(native.char_size(page, at)) * math.hypot(lean, stand)
        if not 0.1 < size < 1000:
            return UNNAMED if MEANINGLESS.match(given) else given
        outline = round((right - left) / size, 2), round((top - bottom) / size, 2)
        a, b, c, d, _, _ = self._display
        direction = complex(a * run + c * rise, b * run + d * rise)
        ink = transformed((left, bottom, right, top), self._display)
        glyph = Glyph(_font_at(page, at), given, is_mapped, outline)
        return names.name(glyph, lambda: self._shape(at, ink, size, direction))

    def _shape(self, at: int, ink: Box, size: float, direction: complex) -> Shape | None:
        if not 0.05 * size < max(ink[2] - ink[0], ink[3] - ink[1]) < 2 * size:
            return None  # A Type 3 font may have a scale of its own.
        turn = round(math.atan2(direction.imag, direction.real) / (math.pi / 2)) % 4
        native.char_origin(self._page, at, *self._double_at[:2])
        x, y = self._doubles[:2]
        x, y, _, _ = transformed((x, y, x, y), self._display)
        box, scale = grown(ink, 0.04 * size), PIXELS_PER_EM / size
        baseline = (y - box[1], box[2] - x, box[3] - y, x - box[0])[turn]
        try:
            picture = self._draw(scale, box)
        except ValueError:  # It is off the page.
            return None
        return shape_in(picture.rotate(90 * turn, expand=True), baseline * scale)
