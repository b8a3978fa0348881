import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.extensions.documents.checks.quotes import PageText
from hub.extensions.documents.pdf.model import Cell, Page, Region, Word
from hub.extensions.documents.tables.headings import own_context
from tests.support.documents import first_table, ingest
from tests.support.pdfs import report, with_text
from tests.support.wire import join


@pytest.fixture
async def wire(hub, slug):
    await ingest(hub, wire := await join(hub, slug), report())
    return wire


async def reason(wire, ref):
    verdict = await wire.call("documents.verify", {"source_ref": ref})
    assert verdict["verified"] == (verdict["reason"] is None)
    return verdict["reason"]


def page_of(*lines):
    words = [
        [Word(text, (50 * at, 20 * row, 50 * at + 40, 20 * row + 10)) for at, text in enumerate(l)]
        for row, l in enumerate(line.split() for line in lines)  # noqa: E741
    ]
    return Page(number=1, width=999, height=999, source="text", lines=words, regions=[])


@pytest.mark.rules("D4")
async def test_each_kind_of_invented_citation_is_told_apart(wire):
    table = await first_table(wire)
    cells = {cell["text"]: cell["source_ref"] for cell in table["cells"]}
    true, page = cells["12"], {"slug": "report", "page": 1}
    for ref in (*cells.values(), table["source_ref"], page, page | {"quote": "PUMP  runs at 1.5"}):
        assert await reason(wire, ref) is None
    cases = [
        ("malformed", {"slug": "report"}),
        ("malformed", page | {"text": "invented"}),
        ("no_document", true | {"slug": "other"}),
        ("no_page", true | {"page": 3}),
        ("no_region", true | {"page": 2}),
        ("no_cell", true | {"cell": {"row": 9, "col": 0}}),
        ("wrong_place", page | {"bbox": [5000, 0, 5001, 1]}),
        ("wrong_place", true | {"quote": None, "bbox": [0, 0, 1, 1]}),
        ("quote_elsewhere", true | {"quote": "Valve"}),
        ("quote_elsewhere", true | {"cell": cells["ok"]["cell"]}),
        ("quote_elsewhere", true | {"bbox": cells["Pump"]["bbox"]}),
        ("quote_not_found", true | {"quote": "13"}),
        ("quote_not_found", cells["-3.5"] | {"quote": "3.5"}),
        ("quote_not_found", page | {"quote": "The pump runs at 2.5 bar"}),
    ]
    assert [await reason(wire, ref) for _, ref in cases] == [wanted for wanted, _ in cases]


@pytest.mark.parametrize(
    ("lines", "quote", "is_found"),
    [
        (["a hy-", "phen here"], "hyphen here", True),
        (["a well-", "known ﬁsh"], "well-known fish", True),
        (["it’s −4"], "It's -4", True),  # noqa: RUF001
        (["連結株主", "資本"], "株主資本", True),
        (["pages 10-12 (7)."], "12", True),
        (["pages 10-12 (7)."], "7", True),
        (["21.5 1.52 -1.5"], "1.5", False),
        (["1,234 .25"], "234", False),
        (["1,234 .25"], "25", False),
        (["12 34"], "1234", False),
        (["12 34"], "34", True),
        (["flow 3.5"], "flow -3.5", False),
        (["flow -3.5"], "flow 3.5", False),
        (["it is unsafe"], "safe", False),
        (["it is un-", "safe to use"], "safe to use", False),
        (["10-20 degrees"], "-20 degrees", False),
        (["load 1.5e9"], "load 1.5", False),
        (["3/4 inch"], "4 inch", False),
        (["10² m²"], "102", False),
        (["10² m²"], "m2", True),
        (["it is unsafe"], "\u00ad", False),
    ],
)
def test_spelling_does_not_count_in_a_quote_and_figures_do(lines, quote, is_found):
    assert (PageText(page_of(*lines)).find(quote, None) is not None) == is_found


@given(st.data(), st.lists(st.text("ab1.-é水", min_size=1, max_size=4), min_size=1, max_size=8))
def test_any_run_of_words_is_found_in_its_own_box_and_not_on_another_line(data, texts):
    page = page_of(" ".join(texts), "(zz)")
    start = data.draw(st.integers(0, len(texts) - 1))
    words = page.lines[0][start : data.draw(st.integers(start + 1, len(texts)))]
    quote, box = " ".join(w.text for w in words), (*words[0].bbox[:2], *words[-1].bbox[2:])
    assert PageText(page).find(quote, box) is not None
    assert PageText(page).find(quote, (0, 20, 999, 30)) is None


async def test_no_box_drops_a_word_and_no_hit_cuts_one(hub, slug):
    long = " ".join(f"été{'é' * (n % 7)} numéro{n}" for n in range(120))
    content = with_text("It costs 12 500 EUR.", "The pump is " + "surely " * 14 + "safe.", long)
    await ingest(hub, wire := await join(hub, slug), content)
    at = {"slug": "report", "page": 1}
    lines = (await wire.call("documents.page", at))["lines"]
    box = [*lines[1]["bbox"][:2], lines[1]["words"][2]["bbox"][2], lines[2]["bbox"][3]]
    spliced = f"The pump is {lines[2]['words'][0]['text']} safe."
    assert await reason(wire, at | {"bbox": box, "quote": spliced}) == "quote_not_found"
    assert await reason(wire, at | {"quote": "500 EUR"}) == "quote_not_found"
    await wire.call("documents.place", at | {"bbox": box})
    assert (await wire.call("documents.audit"))["unverified"] == 0
    for number in range(0, 120, 13):
        (hit,) = (await wire.call("documents.search", {"query": f"numero{number}"}))["hits"]
        assert (f"numéro{number}" in hit["text"], await reason(wire, hit["source_ref"])) == (
            True,
            None,
        )


async def test_an_imported_canvas_gets_its_citations_back_with_its_file(hub, wire, slug):
    await wire.call(
        "documents.place", {"slug": "report", "region_id": (await first_table(wire))["id"]}
    )
    document = (await wire.call("canvas.export"))["document"]
    await (copy := await join(hub, f"{slug}-copy")).call("canvas.import", {"document": document})
    assert (await ingest(hub, copy, with_text("Another."), "report.pdf"))["slug"] != "report"
    assert (await copy.call("documents.audit"))["unverified"] == 10
    assert (await ingest(hub, copy, report(), "report (1).pdf"))["node"] == "doc:report"
    assert (await copy.call("documents.audit"))["unverified"] == 0


async def test_a_table_arrives_with_its_evidence_once_and_goes_with_one_undo(wire):
    table = await first_table(wire)
    asked = {"slug": "report", "region_id": table["id"], "x": 400, "y": 0}
    placed = await wire.call("documents.place", asked, idempotencyKey="once")
    assert await wire.call("documents.place", asked, idempotencyKey="once") == placed
    state = await wire.state()
    data, (edge,) = state["nodes"][placed["node"]]["data"], state["edges"].values()
    assert (edge["source"], edge["target"]) == (placed["node"], "doc:report")
    assert edge["data"] == {"kind": "evidence", "source_ref": table["source_ref"]}
    assert data["columns"] == ["Part", "Flow", "Note"]
    assert [(row["key"], row["value"]) for row in data["rows"]] == [
        ("Pump", "12 | =1+1"),
        ("Valve", "-3.5 | ok"),
    ]
    assert data["rows"][1]["cells"][1]["source_ref"]["cell"] == {"row": 2, "col": 1}
    audit = await wire.call("documents.audit")
    assert (audit["checked"], audit["unverified"]) == (10, 0)
    await wire.do("undo")
    assert list((await wire.state())["nodes"]) == ["doc:report"]


async def test_rows_and_passages_are_placed_and_an_update_to_a_row_keeps_its_source(wire):
    table, at = await first_table(wire), {"slug": "report"}
    await wire.do("add_node", {"id": "t", "node_type": "table", "data": {"rows": [{"key": "k"}]}})
    await wire.call("documents.place", at | {"region_id": table["id"], "rows": [2], "into": "t"})
    before = (await wire.state())["nodes"]["t"]["data"]["rows"][1]
    await wire.call("documents.update_row", {"node": "t", "row": 1, "value": "7 | late"})
    state = await wire.state()
    after, (edge,) = state["nodes"]["t"]["data"]["rows"][1], state["edges"].values()
    assert (edge["source_handle"], edge["data"]["source_ref"]) == ("row:1", before["source_ref"])
    assert (after["value"], after["source_ref"]) == ("7 | late", before["source_ref"])
    assert after["cells"][1] == before["cells"][1] | {"text": "7"}
    row = {"key": "a", "value": "b | c | d", "cells": [{"text": t} for t in ("a", "b | c", "d")]}
    await wire.do("update_node", {"id": "t", "data": {"rows": [row]}})
    await wire.call("documents.update_row", {"node": "t", "row": 0, "key": "z"})
    (renamed,) = (await wire.state())["nodes"]["t"]["data"]["rows"]
    assert renamed["cells"] == [{"text": "z"}, *row["cells"][1:]]

    line = (await wire.call("documents.page", at | {"page": 1}))["lines"][0]
    note = await wire.call("documents.place", at | {"page": 1, "bbox": line["words"][1]["bbox"]})
    assert (await wire.state())["nodes"][note["node"]]["data"]["text"] == "report"
    assert (await wire.call("documents.audit"))["unverified"] == 0
    for bad in ({}, {"page": 1, "bbox": [0, 0, 1, 1]}, {"region_id": table["id"], "rows": [9]}):
        assert (await wire.failure("documents.place", at | bad))["code"] == "VALIDATION_ERROR"


async def test_an_audit_finds_every_invented_citation_page_by_page(wire):
    true = {"slug": "report", "page": 1, "quote": "1.5 bar"}
    false = true | {"quote": "9 bar"}
    rows = [{"source_ref": true}, 5, {"source_ref": "x", "cells": [None, {"source_ref": false}]}]
    await wire.do("add_node", {"id": "t", "data": {"rows": rows, "source_ref": true}})
    data = {"kind": "evidence", "source_ref": false | {"page": 2}}
    await wire.do("add_edge", {"id": "e", "source": "t", "target": "doc:report", "data": data})
    data = {"kind": "evidence", "source_ref": true}
    await wire.do("add_node", {"id": "d", "node_type": "pdf:document", "data": {"slug": "other"}})
    await wire.do("add_edge", {"id": "f", "source": "t", "target": "d", "data": data})
    found, cursor = [], 0
    while cursor is not None:
        part = await wire.call(
            "documents.audit", {"unverified": True, "limit": 1, "cursor": cursor}
        )
        found += [(c["id"], c["row"], c["col"], c["reason"]) for c in part["citations"]]
        cursor = part["next"]
    assert found == [
        ("f", None, None, "other_document"),
        ("t", 2, None, "malformed"),
        ("t", None, None, None),
        ("t", 2, 1, "quote_not_found"),
        ("e", None, None, "quote_not_found"),
    ]


async def test_no_text_in_a_csv_can_be_a_formula(wire):
    async def exported(**what):
        text = (await wire.call("documents.export_csv", what))["csv"]
        return list(csv.reader(io.StringIO(text, newline="")))

    rows = await exported(slug="report", region_id=(await first_table(wire))["id"])
    assert rows == [["Part", "Flow", "Note"], ["Pump", "12", "'=1+1"], ["Valve", "-3.5", "ok"]]
    risky = ["=A1", " +A1", "-1+1", "@SUM(1)", "\t1", "\u200b=1", "\uff1d1", "\r\n=1"]
    data = {"rows": [{"key": each, "value": 'a,"b"\n;=c'} for each in risky]}
    await wire.do("add_node", {"id": "t", "data": data})
    assert await exported(node="t") == [[f"'{each}", 'a,"b"\n;=c'] for each in risky]


def test_the_first_readers_tables_keep_their_headings():
    def headings(cells):
        table = Region(id="t", kind="table", page=1, bbox=(0, 0, 1, 1), text="", cells=cells)
        return own_context(table).headings

    spans = [(0, 0, 2, 1, "Part"), (0, 1, 1, 2, "Flow"), (1, 1, 1, 1, "min"), (1, 2, 1, 1, "max")]
    cells = [Cell(*each, (0, 0, 1, 1)) for each in (*spans, (2, 0, 1, 1, "Pump"))]
    assert headings(cells) == ["Part", "Flow min", "Flow max"]
    pairs = [Cell(n // 2, n % 2, 1, 1, t, (0, 0, 1, 1)) for n, t in enumerate(["a", "1", "b", "2"])]
    assert headings(pairs) == []


async def test_rows_do_not_go_under_other_headings(wire):
    rows = {"slug": "report", "region_id": (await first_table(wire))["id"], "rows": [2]}
    into = (await wire.call("documents.place", rows))["node"]
    await wire.call("documents.place", rows | {"into": into})
    columns = (await wire.state())["nodes"][into]["data"]["columns"]
    await wire.do("update_node", {"id": into, "data": {"columns": [columns[0], "psi", columns[2]]}})
    refusal = await wire.failure("documents.place", rows | {"into": into})
    assert "its columns are 'psi" in refusal["message"]
    assert len((await wire.state())["nodes"][into]["data"]["rows"]) == 2
