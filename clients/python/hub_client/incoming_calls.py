"""The calls that a client serves."""

import asyncio
import logging
from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import TYPE_CHECKING, Any, Unpack

import msgspec

from hub_client.call_frames import CallFrameQueue
from hub_client.outgoing_calls import OutgoingCalls
from hub_protocol import Context, HubError, Identity, Namespace, errors, frames
from hub_protocol.namespaces import declared_in
from hub_protocol.operations import CallOptions, bad_output, call_error, ending_frame

if TYPE_CHECKING:
    from hub_protocol.signatures import Signature

logger = logging.getLogger("hub_client")


def _signatures_of(namespace: Namespace) -> "dict[str, Signature]":
    from hub_protocol.signatures import Signature  # It loads pydantic, which only a spoke needs.

    return {
        each.name: Signature(each, {Context}, asyncio.to_thread) for each in declared_in(namespace)
    }


class _RunningCall(Context):
    def __init__(self, request: frames.CallRequested, calls: OutgoingCalls) -> None:
        self.request_id = request.request_id
        self.identity = request.identity or Identity(id="")
        self.deadline = None if request.deadline is None else request.deadline / 1000
        self.key = request.idempotency_key
        self.is_live = True
        self.credit = request.window or 1
        self.credited = asyncio.Event()
        self._calls = calls

    async def call(self, operation: str, input: Any = None, **options: Unpack[CallOptions]) -> Any:
        return await self._calls.call(operation, input, options, self.request_id)

    def subscribe(
        self, operation: str, input: Any = None, **options: Unpack[CallOptions]
    ) -> AsyncGenerator[Any, None]:
        return self._calls.subscribe(operation, input, options, self.request_id)

    async def use_credit(self) -> None:
        while not self.credit:
            self.credited.clear()
            await self.credited.wait()
        self.credit -= 1


class IncomingCalls:
    def __init__(self, frame_queue: CallFrameQueue, calls: OutgoingCalls) -> None:
        self._frames = frame_queue
        self._calls = calls
        self._signatures: dict[str, Signature] = {}
        self._running: dict[str, tuple[_RunningCall, asyncio.Task[None]]] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    @property
    def has_operations(self) -> bool:
        return bool(self._signatures)

    async def add(self, namespace: Namespace) -> None:
        added = await asyncio.to_thread(_signatures_of, namespace)
        if not added:
            raise ValueError(f"the namespace {namespace.name} has no operations")
        replaced = {name: self._signatures[name] for name in added.keys() & self._signatures.keys()}
        self._signatures |= added  # A call may come ahead of the hub's answer.
        try:
            await self.register(added)
        except BaseException:
            for name in added:
                self._signatures.pop(name, None)
            self._signatures |= replaced
            raise

    async def register(self, signatures: "dict[str, Signature] | None" = None) -> None:
        declarations = [each.declaration for each in (signatures or self._signatures).values()]
        input = msgspec.json.decode(msgspec.json.encode({"operations": declarations}))
        await self._calls.call("spokes.register", input, {})

    def receive(self, frame: frames.CallFrame) -> None:
        if isinstance(frame, frames.CallRequested):
            running = _RunningCall(frame, self._calls)
            task = asyncio.create_task(self._run(running, frame))
            self._running[running.request_id] = running, task
            self._tasks.add(task)
            task.add_done_callback(self._task_ended)
        elif frame.request_id in self._running:
            if isinstance(frame, frames.CallCredit):
                running = self._running[frame.request_id][0]
                running.credit += frame.count
                running.credited.set()
            elif isinstance(frame, frames.CallAborted):
                self._cancel(frame.request_id)

    def cancel_all(self) -> None:
        for request_id in list(self._running):
            self._cancel(request_id)

    async def wait_until_idle(self, timeout: float) -> None:
        if tasks := self._tasks - {asyncio.current_task()}:
            await asyncio.wait(tasks, timeout=timeout)

    def _cancel(self, request_id: str) -> None:
        running, task = self._running.pop(request_id)
        running.is_live = False
        task.cancel()

    async def _run(self, running: _RunningCall, request: frames.CallRequested) -> None:
        signature = self._signatures.get(name := request.operation_id)
        try:
            if signature is None:
                raise errors.OperationNotFound(f"this spoke does not serve {name}")
            await self._answer(running, signature, request.input)
        except BaseException as error:
            if not running.is_live and isinstance(error, asyncio.CancelledError):
                return
            declared = [each.code for each in (signature and signature.declaration.errors) or ()]
            explained = call_error(error, declared)
            if explained is not error:
                logger.error("the operation %s failed", name, exc_info=error)
            if running.is_live:
                self._report(running, explained)
            if isinstance(error, KeyboardInterrupt):
                raise
        finally:
            if running.is_live:
                del self._running[running.request_id]

    async def _answer(self, running: _RunningCall, signature: "Signature", input: Any) -> None:
        async with aclosing(signature.run(signature.parse(input), {Context: running})) as values:
            async for value in values:
                if running.is_live:
                    await running.use_credit()
                if not running.is_live:  # The function swallowed its cancellation.
                    return
                output = frames.Envelope(value)
                self._frames.send(
                    frames.CallResponded(request_id=running.request_id, output=output)
                )
        if signature.declaration.type == "subscription" and running.is_live:
            self._frames.send(frames.CallCompleted(request_id=running.request_id))

    def _report(self, running: _RunningCall, error: HubError) -> None:
        try:
            self._frames.send(ending_frame(running.request_id, error))
        except errors.LimitExceeded as too_large:
            self._frames.send(ending_frame(running.request_id, bad_output(too_large)))

    def _task_ended(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and isinstance(error := task.exception(), Exception):
            logger.error("a call could not be answered", exc_info=error)
