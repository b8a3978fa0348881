"""PDFs for tests. Places are in points from the top left of a US Letter page."""

import io

import pypdfium2
from reportlab.lib.utils import ImageReader, simpleSplit
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfgen.canvas import Canvas

WIDTH, HEIGHT = 612, 792
PUMP_TABLE = [["Part", "Flow", "Note"], ["Pump", "12", "=1+1"], ["Valve", "-3.5", "ok"]]


class Sheet:
    """Draws pages, and always gives the same bytes for the same drawing."""

    def __init__(self, password=None, size=(WIDTH, HEIGHT)):
        self._file = io.BytesIO()
        self.height = size[1]
        self.canvas = Canvas(self._file, pagesize=size, invariant=True, encrypt=password)
        self.canvas.setTitle("")

    def text(self, x, baseline, text, size=11, font="Helvetica"):
        self.canvas.setFont(_font_for(text, font), size)
        self.canvas.drawString(x, self.height - baseline, text)

    def heading(self, baseline, text, size=18):
        self.text(72, baseline, text, size, "Helvetica-Bold")

    def lines(self, x, baseline, lines, size=11):
        """Returns the baseline of the line that would come next."""
        for line in lines:
            self.text(x, baseline, line, size)
            baseline += 1.25 * size
        return baseline

    def paragraph(self, x, baseline, text, width=468, size=11):
        if _font_for(text, "Helvetica") == "Helvetica":
            lines = simpleSplit(text, "Helvetica", size, width)
        else:
            step = int(width // size)
            lines = [text[at : at + step] for at in range(0, len(text), step)]
        return self.lines(x, baseline, lines, size) + size

    def rule(self, x0, y0, x1, y1):
        self.canvas.line(x0, self.height - y0, x1, self.height - y1)

    def fill(self, left, top, right, bottom, grey=0.8):
        self.canvas.saveState()
        self.canvas.setFillGray(grey)
        self.canvas.rect(left, self.height - bottom, right - left, bottom - top, stroke=0, fill=1)
        self.canvas.restoreState()

    def table(self, left, top, rows, ruled=True, width=100, height=20):
        for down, row in enumerate(rows):
            for across, text in enumerate(row):
                self.text(left + across * width + 5, top + (down + 0.7) * height, text, 10)
        if ruled:
            right, bottom = left + len(rows[0]) * width, top + len(rows) * height
            for down in range(len(rows) + 1):
                self.rule(left, top + down * height, right, top + down * height)
            for across in range(len(rows[0]) + 1):
                self.rule(left + across * width, top, left + across * width, bottom)

    def picture(self, image, left, top, right, bottom):
        size = right - left, bottom - top
        self.canvas.drawImage(ImageReader(image), left, self.height - bottom, *size)

    def next_page(self):
        self.canvas.showPage()

    def finish(self):
        self.canvas.save()
        return self._file.getvalue()


def report(pages=2, password=None, mark=""):
    sheet = Sheet(password)
    sheet.heading(120, "Pump report")
    sheet.paragraph(72, 150, f"The pump runs at 1.5 bar when the valve is open. {mark}".strip())
    sheet.table(72, 220, PUMP_TABLE)
    for number in range(2, pages + 1):
        sheet.next_page()
        sheet.heading(120, f"Section {number}", 14)
        sheet.paragraph(72, 150, f"The readings of day {number} were all within their limits.")
    return sheet.finish()


def ratings(mark=""):
    """Only a person can tell that the table's second column is two, which a space parts."""
    sheet = Sheet()
    sheet.paragraph(72, 150, f"The pumps of the north plant. {mark}".strip())
    sheet.table(72, 200, [[name, ""] for name in ("Pump", "Feed", "Drain", "Spare")], width=150)
    for down, text in enumerate(("Size Flow", "KM 40 l/s", "KM 25 l/s", "KM 10 l/s")):
        first = pdfmetrics.stringWidth(text.split()[0], "Helvetica", 10)
        sheet.text(250.5 - first, 214 + 20 * down, text, 10)
    return sheet.finish()


def with_text(*paragraphs):
    sheet = Sheet()
    baseline = 120
    for paragraph in paragraphs:
        baseline = sheet.paragraph(72, baseline, paragraph) + 11
    sheet.next_page()
    return sheet.finish()


def scan(text):
    """A small page, since OCR takes its time by the pixel."""
    size = 360, 120
    original = Sheet(size=size)
    original.paragraph(20, 40, text, width=320, size=14)
    original.next_page()
    sheet = Sheet(size=size)
    sheet.picture(photograph(original.finish()), 0, 0, *size)
    return sheet.finish()


def photograph(pdf):
    """The first page as an image."""
    with pypdfium2.PdfDocument(pdf) as document:
        return document[0].render(scale=2.5).to_pil().convert("L")


def _font_for(text, latin):
    def fits(encoding):
        return text.encode(encoding, "ignore").decode(encoding) == text

    if fits("cp1252"):
        return latin
    font = "HeiseiMin-W3" if fits("shift_jis") else "STSong-Light"
    if font not in pdfmetrics.getRegisteredFontNames():
        pdfmetrics.registerFont(UnicodeCIDFont(font))
    return font


def by_hand(
    content,
    page="/MediaBox [0 0 612 792]",
    meanings=None,
    more_pages="",
    second_font=None,
    streams=(),
):
    """A PDF of one content stream, with Helvetica as /F1.

    `meanings` maps a character that is drawn to the text that it stands for, in /F2 if there is a
    `second_font`. `streams` are the objects from 8 on.
    """
    pairs = [
        f"<{ord(code):02x}> <{text.encode('utf-16-be', 'surrogatepass').hex()}>"
        for code, text in (meanings or {}).items()
    ]
    cmap = (
        "begincmap 1 begincodespacerange <00> <ff> endcodespacerange "
        f"{len(pairs)} beginbfchar {' '.join(pairs)} endbfchar endcmap"
    )
    mapping = "/ToUnicode 6 0 R" if pairs else ""
    objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        f"<< /Type /Pages /Kids [3 0 R {more_pages}] /Count {1 + more_pages.count('R')} >>",
        f"<< /Type /Page /Parent 2 0 R {page} /Contents 4 0 R "
        "/Resources << /Font << /F1 5 0 R /F2 7 0 R >> >> >>",
        f"<< /Length {len(content)} >>\nstream\n{content}\nendstream",
        f"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica {'' if second_font else mapping} >>",
        f"<< /Length {len(cmap)} >>\nstream\n{cmap}\nendstream",
        f"<< /Type /Font {second_font} {mapping} >>" if second_font else "null",
        *(f"<< /Length {len(each)} >>\nstream\n{each}\nendstream" for each in streams),
    ]
    size = len(objects) + 1
    text, table = "%PDF-1.7\n", "0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += f"{len(text):010} 00000 n \n"
        text += f"{number} 0 obj\n{body}\nendobj\n"
    trailer = f"trailer\n<< /Size {size} /Root 1 0 R >>\nstartxref\n{len(text)}\n%%EOF\n"
    return f"{text}xref\n0 {size}\n{table}{trailer}".encode("latin-1")


def shown(x, y, text, size=12):
    """Content for `by_hand`, at a place in the page's own space."""
    return f"BT /F1 {size} Tf {x} {y} Td ({text}) Tj ET\n"


def texts(page, *kinds):
    return [region.text for region in page.regions if not kinds or region.kind in kinds]


def grids(page):
    """Each table's text, as rows with an empty string where no cell starts."""
    found = []
    for cells in (region.cells for region in page.regions if region.kind == "table"):
        width = max(cell.col + cell.col_span for cell in cells)
        rows = [[""] * width for _ in range(max(cell.row + cell.row_span for cell in cells))]
        for cell in cells:
            rows[cell.row][cell.col] = cell.text
        found.append(rows)
    return found


def holds(outer, inner, slack=0.0):
    return all(outer[side] - slack <= inner[side] for side in (0, 1)) and all(
        inner[side] <= outer[side] + slack for side in (2, 3)
    )


def datasheet(rows, *paragraphs, cover=None):
    """A ruled table under some paragraphs. With a `cover`, they are on the second page."""
    sheet, baseline = Sheet(), 150
    if cover:
        sheet.paragraph(72, 150, cover)
        sheet.next_page()
    sheet.heading(120, "Pump data")
    for paragraph in paragraphs:
        baseline = sheet.paragraph(72, baseline, paragraph) + 11
    sheet.table(50, baseline + 20, rows)
    return sheet.finish()
