"""Runs what its notebook's queue holds, in order, and answers the hub's calls."""

import asyncio
import base64
import json
import time
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, suppress
from functools import partial
from typing import Any

from hub.api.client import Client, connect
from hub.extensions.notebooks.runtime import scripts
from hub.extensions.notebooks.runtime.executions import Execution
from hub.extensions.notebooks.runtime.kernel import Kernel, Message, Request
from hub.extensions.notebooks.runtime.reporter import MAX_OUTAGE_SECONDS, Reporter
from hub_protocol import Access, HubError, Namespace, errors, new_id
from hub_protocol.identity import ADMIN_SCOPE
from hub_protocol.kernels import KernelStatus, Outcome, Ticket, agent_name, live_kernel, queue_of
from hub_protocol.values import JsonObject, map_in, sendable

COMM_SIGNAL = "KernelComm"

_REPEAT_INTERRUPT_SECONDS = 1.0
_MAX_COMMS = 100
_MAX_PRINTED = 64 * 1024

Exit = tuple[KernelStatus, str]


async def run_agent(
    url: str, ticket: Ticket, on_process: Callable[[int], None], user_token: str | None = None
) -> Exit:
    """Runs until its kernel ends, or the hub ends it. `hub kernel` passes its user's token."""
    tokens = [ticket.token]
    options: JsonObject = {"name": "Kernel", "give_up_after": MAX_OUTAGE_SECONDS}
    try:
        async with AsyncExitStack() as stack:
            joining = partial(connect, url, ticket.workspace, **options)
            canvas = await stack.enter_async_context(joining(token=lambda: tokens[0]))
            own = (
                await stack.enter_async_context(joining(token=user_token)) if user_token else canvas
            )
            return await _Agent(canvas, ticket, on_process).run(_renew_lease(own, ticket, tokens))
    except HubError as error:
        return (
            "dead",
            f"The kernel's runtime agent cannot work with the hub at {url}: {error.message}",
        )


async def _renew_lease(canvas: Client, ticket: Ticket, tokens: list[str]) -> Exit:
    reporter = Reporter(canvas, ticket)
    while True:
        await asyncio.sleep(ticket.heartbeat)
        tokens[0] = (await reporter.call("notebooks.renew_kernel"))["token"]


class _Agent:
    def __init__(self, canvas: Client, ticket: Ticket, on_process: Callable[[int], None]) -> None:
        self._canvas, self._ticket = canvas, ticket
        self._on_process = on_process
        self._reporter = Reporter(canvas, ticket)
        self._kernel = Kernel(ticket.name, ticket.language, self._on_message)
        # Held by whatever has the kernel run code, and by a restart.
        self._lock = asyncio.Lock()
        self._is_stopping, self._restarts = False, 0
        self._restart_wanted = asyncio.Event()
        self._current: Execution | None = None
        self._to_interrupt: str | None = None
        self._interrupted: str | None = None
        self._listeners: dict[str, list[Message]] = {}
        self._queue_changed, self._check_interrupt = asyncio.Event(), asyncio.Event()
        self._used_at = time.monotonic()
        self._comm_second, self._comms_sent = 0, 0

    async def run(self, renewing: Coroutine[Any, Any, Exit]) -> Exit:
        ending: Exit = "stopped", "The kernel's runtime agent was stopped."
        jobs = [self._serve(), self._follow_notebook(), renewing]
        try:
            ending = await _first_of(jobs)
        except errors.KernelUnavailable as error:
            ending = "dead", error.message
        finally:
            await self._kernel.stop(ending[1])
            with suppress(HubError, TimeoutError):  # The hub then finds out by itself.
                async with asyncio.timeout(MAX_OUTAGE_SECONDS if ending[0] == "dead" else 1):
                    await self._report_kernel(*ending)
        return ending

    async def _serve(self) -> Exit:
        await self._kernel.start(self._on_process)
        await self._canvas.serve(self._operations())
        await self._report_ready()
        if self._ticket.notebook is None:
            return await self._until_idle()
        jobs = [self._run_queue(), self._send_interrupts(), self._until_idle(), self._until_dead()]
        return await _first_of([*jobs, self._restart_when_asked(), self._reporter.report_changes()])

    async def _report_ready(self) -> None:
        """The hub then drops the cells of revoked tokens, which the replica must see first."""
        await self._canvas.wait_for_version((await self._report_kernel("idle"))["version"])

    async def _report_kernel(self, status: KernelStatus, message: str | None = None) -> JsonObject:
        fields = {"status": status, "message": message, "name": self._kernel.name}
        return await self._reporter.call("notebooks.report_kernel", **fields)

    def _queue(self) -> dict[str, JsonObject]:
        notebook = self._canvas.nodes.get(self._ticket.notebook or "")
        return queue_of(notebook) if live_kernel(notebook) == self._ticket.kernel else {}

    async def _follow_notebook(self) -> Exit:
        events, id = self._canvas.events(), self._ticket.notebook
        while id is None or live_kernel(self._canvas.nodes.get(id)) == self._ticket.kernel:
            kernel = map_in(id and self._canvas.nodes[id].data, "kernel")
            if kernel.get("restarts", 0) != self._restarts:
                self._restarts, self._is_stopping = kernel.get("restarts", 0), True
                self._restart_wanted.set()
            self._queue_changed.set()
            self._check_interrupt.set()
            async for event in events:
                if event.payload.get("id", id) == id:
                    break
        return "stopped", "The hub has stopped the kernel."

    async def _until_idle(self) -> Exit:
        idle_timeout = self._ticket.idle_timeout
        while True:
            left = (idle_timeout or MAX_OUTAGE_SECONDS) - (time.monotonic() - self._used_at)
            await asyncio.sleep(max(left, 0.1) if idle_timeout else MAX_OUTAGE_SECONDS)
            if idle_timeout and time.monotonic() - self._used_at >= idle_timeout:
                message = f"The kernel was idle for {idle_timeout:g} s."
                if self._lock.locked() or self._queue():
                    self._used_at = time.monotonic()
                elif (await self._reporter.call("notebooks.report_idle", message=message))["stop"]:
                    return "stopped", message

    async def _until_dead(self) -> Exit:
        while True:
            await (kernel := self._kernel).has_ended.wait()
            async with self._lock:  # The cell that it was running is reported first.
                if kernel is self._kernel and not self._is_stopping:
                    return "dead", kernel.ending or ""
            await asyncio.sleep(0.05)

    async def _run_queue(self) -> None:
        while True:
            await self._queue_changed.wait()
            self._queue_changed.clear()
            async with self._lock:
                while not (self._kernel.ending or self._is_stopping) and (queue := self._queue()):
                    await self._execute(*next(iter(queue.items())))

    async def _execute(self, id: str, entry: JsonObject) -> None:
        kernel, executions = self._kernel, self._reporter.executions
        self._current = execution = Execution(id, entry["cell"])
        reply: JsonObject = {}
        if entry.get("variables") and kernel.language == "python":
            await kernel.finish(
                kernel.execute(scripts.set_variables_code(entry["variables"]), is_cell=False)
            )
        if self._to_interrupt == id:
            executions.add(id, execution)
        else:
            request = kernel.execute(entry["source"], is_cell=True)
            executions.add(request.id, execution)
            reply = await kernel.finish(request)
        for page in reply.get("payload") or ():
            if isinstance(page, dict) and page.get("source") == "page":
                shown = {"data": page.get("data") or {}, "metadata": {}}
                execution.outputs.show({"output_type": "display_data"} | shown)
        if kernel.ending is not None and not reply:
            cause = {"ename": "KernelStopped", "evalue": kernel.ending}
            execution.outputs.show({"output_type": "error", **cause, "traceback": [kernel.ending]})
        status: Outcome = "ok" if reply.get("status") == "ok" else "error"
        if status != "ok" and (id in (self._to_interrupt, self._interrupted) or self._is_stopping):
            status = "aborted"
        execution.end(status)
        self._current, self._used_at = None, time.monotonic()
        await self._reporter.report(
            [*(it for it in executions.changed() if it is not execution), execution]
        )

    async def _send_interrupts(self) -> None:
        """A kernel ignores an interrupt that comes before the cell's code has begun.

        So a cell that has left the queue is interrupted until it ends.
        """
        while True:
            is_lingering = (it := self._current) is not None and it.id == self._interrupted
            try:
                async with asyncio.timeout(_REPEAT_INTERRUPT_SECONDS if is_lingering else None):
                    await self._check_interrupt.wait()
            except TimeoutError:
                if it is not None and it is self._current and it.id not in self._queue():
                    self._interrupted = None
            self._check_interrupt.clear()
            if (current := self._current) is not None and current.has_started:
                is_withdrawn = current.id not in self._queue() and self._interrupted != current.id
                if is_withdrawn or self._to_interrupt == current.id:
                    self._to_interrupt, self._interrupted = None, current.id
                    await self._kernel.interrupt()

    def _on_message(self, message: Message) -> None:
        kind = message["msg_type"]
        listener = self._listeners.get(message["parent_header"].get("msg_id"))
        if listener is not None and kind != "status":
            if kind == "stream" and listener and listener[-1]["msg_type"] == kind:
                text = f"{listener.pop()['content']['text']}{message['content']['text']}"
                listener.append(message | {"content": {"text": text[-_MAX_PRINTED:]}})
            else:
                listener.append(message)
            del listener[:-_MAX_COMMS]
        if kind in ("comm_open", "comm_msg", "comm_close"):
            self._signal_comm(message)
        else:
            self._reporter.executions.handle(message)
        if kind == "execute_input":
            self._check_interrupt.set()

    def _signal_comm(self, message: Message) -> None:
        if (second := int(time.monotonic())) != self._comm_second:
            self._comm_second, self._comms_sent = second, 0
        self._comms_sent += 1
        if self._comms_sent <= _MAX_COMMS:
            with suppress(HubError):  # One that is too large for a signal.
                payload = _comm_of(message) | {"notebook": self._ticket.notebook}
                self._canvas.signal(COMM_SIGNAL, payload, key=new_id())

    async def _reply_and_messages(self, request: Request) -> tuple[JsonObject, list[Message]]:
        """Its reply, and the last of what the kernel published because of it."""
        messages = self._listeners[request.id] = []
        try:
            return await self._kernel.finish(request), messages
        finally:
            del self._listeners[request.id]
            self._used_at = time.monotonic()

    def _operations(self) -> Namespace:
        served = Namespace(agent_name(self._ticket.kernel))
        hub_only = Access(scopes=(ADMIN_SCOPE,))

        @served.mutation(access=hub_only)
        async def interrupt(execution: str) -> None:
            """Without an execution, it interrupts a running cell that has left the queue."""
            self._to_interrupt = execution or None
            if self._current is not None and self._current.id not in self._queue():
                self._to_interrupt = self._current.id
            self._check_interrupt.set()

        @served.mutation(access=hub_only)
        async def shutdown() -> None:
            await self._stop_kernel("The kernel was shut down.")
            async with self._lock:  # The cell that it was running is reported first.
                return

        @served.mutation(access=hub_only)
        async def send(kind: str, content: JsonObject, buffers: list[str]) -> JsonObject:
            """A message on the kernel's shell channel."""
            request = self._kernel.send(kind, content, [*map(base64.b64decode, buffers)])
            reply, messages = await self._reply_and_messages(request)
            comms = [_comm_of(each) for each in messages if each["msg_type"].startswith("comm_")]
            return {"reply": json.loads(json.dumps(reply, default=str)), "comms": comms}

        @served.mutation(access=hub_only)
        async def call_main(script: str, arguments: JsonObject) -> JsonObject:
            """The result as JSON text, or the error, and what was printed."""
            async with self._lock:
                if self._kernel.ending is not None:  # An earlier script has ended it.
                    await self._replace_kernel()
                request = self._kernel.execute(
                    scripts.call_main_code(script, arguments), is_cell=False
                )
                try:
                    return _outcome(*await self._reply_and_messages(request), self._kernel.ending)
                except asyncio.CancelledError:
                    # The script runs in a thread, which an interrupt does not reach.
                    await self._kernel.stop("The kernel was stopped, as a script was cancelled.")
                    raise

        return served

    async def _restart_when_asked(self) -> None:
        while True:
            await self._restart_wanted.wait()
            self._restart_wanted.clear()
            await self._stop_kernel("The kernel was restarted.")
            async with self._lock:
                await self._replace_kernel()
                self._is_stopping, self._used_at = False, time.monotonic()
                await self._report_ready()
            self._queue_changed.set()

    async def _stop_kernel(self, reason: str) -> None:
        self._is_stopping = True
        await self._kernel.stop(reason)

    async def _replace_kernel(self) -> None:
        await (old := self._kernel).stop("The kernel was replaced.")
        self._kernel = Kernel(old.name, old.language, self._on_message)
        try:
            await self._kernel.start(self._on_process)
        except BaseException:
            await self._kernel.stop("The kernel did not start.")
            raise


async def _first_of(jobs: list[Coroutine[Any, Any, Any]]) -> Exit:
    tasks = [asyncio.create_task(each) for each in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        ending: Exit = done.pop().result()
        return ending
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


def _comm_of(message: Message) -> JsonObject:
    buffers = [base64.b64encode(each).decode() for each in message.get("buffers") or ()]
    return {"type": message["msg_type"], "content": message["content"], "buffers": buffers}


def _outcome(reply: JsonObject, messages: list[Message], ending: str | None) -> JsonObject:
    contents = [each["content"] for each in messages]
    printed = "".join(str(each.get("text", "")) for each in contents)[-_MAX_PRINTED:]
    results = (each.get("data", {}).get(scripts.RESULT_TYPE) for each in reversed(contents))
    result, error = next(filter(None, results), None), None
    if reply.get("status") != "ok" or result is None:
        error = (
            f"{reply['ename']}: {reply['evalue']}"
            if "ename" in reply
            else ending or "The script gave no result."
        )
    texts = {"result": result, "error": error and error[:2000], "printed": printed}
    return {name: text and sendable(text) for name, text in texts.items()}
