"""A bot that watches the latest result, and writes in a note whether it is up to date."""

from hub.api.client import Client
from hub_protocol import Node

NOTE = "inspector"

_RESULT = "fmu:result"
_OF_INTEREST = ("SimulationCompleted", "NodeUpdated", "DataEdited", "NodeRemoved")


async def inspect(canvas: Client) -> None:
    """Until it is cancelled."""
    events = canvas.events()
    if NOTE not in canvas.nodes:
        await canvas.add_node(NOTE, label="Inspector", x=440, y=690, width=320, data={"color": "4"})
    await _report(canvas)
    async for event in events:
        if event.type in _OF_INTEREST and event.payload["id"] != NOTE:
            await _report(canvas)


async def _report(canvas: Client) -> None:
    if (note := canvas.nodes.get(NOTE)) is None:
        return
    results = [each for each in canvas.nodes.values() if each.node_type == _RESULT]
    latest = max(results, key=lambda each: each.id, default=None)
    canvas.set_presence({"cursor": [(latest or note).x + 290, (latest or note).y + 130]})
    if (text := await _status_text(canvas, latest)) != note.data.get("text"):
        await canvas.update_node(NOTE, data={"text": text})


async def _status_text(canvas: Client, result: Node | None) -> str:
    if result is None:
        return "There is no result to inspect yet."
    if result.data.get("stale"):
        changed = ", ".join(result.data.get("changed") or ["its model"])
        return f"The latest result is stale. Since it was made, this has changed: {changed}."
    sources = (await canvas.trace(result.id))["sources"]
    verified = sum(each["verified"] and not each["edited"] for each in sources)
    return (
        "The latest result is up to date. "
        f"{verified} of its {len(sources)} fed inputs are as printed."
    )
