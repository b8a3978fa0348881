import pytest

from hub_client import connect
from hub_protocol import errors
from hub_protocol.tables import Table
from tests.support.hub_process import TOKEN
from tests.support.pdfs import Sheet

HEADINGS = ["Parameter", "Min", "Max", "Unit"]
FIRST = [["Supply", "9", "15", "V"], ["Ripple", "1", "4", "mV"]]
SECOND = [["Delay", "", "7", "ms"], ["Noise", "", "2", "µV"]]
THIRD = [["Drift", "1", "3", "ppm"], ["Load", "5", "8", "W"]]


def over_pages(*parts):
    """Each part is its title and its rows. All but the last reach the foot of their page."""
    sheet = Sheet()
    for at, (title, rows) in enumerate(parts):
        left = 72 + 20 * (at % 2)
        sheet.text(left, 92, title, 11, "Helvetica-Bold")
        height = 20 if at == len(parts) - 1 else 600 / len(rows)
        sheet.table(left, 100, [["" for _ in row] for row in rows], height=height)
        for down, row in enumerate(rows):
            sheet.table(left, 100 + down * height, [row], ruled=False)
        sheet.next_page()
    return sheet.finish()


def grid_of(node):
    return [node.data["columns"], *Table(node.data).grid()]


@pytest.fixture
async def canvas(hub, slug):
    async with connect(hub.url, slug, token=TOKEN, create=True) as client:
        yield client


@pytest.fixture
def place(canvas):
    async def placed(*parts, page, whole=False):
        slug = (await canvas.documents.ingest(over_pages(*parts), name="parts.pdf"))["slug"]
        (region,) = await canvas.documents.regions(slug, page=page, kind="table")
        return canvas.nodes[await canvas.documents.place(slug, region["id"], whole=whole)]

    return placed


async def test_a_part_takes_its_headings_from_the_page_before(place):
    node = await place(("Limits", [HEADINGS, *FIRST]), ("", SECOND), page=2)
    assert grid_of(node) == [
        ["Parameter", "Max", "Unit"],
        ["Delay", "7", "ms"],
        ["Noise", "2", "µV"],
    ]


@pytest.mark.parametrize("page", [1, 2, 3])
async def test_a_table_is_placed_whole_from_any_part(canvas, place, page):
    parts = ("Limits", [HEADINGS, *FIRST]), ("Limits (continued)", [HEADINGS, *SECOND]), ("", THIRD)
    node = await place(*parts, page=page, whole=True)
    assert grid_of(node) == [HEADINGS, *FIRST, *SECOND, *THIRD]
    assert node.label == "parts.pdf, pages 1 to 3"
    assert [row["source_ref"]["page"] for row in node.data["rows"]] == [1, 1, 2, 2, 3, 3]
    assert await canvas.documents.audit(unverified=True) == []
    tables = [
        region
        for number in (1, 2, 3)
        for region in (await canvas.documents.page("parts", number))["regions"]
        if region["kind"] == "table"
    ]
    assert [it.get("continues") for it in tables] == [None, tables[0]["id"], tables[1]["id"]]
    assert [it.get("continued", False) for it in tables] == [True, True, False]


async def test_a_row_that_a_page_break_leaves_alone_belongs_to_its_table(canvas):
    sheet = Sheet()
    sheet.table(72, 690, [HEADINGS])
    sheet.next_page()
    sheet.table(72, 100, [*FIRST, *THIRD], height=150)
    sheet.next_page()
    sheet.table(72, 100, [["Delay", "2", "7", "ms"]])
    slug = (await canvas.documents.ingest(sheet.finish(), name="parts.pdf"))["slug"]
    for page in (1, 2, 3):
        (region,) = await canvas.documents.regions(slug, page=page, kind="table")
        node = canvas.nodes[await canvas.documents.place(slug, region["id"], whole=True)]
        assert grid_of(node) == [HEADINGS, *FIRST, *THIRD, ["Delay", "2", "7", "ms"]]
    last = canvas.nodes[await canvas.documents.place(slug, region["id"])]
    assert grid_of(last) == [HEADINGS, ["Delay", "2", "7", "ms"]]
    assert await canvas.documents.audit(unverified=True) == []


async def test_a_column_that_is_empty_in_one_part_keeps_its_place(canvas, place):
    node = await place(("Limits", [HEADINGS, *FIRST]), ("", SECOND), page=1, whole=True)
    assert grid_of(node) == [HEADINGS, *FIRST, *SECOND]
    assert await canvas.documents.audit(unverified=True) == []


@pytest.mark.parametrize(
    "second",
    [
        ("Limits of the larger model", [HEADINGS, *THIRD]),
        ("Timing", THIRD),
        ("", [["Parameter", "Typ", "Max", "Unit"], *THIRD]),
        ("", [["Drift", "ppm", "1", "3"], ["Load", "mA", "5", "8"]]),
    ],
    ids=["new title", "new title without headings", "other headings", "other columns"],
)
async def test_another_table_is_not_taken_for_the_rest(place, second):
    node = await place(("Limits", [HEADINGS, *FIRST]), second, page=1, whole=True)
    assert grid_of(node) == [HEADINGS, *FIRST]


async def test_rows_of_a_whole_table_cannot_be_chosen(canvas):
    await canvas.documents.ingest(over_pages(("", [HEADINGS, *FIRST])), name="parts.pdf")
    (region,) = await canvas.documents.regions("parts", kind="table")
    with pytest.raises(errors.ValidationError, match="either rows or whole"):
        await canvas.documents.place("parts", region["id"], rows=[1], whole=True)
