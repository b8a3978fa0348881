"""The hub's side of the PDF workers. One that crashes or meets a limit fails only its request."""

import asyncio
from pathlib import Path
from typing import TypeVar, cast

import msgspec

from hub.api import BackgroundTasks
from hub.api.jobs import FairSlots, Requester, WorkerConfig, WorkerExited, WorkerPool, WorkerProcess
from hub.extensions.documents.pdf import messages
from hub.extensions.documents.pdf.messages import Failure, Opened, Request, WorkerLimits
from hub.extensions.documents.pdf.model import Box, Correction, Region
from hub.extensions.documents.pdf.records import PageRow
from hub_protocol.errors import IngestFailed, error_from_wire

_T = TypeVar("_T")

_IDLE_SECONDS = 60.0
# Starting a worker costs more than letting it finish a page that nobody wants any more.
_GRACE_SECONDS = 1.0
_MAX_WAITING = 512

_decode_reply = msgspec.msgpack.Decoder(tuple[Failure | None, msgspec.Raw]).decode


class PdfWorkers:
    """A call waits in `turns` before it fetches its file, so ingests never wait behind many."""

    def __init__(self, count: int, spare: int, limits: WorkerLimits) -> None:
        self.turns = FairSlots("pdf_requests", size=count, spare=spare, max_waiting=_MAX_WAITING)
        self._limits = limits
        self._requests = BackgroundTasks("a request to a PDF worker")
        self._pool = WorkerPool(
            WorkerConfig("hub.extensions.documents.pdf.worker"),
            size=count,
            spare=spare,
            name="pdf_jobs",
            max_waiting=_MAX_WAITING,
            idle_seconds=_IDLE_SECONDS,
        )

    async def open(
        self, requester: Requester, path: Path, password: str | None, decrypted: Path
    ) -> Opened:
        return await self._request(
            requester, messages.Open(str(path), password, str(decrypted)), Opened
        )

    async def read(
        self, requester: Requester, path: Path, numbers: list[int], stored: dict[int, bytes]
    ) -> list[PageRow]:
        request = messages.Read(str(path), numbers, stored)
        return await self._request(requester, request, list[PageRow])

    async def read_table(
        self, requester: Requester, path: Path, number: int, correction: Correction
    ) -> Region | None:
        request = messages.ReadTable(str(path), number, correction)
        return await self._request(requester, request, cast("type[Region | None]", Region | None))

    async def render(
        self, requester: Requester, path: Path, number: int, scale: float, bbox: Box | None
    ) -> bytes:
        return await self._request(
            requester, messages.Render(str(path), number, scale, bbox), bytes
        )

    async def write_markdown(
        self, requester: Requester, pages: Path, heading_sizes: list[float], target: Path
    ) -> None:
        request = messages.WriteMarkdown(str(pages), heading_sizes, str(target))
        await self._request(requester, request, type(None))

    async def close(self) -> None:
        """Its users must have left."""
        await self._requests.close()
        await self._pool.close()

    async def _request(self, requester: Requester, request: Request, reply_type: type[_T]) -> _T:
        has_worker = asyncio.Event()
        task = self._requests.start(self._run(requester, request, has_worker), is_awaited=True)
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            grace = _GRACE_SECONDS if has_worker.is_set() else 0
            asyncio.get_running_loop().call_later(grace, task.cancel)
            raise
        return msgspec.msgpack.decode(task.result(), type=reply_type)

    async def _run(
        self, requester: Requester, request: Request, has_worker: asyncio.Event
    ) -> msgspec.Raw:
        async with self._pool.worker(requester) as worker:
            has_worker.set()
            failure, reply = _decode_reply(await self._send(worker, request))
            if failure is not None and failure.code == IngestFailed.code:
                await worker.kill()  # It crashed or ran out of memory, so its state is unknown.
        if failure is not None:
            raise error_from_wire(failure.code, failure.message, failure.details)
        return reply

    async def _send(self, worker: WorkerProcess, request: Request) -> bytes:
        limits = self._limits
        worker.send(msgspec.msgpack.encode((limits, request)))
        try:
            async with worker.time_limit(limits.seconds):
                return await worker.receive()
        except TimeoutError:
            raise IngestFailed(
                f"Reading the PDF takes too long. The limit pdf_timeout is {limits.seconds:g} s.",
                {"cause": "time"},
            ) from None
        except WorkerExited as how:
            raise IngestFailed(
                f"The worker crashed on the PDF ({how}). The file may be damaged, or need more "
                f"memory than the limit pdf_memory_bytes, which is {limits.memory_bytes}.",
                {"cause": "crash"},
            ) from None
