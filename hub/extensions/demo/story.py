"""The demo's workspace, part by part."""

import asyncio
from collections.abc import Awaitable, Callable

from hub.api.client import Client
from hub.extensions.demo import pump
from hub.extensions.demo.datasheet import datasheet
from hub_protocol import errors
from hub_protocol.values import JsonObject

GUIDE = "guide"

# By the key of a row, what it feeds.
_FEEDS = {
    "Rated pressure": ["rated_pressure"],
    "Rated speed": ["rated_speed", "speed"],
    "Rated flow": ["rated_flow"],
    "Vessel volume": ["volume"],
    "Lowest ambient": ["ambient"],
}
_GUIDE = """\
## From a datasheet to a plot

1. Click a value in the table to see its place on the page.
2. Press **Trace** on the plot to see where its inputs came from.
3. Double-click a value and change it. The plot is stale for everyone, until **Run again** \
makes a new one.
4. Run the notebook, or press **Run** on the workflow and ask it about the pump.
"""
_CELLS = [
    "import math\n\nvolume, flow = 8, 3.6 / 3.6  # In litres, and litres a second.\n"
    'print(f"90 % of the pressure after {volume / flow * math.log(10):.1f} s")',
    "from IPython.display import Markdown\n\n"
    'rows = [f"| {t} | {1.5 * (1 - math.exp(-t * flow / volume)):.2f} |" for t in (8, 16, 40)]\n'
    'Markdown("\\n".join(["| Seconds | Bar |", "|---|---|", *rows]))',
]
_QUESTION = "When is the shaft seal replaced?"
# Later results come to the right of the model, above the notebook.
_SECOND_ROW = 520


async def build(canvas: Client, report: Callable[[str], None]) -> None:
    """A part that the hub cannot do leaves a note in its place."""
    await canvas.add_node(GUIDE, node_type="note", x=0, y=0, width=360, data={"text": _GUIDE})
    table = await _datasheet(canvas)
    report("The datasheet is read, and its table is on the canvas.")
    parts: list[tuple[str, tuple[int, int], Callable[[int, int], Awaitable[str]]]] = [
        ("The simulation", (860, 0), lambda x, y: _simulation(canvas, table, x, y)),
        ("The notebook", (1380, _SECOND_ROW), lambda x, y: _notebook(canvas, x, y)),
        ("The workflow", (440, 1020), lambda x, y: _workflow(canvas, x, y)),
    ]
    for name, (x, y), part in parts:
        try:
            report(await part(x, y))
        except (errors.ExtraMissing, errors.SimulationFailed, errors.KernelUnavailable) as error:
            report(text := f"{name} has not run: {error.message}")
            # Above what it may have made by then.
            await canvas.add_node(
                label=name, x=x, y=y - 130, width=380, data={"text": text, "color": "3"}
            )


async def _datasheet(canvas: Client) -> str:
    document = await canvas.documents.ingest(datasheet(), name="P-12 datasheet.pdf", x=490, y=360)
    region = (await canvas.documents.regions(document["slug"], kind="table"))[0]
    return await canvas.documents.place(document["slug"], region["id"], x=440, y=70)


async def _simulation(canvas: Client, table: str, x: int, y: int) -> str:
    model = await canvas.simulation.upload(await asyncio.to_thread(pump.build), x=x, y=y)
    for index, row in enumerate(canvas.nodes[table].data["rows"]):
        for name in _FEEDS.get(row["key"], ()):
            await canvas.simulation.feed(model["model"], name, table, index)
    outcome = await canvas.simulation.run(model["model"])
    await canvas.move_node(outcome["node"], x - 20, _SECOND_ROW)
    return f"The model is fed from it, and reaches {outcome['final']['pressure'] / 1e5:.2f} bar."


async def _notebook(canvas: Client, x: int, y: int) -> str:
    made = await canvas.call(
        "notebooks.create", {"name": "By hand", "sources": _CELLS, "x": x, "y": y}
    )
    ran = await canvas.notebooks.execute_all(made["notebook"])
    if failed := next((each for each in ran if each["status"] != "ok"), None):
        raise errors.KernelUnavailable(failed["error"] or "it was interrupted")
    return "The notebook has run."


async def _workflow(canvas: Client, x: int, y: int) -> str:
    def step(component: str, to: list[str], **params: object) -> JsonObject:
        return {"obj": {"component_name": component, "params": params}, "downstream": to}

    components = {
        "begin": step("Begin", ["search"], prologue=f"Ask the datasheet. Try: {_QUESTION}"),
        "search": step("Retrieval", ["answer"], top_n=1, empty_response="It does not say."),
        "answer": step("Message", [], content=["{search@formalized_content}"]),
    }
    input = {"dsl": {"components": components}, "name": "Ask the datasheet", "x": x, "y": y}
    workflow = (await canvas.call("workflows.import", input))["workflow"]
    await canvas.workflows.run_and_wait(workflow, _QUESTION)
    return "The workflow has answered a question from the datasheet."
