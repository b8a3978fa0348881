"""One Jupyter kernel's process, and the requests that are under way on it."""

import asyncio
import ctypes
import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import zmq
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from hub.api.workers import lower_priority
from hub_protocol.errors import KernelUnavailable, excerpt, problem_of
from hub_protocol.kernels import DEFAULT_KERNEL
from hub_protocol.values import JsonObject

logger = logging.getLogger(__name__)

Message = dict[str, Any]

_START_SECONDS = 120.0
_POLL_SECONDS = 0.1
_STOP_SECONDS = 2.0
# A kernel drops its messages once this many are unread, and its last may be among them.
_MAX_UNREAD = 100_000
_SILENCE_SECONDS = 2.0
_PR_SET_PDEATHSIG = 1


class Request:
    """It is over once the kernel has both replied and gone idle, or one of them is overdue."""

    def __init__(self, id: str) -> None:
        self.id = id
        self.reply: JsonObject | None = None
        self.is_idle = False
        self.messages = 0
        self.changed = asyncio.Event()

    async def wait(self) -> JsonObject:
        while self.reply is None or not self.is_idle:
            self.changed.clear()
            count_before, is_ending = self.messages, self.reply is not None or self.is_idle
            try:
                async with asyncio.timeout(_SILENCE_SECONDS if is_ending else None):
                    await self.changed.wait()
            except TimeoutError:
                if self.messages == count_before:
                    break
        return self.reply or {}


class Kernel:
    """`on_message` gets all that it publishes."""

    def __init__(self, name: str, language: str, on_message: Callable[[Message], None]) -> None:
        self.name, self.language = name, language
        self.ending: str | None = None
        self.has_ended = asyncio.Event()
        self._on_message = on_message
        self._folder = tempfile.TemporaryDirectory(prefix="kernel-")
        self._manager: AsyncKernelManager | None = None
        self._client: Any = None
        self._process: subprocess.Popen[bytes] | None = None
        self._requests: dict[str, Request] = {}
        self._tasks: list[asyncio.Task[None]] = []

    async def start(self, on_process: Callable[[int], None]) -> None:
        try:
            self._manager = manager = await asyncio.to_thread(self._new_manager)
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
            await manager.start_kernel(**quiet, preexec_fn=_kill_on_parent_death())
        except (OSError, ValueError) as error:
            problem = f"The kernel {excerpt(self.name)} cannot start: {problem_of(error)}"
            raise KernelUnavailable(problem) from None
        self._process = getattr(manager.provisioner, "process", None)
        if self._process is not None:
            lower_priority(self._process.pid)
            on_process(self._process.pid)
        last_line: deque[bytes] = deque(maxlen=1)
        listener = threading.Thread(
            target=_keep_last_line, args=(self._process, last_line), daemon=True
        )
        listener.start()
        self._client = client = manager.client()
        client.context.setsockopt(zmq.RCVHWM, _MAX_UNREAD)
        client.start_channels(stdin=False, hb=False)
        try:
            await client.wait_for_ready(_START_SECONDS)
        except RuntimeError:
            await asyncio.to_thread(listener.join, _POLL_SECONDS)
            lines = (each.decode(errors="replace").strip() for each in last_line)
            how = self._exit_description() + "".join(f": {problem_of(each)}" for each in lines)
            problem = f"The kernel {excerpt(self.name)} did not start. It {how}"
            raise KernelUnavailable(problem) from None
        jobs = (
            self._receive_messages(client.get_shell_msg),
            self._receive_messages(client.get_iopub_msg),
            self._watch_process(),
        )
        self._tasks = [asyncio.create_task(each) for each in jobs]

    def send(self, kind: str, content: JsonObject, buffers: list[bytes] | None = None) -> Request:
        """Follow it with `finish`."""
        message = self._client.session.msg(kind, content)
        request = self._requests[message["msg_id"]] = Request(message["msg_id"])
        if not kind.endswith("_request"):
            request.reply = {}
        if self.ending is None:
            self._client.shell_channel.send(message | {"buffers": buffers or []})
        else:
            request.reply, request.is_idle = {}, True
        return request

    def execute(self, code: str, *, is_cell: bool) -> Request:
        options = {"silent": False, "allow_stdin": False, "stop_on_error": False}
        content = {"code": code, "store_history": is_cell, "user_expressions": {}}
        return self.send("execute_request", content | options)

    async def finish(self, request: Request) -> JsonObject:
        """Its reply, which is empty if the kernel has ended."""
        try:
            return await request.wait()
        finally:
            self._requests.pop(request.id, None)

    async def interrupt(self) -> None:
        if self._manager is not None and self.ending is None:
            with suppress(RuntimeError, OSError):
                await self._manager.interrupt_kernel()

    async def stop(self, reason: str) -> None:
        """It is asked first, so that it closes its files. What it has started goes with it."""
        was_running, process = self.ending is None and bool(self._tasks), self._process
        self._end(reason)
        for task in self._tasks:
            task.cancel()
        try:
            await asyncio.gather(*self._tasks, return_exceptions=True)
            if was_running and self._manager is not None:
                with suppress(TimeoutError, RuntimeError, OSError):
                    async with asyncio.timeout(_STOP_SECONDS):
                        await self._manager.shutdown_kernel()
        finally:
            self._process = None
            if process is not None:
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
            if self._client is not None:
                self._client.stop_channels()
            self._folder.cleanup()

    def _new_manager(self) -> AsyncKernelManager:
        specs = KernelSpecManager()
        installed = specs.find_kernel_specs()
        if self.name.lower() not in installed:
            # A file names the environment that it was written in, which is seldom here.
            alike = (it for it in installed if _language_of(specs, it) == self.language.lower())
            is_python = self.language.lower() == "python" and DEFAULT_KERNEL in installed
            if (name := DEFAULT_KERNEL if is_python else next(alike, None)) is None:
                names = ", ".join(sorted(installed))
                raise ValueError(f"it is not installed. These kernels are installed: {names}")
            self.name = name
        manager = AsyncKernelManager(kernel_name=self.name, kernel_spec_manager=specs)
        manager.connection_file = f"{self._folder.name}/connection.json"
        spec = specs.get_kernel_spec(self.name)
        self.language = spec.language.lower()
        if "ipykernel" in " ".join(spec.argv):  # Any user of the machine can listen to a port.
            manager.transport, manager.ip = "ipc", f"{self._folder.name}/ipc"
        return manager

    async def _receive_messages(self, receive: Callable[[], Awaitable[Message]]) -> None:
        count = 0
        while True:
            try:
                self._handle(await receive())
            except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
                logger.warning("a message of the kernel is malformed: %s", problem_of(error))
            if not (count := count + 1) % 64:  # A flood would leave no turn for an interrupt.
                await asyncio.sleep(0)

    def _handle(self, message: Message) -> None:
        request = self._requests.get(message["parent_header"].get("msg_id"))
        is_reply = message["msg_type"].endswith("_reply")
        if not is_reply:
            self._on_message(message)
        if request is not None:
            request.messages += 1
            if is_reply:
                request.reply = message["content"]
                request.changed.set()
            elif message["content"].get("execution_state") == "idle":
                request.is_idle = True
                request.changed.set()

    async def _watch_process(self) -> None:
        assert self._manager is not None
        while await self._manager.is_alive():  # noqa: ASYNC110 - The library can only be polled.
            await asyncio.sleep(_POLL_SECONDS)
        self._end(f"The kernel {self._exit_description()}.")

    def _exit_description(self) -> str:
        if self._process is None or (code := self._process.poll()) is None:
            return "does not answer"
        return f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"

    def _end(self, reason: str) -> None:
        self.ending = self.ending or reason
        self.has_ended.set()
        for request in self._requests.values():
            request.reply, request.is_idle = request.reply or {}, True
            request.changed.set()


def _keep_last_line(process: subprocess.Popen[bytes] | None, last: deque[bytes]) -> None:
    """Keeps the last line of its standard error."""
    if process is not None and process.stderr is not None:
        with suppress(OSError, ValueError), process.stderr as stream:
            while line := stream.readline(1000):
                last.extend([line] if line.strip() else [])


def _language_of(specs: KernelSpecManager, name: str) -> str | None:
    with suppress(KeyError, ValueError, OSError):
        return specs.get_kernel_spec(name).language.lower()
    return None


def _kill_on_parent_death() -> Callable[[], object] | None:
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
