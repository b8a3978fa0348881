"""A runtime agent that this server has started."""

import asyncio
from collections.abc import Collection
from pathlib import Path

import msgspec

from hub.api.jobs import Requester, WorkerConfig, WorkerExited, WorkerProcess
from hub_protocol.kernels import Ticket

_STOP_SECONDS = 5.0
_MAX_MESSAGE_BYTES = 64 * 1024

# It sends the process id of each kernel that it starts, and at last the reason why it ends.
_decode = msgspec.json.Decoder(int | str).decode


class AgentProcess:
    """The agent stops its kernel and exits when it is asked to, or when the hub dies."""

    def __init__(self, requester: Requester) -> None:
        self.requester = requester
        self.is_stopping = False
        self._running: tuple[WorkerProcess, asyncio.Timeout] | None = None

    def stop(self) -> None:
        """It is killed if it does not exit in time."""
        self.is_stopping = True
        if self._running is not None:
            worker, timeout = self._running
            if timeout.when() is None:
                worker.ask_to_stop()
                timeout.reschedule(asyncio.get_running_loop().time() + _STOP_SECONDS)

    async def run(self, url: str, ticket: Ticket, folder: Path, variables: Collection[str]) -> str:
        """Gives the reason why it ended, once neither it nor its kernel is left."""
        config = WorkerConfig(
            "hub.extensions.notebooks.runtime",
            variables=variables,
            folder=folder,
            is_single_threaded=False,
            max_message_bytes=_MAX_MESSAGE_BYTES,
        )
        reason = ""
        async with WorkerProcess(config) as worker:
            worker.send(msgspec.json.encode((url, ticket)))
            try:
                async with asyncio.timeout(None) as timeout:
                    self._running = worker, timeout
                    if self.is_stopping:
                        self.stop()
                    while True:
                        if isinstance(message := _decode(await worker.receive()), str):
                            reason = message
                        elif message > 1:  # The agent has ended any earlier kernel by now.
                            worker.other_groups = {message}
            except (WorkerExited, TimeoutError):
                pass
            finally:
                self._running = None
            status = await worker.kill()
        how = f"was killed by signal {-status}" if status < 0 else "has exited"
        return reason or f"The kernel's runtime agent {how}."
