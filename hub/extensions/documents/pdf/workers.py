"""The hub's worker processes. One that crashes or meets a limit fails one request, and no other."""

import asyncio
import signal
import socket
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import msgspec

from hub.extensions.documents.pdf import requests
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.records import PageRow
from hub.extensions.documents.pdf.requests import LENGTH, Opened, Refusal, Request, framed
from hub.jobs.environment import environment
from hub_protocol.errors import IngestFailed, RateLimited, StorageUnavailable, error_from_wire

_T = TypeVar("_T")

_IDLE_SECONDS = 60.0
# Starting a worker costs more than letting it finish a page that nobody wants any more.
_GRACE_SECONDS = 1.0
_MAX_WAITING = 512
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


class Caps(NamedTuple):
    """`seconds` is for one request: a page, or a few quick ones."""

    workers: int
    seconds: float
    memory: int


class _Worker:
    def __init__(self, caps: Caps) -> None:
        self.retirement: asyncio.TimerHandle | None = None
        self._caps = caps
        self._process: subprocess.Popen[bytes] | None = None
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    @property
    def is_alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    async def ask(self, request: Request) -> bytes:
        reader, writer = self._streams = self._streams or await self._start()
        try:
            async with asyncio.timeout(self._caps.seconds):
                writer.write(framed(msgspec.msgpack.encode(request)))
                (length,) = LENGTH.unpack(await reader.readexactly(LENGTH.size))
                return await reader.readexactly(length)
        except TimeoutError:
            limit = f"the limit pdf_timeout is {self._caps.seconds:g} s"
            raise IngestFailed(
                f"reading the PDF takes too long: {limit}", {"cause": "time"}
            ) from None
        except (asyncio.IncompleteReadError, OSError):
            status = await self.end()
            how = signal.strsignal(-status) if status < 0 else f"status {status}"
            raise IngestFailed(
                f"the worker crashed on the PDF ({how}). The file may be damaged, or take more "
                f"memory than the limit pdf_memory_bytes, which is {self._caps.memory}",
                {"cause": "crash"},
            ) from None

    async def end(self) -> int:
        if self._streams is not None:
            self._streams[1].close()
        if self._process is None:
            return 0
        self._process.kill()
        return await asyncio.to_thread(self._process.wait)

    async def _start(self) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        """In a thread, as the event loop's own way forks all of the hub."""
        try:
            ours = await asyncio.to_thread(self._launch)
        except OSError as error:
            raise StorageUnavailable(f"the hub cannot start a worker: {error.strerror}") from None
        return await asyncio.open_unix_connection(sock=ours)

    def _launch(self) -> socket.socket:
        ours, theirs = socket.socketpair()
        with ours, theirs:
            arguments = map(str, (theirs.fileno(), self._caps.memory, self._caps.seconds))
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "hub.extensions.documents.pdf.worker", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=environment(()) | _ONE_THREAD,
                pass_fds=[theirs.fileno()],
                process_group=0,  # Ctrl-C is for the hub, which then ends its workers.
            )
            return socket.socket(fileno=ours.detach())


class Workers:
    """They start when they are needed, and take requests in the order of their coming."""

    def __init__(self, caps: Caps) -> None:
        self._caps = caps
        self._turns = asyncio.Semaphore(caps.workers)
        self._waiting = 0
        self._idle: list[_Worker] = []
        self._tasks: set[asyncio.Task[Any]] = set()

    async def open(self, path: Path, password: str | None, decrypted: Path) -> Opened:
        return await self._ask(requests.Open(str(path), password, str(decrypted)), Opened)

    async def read(self, path: Path, numbers: list[int]) -> list[PageRow]:
        return await self._ask(requests.Read(str(path), numbers), list[PageRow])

    async def render(self, path: Path, number: int, scale: float, bbox: Box | None) -> bytes:
        return await self._ask(requests.Render(str(path), number, scale, bbox), bytes)

    async def polish(self, pages: Path, heading_sizes: list[float], target: Path) -> None:
        await self._ask(requests.Polish(str(pages), heading_sizes, str(target)), type(None))

    async def close(self) -> None:
        """Its users must have left."""
        while self._idle or self._tasks:
            for worker in list(self._idle):
                self._retire(worker)
            await asyncio.wait(self._tasks)

    async def _ask(self, request: Request, kind: type[_T]) -> _T:
        if self._waiting >= _MAX_WAITING:
            raise RateLimited("the hub's PDF workers are busy; try again in a moment")
        self._waiting += 1
        try:
            await self._turns.acquire()
        finally:
            self._waiting -= 1
        exchange = self._own(asyncio.create_task(self._exchange(request)))
        exchange.add_done_callback(lambda _: self._turns.release())
        try:
            await asyncio.wait([exchange])
        except asyncio.CancelledError:
            asyncio.get_running_loop().call_later(_GRACE_SECONDS, exchange.cancel)
            raise
        return msgspec.msgpack.decode(exchange.result(), type=kind)

    async def _exchange(self, request: Request) -> msgspec.Raw:
        for dead in [each for each in self._idle if not each.is_alive]:
            self._retire(dead)
        worker, is_sound = self._idle.pop() if self._idle else _Worker(self._caps), False
        if worker.retirement is not None:
            worker.retirement.cancel()
        try:
            refusal, answer = _decode_answer(await worker.ask(request))
            is_sound = refusal is None or refusal.code != IngestFailed.code
        finally:
            if is_sound:
                loop = asyncio.get_running_loop()
                worker.retirement = loop.call_later(_IDLE_SECONDS, self._retire, worker)
                self._idle.append(worker)
            else:
                await worker.end()
        if refusal is not None:
            raise error_from_wire(refusal.code, refusal.message, refusal.details)
        return answer

    def _retire(self, worker: _Worker) -> None:
        self._idle.remove(worker)
        if worker.retirement is not None:
            worker.retirement.cancel()
        self._own(asyncio.create_task(worker.end()))

    def _own(self, task: asyncio.Task[_T]) -> asyncio.Task[_T]:
        """Its error is for whoever asked, who may have left."""
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        task.add_done_callback(lambda done: done.cancelled() or done.exception())
        return task


_decode_answer = msgspec.msgpack.Decoder(tuple[Refusal | None, msgspec.Raw]).decode
