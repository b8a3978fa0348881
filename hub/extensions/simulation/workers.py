"""Gives each job a process of its own, under a time and a memory cap."""

import asyncio
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from hub.extensions.simulation import jobs
from hub.extensions.simulation.jobs import Description, Experiment, Job, News, Series
from hub.jobs.environment import environment
from hub_protocol import HubError
from hub_protocol.errors import RateLimited, SimulationFailed, StorageUnavailable, error_from_wire

_MAX_WAITING = 64
_MAX_NEWS_BYTES = 64 * 1024 * 1024
_DESCRIBING_AT_ONCE = 2
_DESCRIBING_SECONDS = 120.0
_KEPT_OUTPUT = 2000
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")

_decode = msgspec.json.Decoder(News).decode


class Caps(NamedTuple):
    """`variables` are more of the hub's to pass on, such as a licence server's."""

    at_once: int
    seconds: float
    memory: int
    max_unpacked: int
    variables: Collection[str]


class _Output(asyncio.Protocol):
    """The last of what a worker and its model have printed."""

    def __init__(self) -> None:
        self.tail = b""
        self.ended = asyncio.Event()

    def data_received(self, data: bytes) -> None:
        self.tail = (self.tail + data)[-_KEPT_OUTPUT:]

    def connection_lost(self, error: Exception | None) -> None:
        self.ended.set()


class _Worker:
    def __init__(self, variables: dict[str, str]) -> None:
        """It blocks, and is for a thread: the event loop's own way forks all of the hub."""
        self.folder = Path(tempfile.mkdtemp(prefix="hub-model-"))
        self.line, theirs = socket.socketpair()
        with theirs:
            arguments = ["hub.extensions.simulation.worker", str(theirs.fileno()), self.folder]
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                cwd=self.folder,
                env=variables | _ONE_THREAD,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )

    def kill(self) -> int:
        if self.process.returncode is None:  # After that, its id may be another's.
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
        return self.process.wait()

    def remove(self) -> None:
        self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)


class Workers:
    def __init__(self, caps: Caps) -> None:
        self._caps = caps
        self._running = asyncio.Semaphore(caps.at_once)
        self._describing = asyncio.Semaphore(_DESCRIBING_AT_ONCE)
        self._waiting = 0

    async def describe(self, archive: Path) -> Description:
        async with self._turn(self._describing), self._worker() as worker:
            answer = await self._ask(worker, self._job(archive, None), lambda _: None)
        assert isinstance(answer, jobs.Described)
        return answer.description

    @asynccontextmanager
    async def run(
        self, archive: Path, experiment: Experiment, on_step: Callable[[float], None]
    ) -> AsyncIterator[tuple[Series, Path]]:
        """The path is the CSV's, until this is left."""
        async with self._turn(self._running), self._worker() as worker:
            on_step(experiment.start_time)
            answer = await self._ask(worker, self._job(archive, experiment), on_step)
            assert isinstance(answer, Series)
            yield answer, worker.folder / jobs.SERIES_FILE

    def _job(self, archive: Path, experiment: Experiment | None) -> Job:
        return Job(
            archive=str(archive.absolute()),
            experiment=experiment,
            seconds=self._caps.seconds if experiment else _DESCRIBING_SECONDS,
            memory=self._caps.memory,
            max_unpacked=self._caps.max_unpacked,
        )

    @asynccontextmanager
    async def _turn(self, turns: asyncio.Semaphore) -> AsyncIterator[None]:
        if self._waiting >= _MAX_WAITING:
            raise RateLimited("too many simulations are waiting; try again in a moment")
        self._waiting += 1
        try:
            await turns.acquire()
        finally:
            self._waiting -= 1
        try:
            yield
        finally:
            turns.release()

    @asynccontextmanager
    async def _worker(self) -> AsyncIterator[_Worker]:
        """One that is dropped while it starts finds its socket closed, and ends by itself."""
        try:
            worker = await asyncio.to_thread(_Worker, environment(self._caps.variables))
        except OSError as error:
            raise StorageUnavailable(f"the hub cannot start a worker: {error.strerror}") from None
        try:
            yield worker
        finally:
            await asyncio.shield(asyncio.to_thread(worker.remove))

    async def _ask(self, worker: _Worker, job: Job, on_step: Callable[[float], None]) -> News:
        loop = asyncio.get_running_loop()
        pipe, output = await loop.connect_read_pipe(_Output, worker.process.stdout)
        try:
            return await _answer(worker, job, on_step)
        except SimulationFailed as error:
            await asyncio.to_thread(worker.kill)
            with suppress(TimeoutError):
                await asyncio.wait_for(output.ended.wait(), 1)
            raise _with_output(error, output.tail) from None
        finally:
            pipe.close()


async def _answer(worker: _Worker, job: Job, on_step: Callable[[float], None]) -> News:
    reader, writer = await asyncio.open_unix_connection(sock=worker.line, limit=_MAX_NEWS_BYTES)
    try:
        async with asyncio.timeout(job.seconds):
            writer.write(msgspec.json.encode(job) + b"\n")
            while isinstance(news := _decode(await reader.readline()), jobs.Reached):
                on_step(news.time)
        # Once its socket closes, it would take its folder along.
        await asyncio.to_thread(worker.kill)
    except TimeoutError:
        limit = f"the limit simulation_timeout is {job.seconds:g} s"
        raise SimulationFailed(f"the model takes too long: {limit}", {"cause": "time"}) from None
    except (ValueError, OSError):
        status = await asyncio.to_thread(worker.kill)
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        raise SimulationFailed(
            f"the model crashed ({how}). It may have a fault, or take more memory than the limit "
            f"simulation_memory_bytes, which is {job.memory}",
            {"cause": "crash"},
        ) from None
    finally:
        writer.close()
    if isinstance(news, jobs.Refusal):
        raise error_from_wire(news.code, news.message, news.details)
    return news


def _with_output(error: HubError, printed: bytes) -> HubError:
    if not (text := printed.decode(errors="replace").replace("\0", "").strip()):
        return error
    message = f"{error.message.removesuffix('.')}. Its last words: {text.splitlines()[-1][:300]}"
    return SimulationFailed(message, (error.details or {}) | {"log": text})
