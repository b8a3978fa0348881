"""A runtime agent that this node has started."""

import asyncio
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import msgspec

from hub_protocol.kernels import Ticket

_STOP_SECONDS = 5.0


class AgentProcess:
    """Its ticket goes down a pipe, and it ends when that closes, as it does if the hub dies."""

    def __init__(self) -> None:
        self.last_words = ""
        self._is_unwanted = asyncio.Event()

    def stop(self) -> None:
        self._is_unwanted.set()

    async def run(self, url: str, ticket: Ticket, folder: Path, variables: dict[str, str]) -> int:
        """Returns its exit status, once neither it nor its kernel is left."""
        process = await asyncio.to_thread(
            subprocess.Popen,
            [sys.executable, "-P", "-m", "hub.extensions.notebooks.runtime"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env=variables,
            start_new_session=True,
        )
        assert process.stdin is not None
        kernels: list[int] = []
        jobs = [
            asyncio.create_task(self._listen(process, kernels)),
            asyncio.create_task(self._is_unwanted.wait()),
        ]
        try:
            with suppress(BrokenPipeError):
                os.write(process.stdin.fileno(), msgspec.json.encode((url, ticket)) + b"\n")
            await asyncio.wait(jobs, return_when=asyncio.FIRST_COMPLETED)
            process.stdin.close()
            await asyncio.wait(jobs[:1], timeout=_STOP_SECONDS)
        finally:
            process.stdin.close()
            for group in (process.pid, *kernels):
                with suppress(OSError):
                    os.killpg(group, signal.SIGKILL)
            for job in jobs:
                job.cancel()
            await asyncio.gather(*jobs, return_exceptions=True)
        return await asyncio.to_thread(process.wait)

    async def _listen(self, process: subprocess.Popen[bytes], kernels: list[int]) -> None:
        """It tells of each kernel that it starts, having ended the one before, and then its end."""
        reader = asyncio.StreamReader()
        transport, _ = await asyncio.get_running_loop().connect_read_pipe(
            lambda: asyncio.StreamReaderProtocol(reader), process.stdout
        )
        try:
            async for line in reader:
                if line.strip().isdigit() and int(line) > 1:
                    kernels[:] = [int(line)]
                else:
                    self.last_words = line.decode(errors="replace").strip()[:500]
        finally:
            transport.close()
