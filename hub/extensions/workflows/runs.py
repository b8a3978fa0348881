"""The runs on this node: each is recorded before it starts, and before its end is told of."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import msgspec

from hub.bus.ports import TICK_SECONDS, Peers
from hub.calls.call import Call
from hub.calls.dispatcher import Dispatcher
from hub.extensions.workflows import workflow_rows
from hub.extensions.workflows.checks import Surroundings, checked_plan, refuse_if_faulty
from hub.extensions.workflows.conversations import decode_talk, with_turn
from hub.extensions.workflows.drawing import Drawing
from hub.extensions.workflows.plan import Plan
from hub.extensions.workflows.progress import Progress, now, record_of, run_signal, summary_of
from hub.extensions.workflows.records import RunEvent, RunRecord
from hub.extensions.workflows.run import Run
from hub.extensions.workflows.scheduler import run_workflow
from hub.extensions.workflows.state import Question, RunState, Talk, decode_state
from hub.extensions.workflows.steps.forms import Form
from hub.extensions.workflows.values import as_text, check_size, size_of
from hub.extensions.workflows.variables import as_lines, first_globals
from hub.extensions.workflows.workflow_rows import RunRow, Thread
from hub.storage import server_rows
from hub.storage.side_tables import SideTables
from hub.workspaces import LoadedWorkspace, WorkspaceRegistry
from hub_protocol import HubError, errors, new_id
from hub_protocol.errors import error_body, excerpt
from hub_protocol.operations import aborted
from hub_protocol.values import JsonObject

logger = logging.getLogger(__name__)

_SIGNAL_SECONDS = 0.08
_SAVE_SECONDS = 1.0
_PRUNE_SECONDS = 60.0
_CLOSING_SECONDS = 3.0
_MAX_UNSETTLED = 10_000


@dataclass(frozen=True)
class Request:
    """What a caller asks of `workflows.run`."""

    workspace: str
    workflow: str
    query: Any
    inputs: JsonObject | None
    conversation: str
    run: str | None
    restart: bool


@dataclass(frozen=True)
class Bounds:
    """`retention` is in seconds."""

    max_live: int
    max_recorded: int
    retention: float


class Runs:
    def __init__(
        self,
        directory: WorkspaceRegistry,
        tables: SideTables,
        dispatcher: Dispatcher,
        peers: Peers,
        hub: Surroundings,
        bounds: Bounds,
    ) -> None:
        self.directory, self.tables, self.hub = directory, tables, hub
        self._dispatcher, self._peers, self._bounds = dispatcher, peers, bounds
        self._tasks: set[asyncio.Task[None]] = set()
        self._executing: dict[str, Run] = {}
        # The calls whose runs may still read as running, as their last write failed.
        self._unsettled: set[str] = set()
        peers.follow("departures", self._fail_cut_off)

    async def open(self) -> None:
        try:
            await self._fail_cut_off()
        except HubError as error:
            logger.warning("runs cut off by the last stop still read as running: %s", error)

    async def drawing(self, workspace: str, workflow: str) -> Drawing:
        async with self.directory.use(workspace) as loaded, loaded.durable() as state:
            return Drawing.of(state, workflow)

    async def plan(self, drawing: Drawing) -> Plan:
        return await asyncio.to_thread(checked_plan, drawing, self.hub)

    async def events(self, call: Call, request: Request) -> AsyncGenerator[RunEvent, None]:
        check_size(size_of([request.query, request.inputs]), "the input")
        async with self.directory.use(request.workspace) as loaded:
            thread = Thread(*loaded.key, request.workflow, call.identity.id, request.conversation)
            paused = await self._paused(loaded, thread, request)
            run = await (
                self._resumed(call, thread, request, paused)
                if paused
                else self._new(call, thread, request)
            )
            if len(self._tasks) >= (most := self._bounds.max_live):
                limit = {"limit": "max_live_runs", "value": most}
                raise errors.RateLimited(f"{most} workflows are running on this hub already", limit)
            stopped: asyncio.Future[HubError] = asyncio.get_running_loop().create_future()
            self._tasks.add(task := asyncio.create_task(self._see_through(run, paused, stopped)))
            task.add_done_callback(self._tasks.discard)
            try:
                async for event in run.events():
                    yield event
            finally:
                stopped.set_result(call.error or aborted(None))

    def live_record(self, loaded: LoadedWorkspace, id: str) -> RunRecord | None:
        """The row of a run is up to a second behind it."""
        run = self._executing.get(id)
        if run is None or run.thread[:2] != loaded.key:
            return None
        run.progress.publish(loaded.presence.signal)
        run.progress.has_news.set()  # It has yet to be saved.
        return msgspec.json.decode(msgspec.json.encode(run.progress.record), type=RunRecord)

    async def _fail_cut_off(self) -> None:
        present = None if self._peers.is_alone else server_rows.PRESENT
        await self.tables.run(workflow_rows.fail_departed, present)

    async def keep_house(self) -> None:
        bounds, next_pruning = self._bounds, 0.0
        while True:
            with suppress(errors.StorageUnavailable):
                if ids := [*self._unsettled]:
                    await self.tables.run(workflow_rows.fail_calls, ids)
                    self._unsettled.difference_update(ids)
                if time.monotonic() >= next_pruning:
                    terms = time.time() - bounds.retention, bounds.max_recorded
                    if not await self.tables.run(workflow_rows.prune, *terms):
                        next_pruning = time.monotonic() + min(bounds.retention, _PRUNE_SECONDS)
            await asyncio.sleep(TICK_SECONDS)

    async def close(self) -> None:
        """Their calls have ended, so they have only their records left to write."""
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=_CLOSING_SECONDS)
        for task in (tasks := [*self._tasks]):
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await self.hub.models.close()
        await self.hub.web.close()

    async def _paused(
        self, loaded: LoadedWorkspace, thread: Thread, request: Request
    ) -> RunRow | None:
        if request.run is None:
            if request.inputs is None or request.restart:
                return None
            return await self.tables.run(workflow_rows.last_paused, thread)
        row = await self.tables.run(workflow_rows.find, loaded.key, request.run, True)
        if row is None or summary_of(row).workflow != request.workflow:
            raise errors.RunNotFound(f"this workflow has no run {excerpt(request.run)}")
        if row.status != "paused":
            raise errors.RunNotPaused(f"the run waits for no input: it is {row.status}")
        return row

    async def _new(self, call: Call, thread: Thread, request: Request) -> Run:
        plan = await self.plan(drawing := await self.drawing(request.workspace, request.workflow))
        refuse_if_faulty(plan)
        assert plan.begin is not None
        query = "" if request.query is None else request.query
        inputs = plan.begin.take(request.inputs or {}, query, is_strict=False)
        state = RunState(
            drawing=drawing, identity=call.identity, query=query, inputs=inputs, talk=Talk()
        )
        record = RunRecord(
            run=new_id(),
            workflow=request.workflow,
            status="running",
            actor=thread.actor,
            conversation=thread.conversation,
            version=drawing.version,
            request_id=call.request_id,
            started_at=now(),
        )
        run = self._run_of(call, thread, plan, state, record)
        shown = run.progress.shown
        run.progress.set_run(inputs=shown(inputs), query=shown(query, 2000))
        run.note_turn("user", as_text(query or shown(inputs) or ""))
        return run

    async def _resumed(self, call: Call, thread: Thread, request: Request, row: RunRow) -> Run:
        """It goes on with the workflow as it was at its start."""
        state, record = await asyncio.to_thread(
            lambda: (decode_state(row.state or b""), record_of(row))
        )
        plan = await self.plan(state.drawing)
        refuse_if_faulty(plan)
        question = next(iter(state.frame.suspended.values())).question
        form = plan.steps[question.step].kind
        assert isinstance(form, Form)
        answer = form.take(request.inputs or {}, request.query, is_strict=True)
        thread = thread._replace(actor=record.actor, conversation=record.conversation)
        run = self._run_of(call, thread, plan, state, record)
        run.answer = answer
        run.progress.learn_secrets(answer, state.inputs, *state.outputs.values())
        run.progress.set_run(status="running", request_id=call.request_id, question=None)
        run.note_turn("assistant", question.tips)
        run.note_turn("user", as_text(run.progress.shown(answer)))
        state.globals["sys.history"] = as_lines([*state.talk.history, *state.added.history])
        if request.query:
            state.globals["sys.query"] = request.query
        return run

    def _run_of(
        self, call: Call, thread: Thread, plan: Plan, state: RunState, record: RunRecord
    ) -> Run:
        progress = Progress(record, call.recording.redactor.known, len(plan.steps))
        return Run(call, self._dispatcher, self.hub, thread, plan, state, progress)

    async def _see_through(
        self, run: Run, paused: RunRow | None, stopped: asyncio.Future[HubError]
    ) -> None:
        """It outlives its call, to record how that ended."""
        has_begun, run.call.last_words = False, run.last_words
        try:
            async with self.directory.use(run.workspace) as loaded:
                await self._begin(run, loaded, paused)
                has_begun = True
                run.progress.learn_secrets(run.state.globals)
                await asyncio.to_thread(run.variables.count_all)
                began = time.monotonic()
                outcome = await self._execute(run, loaded, stopped)
                run.state.seconds += time.monotonic() - began
                await self._end(run, loaded, outcome)
        except Exception as error:
            if not isinstance(fault := error, HubError):
                logger.exception("a run failed")
                fault = errors.InternalError("the hub failed on this run; see its log")
            if len(self._unsettled) < _MAX_UNSETTLED:
                self._unsettled.add(run.call.recording.record.id)
            run.close(run.ending(fault) if has_begun else None, fault)

    async def _begin(self, run: Run, loaded: LoadedWorkspace, paused: RunRow | None) -> None:
        state, call_id = run.state, run.call.recording.record.id
        owner = self._peers.node, call_id, run.progress.content()
        if paused is not None:
            if not await self.tables.run(workflow_rows.resume, paused, *owner):
                raise errors.RunNotPaused("the run has just been answered or stopped by another")
            return
        talk, ended = await self.tables.run(workflow_rows.begin, run.thread, run.id, *owner)
        for row in ended:
            loaded.presence.signal(run_signal(summary_of(row)))
        state.talk = decode_talk(talk)
        state.globals = first_globals(run.plan.flow, state, run.workspace)
        warnings = [each.message for each in run.plan.problems]
        warnings += (f"the run {row.id} was waiting for input, and is cancelled" for row in ended)
        started = {"inputs": state.inputs, "version": state.drawing.version, "warnings": warnings}
        run.post("workflow_started", started)

    async def _execute(
        self, run: Run, loaded: LoadedWorkspace, stopped: asyncio.Future[HubError]
    ) -> Question | HubError | None:
        work = asyncio.create_task(run_workflow(run))
        telling = asyncio.create_task(self._keep_telling(run, loaded))
        self._executing[run.id] = run
        try:
            any_end: list[asyncio.Future[Any]] = [work, telling, stopped]
            await asyncio.wait(any_end, return_when=asyncio.FIRST_COMPLETED)
        finally:
            del self._executing[run.id]
            work.cancel()
            telling.cancel()
            await asyncio.gather(work, telling, return_exceptions=True)
        if run.call.error is not None:
            return run.call.error
        try:
            if work.cancelled():
                return stopped.result() if telling.cancelled() else telling.result()
            is_paused = work.result() == "paused"
        except HubError as error:
            return error
        return next(iter(run.state.frame.suspended.values())).question if is_paused else None

    async def _keep_telling(self, run: Run, loaded: LoadedWorkspace) -> HubError:
        """Returns only if the run must stop."""
        progress, saved_at, is_saved = run.progress, time.monotonic(), True
        while not loaded.is_over:
            with suppress(TimeoutError):
                async with asyncio.timeout(_SAVE_SECONDS):
                    await progress.has_news.wait()
            if progress.has_news.is_set():
                progress.publish(loaded.presence.signal)
                is_saved = False
            if not is_saved and time.monotonic() - saved_at >= _SAVE_SECONDS:
                own = run.id, run.call.recording.record.id
                with suppress(errors.StorageUnavailable):
                    if not await self.tables.run(workflow_rows.save, *own, progress.content()):
                        return _given_up()
                    is_saved = True
                saved_at = time.monotonic()
            await asyncio.sleep(_SIGNAL_SECONDS)
        return errors.WorkspaceNotFound("the workspace was deleted, or this node has let go of it")

    async def _end(
        self, run: Run, loaded: LoadedWorkspace, outcome: Question | HubError | None
    ) -> None:
        state, progress, stored = run.state, run.progress, None
        usage = msgspec.structs.asdict(state.usage)
        if isinstance(outcome, Question):
            asked = {"inputs": outcome.inputs, "tips": outcome.tips, "component_id": outcome.step}
            last = run.event("user_inputs", asked)
            question = Question(outcome.step, outcome.inputs, progress.shown(outcome.tips))
            progress.set_run(status="paused", question=question)
            stored = await asyncio.to_thread(msgspec.json.encode, state)
        elif outcome is not None:
            last, is_canceled = run.ending(outcome), isinstance(outcome, errors.Aborted)
            error = None if is_canceled else progress.shown(error_body(outcome))
            progress.set_run(status="canceled" if is_canceled else "failed", error=error)
        else:
            outputs = state.outputs.get(state.frame.last or "", {})
            times = {"elapsed_time": round(state.seconds, 6), "created_at": now()}
            finished = {"inputs": state.inputs, "outputs": outputs, "usage": usage}
            last = run.event("workflow_finished", finished | times)
            sources = run.variables.sources_behind(run.plan.ends_with(state.frame.last))
            progress.set_run(status="completed", outputs=progress.shown(outputs), sources=sources)
            if not state.added.history or state.added.history[-1][0] == "user":
                run.note_turn("assistant", as_text(outputs.get("content") or outputs or ""))
        if stored is None:
            progress.end_steps("running", "waiting")
        progress.set_run(usage=usage, ended_at=None if stored else now())
        progress.publish(loaded.presence.signal)

        row = run.id, run.call.recording.record.id, progress.content(stored)
        if outcome is None:
            turn = run.thread, partial(with_turn, state.added), time.time()
            is_saved = await self.tables.run(workflow_rows.complete, *row, *turn)
        else:
            is_saved = await self.tables.run(workflow_rows.save, *row)
        if not is_saved:
            raise _given_up()
        loaded.presence.signal(run_signal(progress.summary()))
        run.close(last, outcome if isinstance(outcome, HubError) else None)


def _given_up() -> HubError:
    return errors.ShuttingDown("this node was silent for so long that the run was given up")
