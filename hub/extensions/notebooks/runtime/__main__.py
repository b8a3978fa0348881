"""An agent that the hub has started. It reads its ticket, and ends when that pipe closes."""

import asyncio
import logging
import sys

import msgspec

from hub.extensions.notebooks.runtime.agent import run_agent
from hub_protocol.kernels import Ticket


async def _main() -> None:
    reader = asyncio.StreamReader()
    protocol = asyncio.StreamReaderProtocol(reader)
    await asyncio.get_running_loop().connect_read_pipe(lambda: protocol, sys.stdin)
    url, ticket = msgspec.json.decode(await reader.readline(), type=tuple[str, Ticket])
    # The hub ends the kernel's processes if this one is killed before it can.
    agent = asyncio.create_task(run_agent(url, ticket, lambda pid: print(pid, flush=True)))
    orphaned = asyncio.create_task(reader.read())
    orphaned.add_done_callback(lambda _: agent.cancel())
    await asyncio.wait([agent])
    if not agent.cancelled():
        print(*agent.result()[1].split(), flush=True)


logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)-7s kernel: %(message)s")
asyncio.run(_main())
