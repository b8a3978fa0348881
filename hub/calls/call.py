"""One live call: its timers, its task, its children, and the one way that it ends."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, Unpack

import msgspec
from msgspec.structs import replace

from hub.access.claims import Credential, is_member
from hub.calls.branch import Branch
from hub.calls.recorder import Recording
from hub.calls.registry import Operation
from hub.calls.sinks import HoldingSink, Sink
from hub.jobs.tasks import BackgroundTasks
from hub.limits.accounts import Account
from hub.limits.cooperative import cooperatively
from hub.limits.errors import forget_origin
from hub.limits.usage import Charges
from hub_protocol import Context, HubError, Identity, errors
from hub_protocol.frames import CallRequested, Envelope
from hub_protocol.operations import CallOptions, aborted, call_error, request_for

if TYPE_CHECKING:
    from hub.calls.dispatcher import Dispatcher
    from hub.calls.spoke import Spoke

logger = logging.getLogger(__name__)

# Checking an input of this size would hold up the loop for milliseconds.
_LARGE_INPUT_BYTES = 128 * 1024
_TURN_SECONDS = 0.002

SOCKET_CLOSED = "the caller's socket closed"
# The message with which a call's task is cancelled.
REVOKED = "the caller's token was revoked"

current_call: ContextVar["Call | None"] = ContextVar("call", default=None)


class Caller(msgspec.Struct, frozen=True):
    """`spoke` is the caller's socket, if it has one. Only the hub's own code is `trusted`."""

    identity: Identity
    spoke: "Spoke | None" = None
    trusted: bool = False
    # The undo stack that its writes go on.
    stack: str | None = None
    credential: Credential | None = None


class Call(Branch, Context):
    """One that `is_proxy` runs a spoke's part of a call that another server has and records.

    If a stream is cut short, its `last_value` may give one more value, from the error.
    """

    def __init__(
        self,
        dispatcher: "Dispatcher",
        request: CallRequested,
        caller: Caller,
        parent: Branch | None,
        sink: Sink,
        recording: Recording,
        account: Account,
    ) -> None:
        super().__init__(parent)
        above = parent if isinstance(parent, Call) else None
        self.request = request
        self.request_id = request.request_id
        self.key = request.idempotency_key
        self.caller = caller
        self.identity = caller.identity
        self.credential: Credential | None = caller.credential or credential_of(above)
        self.recording = recording
        self.account = account
        self.charges = Charges()
        # For the reply that is being made.
        self.reply_charges = Charges()
        self.operation: Operation | None = None
        self.depth: int = 0 if above is None else above.depth + 1
        self.is_proxy = False
        self.is_live = True
        self.transactions = 0
        self.outlasts_workspace = False
        self.error: HubError | None = None
        self.last_value: Callable[[HubError], Any] | None = None
        self._dispatcher = dispatcher
        self._sink = sink
        self._task: asyncio.Task[None] | None = None
        self._deadline_timer: asyncio.TimerHandle | None = None
        self._idle_timer: asyncio.TimerHandle | None = None

        deadlines = (request.deadline, None if above is None else above.deadline_ms)
        self.deadline_ms: float | None = min((d for d in deadlines if d is not None), default=None)
        self.deadline = None if self.deadline_ms is None else self.deadline_ms / 1000

    @property
    def is_stream(self) -> bool:
        return self.operation is not None and self.operation.declaration.type == "subscription"

    def start(self, input_bytes: int, tasks: BackgroundTasks) -> asyncio.Task[None]:
        loop = asyncio.get_running_loop()
        if self.deadline is not None:
            self._deadline_timer = loop.call_later(self.deadline - time.time(), self._time_out)
        self._task = tasks.start(self._run(input_bytes))
        return self._task

    def end(self, error: HubError | None) -> None:
        """Unless it completed, its work is cancelled and its live descendants are aborted."""
        if not self.is_live:
            return
        self.is_live, self.error = False, error
        for timer in (self._deadline_timer, self._idle_timer):
            if timer is not None:
                timer.cancel()
        if error is not None and self._task is not None:
            self._task.cancel(REVOKED if self._dispatcher.is_revoked(self) else None)
        last_value, self.last_value = self.last_value, None
        if error and last_value and self.operation and (value := last_value(error)) is not None:
            self.recording.respond(value)
            self._sink.respond(self._envelope(self.operation, value))
        self._dispatcher.forget(self, error)
        self._sink.finish(error)
        self.charges.release()
        self.reply_charges.release()
        self.request = replace(self.request, input=None)  # An error may keep this call alive.
        self._task = None
        super().end(error)

    def abort(self, reason: str | None) -> None:
        self.end(aborted(reason))

    def reauthorize(self, identity: Identity) -> None:
        """The caller's token or its rights have changed."""
        self.identity = identity
        try:
            if self.operation is not None and not self.outlasts_workspace:
                self.operation.authorize(identity, self.recording.record.workspace)
        except HubError as error:
            self.end(error)

    async def call(self, operation: str, input: Any = None, **options: Unpack[CallOptions]) -> Any:
        async with aclosing(self.subscribe(operation, input, **options)) as values:
            return await anext(values, None)

    async def subscribe(
        self, operation: str, input: Any = None, **options: Unpack[CallOptions]
    ) -> AsyncGenerator[Any, None]:
        if not self.is_live:
            raise aborted("its parent has ended")
        max_depth = self._dispatcher.limits.max_depth
        request = request_for(operation, input, options, time.time(), max_depth)
        caller = Caller(self.identity, trusted=True, stack=self.caller.stack)
        with self._dispatcher.open(request, caller, self) as responses:
            async for response in responses:
                yield msgspec.to_builtins(response.data)

    async def _run(self, input_bytes: int) -> None:
        current_call.set(self)
        try:
            await self.account.run(self._serve(input_bytes))
        except BaseException as error:
            if not self.is_live and isinstance(error, asyncio.CancelledError):
                return
            self._task = None
            self.end(self._explain(error))
            forget_origin(error)
        else:
            self.end(None)

    async def _serve(self, input_bytes: int) -> None:
        operation, arguments = await self._prepare(input_bytes)
        async with aclosing(operation.run(self, arguments)) as values:
            await self._pass_on(operation, values)

    async def _prepare(self, input_bytes: int) -> tuple[Operation, Any]:
        input = self.request.input
        operation = self.operation or self._dispatcher.registry.find(self.request.operation_id)
        self.operation = operation
        workspace = operation.workspace_of(input)
        if not self.caller.trusted:
            operation.authorize(self.identity, workspace)
        self.recording.record.workspace = workspace
        if input_bytes < _LARGE_INPUT_BYTES:
            arguments = operation.parse(input)
        else:
            async with self.account.turn("parse"):
                arguments = await cooperatively(operation.parse, input)
        await self._sink.wait_for_room()  # A caller that does not read gets no new work done.
        if self.deadline is not None and self.deadline <= time.time():
            raise self._deadline_error()
        self.recording.start()
        return operation, arguments

    async def _pass_on(self, operation: Operation, values: AsyncGenerator[Any, None]) -> None:
        turn_began = time.monotonic()
        self._expect_a_value()
        async for value in values:
            if self._idle_timer is not None:
                self._idle_timer.cancel()  # Time spent waiting for the consumer is not idle.
            if self.is_live:
                await self._sink.wait_for_room()
            if not self.is_live:  # The function swallowed its cancellation.
                return
            self._respond(self._envelope(operation, value))
            del value
            if not self.is_stream:
                self.end(None)
                return
            # A generator that never waits would keep the loop. A spoke's waits when it runs dry.
            if operation.source == "local" and time.monotonic() - turn_began > _TURN_SECONDS:
                await asyncio.sleep(0)
                turn_began = time.monotonic()
            self._expect_a_value()

    def _respond(self, output: Envelope) -> None:
        if not (charges := self.reply_charges):
            self.recording.respond(output.data)
            self._sink.respond(output)
            return
        self.recording.respond(self.recording.keep(output.data))
        self.reply_charges = Charges()
        # The hub's own code may make another such call while it holds this reply.
        if isinstance(self._sink, HoldingSink) and not self.caller.trusted:
            self._sink.respond_holding(output, charges)
        else:
            with charges:
                self._sink.respond(output)

    def _envelope(self, operation: Operation, value: Any) -> Envelope:
        meta = {
            "source": operation.source,
            "operationId": operation.declaration.name,
            "requestId": self.request_id,
            "timestamp": time.time_ns() // 1_000_000,
        }
        if self.is_stream:
            meta["stream"] = True
        if operation.source == "spoke":
            value.meta.pop("stream", None)
            return Envelope(value.data, value.meta | meta)
        return Envelope(value, meta)

    def _explain(self, error: BaseException) -> HubError:
        statuses = None if self.operation is None else self.operation.error_statuses
        explained = call_error(error, statuses)
        if explained is error:
            explained.http_status = (statuses or {}).get(explained.code, explained.http_status)
        elif self.operation is None or self.operation.source == "local":
            logger.error("the operation %r failed", self.request.operation_id, exc_info=error)
        return explained

    def _expect_a_value(self) -> None:
        if (timeout := self.request.idle_timeout) is not None:
            loop = asyncio.get_running_loop()
            self._idle_timer = loop.call_later(timeout / 1000, self._time_out_idle, timeout)

    def _time_out_idle(self, timeout: float) -> None:
        details = {"deadline": time.time_ns() // 1_000_000, "idleTimeout": timeout}
        self.end(
            errors.Timeout(
                f"The operation sent no value within its idle timeout of {timeout:g} ms.",
                details,
            )
        )

    def _time_out(self) -> None:
        self.end(self._deadline_error())

    def _deadline_error(self) -> HubError:
        return errors.Timeout(
            "The call did not finish before its deadline.", {"deadline": self.deadline_ms}
        )


def outlast_workspace(context: Context) -> None:
    """For a call that ends its caller's access to a workspace. The caller still gets the answer."""
    if isinstance(context, Call):
        context.outlasts_workspace = True


def credential_of(context: Context | None) -> Credential | None:
    """The token that the call, or the nearest call above it, was made with. None for the hub."""
    return context.credential if isinstance(context, Call) else None


def person_of(context: Context) -> str | None:
    """The member who makes the call, or whose bot does. None if a nested call has left that out."""
    if is_member(context.identity):
        return context.identity.id
    credential = credential_of(context)
    is_whole = credential is not None and credential.grant.identity == context.identity
    return credential.grant.person if credential is not None and is_whole else None
