"""Short ways to write edits, and the table that the tests of them share."""

from tests.support.people import node

PUMP = {
    "rows": [
        {"key": "Flow", "value": 12},
        {"key": "Head", "value": 30},
        {"key": "Power", "value": 4},
    ]
}


def op(name, *path, **fields):
    return {"op": name, "path": list(path), **fields}


async def edit(wire, *edits, id="n", **fields):
    event = await wire.do("edit_data", {"id": id, "edits": edits}, **fields)
    assert event["type"] != "reject", event
    return event


async def data(wire, id="n"):
    return (await node(wire, id))["data"]


def skipped(event):
    return [(each["field"], each["actor"]) for each in event["reversal"]["skipped"]]
