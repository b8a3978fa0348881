import pytest

from hub_client import connect, errors, table_data
from tests.support.hub_process import TOKEN, run_hub
from tests.support.models import fmu, repacked
from tests.support.pdfs import Sheet

XML = "modelDescription.xml"
ROWS = [
    ["Parameter", "Typ [bar]", "Max [bar]"],
    ["Pressure", "1.5", "2.5"],
    ["Ambient", "Max 70°C", ""],
    ["Volume", "8 l", ""],
]


@pytest.fixture
async def table(canvas, model):
    sheet = Sheet()
    sheet.table(72, 100, ROWS)
    await canvas.documents.ingest(sheet.finish(), name="sheet.pdf")
    (region,) = await canvas.documents.regions("sheet", kind="table")
    table = await canvas.documents.place("sheet", region["id"])
    for row, name in enumerate(("rated_pressure", "ambient")):
        await canvas.simulation.feed(model, name, table, row)
    return table


async def test_choices_are_kept_on_the_edge_and_each_input_has_its_state(canvas, model, table):
    simulation, grid = canvas.simulation, canvas.table(table)

    async def checked(name, *fields):
        (input,) = (it for it in await simulation.check(model) if it["name"] == name)
        return [input.get(it) for it in fields]

    pressure = await simulation.choose(model, "rated_pressure", col="Max [bar]")
    read = [pressure[it] for it in ("value", "heading", "given_unit", "state")]
    assert read == [2.5e5, "Max [bar]", "bar", "verified"]
    with pytest.raises(errors.ValidationError, match="its cell now says 'Max 70°C'"):
        await simulation.choose(model, "ambient", accept="Max 60°C")
    ambient = await simulation.choose(model, "ambient", accept=True)
    assert (ambient["value"], ambient["state"]) == (343.15, "verified")
    assert canvas.edges[ambient["edge"]].data["accept"] == grid.read().cell(1, "value").text

    outcome = await simulation.run(model, {"speed": 5}, stop_time=1)
    result = outcome["node"]
    states = {it["name"]: it["state"] for it in canvas.nodes[result].data["inputs"]}
    assert states == {"rated_pressure": "verified", "ambient": "verified", "speed": "unchecked"}
    assert {it["state"] for it in (await canvas.trace(result))["sources"]} == {"verified"}

    pressure = await simulation.choose(model, "rated_pressure", unit="kPa")
    assert (pressure["value"], pressure["state"]) == (2500, "differs")
    assert canvas.nodes[result].data["changed"] == ["rated_pressure"]
    await canvas.undo()
    assert not canvas.nodes[result].data["stale"]

    for heading in ("Max [kPa]", "Typ [bar]"):
        await grid.set_heading(2, heading)
        assert await checked("rated_pressure", "state", "edited") == ["differs", True]
        assert canvas.nodes[result].data["changed"] == ["rated_pressure"]
    await grid.set_cell(1, 1, "Max 80°C")
    assert await checked("ambient", "value", "cause") == [None, "range"]


async def test_without_the_documents_extension_a_cited_input_is_not_checked(start_hub):
    hub = start_hub(disabled_extensions="documents")
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        model = (await canvas.simulation.upload(fmu()))["model"]
        row = {"key": "Volume", "value": "8 l", "source_ref": {"slug": "sheet", "page": 1}}
        await canvas.add_node("t", node_type="table", data={"rows": [row]})
        await canvas.simulation.feed(model, "volume", "t", 0)
        (input,) = await canvas.simulation.check(model)
    assert (input["value"], input["state"]) == (0.008, "unchecked")
    assert "disabled" in input["state_message"]


async def test_units_that_a_model_defines_come_from_its_file(canvas):
    def as_older_exports(files):
        units = b'<Unit name="degC"><BaseUnit K="1"/></Unit>'
        shown = b'<DisplayUnit name="barg" factor="1e-5" offset="-1"/></Unit>'
        text = files[XML].replace(b"</Unit>", shown + units, 1)
        return files | {XML: text.replace(b'unit="K"', b'unit="degC"')}

    model = (await canvas.simulation.upload(repacked(as_older_exports, 2)))["model"]
    values = {"ambient": "20 °C", "rated_pressure": "5 barg"}
    await canvas.update_node(model, data={"values": values})
    inputs = await canvas.simulation.check(model)
    assert {it["name"]: it["value"] for it in inputs} == {"ambient": 20, "rated_pressure": 6e5}


async def test_an_imported_cell_keeps_its_gap_and_is_refused(canvas, model):
    content = b'Name,Value\nA,"730\t950 l"\nB,"730\n950"\nC,730  950\n'
    table = (await canvas.tables.import_file(content, name="gaps.csv"))["node"]
    for row, name in enumerate(("volume", "ambient", "speed")):
        await canvas.simulation.feed(model, name, table, row)
    assert [it["cause"] for it in await canvas.simulation.check(model)] == ["ambiguous_number"] * 3


async def test_the_command_line_feeds_chooses_and_sweeps(hub, canvas, model, slug, tmp_path):
    rows = [["Ambient", "Max 20°C", "Max 30°C"]]
    await canvas.add_node("t", node_type="table", label="Pumps", data=table_data(rows, "-AB"))

    def hub_says(command, *arguments):
        done = run_hub("simulation", command, slug, *arguments, url=hub.url, token=TOKEN)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert "several values" in hub_says("feed", "Pump", "ambient", "Pumps", "--row", "Ambient")
    assert "303.15" in hub_says("choose", "Pump", "ambient", "--column", "B", "--accept")
    hub_says("sweep", "Pump", "ambient", "--column", "A", "--accept", "--title", "Cool")
    hub_says("export", "Cool", csv := tmp_path / "out.csv")
    assert csv.read_text("utf-8-sig").splitlines()[1] == '"A",0,0,293.15'


async def test_a_series_from_a_page_is_verified_only_if_each_of_its_cells_is(canvas, model):
    sheet = Sheet()
    sheet.table(72, 100, [["Time [s]", "Speed [rpm]"], ["0", "100"], ["5", "900"], ["9", "400"]])
    await canvas.documents.ingest(sheet.finish(), name="cycle.pdf")
    (region,) = await canvas.documents.regions("cycle", kind="table")
    table = await canvas.documents.place("cycle", region["id"])
    await canvas.simulation.feed_series(model, "speed", table)
    assert [it["state"] for it in await canvas.simulation.check(model)] == ["verified"]
    await canvas.table(table).set_cell(2, 0, "8")
    outcome = await canvas.simulation.run(model, stop_time=1)
    assert [it["state"] for it in outcome["inputs"]] == ["differs"]
    (source,) = (await canvas.trace(outcome["node"]))["sources"]
    assert (source["verified"], source["edited"]) == (False, True)
