"""Runs one step once, as a call under the run's call, with its retries and its events."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable
from contextlib import aclosing
from typing import Any, Literal, TypeVar

from hub.api import Context
from hub.api.calls import call_id_of, has_ended, trim
from hub.extensions.workflows.live_text import LiveText
from hub.extensions.workflows.plan import PlannedStep
from hub.extensions.workflows.progress import now
from hub.extensions.workflows.references import MAX_REFERENCES, NO_ALIAS, Reference
from hub.extensions.workflows.run import Run
from hub.extensions.workflows.state import LoopState, Question, ScopeState, Suspension
from hub.extensions.workflows.values import LARGE_BYTES, check_size, measure, size_of
from hub.extensions.workflows.variables import ERROR
from hub_protocol import HubError, errors
from hub_protocol.identity import RIGHTS
from hub_protocol.values import JsonObject

_T = TypeVar("_T")

ScopeResult = Literal["done", "paused", "exited"]
RunScope = Callable[["StepRun", ScopeState, JsonObject], Awaitable[ScopeResult]]

# It names the calls of steps in the call graph. It is not registered, so no client can call it.
_STEP_CALL = "workflows.step"
_INPUTS_SIZE = 16_000
# What a step may read without a pause. Each reference counts, however small its value.
_MAX_READ_BYTES = 16 * 1024 * 1024
_PARSING_COST = 2
_LEAST_READ_BYTES = _MAX_READ_BYTES // MAX_REFERENCES // 2
_NOT_RETRIED = (
    errors.Aborted,
    errors.AccessDenied,
    errors.LimitExceeded,
    errors.ShuttingDown,
    errors.ValidationError,
)


class StepRun:
    """`arguments` are a pass's for its entry, or a model's for its tool. `causes` are calls' ids.

    Once performed, it has a `suspension`, or a `failure`, or the steps that come `next`.
    """

    def __init__(
        self,
        run: Run,
        planned: PlannedStep,
        parent: Context,
        run_scope: RunScope,
        causes: Iterable[str] = (),
        on_text: Callable[[], None] = lambda: None,
    ) -> None:
        self.run, self.planned, self.key = run, planned, planned.key
        self.arguments: JsonObject = {}
        self.resumed: Suspension | None = None
        self.streams: dict[str, LiveText] = {}
        self.is_tool = False
        self.live_text = LiveText(on_text)
        self.inputs: JsonObject = {}
        self.sources: dict[int, None] = {}
        self.exits = False
        self.suspension: Suspension | None = None
        self.failure: HubError | None = None
        self.next = planned.routes.get("", [])
        self.own_call = self._parent = parent
        self._run_scope = run_scope
        self._causes = [*causes]
        self._serial = self._calls_made = 0
        self._read_bytes = self._read_memory = self._held_memory = 0

    # What a kind of step uses.

    def read(self, reference: Reference) -> Any:
        if (value := self.read_inside(reference)) is not NO_ALIAS:
            self.inputs[reference.text] = value
        return value

    def read_inside(self, reference: Reference) -> Any:
        """As `read`, for a value that is none of its inputs."""
        reference = self.planned.resolved(reference)
        if reference.is_alias or (
            reference.may_be_text and reference.step not in self.run.plan.steps
        ):
            return NO_ALIAS
        variables = self.run.variables
        self.sources.update(dict.fromkeys(variables.sources_of(reference)))
        parsed_before = variables.paths.parsed_length
        value = variables.read(reference)
        size = len(value) if isinstance(value, str) else size_of(value)
        parsed = variables.paths.parsed_length - parsed_before
        self._read_bytes += max(size + _PARSING_COST * parsed, _LEAST_READ_BYTES)
        if self._read_bytes > _MAX_READ_BYTES:
            what = "the step reads too much at once"
            raise errors.LimitExceeded.of("max_step_read_bytes", _MAX_READ_BYTES, what)
        if size > LARGE_BYTES:  # The step's texts and requests are copies of it.
            self.run.memory.change(size)
            self._read_memory += size
        return value

    async def pause(self) -> None:
        """Let others use the event loop. The step no longer holds copies of what it has read."""
        self.run.memory.change(-self._read_memory)
        self._read_bytes = self._read_memory = 0
        await self.run.pacer.wait(self.run.workspace)

    async def compute(self, work: Callable[[], _T], size: int) -> _T:
        """In a thread, if it goes through many bytes. Long work there must call `check_cpu`."""
        if size <= LARGE_BYTES:
            return work()
        return await self.run.threads.run(self.run.workspace, work)

    def hold(self, value: Any) -> int:
        """Count a value against the run's memory until this attempt ends. Returns its bytes."""
        size = measure(value)
        self.run.memory.change(size.memory)
        self._held_memory += size.memory
        return size.bytes

    def choose(self, branch: str) -> list[str]:
        self.next = self.planned.routes.get(branch, [])
        return self.next

    def suspend(self, question: Question, passes: LoopState | None = None) -> JsonObject:
        self.suspension = Suspension(question, call_id_of(self.own_call), passes)
        return {}

    def forget_inside(self) -> None:
        self.run.variables.forget(self.planned.inside)

    async def run_pass(self, passes: LoopState, arguments: JsonObject) -> bool:
        """False if no further pass is to follow for now."""
        await self.pause()
        self.sources.update(dict.fromkeys(passes.sources))
        frame, passes.frame = passes.frame or ScopeState(), None
        ending = await self._run_scope(self, frame, arguments)
        if ending == "paused":
            passes.frame, passes.sources = frame, [*self.sources]
            self.suspend(next(iter(frame.suspended.values())).question, passes)
        passes.done += ending == "done"
        return ending == "done"

    async def call(self, operation: str, input: Any, *, has_key: bool = True) -> Any:
        """With the run's rights."""
        run, key = self.run, self._next_key() if has_key else None

        async def call() -> Any:
            return await run.calls.call(
                self.own_call,
                operation,
                await self._checked(operation, input),
                identity=run.access.identity,
                key=key,
                stack=run.access.stack,
            )

        loaded = run.home.loaded
        try:
            return await call()
        except errors.StorageUnavailable:
            # A rewrite of the log refuses what was under way. The key keeps a write from repeating.
            if key is None or not loaded.is_over:
                raise
        return await call()

    async def gather(self, operation: str, input: Any) -> list[Any]:
        """As `call`, for all the values of a subscription."""
        run, values, size = self.run, [], 0
        stream = run.calls.subscribe(
            self.own_call,
            operation,
            await self._checked(operation, input),
            identity=run.access.identity,
            key=self._next_key(),
            stack=run.access.stack,
        )
        async with aclosing(stream):
            async for value in stream:
                values.append(value)
                check_size(size := size + self.hold(value) + 1, "the stream")
        return values

    async def use_tool(self, tool: PlannedStep, arguments: JsonObject) -> JsonObject:
        step = StepRun(self.run, tool, self.own_call, self._run_scope)
        step.is_tool, step.arguments, step.inputs = True, arguments, dict(arguments)
        outputs = await step.perform()
        if step.failure is not None:
            raise step.failure
        self.sources |= step.sources
        return outputs

    async def retrying(self, attempt: Callable[[], Awaitable[_T]]) -> _T:
        kind = self.planned.kind
        for _ in range(kind.max_retries):
            try:
                return await attempt()
            except HubError as error:
                is_final = (error.details or {}).get("may_pass") is False
                if isinstance(error, _NOT_RETRIED) or is_final or self.run.is_over_limit:
                    raise
            await asyncio.sleep(kind.delay_after_error)
        return await attempt()

    # What the scheduler uses.

    async def perform(self) -> JsonObject:
        planned, began = self.planned, time.monotonic()
        outputs: JsonObject = {}
        error: HubError | None = None
        try:
            if self.resumed is None:
                self.run.progress.set_step(planned, "running", started_at=now())
                if not self.is_tool:
                    await self.run.emit("node_started", self._about() | {"inputs": None})
                self._serial = self.run.count_step()
            else:
                self.run.progress.set_step(planned, "running")
            # A step that contains others is not retried, as they have retries of their own.
            is_once = planned.kind.retries_by_itself or planned.body is not None
            outputs = await (self._attempt() if is_once else self.retrying(self._attempt))
        except HubError as raised:
            error = raised
        except asyncio.CancelledError:
            self._report({}, errors.Aborted("it was aborted"), began)
            raise
        if error is not None:
            self.suspension, outputs = None, self._handle_failure(error)
        if self.suspension is not None:
            self.run.progress.set_step(planned, "waiting", inputs=dict(self.inputs))
        else:
            self._report(outputs, error, began)
        self.live_text.end(has_failed=error is not None)
        return outputs

    async def _attempt(self) -> JsonObject:
        run, planned, self._calls_made = self.run, self.planned, 0
        only_waits = planned.body is not None or self.streams
        about = {"run": run.id, "step": self.key, "component": planned.component}
        needed = (run.state.calls[key] for key in planned.reads if key in run.state.calls)
        return await run.calls.run(
            self._parent,
            _STEP_CALL,
            {"workspace": run.workspace, **about},
            self._work,
            identity=run.access.identity,
            timeout=planned.kind.timeout or (None if only_waits else run.step_timeout),
            depends_on={*self._causes, *needed},
        )

    async def _work(self, call: Context) -> JsonObject:
        self.own_call, run, kind = call, self.run, self.planned.kind
        run.progress.set_step(self.planned, "running", request_id=call.request_id)
        if (missing := kind.missing_extension(run.calls)) is not None:
            raise errors.OperationNotFound(missing, {"operationId": kind.required_operation})
        try:
            await self.pause()
            outputs = await kind.run(self)
            if self.planned.body is None:  # Other steps may assign to a Loop's outputs meanwhile.
                await self.pause()
        finally:
            run.memory.change(-self._read_memory - self._held_memory)
            self._read_memory = self._held_memory = 0
        if self.is_tool:
            check_size(size_of(outputs), "its output")
        elif self.suspension is None:
            run.variables.set_outputs(self.key, outputs, self.sources)
            run.state.calls[self.key] = call_id_of(call)
        return outputs

    async def _checked(self, operation: str, input: Any) -> Any:
        check_size(size_of(input), "the input")
        home, access = self.run.home, self.run.access
        access.check_token()
        await home.check()
        input = await access.checked_input(operation, input)
        slug = input.get("workspace") if isinstance(input, dict) else None
        if isinstance(slug, str) and any(access.identity.may(right, slug) for right in RIGHTS):
            await home.add_source(slug)
        return input

    def _handle_failure(self, error: HubError) -> JsonObject:
        """The outputs of a step that has failed. Unless it has a way to go on, so has its scope."""
        kind, run = self.planned.kind, self.run
        outputs: JsonObject = {ERROR: error.message}
        if run.is_over_limit or has_ended(self._parent):
            self.failure = error
        elif self.planned.error_routes and not self.is_tool:
            self.next = self.planned.error_routes
        elif kind.exception_method == "comment":
            names = ("result", *[*kind.output_schemas()][:1])
            outputs |= dict.fromkeys(names, kind.exception_default_value)
            if branches := kind.branches():
                self.choose(branches[-1])
        else:
            self.failure = error
        if self.failure is not None:
            return {}
        if not self.is_tool:
            try:
                run.variables.set_outputs(self.key, outputs)
            except HubError:
                self.failure = error
        return outputs

    def _next_key(self) -> str:
        """A retry has the same idempotency keys, so each write is made once."""
        self._calls_made += 1
        return f"{self.run.id}-{self._serial}-{self._calls_made}"

    def _report(self, outputs: JsonObject, error: HubError | None, began: float) -> None:
        fields: JsonObject = {
            "inputs": dict(self.inputs),
            "outputs": outputs,
            "error": error and error.message,
            "elapsed_time": round(time.monotonic() - began, 6),
        }
        if error is None:
            self.run.progress.set_step(self.planned, "completed", **fields)
        else:
            is_aborted = isinstance(error, errors.Aborted)
            self.run.progress.set_step(
                self.planned, "aborted" if is_aborted else "failed", **fields
            )
        if not self.is_tool:
            fields["inputs"] = trim(self.inputs, _INPUTS_SIZE)
            size = self.run.variables.size_of(self.key)
            self.run.post("node_finished", self._about() | fields, size)

    def _about(self) -> JsonObject:
        return {
            "component_id": self.key,
            "component_name": self.planned.name,
            "component_type": self.planned.component,
            "created_at": now(),
        }
