"""A PDF, open for reading. PDFium is not thread-safe, so a process uses it from one thread."""

import io
import math
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self

import pypdfium2 as pdfium
import pypdfium2.raw as raw
from PIL import Image

from hub.extensions.documents.pdf import ocr, opening
from hub.extensions.documents.pdf.characters import read_characters
from hub.extensions.documents.pdf.drawing import Drawing
from hub.extensions.documents.pdf.fields import read_fields
from hub.extensions.documents.pdf.fonts import GlyphNames
from hub.extensions.documents.pdf.geometry import Matrix, display_matrix, transformed
from hub.extensions.documents.pdf.glyphs import is_garbled, read_tokens
from hub.extensions.documents.pdf.layout import corrected_table, lay_out
from hub.extensions.documents.pdf.margins import edges, letters
from hub.extensions.documents.pdf.model import Box, Correction, Page, Region, Source
from hub.extensions.documents.pdf.paths import read_drawing
from hub.extensions.documents.pdf.scans import is_scan, read_scan
from hub.extensions.documents.pdf.tokens import Token, usual_size
from hub_protocol.errors import InvalidFile

MAX_PIXELS = 16_000_000
MAX_SIDE_PIXELS = 30_000
_MAX_SCAN_SCALE = 3.0
_LETTER = 612.0, 792.0
_PAGES_KEPT = 2
# PDFium keeps every object that it has parsed until the document closes, so it is opened afresh
# after this many pages. A page with pictures counts for more.
_PAGES_PER_OPENING = 200
_WEIGHT_OF_PICTURES = 20


class _Contents(NamedTuple):
    size: tuple[float, float]
    tokens: list[Token]
    drawing: Drawing
    source: Source
    needs_ocr: bool = False


class Pdf:
    """Raises `InvalidFile`, `PasswordRequired` or `WrongPassword`. The file must stay in place."""

    def __init__(self, path: Path, password: str | None = None) -> None:
        self._path = path
        self._start = opening.check_complete(path)
        self._document, self._password = opening.unlock(path, self._start, password)
        self._loaded = 0
        self._kept: dict[int, pdfium.PdfPage] = {}
        self._glyph_names = GlyphNames()
        self._edge_texts: dict[int, str] = {}
        self.page_count: int = len(self._document)
        self.needs_password = self._password is not None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._document.close()

    def read(self, number: int) -> Page:
        """Pages count from 1. One that cannot be loaded is empty."""
        (width, height), tokens, drawing, source, needs_ocr = self._contents(number)
        lines, regions = lay_out(
            number, width, height, tokens, drawing, lambda text: self._repeats(number, text)
        )
        return Page(
            number=number,
            width=width,
            height=height,
            source=source,
            lines=lines,
            regions=regions,
            needs_ocr=needs_ocr,
        )

    def read_table(
        self, number: int, bbox: Box, columns: list[float] | None, header_rows: int | None
    ) -> Region | None:
        """As a `Correction` says. None if there is no text in the box."""
        size, tokens, drawing, _, _ = self._contents(number)
        how = Correction(bbox, columns, header_rows)
        return corrected_table(number, *size, tokens, drawing, how)

    def render(self, number: int, scale: float, bbox: Box | None = None) -> bytes:
        """A PNG of the page as displayed, or of the part of `bbox` that is on it.

        `scale` is pixels to a point, and is lowered to keep within `MAX_PIXELS`.
        """
        if not 0 < scale < math.inf:
            raise ValueError("The scale must be a number above 0.")
        try:
            with self._page(number) as page:
                self._loaded += _WEIGHT_OF_PICTURES
                picture = _picture(page, scale, bbox)
        except pdfium.PdfiumError:
            message = f"The PDF is damaged: page {number} cannot be loaded."
            raise InvalidFile(message, {"cause": "damaged"}) from None
        png = io.BytesIO()
        picture.save(png, "PNG", compress_level=3)
        return png.getvalue()

    def save_decrypted(self, target: Path) -> None:
        self._document.save(target, flags=raw.FPDF_REMOVE_SECURITY)

    def _contents(self, number: int) -> _Contents:
        try:
            with self._page(number) as page:
                (width, height), display = _size(page), _display(page)
                layer = page.get_textpage()
                garbled = is_garbled(layer)
                self._glyph_names.start_page(look=not garbled)
                text = read_characters(layer, display, self._glyph_names, partial(_picture, page))
                tokens = read_tokens(layer, text, display, width, height)
                self._remember_edges(number, _edge_text(page, layer))
                drawing = read_drawing(page, display, width, height)
                self._loaded += _WEIGHT_OF_PICTURES * bool(drawing.images)
                scanned = garbled or is_scan(tokens, drawing, width * height)
                if scanned and ocr.is_available():
                    scale = min(ocr.MAX_SIDE_PIXELS / max(width, height), _MAX_SCAN_SCALE)
                    known = [] if garbled else tokens
                    if seen := read_scan(_picture(page, scale, None), scale, known, drawing):
                        return _Contents((width, height), *seen, "ocr")
                if page.formenv:
                    tokens += read_fields(page, display, usual_size(tokens), len(tokens))
        except pdfium.PdfiumError:
            return _Contents(_LETTER, [], Drawing(), "none")
        needs_ocr = scanned and not ocr.is_available()
        return _Contents((width, height), tokens, drawing, "text" if tokens else "none", needs_ocr)

    @contextmanager
    def _page(self, number: int, *, keep: bool = False) -> Iterator[pdfium.PdfPage]:
        """With `keep` it stays loaded for its next use, unless two later ones take its place."""
        if not 1 <= number <= self.page_count:
            raise IndexError(f"There is no page {number}: the PDF has {self.page_count}.")
        if self._loaded >= _PAGES_PER_OPENING:
            self._kept.clear()
            self._document.close()
            self._document = opening.load(self._path, self._start, self._password)
            self._loaded = 0
        self._loaded += 1
        page = self._kept.pop(number) if number in self._kept else self._document[number - 1]
        try:
            yield page
        finally:
            if keep:
                self._kept[number] = page
            else:
                page.close()  # And with it, its text layer.
            if len(self._kept) > _PAGES_KEPT:
                self._kept.pop(next(iter(self._kept))).close()

    def _repeats(self, number: int, text: str) -> bool:
        """Whether a nearby page has the text at an edge too. Left and right pages may differ."""
        words = [letters(word) for word in text.split()]
        for other in (number - 1, number - 2, number + 1, number + 2):
            if not 1 <= other <= self.page_count:
                continue
            if other not in self._edge_texts:
                self._edge_texts[other] = ""
                with (
                    suppress(pdfium.PdfiumError),
                    self._page(other, keep=other > number) as page,
                    closing(page.get_textpage()) as layer,
                ):
                    self._edge_texts[other] = _edge_text(page, layer)
            if all(word in self._edge_texts[other] for word in words):
                return True
        return False

    def _remember_edges(self, number: int, text: str) -> None:
        near = {
            other: known for other, known in self._edge_texts.items() if abs(other - number) < 3
        }
        self._edge_texts = near | {number: text}


def _edge_text(page: pdfium.PdfPage, layer: pdfium.PdfTextPage) -> str:
    left, bottom, right, top = page.get_bbox()
    strips = edges(right - left, top - bottom)
    shift = 1, 0, 0, 1, left, bottom
    return letters("".join(layer.get_text_bounded(*transformed(box, shift)) for box in strips))


def _size(page: pdfium.PdfPage) -> tuple[float, float]:
    width, height = page.get_size()
    if not (0.01 <= width < math.inf and 0.01 <= height < math.inf):
        raise pdfium.PdfiumError("The page has no area.")
    return round(width, 2), round(height, 2)


def _display(page: pdfium.PdfPage) -> Matrix:
    # get_bbox() is the MediaBox and the CropBox, each normalised, where they meet.
    return display_matrix(page.get_bbox(), page.get_rotation())


def _picture(page: pdfium.PdfPage, scale: float, bbox: Box | None) -> Image.Image:
    width, height = _size(page)
    left, top, right, bottom = bbox or (0, 0, width, height)
    left, top, right, bottom = max(left, 0), max(top, 0), min(right, width), min(bottom, height)
    if not (left <= right and top <= bottom):
        raise ValueError("The box is not on the page.")
    across, down = max(right - left, 0.01), max(bottom - top, 0.01)
    scale = min(
        scale,
        math.sqrt(MAX_PIXELS / (across * down)),
        MAX_SIDE_PIXELS / max(across, down),
        2**24 / max(width, height),
    )
    size = max(round(across * scale), 1), max(round(down * scale), 1)
    whole = max(round(width * scale), 1), max(round(height * scale), 1)
    bitmap = pdfium.PdfBitmap.new_native(*size, raw.FPDFBitmap_BGR)
    try:
        bitmap.fill_rect((255, 255, 255, 255), 0, 0, *size)
        arguments = (
            bitmap,
            page,
            -round(left * scale),
            -round(top * scale),
            *whole,
            0,
            raw.FPDF_ANNOT,
        )
        raw.FPDF_RenderPageBitmap(*arguments)
        if page.formenv:
            raw.FPDF_FFLDraw(page.formenv, *arguments)
        # Pillow has no BGR mode, so this is a copy, which outlives the bitmap.
        picture: Image.Image = bitmap.to_pil()
        return picture
    finally:
        bitmap.close()
