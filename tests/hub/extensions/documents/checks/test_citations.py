import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.extensions.documents.checks.quotes import PageText
from hub.extensions.documents.pdf.model import Page, Word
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
