"""Opens a file with PDFium, or says why it will not open."""

import io
import mmap
import re
from pathlib import Path
from typing import Any

import pypdfium2 as pdfium
import pypdfium2.raw as raw

from hub_protocol.errors import InvalidFile, PasswordRequired, WrongPassword

MAX_HEADER_OFFSET = 1 << 20
"""How far into a file its header is looked for. PDFium itself looks at the first kilobyte."""

_HEADER = re.compile(rb"%PDF-\d")
_OBJECT = re.compile(rb"\d[ \r\n]\d{1,5}[ \r\n]obj\b|\bendobj\b|[\r\n]xref[ \r\n]")
_TRAILER_END = re.compile(rb"startxref\s+\d+\s+[%EO]*\s*\Z")
_DECLARED_LENGTH = re.compile(rb"/Linearized\b[^>]*?/L\s+(\d{1,15})")
_CONTAINERS = {
    rb"\x89PNG": "a PNG image",
    rb"\xff\xd8\xff": "a JPEG image",
    rb"GIF8[79]a": "a GIF image",
    rb"II\*\x00|MM\x00\*": "a TIFF image",
    rb"RIFF....WEBP": "a WebP image",
    rb"PK\x03\x04": "a ZIP archive or an Office file (.docx, .xlsx, .pptx)",
    rb"\xd0\xcf\x11\xe0": "an older Office file (.doc, .xls, .ppt)",
    rb"\x1f\x8b": "a gzip archive",
    rb".{257}ustar": "a tar archive",
}
_TEXTS = {
    rb"%!PS": "a PostScript file",
    rb"\{\\rtf": "an RTF document",
    rb"(?i).*?<(!doctype html|html|head|body)\b": "an HTML page",
    rb"(?i).*?<svg\b": "an SVG image",
    rb"(\xef\xbb\xbf)?\s*<\?xml": "an XML file",
    rb"[^\x00-\x08\x0e-\x1a]+\Z": "plain text",
}


def check_complete(path: Path) -> int:
    """Refuses what is not a whole PDF, and returns where its header is.

    PDFium would rebuild a cut file from the objects that are left, with pages missing.
    """
    if path.stat().st_size == 0:
        raise _invalid("empty", "The file is empty.")
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        head = data[:MAX_HEADER_OFFSET]
        header = _HEADER.search(head)
        container = _looks_like(head, _CONTAINERS)
        if header is None or (container and header.start()):
            kind = container or _looks_like(head, _TEXTS)
            reason = f"it looks like {kind}" if kind else "it has no PDF header"
            raise _invalid("not_pdf", f"The file is not a PDF: {reason}.")
        if _is_truncated(data, header.start()):
            raise _invalid(
                "truncated", "The PDF is truncated: its end is missing. Download or copy it again."
            )
        return header.start()


def unlock(path: Path, start: int, password: str | None) -> tuple[pdfium.PdfDocument, str | None]:
    """The document, and the password if it was needed."""
    for attempt in (None, password) if password else (None,):
        try:
            return load(path, start, attempt), attempt
        except UnicodeEncodeError:
            break
        except pdfium.PdfiumError as error:
            if error.err_code == raw.FPDF_ERR_SECURITY:
                raise _invalid(
                    "unsupported",
                    "The PDF's encryption is unsupported: it needs a certificate or a DRM plug-in.",
                ) from None
            if error.err_code != raw.FPDF_ERR_PASSWORD:
                raise _invalid("damaged", "The PDF is damaged: no page can be found.") from None
    if password:
        raise WrongPassword("The password is wrong: it does not open this PDF.")
    raise PasswordRequired("The PDF is encrypted, and needs a password.")


def load(path: Path, start: int, password: str | None) -> pdfium.PdfDocument:
    secret = password.encode() if password else None
    if start:
        file = _FileFrom(path, start)
        try:
            document = pdfium.PdfDocument(file, password, autoclose=True)
        except pdfium.PdfiumError:
            file.close()
            raise
    else:
        # PdfDocument(path) would leak a document with no pages, and blame an earlier file's error.
        handle = raw.FPDF_LoadDocument(bytes(path), secret)
        if not handle:
            raise pdfium.PdfiumError("not loaded", err_code=raw.FPDF_GetLastError())
        document = pdfium.PdfDocument(handle)
    try:
        document.init_forms()
        if not len(document):
            raise pdfium.PdfiumError("no pages", err_code=raw.FPDF_ERR_FORMAT)
    except pdfium.PdfiumError:
        document.close()
        raise
    return document


def _is_truncated(data: mmap.mmap, start: int) -> bool:
    end = data.rfind(b"%%EOF")
    declared = _DECLARED_LENGTH.search(data[start : start + 1024])
    if declared and int(declared[1]) > len(data) and end < start + int(declared[1]) // 2:
        return data.find(b"startxref", data.find(b"%%EOF") + 1) < 0
    if _TRAILER_END.search(data[-64:]):
        return False
    # An earlier revision has an end mark too, but objects follow it.
    return end < 0 or _OBJECT.search(data[end : end + MAX_HEADER_OFFSET]) is not None


def _looks_like(head: bytes, kinds: dict[bytes, str]) -> str | None:
    start = head[:1024]
    return next((kind for sign, kind in kinds.items() if re.match(sign, start, re.DOTALL)), None)


def _invalid(cause: str, message: str) -> InvalidFile:
    return InvalidFile(message, {"cause": cause})


class _FileFrom(io.FileIO):
    """A file without its first bytes."""

    def __init__(self, path: Path, start: int) -> None:
        super().__init__(path)
        self._start = start

    def seek(self, offset: int, whence: Any = io.SEEK_SET, /) -> int:
        shift = self._start if whence == io.SEEK_SET else 0
        return super().seek(offset + shift, whence) - self._start

    def tell(self) -> int:
        return super().tell() - self._start
