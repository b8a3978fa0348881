import random

import pytest
from PIL import Image

from tests.support.pdfs import Sheet, holds, texts

FILLER = "the water rises in the lower tank and the valve opens to let it run off again"


def sentence(name, times=3):
    return f"{name} says that {', and '.join([FILLER] * times)}."


def kinds(page):
    return [region.kind for region in page.regions]


@pytest.mark.parametrize("count", [2, 3])
def test_columns_are_read_one_after_another(read, count):
    sheet = Sheet()
    sheet.heading(110, "A title that runs over all of the columns below it")
    step = 480 / count
    # The last column is drawn first, and all of them pause at the same heights.
    for col in reversed(range(count)):
        baseline = 150
        for row in range(2):
            baseline = sheet.paragraph(
                72 + col * step, baseline, sentence(f"C{col}R{row}"), step - 14, 10
            )
    sheet.paragraph(72, baseline + 30, sentence("End"), size=10)
    names = [f"C{col}R{row}" for col in range(count) for row in range(2)]
    assert texts(read(sheet))[1:] == [sentence(name) for name in [*names, "End"]]


def test_headings_are_told_by_size_or_weight(read):
    sheet = Sheet()
    sheet.heading(120, "Large")
    baseline = sheet.paragraph(72, 150, sentence("First"))
    sheet.heading(baseline + 10, "Bold only", 11)
    sheet.paragraph(72, baseline + 24, sentence("Second"))
    page = read(sheet)
    assert kinds(page) == ["heading", "paragraph", "heading", "paragraph"]
    assert [region.size for region in page.regions] == [18, None, 11, None]


def test_double_spaced_lines_are_one_paragraph_without_the_page_number(read):
    sheet = Sheet()
    for row in range(5):
        sheet.text(72, 600 + 26 * row, f"So {FILLER}")
    sheet.text(300, 722, "2")
    page = read(sheet)
    assert kinds(page) == ["paragraph", "margin"]


def test_an_indent_starts_a_paragraph(read):
    sheet = Sheet()
    sheet.lines(72, 150, [FILLER, f"{FILLER}."])
    sheet.text(90, 177.5, f"Then {FILLER[:-8]}")
    sheet.text(72, 191.25, "and stops.")
    assert texts(read(sheet)) == [f"{FILLER} {FILLER}.", f"Then {FILLER[:-8]} and stops."]


def test_each_item_of_a_list_is_a_paragraph_and_the_list_is_no_table(read):
    sheet = Sheet()
    baseline = 150
    for number in range(1, 6):
        sheet.text(72, baseline, f"{number}.")
        baseline = sheet.lines(100, baseline, [f"Check that {FILLER}", "and note it"])
    page = read(sheet)
    assert texts(page, "paragraph") == [
        f"{n}. Check that {FILLER} and note it" for n in range(1, 6)
    ]


def test_what_repeats_at_the_edge_is_a_margin_and_what_does_not_is_body(open_pdf):
    sheet = Sheet()
    for number, note in enumerate(["Measured at noon", "Valves were shut", "Nothing to add"], 1):
        sheet.text(72, 40, "Annual pump survey", 9)
        sheet.paragraph(72, 150, sentence("Body"))
        sheet.text(72, 730, note, 9)
        sheet.text(300, 760, f"Page {number} of 3", 9)
        sheet.next_page()
    pdf = open_pdf(sheet.finish())
    for number in (3, 1, 2):
        page = pdf.read(number)
        assert texts(page, "margin") == ["Annual pump survey", f"Page {number} of 3"]
        assert kinds(page) == ["margin", "paragraph", "paragraph", "margin"]


def test_a_watermark_does_not_break_the_text_under_it(read):
    sheet = Sheet()
    sheet.paragraph(72, 350, sentence("Body", 8))
    sheet.canvas.rotate(45)
    sheet.text(400, 720, "DRAFT COPY", 50)
    assert texts(read(sheet)) == [sentence("Body", 8), "DRAFT COPY"]


def test_an_image_and_a_drawing_are_figures(read):
    sheet = Sheet()
    sheet.picture(Image.new("L", (8, 8), 90), 72, 100, 272, 200)
    sheet.text(72, 220, "Figure 1. The pump")
    for x in (120, 170, 220):
        sheet.canvas.circle(x, 400, 30)
    sheet.text(160, 395, "Tank")
    page = read(sheet)
    assert kinds(page) == ["figure", "paragraph", "figure"]
    assert page.regions[0].bbox == (72, 100, 272, 200)
    assert page.regions[2].text == "Tank"


def test_text_on_a_background_picture_is_still_text(read):
    sheet = Sheet()
    sheet.picture(Image.new("L", (8, 8), 230), 50, 100, 560, 400)
    sheet.paragraph(72, 150, sentence("Body", 6))
    assert kinds(read(sheet)) == ["paragraph"]


def test_a_background_stored_in_strips_takes_no_lines(read):
    sheet = Sheet()
    for top in range(0, 792, 132):
        sheet.picture(Image.new("L", (8, 8), 230), 0, top, 612, top + 132)
    sheet.paragraph(72, 125, sentence("Body", 9))
    assert kinds(read(sheet)) == ["paragraph"]


def scribble(chance):
    """A page of words, rules, shading and tables, thrown anywhere and any way up."""
    sheet = Sheet()
    vocabulary = [
        *FILLER.split(),
        "12",
        "3.5",
        "•",
        "1.",
        "Table 1",
        "-----",
        "......",
        "end-",
        "$",
    ]
    for _ in range(chance.randrange(1, 40)):
        x, y = chance.uniform(-20, 600), chance.uniform(0, 800)
        sheet.canvas.saveState()
        if chance.random() < 0.2:
            sheet.canvas.translate(306, 396)
            sheet.canvas.rotate(chance.choice([90, 180, 270, 30]))
            sheet.canvas.translate(-306, -396)
        match chance.randrange(6):
            case 0:
                sheet.rule(x, y, x + chance.uniform(0, 400), y)
            case 1:
                sheet.fill(
                    x, y, x + chance.uniform(0, 300), y + chance.uniform(0, 90), chance.random()
                )
            case 2 | 3:
                width = chance.randint(1, 5)
                rows = [
                    chance.choices([*vocabulary, ""], k=width) for _ in range(chance.randint(1, 7))
                ]
                sheet.table(
                    x, y, rows, chance.random() < 0.5, chance.uniform(20, 90), chance.uniform(6, 25)
                )
            case _:
                text = " ".join(chance.choices(vocabulary, k=chance.randint(1, 40)))
                sheet.paragraph(x, y, text, chance.uniform(50, 400), chance.choice([4, 10, 10, 24]))
        sheet.canvas.restoreState()
    sheet.next_page()
    return sheet


@pytest.mark.parametrize("seed", [*range(40), 826])
def test_any_page_keeps_the_models_promises(read, seed):
    page = read(scribble(random.Random(seed)))
    assert len({region.id for region in page.regions}) == len(page.regions)
    words = [word for line in page.lines for word in line]
    assert len(set(words)) == len(words)
    for word in words:
        assert any(holds(region.bbox, word.bbox) for region in page.regions)
    for region in page.regions:
        assert holds((0, 0, page.width, page.height), region.bbox)
        assert region.text or region.kind == "figure"
        assert bool(region.cells) == (region.kind == "table")
        places = [
            (cell.row + down, cell.col + across)
            for cell in region.cells or ()
            for down in range(cell.row_span)
            for across in range(cell.col_span)
        ]
        assert len(set(places)) == len(places)
        for cell in region.cells or ():
            assert min(cell.row_span, cell.col_span) >= 1
            assert holds(region.bbox, cell.bbox)
