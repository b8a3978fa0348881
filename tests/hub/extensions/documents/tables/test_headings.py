import pytest

from hub.extensions.documents.pdf.model import Cell, Region
from hub.extensions.documents.pdf.tables.vocabulary import stated_unit
from hub.extensions.documents.tables.headings import own_context
from hub.extensions.documents.tables.table_nodes import cells_as_placed


def table_of(rows, **fields):
    box = (0, 0, 1, 1)
    cells = [
        Cell(row, col, 1, 1, text, box)
        for row, texts in enumerate(rows)
        for col, text in enumerate(texts)
    ]
    return Region(
        id="t", kind="table", page=1, bbox=box, text="", cells=cells, header_rows=1, **fields
    )


def test_the_first_readers_tables_keep_their_headings():
    def headings(cells):
        table = Region(id="t", kind="table", page=1, bbox=(0, 0, 1, 1), text="", cells=cells)
        return own_context(table).headings

    spans = [(0, 0, 2, 1, "Part"), (0, 1, 1, 2, "Flow"), (1, 1, 1, 1, "min"), (1, 2, 1, 1, "max")]
    cells = [Cell(*each, (0, 0, 1, 1)) for each in (*spans, (2, 0, 1, 1, "Pump"))]
    assert headings(cells) == ["Part", "Flow min", "Flow max"]
    pairs = [Cell(n // 2, n % 2, 1, 1, t, (0, 0, 1, 1)) for n, t in enumerate(["a", "1", "b", "2"])]
    assert headings(pairs) == []


def test_a_captions_unit_goes_to_a_length_that_is_named_by_a_letter():
    rows = [["Model", "Shaft end H", "Width W", "Power W"], ["K1", "4", "60", "25"]]
    table = table_of(rows, unit="mm")
    assert own_context(table).headings == ["Model", "Shaft end H [mm]", "Width W [mm]", "Power W"]


@pytest.mark.parametrize(
    "caption", ["Sizes [mm]", "Dimensions [mm]", "Dimensions (mm)", "(Unit: mm)", "[Units: mm]"]
)
def test_a_caption_states_its_unit(caption):
    assert stated_unit(caption) == "mm"


@pytest.mark.parametrize(
    ("label", "value", "unit"),
    [("Width", "2", "mm"), ("Port size", "2", '"'), ("Drain", "1 1/2", '"')],
)
def test_a_mark_under_a_unit_is_a_ditto_unless_it_may_mean_inches(label, value, unit):
    table = table_of([["Item", "Value", "Unit"], ["Length", "60", "mm"], [label, value, '"']])
    assert cells_as_placed(table, own_context(table))[2, 2].text == unit
