import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub_protocol.tables import Table
from tests.support.wire import join

TEXTS = st.sampled_from(["", "x", None, "a | b"])
ROWS = st.fixed_dictionaries(
    {},
    optional=dict.fromkeys(("key", "value", "cell1", "cell3"), TEXTS)
    | {"cells": st.lists(TEXTS, max_size=4)},
)


@given(st.lists(ROWS | TEXTS, max_size=3))
def test_an_unlisted_column_is_shown_if_it_holds_anything(rows):
    table = Table({"rows": rows, "layout": []})
    assert table.columns == [it for it in table.stored_columns if table.holds_anything(it.id)]


@pytest.mark.parametrize("operation", ["documents.export_csv", "canvas.export"])
async def test_a_small_table_that_spans_very_many_cells_is_not_written_out(hub, slug, operation):
    wire = await join(hub, slug)
    data = {"rows": [{"cells": ["x"] * 5000}, *[{}] * 5000], "layout": []}
    await wire.do("add_node", {"id": "t", "node_type": "table", "data": data})
    input = {"node": "t"} if operation.endswith("csv") else {"format": "canvas"}
    assert (await wire.failure(operation, input))["details"].get("limit") == "max_table_area"
