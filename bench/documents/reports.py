"""Made-up reports: two columns of prose and a ruled table on every page."""

import random
from pathlib import Path

from reportlab.pdfgen.canvas import Canvas

_LINES, _WORDS_PER_LINE = 32, 7
_ROWS, _COLUMNS = 11, 6
_VOCABULARY = 5000


def write_report(path: Path, pages: int, seed: int) -> Path:
    chance, canvas = random.Random(seed), Canvas(str(path), pagesize=(612, 792), invariant=True)
    letters = "eeeaaiiooutnnsrrldcmp"
    words = ["".join(chance.choices(letters, k=chance.randint(2, 8))) for _ in range(_VOCABULARY)]
    for number in range(1, pages + 1):
        canvas.setFont("Helvetica-Bold", 15)
        canvas.drawString(60, 700, f"Chapter {number}")
        canvas.setFont("Helvetica", 9)
        for left in (60, 320):
            for line in range(_LINES):
                text = " ".join(chance.choices(words, k=_WORDS_PER_LINE))
                canvas.drawString(left, 670 - 11 * line - 10 * (line // 8), text)
        xs, ys = (
            [60 + 80 * n for n in range(_COLUMNS + 1)],
            [250 - 16 * n for n in range(_ROWS + 1)],
        )
        canvas.grid(xs, ys)
        for row, y in enumerate(ys[1:]):
            for column, x in enumerate(xs[:-1]):
                figure = f"{chance.uniform(0, 999):.1f}"
                canvas.drawString(x + 4, y + 5, figure if row and column else chance.choice(words))
        canvas.showPage()
    canvas.save()
    return path
