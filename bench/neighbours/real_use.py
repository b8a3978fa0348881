"""Real use at ten times its usual size. None of it may be refused."""

from bench.neighbours.cases import Case
from bench.neighbours.client import Client


async def canvas(client: Client) -> None:
    """100,000 nodes are added, read, searched, exported, cleared and brought back"""
    ws = await client.member("w")
    data = {"text": "A note of ordinary length. " * 4, "tags": ["a", "b"], "votes": 3, "done": True}
    for start in range(0, 100_000, 10_000):
        cards = (
            {"id": f"n{n}", "label": f"Card {n}", "data": data}
            for n in range(start, start + 10_000)
        )
        await client.batch(ws, "add_node", cards)
    with client.measured():
        await client.join("w")
    for operation, input in (("find_nodes", {"text": "card 9999"}), ("export", {})):
        with client.measured():
            await client.post(
                f"/api/canvas/{operation}", {"workspace": "w", **input}, client.reader
            )
    await client.do(ws, "clear_canvas")
    await client.do(ws, "undo")


async def table(client: Client) -> None:
    """A table of 10,000 rows and 12 columns is imported, and 2,000 cells are pasted into it"""
    ws = await client.member("w")
    lines = [",".join(f"column {n}" for n in range(12))]
    lines += (
        ",".join([f"part {row}", *(f"{row}.{n}" for n in range(11))]) for row in range(10_000)
    )
    blob = await client.post("/api/workspaces/w/blobs", "\n".join(lines).encode(), client.writer)
    with client.measured():
        input = {"workspace": "w", "blob": blob["hash"], "name": "parts.csv"}
        id = (await client.post("/api/tables/import", input, client.writer))["data"]["node"]
    found = await client.post("/api/canvas/get_node", {"workspace": "w", "id": id}, client.reader)
    rows = found["data"]["node"]["data"]["rows"]
    cells = [
        {"op": "set", "path": ["rows", row["id"], "cells", 3], "value": "x"} for row in rows[-2000:]
    ]
    await client.do(ws, "edit_data", {"id": id, "edits": cells})
    await client.do(ws, "undo")


async def sockets(client: Client) -> None:
    """1,000 sockets of one backend's token join 50 workspaces, and each makes an edit"""
    joined = await client.together(client.member(f"w{n % 50}") for n in range(1000))
    await client.together(
        client.do(ws, "add_node", {"id": f"n{n}"}, is_measured=False) for n, ws in enumerate(joined)
    )


REAL_USE: list[Case] = [canvas, table, sockets]
