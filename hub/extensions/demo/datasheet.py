"""The datasheet of a pump that does not exist, as a PDF of one page."""

from collections.abc import Iterator

RATINGS = (
    ("Rated pressure", "1,5 bar"),
    ("Rated speed", "1 200 rpm"),
    ("Rated flow", "3,6 m³/h"),
    ("Vessel volume", "8 l"),
    ("Lowest ambient", "\u221240 °C"),
    ("Supply voltage", "200\u2013240 V"),
)
_PARAGRAPHS = (
    (
        "Use",
        "The P-12 keeps a small vessel under pressure. It is an invented pump, made",
        "for this demonstration, and its figures are printed as datasheets print them.",
    ),
    (
        "Maintenance",
        "Replace the shaft seal after 4 000 hours of running, or sooner if it drips.",
        "Drain the casing before the pump is stored below freezing.",
    ),
)
_LEFT, _MIDDLE, _RIGHT, _ROW = 72, 260, 440, 26
# The standard encoding has no minus sign, so that takes a free code.
_MINUS = 127
_FONT = "<< /Type /Font /Subtype /Type1 /BaseFont /{} /Encoding 7 0 R >>"


def datasheet() -> bytes:
    content = "\n".join(_drawing())
    objects = (
        "<< /Type /Catalog /Pages 2 0 R >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents 4 0 R"
        " /Resources << /Font << /Plain 5 0 R /Bold 6 0 R >> >> >>",
        f"<< /Length {len(content)} >>\nstream\n{content}\nendstream",
        _FONT.format("Helvetica"),
        _FONT.format("Helvetica-Bold"),
        f"<< /BaseEncoding /WinAnsiEncoding /Differences [{_MINUS} /minus] >>",
    )
    file, table = "%PDF-1.4\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += f"{len(file):010} 00000 n \n"
        file += f"{number} 0 obj\n{body}\nendobj\n"
    trailer = (
        f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R >>\nstartxref\n{len(file)}\n%%EOF\n"
    )
    return (file + table + trailer).encode()


def _drawing() -> Iterator[str]:
    yield _text(_LEFT, 760, "Booster pump P-12", "Bold", 22)
    yield from _paragraph(715, *_PARAGRAPHS[0])
    yield _text(_LEFT, 635, "Ratings", "Bold", 14)
    top, bottom = 620, 620 - _ROW * len(RATINGS)
    yield "0.6 w 0.45 G"
    for y in range(top, bottom - 1, -_ROW):
        yield f"{_LEFT} {y} m {_RIGHT} {y} l S"
    for x in (_LEFT, _MIDDLE, _RIGHT):
        yield f"{x} {top} m {x} {bottom} l S"
    for number, row in enumerate(RATINGS, 1):
        for x, text in zip((_LEFT, _MIDDLE), row, strict=True):
            yield _text(x + 10, top - _ROW * number + 9, text)
    yield from _paragraph(bottom - 45, *_PARAGRAPHS[1])


def _paragraph(y: int, heading: str, *lines: str) -> Iterator[str]:
    yield _text(_LEFT, y, heading, "Bold", 14)
    for number, line in enumerate(lines):
        yield _text(_LEFT, y - 22 - 15 * number, line)


def _text(x: int, y: int, text: str, font: str = "Plain", size: int = 11) -> str:
    codes = text.replace("\u2212", chr(_MINUS)).encode("cp1252")
    return f"BT /{font} {size} Tf {x} {y} Td <{codes.hex()}> Tj ET"
