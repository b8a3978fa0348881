"""Tells the hub what a kernel has done. What it cannot deliver now, it delivers later."""

import asyncio
import json
import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, TypeVar

from hub.api.client import Client, ConnectionFailed
from hub.extensions.notebooks.runtime.executions import Execution, Executions
from hub_protocol import HubError, errors
from hub_protocol.kernels import Ticket
from hub_protocol.outputs import Blobs
from hub_protocol.values import JsonObject, map_in

_T = TypeVar("_T")

# How long the hub may be unreachable. An agent's token lasts longer than this.
MAX_OUTAGE_SECONDS = 600.0

_RETRY_SECONDS = 0.5
_EVENT_BYTES = 600


class Reporter:
    def __init__(self, canvas: Client, ticket: Ticket) -> None:
        self._canvas = canvas
        self._about = {"kernel": ticket.kernel, "notebook": ticket.notebook}
        self._has_changes = asyncio.Event()
        self._lock = asyncio.Lock()
        self._version = 0
        self.executions = Executions(self._has_changes.set)

    async def call(self, operation: str, **fields: Any) -> JsonObject:
        """For an operation that it is safe to repeat."""
        reply: JsonObject = await _with_retries(
            partial(self._canvas.call, operation, self._about | fields)
        )
        return reply

    async def report_changes(self) -> None:
        while True:
            await self._has_changes.wait()
            self._has_changes.clear()
            while changed := self.executions.changed():
                now = time.monotonic()
                if due := [each for each in changed if each.due_at <= now]:
                    await self.report(due)
                else:
                    await asyncio.sleep(min(0.05, min(each.due_at for each in changed) - now))

    async def report(self, executions: list[Execution]) -> None:
        """On return the replica has what the hub made of it, also if another call sent it."""
        async with self._lock:
            for each in executions:
                if each.outputs.is_changed:
                    self._version = await self._report(each)
        await self._canvas.wait_for_version(self._version)

    async def _report(self, execution: Execution) -> int:
        blobs: Blobs = {}
        fields = {"id": execution.id, "cell": execution.cell, "status": execution.status}
        about = fields | {"execution_count": execution.count, "elapsed": execution.elapsed}
        outputs = execution.outputs.manifests(blobs)
        size = len(json.dumps(outputs)) + sum(len(each.data) for each in blobs.values())
        execution.count_report(size + _EVENT_BYTES)
        if not self._is_wanted(execution):
            return self._version
        try:
            for data, media_type in blobs.values():
                await _with_retries(partial(self._canvas.upload, data, media_type=media_type))
            reply = await self.call("notebooks.report_execution", **about, outputs=outputs)
        except (errors.LimitExceeded, errors.ValidationError) as error:
            execution.outputs.clear()
            execution.outputs.write("stderr", f"[The hub refused the outputs: {error.message}]\n")
            outputs = execution.outputs.manifests({})
            reply = await self.call("notebooks.report_execution", **about, outputs=outputs)
        return int(reply["version"])

    def _is_wanted(self, execution: Execution) -> bool:
        """The hub would ignore any other, yet record the call, which may quote redacted code."""
        nodes = self._canvas.nodes
        notebook, cell = nodes.get(self._about["notebook"] or ""), nodes.get(execution.cell)
        is_shown = map_in(cell and cell.data, "execution").get("id") == execution.id
        return is_shown or execution.id in map_in(notebook and notebook.data, "queue")


async def _with_retries(attempt: Callable[[], Awaitable[_T]]) -> _T:
    until = time.monotonic() + MAX_OUTAGE_SECONDS
    while True:
        try:
            return await attempt()
        except HubError as error:
            is_temporary = error.retryable or isinstance(error, ConnectionFailed)
            if not is_temporary or time.monotonic() > until:
                raise
        await asyncio.sleep(_RETRY_SECONDS)
