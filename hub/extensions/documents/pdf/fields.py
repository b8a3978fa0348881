"""What was typed into a form, which is no part of the text layer."""

import ctypes
from collections.abc import Iterator

import pypdfium2 as pdfium
import pypdfium2.raw as raw

from hub.extensions.documents.pdf.geometry import Matrix, transformed
from hub.extensions.documents.pdf.glyphs import cleaned
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.tokens import Token

_WITH_TEXT = (raw.FPDF_FORMFIELD_TEXTFIELD, raw.FPDF_FORMFIELD_COMBOBOX, raw.FPDF_FORMFIELD_LISTBOX)
_HIDDEN_FLAGS = raw.FPDF_ANNOT_FLAG_HIDDEN | raw.FPDF_ANNOT_FLAG_NOVIEW


def read_fields(page: pdfium.PdfPage, display: Matrix, size: float, order: int) -> list[Token]:
    """PDFium does not say where in its field a word is, so the words are spread from the left."""
    tokens: list[Token] = []
    for value, rect in _filled(page):
        left, top, right, bottom = transformed(rect, display)
        lines = [list(filter(None, map(cleaned, line.split()))) for line in value.splitlines()]
        lines = list(filter(None, lines))
        for row, words in enumerate(lines):
            pitch = (bottom - top) / len(lines)
            high = max(min(size, pitch), 1.0)
            middle = top + pitch * (row + 0.5)
            step = min(0.5 * high, (right - left) / len(" ".join(words)))
            x = left
            for word in words:
                box = x, middle - high / 2, x + step * len(word), middle + high / 2
                ink = left, middle - pitch / 2, right, middle + pitch / 2
                tokens.append(Token(word, *box, high, False, 0, order + len(tokens), ink))
                x = box[2] + step
    return tokens


def _filled(page: pdfium.PdfPage) -> Iterator[tuple[str, Box]]:
    form = page.formenv
    for index in range(raw.FPDFPage_GetAnnotCount(page) if form else 0):
        field = raw.FPDFPage_GetAnnot(page, index)
        try:
            rect = raw.FS_RECTF()
            if (
                raw.FPDFAnnot_GetFormFieldType(form, field) not in _WITH_TEXT
                or raw.FPDFAnnot_GetFlags(field) & _HIDDEN_FLAGS
                or raw.FPDFAnnot_GetFormFieldFlags(form, field) & raw.FPDF_FORMFLAG_TEXT_PASSWORD
                or not raw.FPDFAnnot_GetRect(field, rect)
                or rect.left == rect.right
            ):
                continue
            length = raw.FPDFAnnot_GetFormFieldValue(form, field, None, 0)
            buffer = (ctypes.c_ushort * (length // 2))()
            raw.FPDFAnnot_GetFormFieldValue(form, field, buffer, length)
            value = bytes(buffer)[:-2].decode("utf-16-le", "ignore")
            yield value, (rect.left, rect.bottom, rect.right, rect.top)
        finally:
            raw.FPDFPage_CloseAnnot(field)
