from hub.extensions.documents.pdf.model import Cell, Region
from hub.extensions.documents.tables.headings import own_context


def test_the_first_readers_tables_keep_their_headings():
    def headings(cells):
        table = Region(id="t", kind="table", page=1, bbox=(0, 0, 1, 1), text="", cells=cells)
        return own_context(table).headings

    spans = [(0, 0, 2, 1, "Part"), (0, 1, 1, 2, "Flow"), (1, 1, 1, 1, "min"), (1, 2, 1, 1, "max")]
    cells = [Cell(*each, (0, 0, 1, 1)) for each in (*spans, (2, 0, 1, 1, "Pump"))]
    assert headings(cells) == ["Part", "Flow min", "Flow max"]
    pairs = [Cell(n // 2, n % 2, 1, 1, t, (0, 0, 1, 1)) for n, t in enumerate(["a", "1", "b", "2"])]
    assert headings(pairs) == []
