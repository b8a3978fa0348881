"""Wires under names of their own, and short ways to read what they see."""

from tests.support.hub_process import sign
from tests.support.wire import join


async def people(hub, slug, *names, **hello):
    return [await join(hub, slug, token=sign(name, "read", "write"), **hello) for name in names]


async def add(wire, id, **fields):
    event = await wire.do("add_node", {"id": id, "x": 0, "y": 0, **fields})
    assert event["type"] == "NodeAdded", event
    return event


async def canvas(wire, **moment):
    state = await wire.call("canvas.get_state", moment)
    return {"nodes": state["nodes"], "edges": state["edges"]}


async def node(wire, id):
    return (await canvas(wire))["nodes"][id]


async def logged(wire, **filters):
    return (await wire.call("history.events", {"limit": 1000, **filters}))["events"]
