"""What a canvas looks like in a program that knows only JSON Canvas."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from hub_protocol.tables import Cell, Table, row_handle, row_named_by, table_data
from tests.hub.operations.test_files import box, exported, imported
from tests.support import canvas

SOURCE = {"slug": "report", "page": 1}


def with_nodes(*nodes):
    state = canvas.empty()
    for node in nodes:
        canvas.run(state, "add_node", node)
    return state


def written(state):
    return json.loads(exported(state, "canvas"))


def test_the_stacking_order_is_kept():
    nodes = [
        {"id": "back", "type": "text", "text": "", **box(-50, -50, 100, 100)},
        {"id": "room", "type": "group", **box(0, 0, 500, 500)},
        {"id": "inside", "type": "text", "text": "", **box(20, 20, 100, 100)},
        {"id": "across", "type": "text", "text": "", **box(60, 60, 900, 100)},
        {"id": "top", "type": "text", "text": "", **box(80, 80, 100, 100)},
    ]
    assert written(imported(json.dumps({"nodes": nodes})))["nodes"] == nodes


@pytest.mark.parametrize("ends", [{}, {"fromEnd": "arrow"}, {"fromEnd": "arrow", "toEnd": "none"}])
def test_the_ends_of_an_arrow_are_kept(ends):
    edge = {"id": "e", "fromNode": "a", "toNode": "a", **ends}
    node = {"id": "a", "type": "text", "text": "", **box(0, 0, 9, 9)}
    state = imported(json.dumps({"nodes": [node], "edges": [edge]}))
    assert (state.edges["e"].data.get("json_canvas", {}), written(state)["edges"]) == (ends, [edge])


@pytest.mark.parametrize(
    ("text", "lines"), [("- item\n" * 30, 30), ("word " * 300, 50), ("泵" * 300, 20)]
)
def test_a_note_is_as_tall_as_its_text_until_it_is_given_a_height(text, lines):
    note = {"node_type": "note", "width": 240, "parent": "area", "data": {"text": text}}
    area = {"id": "area", "node_type": "area"}
    state = with_nodes(area, note | {"id": "a"}, note | {"id": "b", "height": 80})
    around, grown, fixed = (document := written(state))["nodes"]
    assert 24 * lines < grown["height"] < min(48 * lines, around["height"])
    assert fixed["height"] == 80
    assert imported(json.dumps(document)).nodes["a"] == state.nodes["a"]
    grown["height"] = 100
    assert imported(json.dumps(document)).nodes["a"].height == 100


def rendered_cells(text):
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(text)
    return [
        "".join({"text": it.content, "html_inline": "\n"}[it.type] for it in token.children)
        for token in tokens
        if token.type == "inline"
    ]


@given(
    st.lists(st.text("a_*|\\`[]()<>&;#~\n1 ", max_size=8).map(str.strip), min_size=6, max_size=6)
)
def test_a_table_is_markdown_in_which_text_stays_text_and_comes_back_whole(cells):
    data = table_data([cells[2:4], [Cell(cells[4], SOURCE), cells[5]]], cells[:2])
    state = with_nodes({"id": "t", "node_type": "table", "label": "Pump *1*", "data": data})
    assert rendered_cells(written(state)["nodes"][0]["text"]) == ["Pump *1*", *cells]
    assert imported(exported(state, "canvas")).nodes["t"] == state.nodes["t"]


def edited(change):
    rows = [["Flow", 12, "l/s"], ["Head", Cell(30, SOURCE), "m"]]
    data = table_data(rows, ["Name", "Value", "Unit"])
    state = with_nodes(
        {"id": "t", "node_type": "table", "label": "Pump", "data": data}, {"id": "m"}
    )
    handle = row_handle(Table(data).row_ids[1])
    edge = {"id": "e", "source": "t", "target": "m", "source_handle": handle, "data": {"col": 1}}
    canvas.run(state, "add_edge", edge | {"edge_type": "anchored"})
    document = written(state)
    document["nodes"][0]["text"] = change(document["nodes"][0]["text"])
    state = imported(json.dumps(document))
    return state.nodes["t"], state.edges["e"]


@pytest.mark.parametrize(
    ("old", "new", "fed"),
    [
        ("| 30 |", "|   31   |", Cell("31", SOURCE)),
        ("| Head |", "| Height |", Cell(30, SOURCE)),
        ("| Flow |", "| Power | 4 | kW |\n| Flow |", Cell(30, SOURCE)),
        ("\n| Head | 30 | m |", "", None),
    ],
)
def test_edits_to_the_markdown_come_back_and_edges_stay_on_their_rows(old, new, fed):
    node, edge = edited(lambda text: text.replace(old, new))
    table, row = Table(node.data), row_named_by(edge.source_handle)
    assert (node.label, "text" in node.data) == ("Pump", False)
    assert len(table) == 2 + new.count("\n") - old.count("\n")
    assert (row and table.cell(row, edge.data["col"])) == fed


def test_a_table_that_was_turned_into_prose_comes_back_as_a_note():
    node, edge = edited(lambda text: text + "\n\nChecked in May.")
    assert (node.node_type, [*node.data], edge.source_handle) == ("note", ["text"], None)
    assert node.data["text"].endswith("| Head | 30 | m |\n\nChecked in May.")
