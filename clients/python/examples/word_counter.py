"""Keeps a count of the words in each node's label, for as long as it runs.

Usage: HUB_TOKEN=... python word_counter.py http://127.0.0.1:8765 demo
"""

import asyncio
import sys
from contextlib import suppress

from hub_client import Client, connect, errors


async def recount(canvas: Client, node_id: str) -> None:
    node = canvas.nodes.get(node_id)
    if node and node.data.get("words") != (words := len(node.label.split())):
        with suppress(errors.NodeNotFound):  # Someone may remove it before our write lands.
            await canvas.update_node(node.id, data={"words": words})


async def main(url: str, workspace: str) -> None:
    async with connect(url, workspace, create=True, name="Word counter") as canvas:
        events = canvas.events()  # Opened first, so that nothing slips by during the first pass.
        await asyncio.gather(*(recount(canvas, node_id) for node_id in canvas.nodes))
        async for event in events:
            if event.type in ("NodeAdded", "NodeUpdated"):
                await recount(canvas, event.payload["id"])
            elif event.type == "Resynced":
                await asyncio.gather(*(recount(canvas, node_id) for node_id in canvas.nodes))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with suppress(KeyboardInterrupt):
        asyncio.run(main(sys.argv[1], sys.argv[2]))
