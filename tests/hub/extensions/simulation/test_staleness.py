from hub_client import connect, table_data
from tests.support import packages
from tests.support.hub_process import TOKEN
from tests.support.models import fmu


async def test_a_result_goes_stale_while_the_extension_is_disabled(start_hub):
    hub = start_hub()
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        model = (await canvas.simulation.upload(fmu()))["model"]
        result = (await canvas.simulation.run(model))["node"]
    hub.stop()
    hub.settings["disabled_extensions"] = "simulation"
    hub.start()
    async with connect(hub.url, "w", token=TOKEN) as canvas:
        await canvas.update_node(model, data={"values": {"volume": "5 l"}})
        await canvas.update_node(result, data={"stale": False})
        data = canvas.nodes[result].data
        assert (data["stale"], data["changed"]) == (True, ["volume"])


FORMULAS = """
from hub.api import Extension

extension = Extension("formulas")


@extension.rule(node_type="table")
def copy_the_label(change):
    if change.after and change.after.label:
        change.after.data["rows"][0]["value"] = change.after.label
"""


async def test_text_commands_and_other_extensions_rules_make_a_result_stale(start_hub, tmp_path):
    entry = {"canvas_hub.extensions": "formulas = formulas:extension"}
    folder = packages.install(tmp_path / "installed", "formulas", FORMULAS, entry)
    hub = start_hub(variables={"PYTHONPATH": str(folder)})
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        model = (await canvas.simulation.upload(fmu()))["model"]
        await canvas.add_node("t", node_type="table", data=table_data([["Volume", "8 l"]]))
        await canvas.simulation.feed(model, "volume", "t", 0)
        result = (await canvas.simulation.run(model, stop_time=1))["node"]
        cell = {"op": "merge", "path": ["rows", 0, "value"], "base": "8 l", "value": "8 ml"}
        for operation, input in (
            ("update_node", {"id": "t", "label": "9 l"}),
            ("edit_data", {"id": "t", "edits": [cell]}),
            ("splice_text", {"id": model, "field": "blob", "start": 0, "end": 1}),
            ("replace_text", {"id": result, "field": "model", "text": "t"}),
        ):
            await canvas.call(f"canvas.{operation}", input)
            await canvas.checkpoint("changed")
            assert canvas.nodes[result].data["stale"], operation
            await canvas.undo()
            assert not canvas.nodes[result].data["stale"], operation


async def test_a_result_that_recorded_no_columns_is_stale_only_when_its_cells_change(canvas, model):
    rows = [["Volume (mm³)", "V", "8 l"], ["Other", "", "1"]]
    await canvas.add_node("t", node_type="table", data=table_data(rows, ["", "", "Typ"]))
    edge = await canvas.simulation.feed(model, "volume", "t", 0)
    used = {"name": "volume", "origin": "row", "given": "8 l", "unit_hints": ["mm³", "V"]}
    data = {"format": 1, "model": model, "fmu": canvas.nodes[model].data["blob"], "inputs": [used]}
    await canvas.add_node("old", node_type="fmu:result", data=data)
    await canvas.table("t").set_cell(1, 2, "2")
    assert canvas.nodes["old"].data["stale"] is False
    await canvas.update_edge(edge, data={"unit": "m3"})
    assert canvas.nodes["old"].data["changed"] == ["volume"]
