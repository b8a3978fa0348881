import random
from contextlib import suppress
from types import SimpleNamespace

import msgspec
import pytest

from hub.extensions.demo.datasheet import datasheet
from hub.extensions.simulation.feeds import raw_inputs_of
from hub.extensions.simulation.inputs import convert_inputs
from hub.extensions.simulation.messages import Variable
from hub.extensions.simulation.rows import fields_of
from hub_client import Table, connect, errors
from hub_protocol import AddEdge, AddNode, Edge, Node, Workspace, WorkspaceMeta
from tests.support.flows import add, flow, follow, operation, run, say, step
from tests.support.hub_process import TOKEN, run_hub, sign
from tests.support.models import pressure
from tests.support.pdfs import Sheet, holds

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
        "volume": "unknown_unit",
        "ambient": None,
        **dict.fromkeys(("rated_speed", "speed"), "ambiguous_number"),
    }
    assert checked["speed"]["readings"] == {".": 1.2, ",": 1200}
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
    await set_row(canvas, table, 0, "2 bar")
    assert (await canvas.trace(seen.id))["stale"]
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


async def test_a_partial_undo_and_a_pasted_copy_keep_their_marks_true(
    hub, canvas, model, table, slug
):
    result = (await canvas.simulation.run(model))["node"]
    nodes = [msgspec.to_builtins(canvas.nodes[id]) for id in (table, model, result)]
    edges = [
        msgspec.to_builtins(it) for it in canvas.edges.values() if model in (it.source, it.target)
    ]
    await canvas.batch(
        [
            *(AddNode(**it | {"id": f"{it['id']}2"}) for it in nodes),
            *(
                AddEdge(**it | {end: f"{it[end]}2" for end in ("id", "source", "target")})
                for it in edges
            ),
        ]
    )
    async with connect(hub.url, slug, token=sign("ada", "read", "write")) as ada:
        await set_row(ada, table, 0, "2 bar")
        await set_row(canvas, table, 5, "110 V")
        await ada.undo()
    await canvas.checkpoint("now")
    assert canvas.nodes[table].data["rows"][0]["value"] == "1,5 bar"
    assert [canvas.nodes[id].data["stale"] for id in (result, f"{result}2")] == [False, False]
    edited = [it["name"] for it in (await canvas.trace(table))["sources"] if it["edited"]]
    assert edited == ["Supply voltage"]

    await canvas.update_node(table, data={"rows": canvas.nodes[table].data["rows"][1:]})
    assert [canvas.nodes[id].data["changed"] for id in (result, f"{result}2")] == [
        ["rated_pressure"],
        [],
    ]
    with pytest.raises(errors.ValidationError, match=r"^rated_pressure: its row has been removed$"):
        await canvas.simulation.run(model)


async def test_a_raised_digit_on_the_page_is_a_power_or_is_refused(canvas, model):
    sheet = Sheet()
    sheet.table(72, 100, [["Pressure", "10"], ["Volume", ""], ["Colour", "red"]])
    for baseline, raised, unit in ((114, "5", "Pa"), (134, "1", "l")):
        sheet.text(177, baseline, "16" * (unit == "l"), 10)  # The other's parts are drawn apart.
        sheet.text(188.2, baseline - 3.5, raised, 6.5)
        sheet.text(195, baseline, unit, 10)
    await canvas.documents.ingest(sheet.finish(), name="raised.pdf")
    (region,) = await canvas.documents.regions("raised", kind="table")
    table = await canvas.documents.place("raised", region["id"])
    for row, name in enumerate(("rated_pressure", "volume")):
        await canvas.simulation.feed(model, name, table, row)
    assert {each["verified"] for each in (await canvas.trace(table))["sources"]} == {True}
    assert [it.get("value") or it["cause"] for it in await canvas.simulation.check(model)] == [
        1e5,
        "unknown_unit",
    ]


@pytest.mark.parametrize(
    ("columns", "cells", "edge", "expected"),
    [
        ("What|Value|Unit", "Head|1,5|m", {}, 1.5),
        ("", "Head|[cm]|150", {}, 1.5),
        ("", "Head (in cm)|150", {}, 1.5),
        ("", "Head [cm]|150", {}, 1.5),
        ("", "Head / cm|150", {}, 1.5),
        ("Pump|Head (cm)", "P-12|150", {}, 1.5),
        ("|Min|Typ|Max", "Head|-|1,5 m|", {}, 1.5),
        ("|Min|Max", "Head|1 m|1,5 m", {}, "no_value"),
        ("|Min|Max", "Head|1 m|1,5 m", {"col": 2}, 1.5),
        ("|SI|Unit|US|Unit", "Head|1,5|m|10|ft", {"col": 3}, 3.048),
        ("|Unit|A|B", "Head|cm|100|150", {"col": 3}, 1.5),
        ("", "Head (min) (cm)|H|150", {}, 1.5),
        ("|Value|Unit|Note", "Head|on request|m|2", {}, "no_number"),
        ("|Condition|Typ", "Head|2 m|-", {}, "no_value"),
        ("", "Head (x100 mm)|15", {}, "unknown_unit"),
        ("", "Head (cm)|150|mm", {}, "ambiguous_number"),
    ],
)
def test_a_wide_row_gives_its_one_value_in_the_unit_that_goes_with_it(
    columns, cells, edge, expected
):
    key, *rest = cells.split("|")
    row = {"key": key, "value": " | ".join(rest), "cells": [{"text": it} for it in (key, *rest)]}
    table = Node(id="t", data={"columns": columns.split("|"), "rows": [row]})
    model = Node(id="m", node_type="fmu:model")
    ends = {"source": "m", "source_handle": "x", "target": "t", "target_handle": "row:0"}
    meta = WorkspaceMeta(slug="w", title="", created_at=0)
    givens = raw_inputs_of(
        Workspace(meta, [table, model], [Edge(id="e", data=edge, **ends)]), model
    )
    described = SimpleNamespace(
        settable=lambda: {"x": Variable(name="x", type="real", unit="m")}, units={}
    )
    (input,) = convert_inputs(described, givens.values(), 1)
    assert (input.cause or input.value) == expected


def test_a_key_that_was_changed_without_its_cell_names_the_unit():
    cells = [{"text": it, "source_ref": {"quote": it}} for it in ("Head [cm]", "150")]
    table = Table({"rows": [{"key": "Head [m]", "value": "150", "cells": cells}]})
    fields, _ = fields_of(table, 0, None)
    assert (fields["unit_hints"], fields["edited"]) == (["m"], True)


async def test_a_workflow_runs_a_model_that_another_edited_only_with_a_grant(
    hub, canvas, model, slug
):
    workflow = await add(canvas, flow("sim", sim=operation("simulation.run", {"model": model})))
    async with connect(hub.url, slug, token=sign("eve", "read", "write")) as eve:
        await eve.update_node(model, label="Hers")
    assert "eve edited its code" in (await follow(canvas, workflow)).error.message
    grant = (await canvas.workflows.validate(workflow))["rights"]["grant"]
    assert (await follow(canvas, workflow, grant=grant)).error is None
    with pytest.raises(errors.AccessDenied, match="has changed"):
        await canvas.call("simulation.run", {"model": model, "blob": "0" * 64})


async def test_a_trace_checks_the_unit_of_a_heading_and_each_point_of_a_series(canvas, model):
    sheet = Sheet()
    sheet.table(72, 100, [["Pump", "Pressure [bar]"], ["K1", "1,5"], ["K2", "2,5"]])
    sheet.table(72, 300, [["Time [s]", "Speed [rpm]"], ["0", "600"], ["20", "900"]])
    await canvas.documents.ingest(sheet.finish(), name="duty.pdf")
    regions = await canvas.documents.regions("duty", kind="table")
    pumps, duty = [await canvas.documents.place("duty", each["id"]) for each in regions]
    await canvas.simulation.feed(model, "rated_pressure", pumps, 0)
    await canvas.simulation.feed_series(model, "speed", duty)

    async def states(result):
        return {each["name"]: each["state"] for each in (await canvas.trace(result))["sources"]}

    first = (await canvas.simulation.run(model))["node"]
    assert await states(first) == {"rated_pressure": "verified", "speed": "verified"}
    await canvas.table(pumps).set_heading(1, "Pressure [kPa]")
    await canvas.table(duty).set_cell(1, 1, "950")
    second = (await canvas.simulation.run(model))["node"]
    assert await states(second) == {"rated_pressure": "differs", "speed": "differs"}
    assert await states(first) == {"rated_pressure": "verified", "speed": "unchecked"}
