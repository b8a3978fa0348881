"""An agent that the hub has started. It reads its ticket, and ends when its channel closes."""

import asyncio
import logging
import threading
from contextlib import suppress

import msgspec

from hub.api.workers import Channel, open_channel
from hub.extensions.notebooks.runtime.agent import run_agent
from hub_protocol.kernels import Ticket

_MAX_REASON_LENGTH = 500


async def _serve(channel: Channel, request: bytes) -> None:
    def send(message: int | str) -> None:
        with suppress(OSError):  # The hub is gone.
            channel.send(msgspec.json.encode(message))

    def cancel_when_closed() -> None:
        next(iter(channel), None)
        with suppress(RuntimeError):  # The agent has ended by itself.
            agent.get_loop().call_soon_threadsafe(agent.cancel)

    url, ticket = msgspec.json.decode(request, type=tuple[str, Ticket])
    # With the kernel's process id, the hub can end the kernel if this process is killed.
    agent = asyncio.create_task(run_agent(url, ticket, on_process=send))
    threading.Thread(target=cancel_when_closed, daemon=True).start()
    await asyncio.wait([agent])
    if not agent.cancelled():
        _, reason = agent.result()
        send(" ".join(reason.split())[:_MAX_REASON_LENGTH])


def _main() -> None:
    log_format = "%(asctime)s %(levelname)-7s kernel: %(message)s"
    logging.basicConfig(level=logging.WARNING, format=log_format)
    channel = open_channel()
    if (request := next(iter(channel), None)) is not None:
        asyncio.run(_serve(channel, request))


if __name__ == "__main__":
    _main()
