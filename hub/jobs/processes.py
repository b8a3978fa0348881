"""Worker processes, for work that is slow, native or untrusted. A crash fails only its own job."""

import asyncio
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from hub.jobs.channel import LENGTH, framed
from hub.jobs.environment import environment
from hub.jobs.slots import FairSlots, Requester
from hub.jobs.tasks import BackgroundTasks
from hub_protocol.errors import StorageUnavailable

_KEPT_OUTPUT_BYTES = 2000
_MAX_SLOWDOWN, _LEAST_SLEEP = 30, 0.05
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


@dataclass(frozen=True)
class WorkerConfig:
    """`module` is run with `python -m`, and calls `hub.api.workers.open_channel`.

    It runs in `folder`, or with `has_scratch_folder` in a new one that is removed afterwards. Of
    the hub's environment it gets only harmless variables, and those named in `variables`. What it
    prints goes to the hub's log, unless it `keeps_output`.
    """

    module: str
    variables: Collection[str] = ()
    folder: Path | None = None
    has_scratch_folder: bool = False
    keeps_output: bool = False
    is_single_threaded: bool = True
    max_message_bytes: int = 1024**3


class WorkerExited(Exception):
    """The worker ended, or sent more than it may. The message says how it ended."""

    def __init__(self, status: int) -> None:
        super().__init__(signal.strsignal(-status) if status < 0 else f"exit status {status}")
        self.status = status


class _Output(asyncio.Protocol):
    def __init__(self) -> None:
        self.tail = b""
        self.ended = asyncio.Event()

    def data_received(self, data: bytes) -> None:
        self.tail = (self.tail + data)[-_KEPT_OUTPUT_BYTES:]

    def connection_lost(self, error: Exception | None) -> None:
        self.ended.set()


class WorkerProcess:
    """One process, which exchanges messages of bytes with the hub. Use it in `async with`.

    It leads a session of its own, so Ctrl+C reaches only the hub. `other_groups` are process groups
    that it has started, which are killed with it.
    """

    def __init__(self, config: WorkerConfig) -> None:
        self.folder = config.folder
        self.other_groups: set[int] = set()
        self._config = config
        self._process: subprocess.Popen[bytes] | None = None
        self._socket: socket.socket | None = None
        self._writer: asyncio.StreamWriter | None = None
        self._pipe: asyncio.ReadTransport | None = None
        self._output = _Output()

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    @property
    def is_alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    async def start(self) -> None:
        loop = asyncio.get_running_loop()
        # In a thread, as the event loop's own way of starting a process forks all of the hub.
        launching = loop.run_in_executor(None, self._launch)
        try:
            output = (await asyncio.shield(launching)).stdout
            self._reader, self._writer = await asyncio.open_unix_connection(sock=self._socket)
            if output is not None:
                self._pipe, _ = await loop.connect_read_pipe(lambda: self._output, output)
        except BaseException as error:
            await asyncio.wait([launching])
            await self.close()
            if isinstance(error, OSError):
                message = f"the hub cannot start a worker: {error.strerror}"
                raise StorageUnavailable(message) from None
            raise

    def send(self, message: bytes) -> None:
        assert self._writer is not None
        if not self._writer.is_closing():
            self._writer.write(framed(message))

    async def receive(self) -> bytes:
        """Raises `WorkerExited`. Put a `time_limit` around it."""
        with suppress(asyncio.IncompleteReadError, OSError):
            (length,) = LENGTH.unpack(await self._reader.readexactly(LENGTH.size))
            if length <= self._config.max_message_bytes:
                return await self._reader.readexactly(length)
        raise WorkerExited(await asyncio.to_thread(self._kill, patience=1))

    @asynccontextmanager
    async def time_limit(self, seconds: float) -> AsyncIterator[None]:
        """As `asyncio.timeout`, but on Linux the worker's waits for a core do not count.

        A worker has a low priority, so beside a busy hub it would meet its limit with no fault.
        """
        watchers = BackgroundTasks("the time limit of a worker")
        async with asyncio.timeout(seconds * _MAX_SLOWDOWN) as timeout:
            watcher = watchers.start(self._expire(timeout, seconds))
            try:
                yield
            finally:
                watcher.cancel()

    def ask_to_stop(self) -> None:
        """It reads the end of its messages, and can still send."""
        with suppress(OSError, RuntimeError):
            if self._writer is not None:
                self._writer.write_eof()

    async def kill(self) -> int:
        """Gives its exit status. Its folder stays until `close`."""
        return await asyncio.to_thread(self._kill)

    async def output(self) -> str:
        """Kills it, and gives the last of what it printed."""
        await self.kill()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._output.ended.wait(), 1 if self._pipe else 0)
        return self._output.tail.decode(errors="replace").replace("\0", "").strip()

    async def close(self) -> None:
        output = self._process.stdout if self._process else None
        for each in (self._writer or self._socket, self._pipe or output):
            if each is not None:
                each.close()
        await asyncio.shield(asyncio.to_thread(self._remove))

    async def _expire(self, timeout: asyncio.Timeout, seconds: float) -> None:
        loop = asyncio.get_running_loop()
        deadline = loop.time() + seconds - await asyncio.to_thread(self._seconds_waited)
        left = seconds
        while left > 0:
            await asyncio.sleep(max(left, _LEAST_SLEEP))
            left = deadline + await asyncio.to_thread(self._seconds_waited) - loop.time()
        timeout.reschedule(loop.time())

    def _seconds_waited(self) -> float:
        assert self._process is not None
        try:
            return int(Path(f"/proc/{self._process.pid}/schedstat").read_text().split()[1]) / 1e9
        except OSError:
            return 0

    def _launch(self) -> subprocess.Popen[bytes]:
        config = self._config
        if config.has_scratch_folder:
            self.folder = Path(tempfile.mkdtemp(prefix="hub-worker-"))
        self._socket, theirs = socket.socketpair()
        threads = _ONE_THREAD if config.is_single_threaded else {}
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", config.module, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE if config.keeps_output else subprocess.DEVNULL,
                stderr=subprocess.STDOUT if config.keeps_output else None,
                cwd=self.folder,
                env=environment(config.variables) | threads,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        return self._process

    def _kill(self, patience: float = 0) -> int:
        if (process := self._process) is None:
            return 0
        groups = [*self.other_groups]
        self.other_groups.clear()
        if process.returncode is None:  # Once it has been waited for, its id may be another's.
            groups.append(process.pid)
            # One that has closed its socket is about to exit, with a status that says why.
            with suppress(subprocess.TimeoutExpired):
                process.wait(patience)
        for group in groups:
            with suppress(OSError):
                os.killpg(group, signal.SIGKILL)
        return process.wait()

    def _remove(self) -> None:
        self._kill()
        if self._config.has_scratch_folder and self.folder is not None:
            shutil.rmtree(self.folder, ignore_errors=True)


class WorkerPool:
    """Workers that are started when they are needed, and lent as `FairSlots` lends its slots.

    With `idle_seconds` a worker is kept that long for the next job, and otherwise each job has a
    new one.
    """

    def __init__(
        self,
        config: WorkerConfig,
        *,
        size: int,
        spare: int = 0,
        name: str = "jobs",
        max_waiting: int = 64,
        idle_seconds: float = 0,
        busy_message: str | None = None,
    ) -> None:
        self._config = config
        self._slots = FairSlots(
            name, size=size, spare=spare, max_waiting=max_waiting, busy_message=busy_message
        )
        self._idle_seconds = idle_seconds
        self._idle: dict[WorkerProcess, asyncio.TimerHandle] = {}
        self._closing = BackgroundTasks("the closing of a worker")

    @asynccontextmanager
    async def worker(self, requester: Requester | None = None) -> AsyncIterator[WorkerProcess]:
        """If the block raises, or kills the worker, that one is not used again."""
        async with self._slots.slot(requester or Requester("")):
            worker, is_reusable = await self._take(), False
            try:
                yield worker
                is_reusable = self._idle_seconds > 0 and worker.is_alive
            finally:
                if is_reusable:
                    loop = asyncio.get_running_loop()
                    self._idle[worker] = loop.call_later(self._idle_seconds, self._retire, worker)
                else:
                    await worker.close()

    async def close(self) -> None:
        """Its users must have left."""
        for worker in [*self._idle]:
            self._retire(worker)
        await self._closing.wait()

    async def _take(self) -> WorkerProcess:
        for dead in [each for each in self._idle if not each.is_alive]:
            self._retire(dead)
        if self._idle:
            worker, timer = self._idle.popitem()
            timer.cancel()
        else:
            await (worker := WorkerProcess(self._config)).start()
        return worker

    def _retire(self, worker: WorkerProcess) -> None:
        self._idle.pop(worker).cancel()
        self._closing.start(worker.close())
