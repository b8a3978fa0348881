"""Makes the workspaces of a run."""

from collections.abc import Callable

from hub_client import AddNode, Client, connect
from hub_client.connection import Connecting

from ..target import Target
from ..workload import node_id

_BATCH = 1000
_GIVE_UP_SECONDS = 30.0


def joined(target: Target, slug: str, *, create: bool = False) -> Connecting[Client]:
    return connect(
        target.url, slug, token=target.token, create=create, give_up_after=_GIVE_UP_SECONDS
    )


async def fill(target: Target, slug: str, nodes: int, on_progress: Callable[[float], None]) -> int:
    """Make a workspace of this many nodes. Returns its version."""
    async with joined(target, slug, create=True) as canvas:
        size = min(_BATCH, canvas.limits.max_batch_commands)
        for first in range(0, nodes, size):
            await canvas.batch(
                AddNode(id=node_id(n), label=f"Node {n}", x=n % 100 * 240, y=n // 100 * 160)
                for n in range(first, min(first + size, nodes))
            )
            on_progress(first / nodes)
        return canvas.version
