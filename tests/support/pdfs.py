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
    for font, encoding in (
        (latin, "cp1252"),
        ("HeiseiMin-W3", "shift_jis"),
        ("STSong-Light", "gbk"),
    ):
        if text.encode(encoding, "ignore").decode(encoding) == text:
            break
    if font != latin and font not in pdfmetrics.getRegisteredFontNames():
        pdfmetrics.registerFont(UnicodeCIDFont(font))
    return font
