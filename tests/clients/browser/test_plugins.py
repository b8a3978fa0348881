"""Extensions' browser modules, and the app without its built-in extensions."""

import json
import re

from playwright.async_api import expect

from hub_client import connect
from tests.hub.extensions.workflows import tickets
from tests.support import flows, models, mounted, notebooks, pdfs
from tests.support.hub_process import ROOT, TOKEN
from tests.support.waiting import until, until_answer

BUILT_IN = "agents,documents,notebooks,simulation,tables,workflows"
GAUGE = {
    "index.js": """
        import { unit } from "./unit.js";
        export default (api) => {
          const View = ({ node }) =>
            api.React.createElement("p", { className: "gauge" }, node.data.value.toFixed(1), unit);
          api.addStyleSheet(new URL("style.css", import.meta.url));
          api.addNodeType({ name: "gauge", View });
          api.addPanel({ name: "dial", key: "q", View: () => { throw new Error("no dial"); } });
        };
    """,
    "unit.js": 'export const unit = " bar";',
    "style.css": ".gauge { color: rgb(1, 2, 3); }",
}


def install(folder, **modules):
    """Variables under which a hub finds an extension for each module, given as its files."""
    source = ["from pathlib import Path", "from hub.api import Extension"]
    entries = ["[canvas_hub.extensions]"]
    for name, files in modules.items():
        (folder / name).mkdir()
        for file, text in files.items():
            (folder / name / file).write_text(text)
        source.append(f"{name} = Extension({name!r})")
        source.append(f"{name}.browser_module(Path({str(folder / name / 'index.js')!r}))")
        entries.append(f"{name} = trial:{name}")
    (folder / "trial.py").write_text("\n".join(source))
    (info := folder / "trial-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: trial\nVersion: 1\n")
    (info / "entry_points.txt").write_text("\n".join(entries))
    return {"PYTHONPATH": str(folder)}


async def test_the_references_example_adds_a_tool_and_a_node(start_hub, new_tab, tmp_path):
    reference = (ROOT / "docs/reference/plugin-api.md").read_text()
    module = re.search(r"```js\n(.*?)```", reference, re.DOTALL)[1]
    hub = start_hub(variables=install(tmp_path, gauges={"index.js": module}))
    async with connect(hub.url, "w", token=TOKEN, create=True) as bot:
        tab = await (await new_tab()).open(hub.url, "w")
        await tab.button("Add gauge").click()
        await tab.press("i")  # The node opens no text box, so the keys stay shortcuts.
        await expect(tab.page.get_by_role("complementary", name="Inspector")).to_be_visible()
        await tab.button("Value: 0").click()
        await until(lambda: [node.data for node in bot.nodes.values()] == [{"value": 1}])


async def test_broken_modules_are_reported_and_the_canvas_works(start_hub, new_tab, tmp_path):
    hub = start_hub(variables=install(tmp_path, gauge=GAUGE, typo={"index.js": "export default {"}))
    async with connect(hub.url, "w", token=TOKEN, create=True) as bot:
        await bot.add_node("good", node_type="gauge", x=0, y=0, data={"value": 2})
        await bot.add_node("theirs", node_type="typo", label="Kept", x=0, y=120)
        tab = await (await new_tab()).open(hub.url, "w")
        alerts = tab.page.get_by_role("alert")
        await expect(alerts).to_contain_text("The extension “typo” could not be loaded")
        await expect(tab.node("good")).to_have_text("2.0 bar")
        await expect(tab.node("theirs")).to_contain_text("Kept")

        await bot.add_node("bad", node_type="gauge", label="Tank", x=0, y=60, data={"value": "?"})
        await expect(alerts.last).to_contain_text("The extension “gauge” failed")
        await expect(tab.node("bad")).to_have_text("Tank")
        await tab.press("q")
        await expect(tab.page.get_by_role("complementary")).to_contain_text("No dial.")
        await tab.drag_node("bad", 0, 200)
        await until(lambda: bot.nodes["bad"].y == 260)
        await bot.update_node("bad", data={"value": 3})
        await expect(tab.node("bad")).to_have_text("3.0 bar")
    # React logs what a view throws.
    tab.problems[:] = [each for each in tab.problems if not re.search("toFixed|no dial", each)]


async def test_a_module_works_offline_after_one_visit_to_a_mounted_hub(
    start_hub, new_tab, tmp_path
):
    variables = install(tmp_path, gauge=GAUGE)
    hub = start_hub(program=mounted.PROGRAM, variables=variables, disabled_extensions="workflows")
    url = f"{hub.url}/canvas"
    async with connect(url, "w", token=TOKEN, create=True) as bot:
        await bot.add_node("g", node_type="gauge", x=0, y=0, data={"value": 2})
    tab = await (await new_tab()).open(url, "w")
    files = ["extensions.json", *(f"extensions/gauge/{name}" for name in GAUGE)]
    are_cached = (
        "async (files) => (await Promise.all(files.map((it) => caches.match(it)))).every(Boolean)"
    )
    await until_answer(lambda: tab.page.evaluate(are_cached, files))
    hub.kill()

    await tab.page.reload()
    await expect(tab.status).to_have_text("Offline")
    await expect(tab.node("g")).to_have_text("2.0 bar")
    await expect(tab.page.locator(".gauge")).to_have_css("color", "rgb(1, 2, 3)")
    await expect(tab.button("Add notebook")).to_be_visible()
    await expect(tab.button("Add workflow")).to_have_count(0)


async def test_disabled_extensions_offer_nothing_and_their_nodes_stay(start_hub, new_tab):
    hub = start_hub()
    async with connect(hub.url, "w", token=TOKEN, create=True) as bot:
        document = await bot.documents.ingest(pdfs.report(), name="report.pdf")
        cited = {"slug": document["slug"], "page": 1, "quote": "Flow"}
        rows = [{"id": "r", "key": "Flow", "value": 12, "source_ref": cited}]
        await bot.add_node("t", node_type="table", x=0, y=-200, data={"rows": rows})
        model = (await bot.simulation.upload(models.fmu()))["model"]
        await bot.add_edge("t", model, source_handle="row:r", target_handle="parameter:lag")
        await flows.add(bot, flows.flow("hello", hello=flows.say("Hi")))
        book = notebooks.as_file(notebooks.notebook(notebooks.cell("6 * 7")))
        await bot.notebooks.import_file(book, name="sum.ipynb")
        await bot.add_node("a", node_type="agent:workspace", label="Scout", x=300, y=-200)
        before = dict(bot.nodes)
    hub.stop()
    hub.settings["disabled_extensions"] = f"{BUILT_IN},accounts,comments,inbox,visits"
    hub.start()

    tab, calls = await new_tab(), set()

    def note(frame):
        calls.add(json.loads(frame).get("operationId"))

    tab.page.on("websocket", lambda socket: socket.on("framesent", note))
    await tab.open(hub.url, "w")
    canvas = tab.page.get_by_role("main", name="Canvas")
    for text in ("report.pdf", "Flow", "Parameters", "begin", "6 * 7", "Scout"):
        await expect(canvas).to_contain_text(text)
    tools = tab.page.get_by_role("toolbar", name="Tools").get_by_role("button", name="Add")
    labels = await tools.evaluate_all("(all) => all.map((each) => each.ariaLabel)")
    assert labels == ["Add note", "Add card", "Add area", "Add a file"]
    for panel in ("Documents", "Workflows", "Agents", "Comments", "Inbox"):
        await expect(tab.button(panel)).to_have_count(0)

    await tab.drop((400, 300), ("parts.csv", "text/csv", b"a,b\n1,2\n"))
    await expect(tab.page.get_by_role("alert")).to_contain_text("The canvas takes pictures")
    await tab.node(document["node"]).dblclick()
    await tab.press("Escape")
    await tab.node("a").click()
    await tab.press("i")
    await expect(tab.page.get_by_role("complementary")).to_contain_text("is turned off on this hub")
    async with connect(hub.url, "w", token=TOKEN) as bot:
        assert dict(bot.nodes) == before
    assert calls <= {None, "canvas.get_view", "canvas.set_view", "members.list"}
    assert not [url for url in tab.requests if "/documents/" in url]


async def test_a_step_that_an_extension_provides_has_its_title_and_its_form(
    start_hub, new_tab, tmp_path
):
    (info := tmp_path / "tickets-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: tickets\nVersion: 1\n")
    entries = f"[canvas_hub.extensions]\ntickets = {tickets.__name__}:extension\n"
    (info / "entry_points.txt").write_text(entries)
    hub = start_hub(variables={"PYTHONPATH": str(tmp_path)})
    async with connect(hub.url, "w", token=TOKEN, create=True) as bot:
        await bot.add_node("w", node_type="workflow:flow", x=0, y=0, width=400, height=200)
        data = {"key": "s", "component": "CreateTicket", "params": {}}
        await bot.add_node("s", node_type="workflow:step", parent="w", x=30, y=80, data=data)
        tab = await (await new_tab()).open(hub.url, "w")
        await tab.node("s").click()
        await tab.press("r")
        await expect(tab.page.get_by_role("heading", name="New ticket")).to_be_visible()
        await expect(tab.page.get_by_role("group", name="title (required)")).to_be_visible()
        await tab.button("New ticket").click()
        await until(lambda: "New ticket" in [node.label for node in bot.nodes.values()])
