import random

import pytest

from tests.support.pdfs import PUMP_TABLE, Sheet, grids, holds, texts

READINGS = [
    ["Station", "Flow", "Head", "Power"],
    ["North", "12.5", "30", "1,200"],
    ["South well", "8.0", "", "950"],
    ["East", "-3.5", "41", "2,075"],
    ["Harbour", "19.25", "7", "310"],
]
PROSE = "The water rises in the lower tank and the valve opens to let it run off again. " * 5


def spans(page):
    (table,) = (region for region in page.regions if region.cells)
    return {c.text: (c.row_span, c.col_span) for c in table.cells if c.row_span * c.col_span > 1}


def draw(sheet, style, rows, left=72, top=200, width=100, height=18):
    right, bottom = left + width * len(rows[0]), top + height * len(rows)
    if style == "shaded":
        for row in range(0, len(rows), 2):
            sheet.fill(left, top + row * height, right, top + (row + 1) * height)
    if style in ("level rules", "columns ruled"):
        for y in (top, top + height, bottom):
            sheet.rule(left, y, right, y)
    if style == "columns ruled":
        for col in range(1, len(rows[0])):
            sheet.rule(left + col * width, top, left + col * width, bottom)
    sheet.table(left, top, rows, style == "grid", width, height)


STYLES = ["grid", "level rules", "columns ruled", "shaded", "unruled"]


@pytest.mark.parametrize("style", STYLES)
def test_a_table_is_found_amid_prose(read, style):
    sheet = Sheet()
    sheet.paragraph(72, 110, PROSE)
    sheet.text(72, 192, "Table 1. Readings")
    draw(sheet, style, READINGS)
    sheet.text(72, 304, "Source: the log book", 9)
    sheet.paragraph(72, 330, PROSE)
    page = read(sheet)
    assert grids(page) == [READINGS]
    assert [region.kind for region in page.regions].index("table") == 2


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("seed", range(4))
def test_a_table_of_any_shape_comes_back_cell_for_cell(read, style, seed):
    chance = random.Random(seed)
    width = chance.randint(2, 6)
    rows = [["Site", *(f"Week {col}" for col in range(1, width))]] + [
        [f"Site {row}", *(f"{chance.uniform(-50, 9000):,.1f}" for _ in range(1, width))]
        for row in range(chance.randint(4, 20))
    ]
    sheet = Sheet()
    draw(sheet, style, rows, width=chance.uniform(55, 80), height=chance.uniform(12, 22))
    assert grids(read(sheet)) == [rows]


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("angle", [90, 180, 270])
def test_a_sideways_table_is_read_in_its_own_direction(read, style, angle):
    sheet = Sheet()
    sheet.text(72, 130, "An upright line")
    sheet.canvas.translate(306, 396)
    sheet.canvas.rotate(angle)
    sheet.canvas.translate(-306, -396)
    draw(sheet, style, READINGS, left=110, top=350)
    page = read(sheet)
    assert grids(page) == [READINGS]
    boxes = {word.text: word.bbox for line in page.lines for word in line}
    (table,) = (region for region in page.regions if region.cells)
    assert all(holds(cell.bbox, boxes[cell.text.split()[0]], slack=3) for cell in table.cells)


@pytest.mark.parametrize("style", STYLES)
def test_a_table_in_one_column_leaves_the_other_alone(read, style):
    sheet = Sheet()
    sheet.paragraph(50, 150, PROSE * 2, 240, 10)
    draw(sheet, style, READINGS, left=310, top=190, width=65)
    page = read(sheet)
    assert grids(page) == [READINGS]
    assert texts(page, "paragraph") == [(PROSE * 2).strip()]


@pytest.mark.parametrize("style", STYLES)
def test_two_tables_under_one_another_stay_two(read, style):
    sheet = Sheet()
    draw(sheet, style, READINGS)
    sheet.text(72, 315, "Table 2. Again")
    draw(sheet, style, READINGS, top=322)
    assert grids(read(sheet)) == [READINGS, READINGS]


def test_missing_rules_make_spans(read):
    sheet = Sheet()
    for y, left in ((200, 72), (220, 172), (240, 72), (260, 72)):
        sheet.rule(left, y, 372, y)
    for x, top in ((72, 200), (172, 200), (272, 220), (372, 200)):
        sheet.rule(x, top, x, 260)
    sheet.text(80, 224, "Part")
    sheet.text(250, 214, "Pressure")
    sheet.table(72, 220, [["", "In", "Out"], ["Pump", "1", "2"]], ruled=False)
    page = read(sheet)
    assert grids(page) == [[["Part", "Pressure", ""], ["", "In", "Out"], ["Pump", "1", "2"]]]
    assert spans(page) == {"Part": (2, 1), "Pressure": (1, 2)}
    assert page.regions[0].cells[0].bbox == (72, 200, 172, 240)


def test_a_title_spans_the_short_rule_under_it(read):
    sheet = Sheet()
    for y, left in ((180, 72), (198, 172), (218, 72), (292, 72)):
        sheet.rule(left, y, 472, y)
    sheet.text(280, 193, "Readings", 10)
    sheet.table(72, 200, READINGS, ruled=False, height=18)
    page = read(sheet)
    assert spans(page) == {"Station": (2, 1), "Readings": (1, 3)}
    assert grids(page)[0][2:] == READINGS[1:]


def test_a_wrapped_cell_is_one_cell(read):
    sheet = Sheet()
    sheet.table(72, 200, [["Part", "Use"], ["Pump", ""], ["Valve", "Shuts"]], width=150, height=44)
    sheet.lines(227, 256, ["Lifts the water to", "the upper reser-", "voir"], 10)
    assert grids(read(sheet))[0][1] == ["Pump", "Lifts the water to the upper reservoir"]


def test_a_wrapped_label_is_one_cell_and_a_section_is_a_row(read):
    rows = [
        ["Item", "Cost", "Share"],
        ["Works", "", ""],
        ["Pumps and their", "", ""],
        ["motors", "120", "60"],
        ["Valves", "30", "15"],
        ["Pipes", "50", "25"],
    ]
    sheet = Sheet()
    draw(sheet, "level rules", rows, height=13)
    assert grids(read(sheet)) == [[*rows[:2], ["Pumps and their motors", "120", "60"], *rows[4:]]]


def test_rows_with_values_in_different_columns_stay_apart(read):
    rows = [*READINGS, ["Weir", "4", "", ""], ["Dam", "", "", "88"]]
    sheet = Sheet()
    draw(sheet, "unruled", rows, height=12)
    assert grids(read(sheet)) == [rows]


def test_dots_that_lead_to_a_number_are_in_no_cell(read):
    sheet = Sheet()
    draw(sheet, "unruled", [[f"{row[0]}........", *row[1:]] for row in READINGS])
    assert grids(read(sheet)) == [READINGS]


def test_shading_line_by_line_makes_no_rows(read):
    sheet = Sheet()
    for top in (200, 210):
        sheet.fill(72, top, 372, top + 10)
    sheet.table(72, 200, PUMP_TABLE)
    page = read(sheet)
    assert (grids(page), spans(page)) == ([PUMP_TABLE], {})


@pytest.mark.parametrize("kind", ["bars", "stacked bars", "lines"])
def test_a_chart_is_a_figure(read, kind):
    sheet = Sheet()
    sheet.rule(100, 200, 100, 400)
    for step in range(5):
        sheet.text(78, 403 - 50 * step, str(25 * step), 9)
        if kind != "stacked bars" or not step:
            sheet.rule(100, 400 - 50 * step, 420, 400 - 50 * step)
    for at, value in enumerate([62, 115, 171, 88]):
        x = 120 + 75 * at
        if kind == "lines":
            sheet.rule(x, 400 - value, x + 70, 380 - value / 2)
        else:
            sheet.fill(x, 400 - value, x + 40, 400, 0.5)
        if kind == "stacked bars":
            sheet.fill(x, 400 - value / 2, x + 40, 400, 0.8)
            sheet.text(x + 10, 395, str(value // 4), 9)
        sheet.text(x + 10, 414 - value, str(value // 2), 9)
        sheet.text(x + 8, 412, str(2001 + at), 9)
    assert [region.kind for region in read(sheet).regions if len(region.text) > 4] == ["figure"]


def test_prose_in_a_frame_is_no_table(read):
    sheet = Sheet()
    sheet.table(66, 130, [[""]], width=480, height=120)
    sheet.paragraph(72, 150, PROSE)
    assert texts(read(sheet), "paragraph") == [PROSE.strip()]
