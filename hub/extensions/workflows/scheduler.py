"""One pass through a scope. A step starts once nothing that is under way can still lead to it."""

import asyncio
from contextlib import AsyncExitStack

from hub.api import Context
from hub.api.calls import call_id_of, has_ended
from hub.extensions.workflows.run import Run
from hub.extensions.workflows.state import ScopeState
from hub.extensions.workflows.step_order import StepOrder
from hub.extensions.workflows.step_run import ScopeResult, StepRun
from hub_protocol import HubError, errors
from hub_protocol.values import JsonObject

MAX_ROUNDS = 1000


async def run_workflow(run: Run) -> ScopeResult:
    assert run.plan.top is not None
    return await _Scheduler(run, run.plan.top, run.state.frame, run.call).run({}, {})


async def _run_body(container: StepRun, frame: ScopeState, arguments: JsonObject) -> ScopeResult:
    assert container.planned.body is not None
    scheduler = _Scheduler(container.run, container.planned.body, frame, container.own_call)
    # An item comes from the same passages as its list.
    outside = (key for key in container.planned.reads if key not in container.planned.inside)
    sources = (id for key in outside for id in container.run.state.lineage.get(key, ()))
    return await scheduler.run(arguments, dict.fromkeys(sources))


class _Scheduler:
    def __init__(self, run: Run, order: StepOrder, frame: ScopeState, parent: Context) -> None:
        self._run, self._order, self._frame, self._parent = run, order, frame, parent
        self._running: dict[str, tuple[StepRun, asyncio.Task[bool]]] = {}
        self._started_early: set[tuple[str, str]] = set()
        self._blocked = 0
        self._failure: HubError | None = None
        self._has_exited = False
        self._changed = asyncio.Event()

    async def run(self, arguments: JsonObject, sources: dict[int, None]) -> ScopeResult:
        frame = self._frame
        try:
            if frame.suspended:  # The first is the one whose question has been answered.
                resumed = frame.suspended.pop(key := next(iter(frame.suspended)))
                self._start(key, [resumed.call]).resumed = resumed
            else:
                entry = self._start(self._order.steps[0], [])
                entry.arguments, entry.sources = arguments, sources
            while self._running and not self._must_stop():
                await self._changed.wait()
                self._changed.clear()
                for key in [key for key, (_, task) in self._running.items() if task.done()]:
                    step, task = self._running.pop(key)
                    if task.result():
                        self._settle(step)
                    elif self._has_exited:
                        self._skip(key)
                if not self._must_stop():
                    self._start_ready_steps()
        finally:
            await self._stop()
        if self._failure is not None:
            raise self._failure
        return "exited" if self._has_exited else "paused" if frame.suspended else "done"

    def _must_stop(self) -> bool:
        fails_fast = (
            self._run.plan.flow.failure_policy == "abort-dependents" or self._run.is_over_limit
        )
        return self._failure is not None and (fails_fast or has_ended(self._parent))

    def _start_ready_steps(self) -> None:
        frame, order = self._frame, self._order
        if self._has_exited:
            frame.due.clear()
            self._skip_unreachable()
            return
        active, returning = self._active(), sum(map(order.bit.__getitem__, frame.returning))
        for key in sorted(frame.due, key=order.bit.__getitem__):
            is_busy = key in self._running or key in frame.suspended
            if not is_busy and not order.blockers(key, active, returning):
                self._start_due(key)
                returning &= ~order.bit[key]
        for source, _ in [*self._running.values()]:
            for key in source.planned.streams_to if source.live_text.is_streaming else ():
                is_free = not order.blockers(key, active & ~order.bit[source.key], returning)
                is_new = key not in self._running and (source.key, key) not in self._started_early
                if is_free and is_new and not self._blocked & order.bit[key]:
                    self._started_early.add((source.key, key))
                    causes = [*frame.due.pop(key, ()), call_id_of(source.own_call)]
                    self._start(key, causes).streams[source.key] = source.live_text
                    active |= order.bit[key]
        if frame.due and not self._running and not frame.suspended:
            # Cycles that cross may each wait for the other.
            self._start_due(min(frame.due, key=order.bit.__getitem__))

    def _active(self) -> int:
        keys = {*self._frame.due, *self._frame.suspended, *self._running}
        return sum(map(self._order.bit.__getitem__, keys))

    def _start_due(self, key: str) -> None:
        frame = self._frame
        causes = frame.due.pop(key)
        if key in frame.returning:
            frame.returning.remove(key)
            frame.rounds[key] = frame.rounds.get(key, 0) + 1
            if frame.rounds[key] > MAX_ROUNDS:
                self._run.is_over_limit = True
                what = "a cycle has come back to it too often"
                self._fail(key, errors.LimitExceeded.of("max_rounds", MAX_ROUNDS, what))
                return
        self._start(key, causes)

    def _start(self, key: str, causes: list[str]) -> StepRun:
        planned = self._run.plan.steps[key]
        step = StepRun(self._run, planned, self._parent, _run_body, causes, self._changed.set)
        task = asyncio.create_task(self._perform(step))
        task.add_done_callback(lambda _: self._changed.set())
        self._running[key] = step, task
        self._frame.settled.add(key)
        return step

    async def _perform(self, step: StepRun) -> bool:
        """A step that only waits for others takes no slot, or they might never get one."""
        async with AsyncExitStack() as stack:
            if step.planned.body is None and not step.streams:
                await stack.enter_async_context(self._run.slots)
            if self._has_exited or self._must_stop():
                return False
            await step.perform()
            self._has_exited |= step.exits
            if step.failure is not None:
                self._fail(step.key, step.failure)
        return True

    def _settle(self, step: StepRun) -> None:
        frame, order = self._frame, self._order
        early = {key for key in step.planned.streams_to if (step.key, key) in self._started_early}
        self._started_early -= {(step.key, key) for key in early}
        if step.suspension is not None:
            frame.suspended[step.key] = step.suspension
        elif step.failure is None:
            frame.last = frame.last if early and frame.last in early else step.key
            for key in step.next:
                if key not in early and not self._blocked & order.bit[key]:
                    frame.due.setdefault(key, []).append(call_id_of(step.own_call))
                    if (step.key, key) in order.returns:
                        frame.returning.add(key)
            if len(step.next) < len(step.planned.successors):
                self._skip_unreachable()
                if order.returns:
                    self._skip_for_this_round(step)

    def _skip_unreachable(self) -> None:
        order = self._order
        reachable = active = self._active()
        for key in order.keys(active):
            reachable |= order.reach[key]
        for key in order.keys(order.all & ~reachable):
            if key not in self._frame.settled:
                self._frame.settled.add(key)
                self._skip(key)

    def _skip_for_this_round(self, chooser: StepRun) -> None:
        """A join in a cycle must not see what a branch gave in an earlier round."""
        order, frame = self._order, self._frame
        ahead = order.forward(self._active() & ~sum(map(order.bit.__getitem__, frame.returning)))
        for key in order.keys(order.after[chooser.key] & ~ahead):
            if order.after[key] & ahead:
                self._skip(key)

    def _skip(self, key: str) -> None:
        skipped = [key, *self._run.plan.steps[key].inside]
        self._run.variables.forget(skipped)  # In a loop, it has those of the last pass.
        for each in skipped:
            self._run.progress.set_step(self._run.plan.steps[each], "skipped")

    def _fail(self, key: str, error: HubError) -> None:
        """What depends on the step never starts. The first failure is the one that is reported."""
        frame, steps = self._frame, self._run.plan.steps
        self._blocked |= (dependents := self._order.dependents(key))
        for dependent in self._order.keys(dependents):
            frame.due.pop(dependent, None)
            frame.returning.discard(dependent)
            if dependent not in frame.settled:
                frame.settled.add(dependent)
                self._run.progress.set_step(steps[dependent], "aborted")
        if (error.details or {}).get("run") != self._run.id:
            name = steps[key].name
            title = key if name == key else f"{name} ({key})"
            details = {"run": self._run.id, "step": key, "code": error.code}
            error = errors.WorkflowFailed(f"{title[:300]} failed: {error.message}", details)
        self._failure = self._failure or error

    async def _stop(self) -> None:
        if tasks := [task for _, task in self._running.values()]:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        if self._has_exited or self._failure is not None:
            for key in self._frame.suspended:
                self._run.progress.set_step(self._run.plan.steps[key], "aborted")
