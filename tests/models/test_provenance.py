import random
from contextlib import suppress

import pytest

from hub.demo.datasheet import datasheet
from hub.extensions.simulation.feeds import givens_of
from hub_client import connect, errors
from hub_protocol import Edge, Node, Workspace, WorkspaceMeta
from tests.support.flows import flow, operation, run, say, step
from tests.support.hub_process import TOKEN, run_hub, sign
from tests.support.models import pressure
from tests.support.pdfs import holds

FED = {
    "rated_pressure": 0,
    "rated_speed": 1,
    "speed": 1,
    "rated_flow": 2,
    "volume": 3,
    "ambient": 4,
}


@pytest.fixture
async def table(canvas, model):
    await canvas.documents.ingest(datasheet(), name="sheet.pdf")
    (region,) = await canvas.documents.regions("sheet", kind="table")
    table = await canvas.documents.place("sheet", region["id"])
    for name, row in FED.items():
        await canvas.simulation.feed(model, name, table, row)
    return table


async def set_row(client, table, row, value):
    await client.call("documents.update_row", {"node": table, "row": row, "value": value})


async def test_a_result_keeps_its_sources_and_is_stale_while_one_differs(
    hub, canvas, model, table, slug
):
    version = canvas.version
    outcome = await canvas.simulation.run(model, {"ambient": "0 °C"})
    assert outcome["final"]["pressure"] == pytest.approx(pressure(40, 1.5e5, 1, 8))
    used = {each["name"]: each for each in outcome["inputs"]}["rated_pressure"]
    assert (used["value"], used["unit"], used["version"]) == (150_000, "Pa", version)

    trace = await canvas.trace(outcome["result"])
    assert (trace["id"], trace["unsourced"], len(trace["sources"])) == (
        outcome["node"],
        ["ambient"],
        5,
    )
    (region,) = await canvas.documents.regions("sheet", kind="table")
    boxes = {cell["text"]: cell["bbox"] for cell in region["cells"]}
    for source in trace["sources"]:
        assert (source["verified"], source["edited"], source["document"]) == (
            True,
            False,
            "sheet.pdf",
        )
        assert holds(boxes[source["text"]], source["bbox"], 1)

    async def marks():
        await canvas.checkpoint("now")
        return [canvas.nodes[outcome["node"]].data[name] for name in ("stale", "changed")]

    async with connect(hub.url, slug, token=sign("ada", "read", "write")) as ada:
        await set_row(ada, table, 4, "5 °C")
        await set_row(ada, table, 5, "110 V")
        assert await marks() == [False, []]
        await set_row(ada, table, 0, "2 bar")
        assert await marks() == [True, ["rated_pressure"]]
        newer = await canvas.trace((await canvas.simulation.run(model))["node"])
        assert {it["name"] for it in newer["sources"] if it["edited"]} == {
            "rated_pressure",
            "ambient",
        }
        await ada.undo()
        assert await marks() == [False, []]
        await ada.remove_node(table)
        assert len((await marks())[1]) == 5
        await ada.undo()
        assert await marks() == [False, []]
    printed = run_hub("trace", slug, outcome["node"], url=hub.url, token=TOKEN).stdout
    assert "1 200 rpm" in printed


async def test_a_row_that_is_not_one_fitting_value_stops_the_run_by_name(canvas, model, table):
    for row, value in ((0, "1\u20132 bar"), (1, "1.200 rpm"), (2, "3 kg"), (3, "8")):
        await set_row(canvas, table, row, value)
    with pytest.raises(errors.ValidationError, match="rated_flow: '3 kg' has the wrong dimension"):
        await canvas.simulation.run(model)
    checked = {each["name"]: each for each in await canvas.simulation.check(model)}
    assert {name: each.get("cause") for name, each in checked.items()} == {
        "rated_pressure": "range",
        "rated_flow": "wrong_dimension",
        "volume": None,
        "ambient": None,
        **dict.fromkeys(("rated_speed", "speed"), "ambiguous_number"),
    }
    assert "taken as m3" in checked["volume"]["warning"]
    await canvas.update_edge(checked["speed"]["edge"], data={"decimal_mark": ","})
    speed = next(each for each in await canvas.simulation.check(model) if each["name"] == "speed")
    assert speed["value"] == pytest.approx(125.6637)


async def test_a_workflow_traces_to_what_it_found_and_to_what_it_simulated(canvas, model, table):
    dsl = flow(
        "find unused",
        unused=step("Retrieval", "quiet", query="vessel", top_n=1),
        quiet=say("Working."),
        find=step("Retrieval", "sim", query="shaft seal", top_n=1),
        sim=operation("simulation.run", {"model": model}, "m"),
        m=say("{sim@final.pressure} {find@formalized_content}"),
    )
    seen = await run(canvas, dsl)
    sources = (await canvas.trace(seen.id))["sources"]
    assert ([each["name"] for each in sources], {each["verified"] for each in sources}) == (
        [*FED, None],
        {True},
    )
    assert "shaft seal" in sources[-1]["text"]
    (workflow,) = await canvas.workflows.list()
    assert (await canvas.trace(workflow["workflow"]))["id"] == seen.id
    with pytest.raises(errors.NodeNotFound, match="no node, run or simulation result"):
        await canvas.trace("nothing")


async def test_after_any_edits_and_undos_a_result_is_stale_just_if_its_inputs_differ(canvas, model):
    await canvas.add_node("t", node_type="table", data={"rows": [{"key": "V", "value": "8 l"}]})
    await canvas.simulation.feed(model, "volume", "t", 0)
    result, chance = (await canvas.simulation.run(model))["node"], random.Random(1)
    feed = {"id": "e", "source_handle": "row:0", "target_handle": "parameter:volume"}
    edits = [
        lambda: set_row(canvas, "t", 0, chance.choice(["8 l", "9 l"])),
        lambda: canvas.update_node(model, data={"values": {"speed": chance.choice([None, 5])}}),
        lambda: canvas.remove_edge(chance.choice([*canvas.edges, "none"])),
        lambda: canvas.add_edge("t", model, **feed),
        *[canvas.undo, canvas.redo],
    ]
    await canvas.checkpoint("start")
    outcomes = set()
    for _ in range(120):
        with suppress(errors.HubError):
            await chance.choice(edits)()
        if {result, "t", model} - (await canvas.call("canvas.get_state"))["nodes"].keys():
            await canvas.redo()
            continue
        inputs = [(each["name"], each["given"]) for each in await canvas.simulation.check(model)]
        outcomes.add(is_stale := inputs != [("volume", "8 l")])
        assert canvas.nodes[result].data["stale"] == is_stale
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("columns", "cells", "edge", "expected"),
    [
        (["What", "Value", "Unit"], ["Speed", "1450", "1/min"], {}, ("1450", "1/min", [])),
        ([], ["Speed", "rpm", "1450"], {}, ("1450", None, ["rpm"])),
        ([], ["Speed [rpm]", "1450"], {}, ("1450", None, ["rpm"])),
        (["Pump", "Head (m)"], ["P-12", "15"], {}, ("15", None, ["m"])),
        (["", "Min", "Typ", "Max"], ["Supply", "-", "5 V", ""], {}, ("5 V", None, [])),
        (["", "Min", "Max"], ["Supply", "3 V", "5 V"], {}, (None, None, [])),
        (["", "Min", "Max"], ["Supply", "3 V", "5 V"], {"col": 2}, ("5 V", None, [])),
    ],
)
def test_a_wide_row_gives_its_one_value_with_the_unit_beside_it(columns, cells, edge, expected):
    row = {"key": cells[0], "value": " | ".join(cells[1:]), "cells": [{"text": it} for it in cells]}
    table, model = Node(id="t", data={"columns": columns, "rows": [row]}), Node(id="m")
    backwards = Edge(
        id="e", source="m", source_handle="x", target="t", target_handle="row:0", data=edge
    )
    state = Workspace(WorkspaceMeta(slug="w", title="", created_at=0), [table, model], [backwards])
    given = givens_of(state, model)["x"]
    assert (given.given, given.unit_cell, given.unit_hints) == expected
