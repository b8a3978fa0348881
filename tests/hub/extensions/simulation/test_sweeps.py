import csv
import io

import pytest

from hub_client import errors, table_data
from tests.support import models
from tests.support.models import pressure

PUMPS = [["Pressure", "bar", "1", "2", "-"], ["Volume", "l", "10", "5", "8"]]


async def test_a_sweep_over_columns_overlays_its_runs_and_follows_each_cell(canvas, model):
    simulation = canvas.simulation
    data = table_data(PUMPS, ["", "Unit", "K1", "=K2", "K3"])
    await canvas.add_node("t", node_type="table", data=data)
    for row, name in enumerate(("rated_pressure", "volume")):
        await simulation.feed(model, name, "t", row)
    outcome = await simulation.sweep(model, "rated_pressure", also=["volume"], stop_time=10)
    runs, node = outcome["runs"], canvas.nodes[outcome["node"]]
    assert [(it["label"], it["value"]) for it in runs] == [("K1", 1e5), ("=K2", 2e5)]
    ends = [pressure(10), pressure(10, 2e5, lag=10)]
    assert [it["final"]["pressure"] for it in runs] == pytest.approx(ends)
    curves = [it for it in node.data["plot"] if it["name"] == "pressure"]
    assert [it["run"] for it in curves] == [1, 2]
    assert [it["values"][-1] for it in curves] == pytest.approx(ends)
    assert (node.label, node.data["stale"]) == ("Pump, run 1: sweep of rated_pressure", False)
    assert [*await simulation.series(runs[1]["result"])] == ["time", "pressure", "temperature"]

    headings, *lines = csv.reader(
        io.StringIO((await simulation.export(node.id)).decode("utf-8-sig"))
    )
    assert headings == ["rated_pressure", "time [s]", "pressure [Pa]", "temperature [K]"]
    assert [it[0] for it in lines] == ["K1"] * 501 + ["'=K2"] * 501
    assert float(lines[-1][2]) == pytest.approx(ends[1])

    grid = canvas.table("t")
    await grid.set_cell(1, 4, "9")
    await grid.move_column(2)
    assert not canvas.nodes[node.id].data["stale"]
    await grid.set_cell(1, "cell3", "6")
    assert canvas.nodes[node.id].data["changed"] == ["volume"]

    for options, words in (
        (
            {"columns": ["K1", "K3"], "also": ["volume"]},
            "With 'K3': rated_pressure: '- bar' is not",
        ),
        ({"columns": ["K9"]}, "no column 'K9'"),
        ({"also": ["ambient"]}, "no row of the same table feeds 'ambient'"),
        ({"values": [1], "parameters": {"rated_pressure": 2}}, "is swept"),
        ({"values": [1] * 25}, "at most 24"),
    ):
        with pytest.raises(errors.ValidationError, match=words):
            await simulation.sweep(model, "rated_pressure", **options)


async def test_a_sweep_over_values_names_the_run_that_fails_and_titles_differ(canvas, model):
    with pytest.raises(errors.SimulationFailed, match=r"With '4': .* the seal has failed"):
        await canvas.simulation.sweep(model, "ambient", [models.COMPLAINT])
    await canvas.add_node("copy", node_type="fmu:result", label="Pump, run 2")
    outcome = await canvas.simulation.sweep(model, "ambient", ["20 °C"], stop_time=1)
    assert [(it["run"], it["value"]) for it in outcome["inputs"]] == [(1, 293.15)]
    single = (await canvas.simulation.run(model, stop_time=1))["node"]
    assert canvas.nodes[single].label == "Pump, run 3"

    # As a result that has recorded no units.
    await canvas.update_node(single, data={"units": None, "plot": None})
    headings = (await canvas.simulation.export(single)).decode("utf-8-sig").splitlines()[0]
    assert headings == '"time [s]","pressure [Pa]","temperature [K]"'
    await canvas.update_node(single, data={"blob": canvas.nodes[model].data["blob"]})
    with pytest.raises(errors.InvalidFile, match="not the CSV"):
        await canvas.simulation.export(single)
