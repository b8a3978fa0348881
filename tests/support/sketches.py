"""PDF pages from text sketches, so that a test shows the layout that it is about."""

import re
from textwrap import dedent

from tests.support.pdfs import Sheet

LEFT, ACROSS, DOWN, RULE_HEIGHT, SIZE = 40, 4.8, 11, 4, 8.5
_PHRASE = re.compile(r"[^\s|]+(?: [^\s|]+)*")


def sketched(*pages, top=60):
    """A run of - or + is a level rule, | an upright one, and text after * is bold."""
    sheet = Sheet()
    for page in pages:
        sketch(sheet, page, top)
        sheet.next_page()
    return sheet.finish()


def sketch(sheet, page, y):
    for line in dedent(page).strip("\n").splitlines():
        is_rule = "---" in line and not line.strip("-+| ")
        height = RULE_HEIGHT if is_rule else DOWN
        for bar in re.finditer(r"\|", line):
            sheet.rule(x_of(bar.start()), y - 2, x_of(bar.start()), y + height + 2)
        for rule in re.finditer(r"[-+]{3,}", line) if is_rule else ():
            sheet.rule(x_of(rule.start()), y + 2, x_of(rule.end() - 1), y + 2)
        for phrase in () if is_rule else _PHRASE.finditer(line):
            font = "Helvetica-Bold" if phrase[0][0] == "*" else "Helvetica"
            sheet.text(x_of(phrase.start()), y + 8, phrase[0].removeprefix("*"), SIZE, font)
        y += height


def x_of(column):
    return LEFT + ACROSS * column
