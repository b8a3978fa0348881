"""The three states, as the operations and the command line give them."""

import pytest

from hub_client import connect
from tests.support.flows import flow, operation, run, say, step
from tests.support.hub_process import TOKEN, run_hub
from tests.support.pdfs import Sheet

PAGE = {"slug": "sheet", "page": 1}


@pytest.fixture
async def canvas(hub, slug):
    sheet = Sheet()
    sheet.paragraph(72, 100, "The seal holds 6 bar when it is new.")
    sheet.table(
        72, 160, [["Pump", "Pressure [bar]", "Seal"], ["K1", "1,5", "soft"], ["K2", "9,9", "hard"]]
    )
    async with connect(hub.url, slug, token=TOKEN, create=True) as client:
        await client.documents.ingest(sheet.finish(), name="sheet.pdf")
        yield client


@pytest.fixture
async def cell(canvas):
    """The citation of 1,5, with no quote."""
    (region,) = await canvas.documents.regions("sheet", kind="table")
    return PAGE | {"region_id": region["id"], "cell": {"row": 1, "col": 1}}


async def states(canvas, result):
    sources = (await canvas.trace(result))["sources"]
    assert all(each["verified"] == (each["state"] == "verified") for each in sources)
    return [each["state"] for each in sources]


async def test_a_real_citation_is_not_a_verified_value(canvas, cell):
    async def verdict(ref, **value):
        found = await canvas.documents.verify(ref, **value)
        return found["verified"], found["state"]

    assert await verdict(cell) == (True, "unchecked")
    assert await verdict(cell | {"quote": "1,5"}) == (True, "verified")
    assert await verdict(cell, value=1.5, unit="bar") == (True, "verified")
    assert await verdict(cell, value="9,9 bar") == (False, "differs")
    refs = cell, PAGE, cell | {"slug": "other"}, "nonsense"
    checks = await canvas.documents.check_values(
        [{"text": "9,9 bar", "source_ref": it} for it in refs]
    )
    assert [(each["state"], each["on_page"]) for each in checks] == [
        ("differs", "1,5"),
        *[("unchecked", None)] * 3,
    ]


async def test_a_bots_rows_and_a_typed_note_are_audited_and_traced(hub, slug, canvas, cell):
    def audited(*flags):
        return run_hub("documents", "audit", slug, *flags, url=hub.url, token=TOKEN, check=False)

    await canvas.add_node("vague", data={"text": "6 bar", "source_ref": PAGE})
    assert (audited().returncode, audited("--strict").returncode) == (0, 1)
    await canvas.add_node("note", data={"text": "It gives 1,5 bar."})
    await canvas.add_edge("note", "doc:sheet", data={"kind": "evidence", "source_ref": cell})
    assert await states(canvas, "note") == ["verified"]
    await canvas.splice_text("note", 13, 16, "kPa")
    assert await states(canvas, "note") == ["differs"]
    rows = [{"key": "K1", "value": "9,9 bar", "source_ref": ref} for ref in (cell, PAGE)]
    await canvas.add_node("rows", node_type="table", data={"rows": rows})
    assert await states(canvas, "rows") == ["differs", "differs"]
    audit = await canvas.call("documents.audit", {"nodes": ["note", "vague"]})
    assert (audit["total"], audit["unverified"], audit["differing"]) == (2, 2, 1)
    printed = audited()
    assert (printed.returncode, "differs" in printed.stdout) == (1, True)


@pytest.mark.parametrize(
    ("recorded", "state"),
    [
        ({"given_unit": "bar", "heading": "Pressure [bar]"}, "verified"),
        ({"given_unit": "kPa", "heading": "Pressure [kPa]", "state": "verified"}, "differs"),
        ({"unit_hints": ["bar", "soft"]}, "verified"),
        ({"unit_hints": ["kPa", "soft"]}, "differs"),
        ({"unit_hints": ["furlong"]}, "unchecked"),
        ({"unit_hints": ["bar"], "unit_cell": "psi"}, "differs"),
        ({"given_unit": "bar", "time": {"col": "key", "points": 2}}, "unchecked"),
    ],
)
async def test_a_results_inputs_are_checked_again_as_they_were_recorded(
    canvas, cell, recorded, state
):
    input = {"name": "p", "given": "1,5", "key": "K1", "source_ref": cell} | recorded
    await canvas.add_node("result", node_type="fmu:result", data={"inputs": [input]})
    assert await states(canvas, "result") == [state]


@pytest.mark.parametrize(
    ("said", "state"), [("It holds 6 bar", "verified"), ("It holds 8 bar", "differs")]
)
async def test_a_workflows_sentence_is_compared_with_the_passage_that_it_cites(canvas, said, state):
    find = step("Retrieval", "m", query="holds new", top_n=1)
    seen = await run(canvas, flow("find", find=find, m=say(f"We have 2 l. {said} [ID:0].")))
    assert await states(canvas, seen.id) == [state]


async def test_a_workflow_does_not_trust_the_quote_of_a_row_that_it_was_given(canvas, cell):
    row = {"key": "K1", "value": "9,9 bar", "source_ref": cell | {"quote": "1,5"}}
    await canvas.add_node("t", node_type="table", data={"rows": [row]})
    dsl = flow(
        "read", read=operation("canvas.get_state", {}, "m"), m=say("{read@nodes.t.data.rows}")
    )
    assert await states(canvas, (await run(canvas, dsl)).id) == ["differs"]
