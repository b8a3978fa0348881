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
from hub.extensions.workflows.references import NO_ALIAS, Reference
from hub.extensions.workflows.run import Run
from hub.extensions.workflows.state import LoopState, Question, ScopeState, Suspension
from hub.extensions.workflows.values import check_size, size_of
from hub.extensions.workflows.variables import ERROR
from hub_protocol import HubError, errors
from hub_protocol.values import JsonObject

_T = TypeVar("_T")

ScopeResult = Literal["done", "paused", "exited"]
RunScope = Callable[["StepRun", ScopeState, JsonObject], Awaitable[ScopeResult]]

# It names the calls of steps in the call graph. It is not registered, so no client can call it.
_STEP_CALL = "workflows.step"
_INPUTS_SIZE = 16_000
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
        self.sources.update(dict.fromkeys(self.run.variables.sources_of(reference)))
        return self.run.variables.read(reference)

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
        self.sources.update(dict.fromkeys(passes.sources))
        frame, passes.frame = passes.frame or ScopeState(), None
        ending = await self._run_scope(self, frame, arguments)
        if ending == "paused":
            passes.frame, passes.sources = frame, [*self.sources]
            self.suspend(next(iter(frame.suspended.values())).question, passes)
        passes.done += ending == "done"
        return ending == "done"

    async def call(self, operation: str, input: Any, *, has_key: bool = True) -> Any:
        """With the rights of whoever runs the workflow."""
        check_size(size_of(input), "the input")
        run, key = self.run, self._next_key()
        return await run.calls.call(
            self.own_call, operation, input, identity=run.identity, key=key if has_key else None
        )

    async def gather(self, operation: str, input: Any) -> list[Any]:
        """As `call`, for all the values of a subscription."""
        check_size(size_of(input), "the input")
        run, values, size = self.run, [], 0
        stream = run.calls.subscribe(
            self.own_call, operation, input, identity=run.identity, key=self._next_key()
        )
        async with aclosing(stream):
            async for value in stream:
                values.append(value)
                check_size(size := size + size_of(value) + 1, "the stream")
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
            identity=run.identity,
            timeout=planned.kind.timeout or (None if only_waits else run.step_timeout),
            depends_on={*self._causes, *needed},
        )

    async def _work(self, call: Context) -> JsonObject:
        self.own_call, run, kind = call, self.run, self.planned.kind
        run.progress.set_step(self.planned, "running", request_id=call.request_id)
        if (missing := kind.missing_extension(run.calls)) is not None:
            raise errors.OperationNotFound(missing, {"operationId": kind.required_operation})
        outputs = await kind.run(self)
        if self.is_tool:
            check_size(size_of(outputs), "its output")
        elif self.suspension is None:
            run.variables.set_outputs(self.key, outputs, self.sources)
            run.state.calls[self.key] = call_id_of(call)
        return outputs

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
            self.run.post("node_finished", self._about() | fields)

    def _about(self) -> JsonObject:
        return {
            "component_id": self.key,
            "component_name": self.planned.name,
            "component_type": self.planned.component,
            "created_at": now(),
        }
