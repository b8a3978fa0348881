"""Serves three operations that anyone on the hub can call, by socket, HTTP, MCP or `hub call`.

Usage: HUB_TOKEN=... python text_spoke.py http://127.0.0.1:8765
Then:  hub call text.count '{"text": "two words"}'
"""

import sys
from collections.abc import AsyncIterator

from hub_client import Access, Context, HubError, Spoke

text = Spoke("text")


class NoLabel(HubError):
    """The node has no label."""

    code = "NO_LABEL"


@text.query()
async def count(text: str) -> int:
    """Count the words in a text."""
    return len(text.split())


@text.subscription()
async def words(text: str) -> AsyncIterator[str]:
    """Give the words of a text one by one."""
    for word in text.split():
        yield word


@text.mutation(access=Access(right="write"), errors=[NoLabel])
async def shout(context: Context, workspace: str, id: str) -> str:
    """Put a node's label in capitals."""
    node = {"workspace": workspace, "id": id}
    label: str = (await context.call("canvas.get_node", node))["node"]["label"].upper()
    if not label:
        raise NoLabel(f"the node {id!r} has no label")
    await context.call("canvas.update_node", {**node, "label": label})
    return label


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    text.run(sys.argv[1])
