"""Starts and resumes the runs on this server."""

import asyncio
import logging
from collections.abc import AsyncGenerator
from dataclasses import dataclass
from typing import Any

import msgspec

from hub.api import BackgroundTasks, Context, LoadedWorkspace, SideTables, Workspaces
from hub.api.calls import CallRedactor, call_id_of, error_of, set_last_value
from hub.extensions.workflows import workflow_rows
from hub.extensions.workflows.checks import checked_plan, raise_if_invalid
from hub.extensions.workflows.definition import WorkflowDefinition
from hub.extensions.workflows.environment import WorkflowEnvironment
from hub.extensions.workflows.execution import RunExecution
from hub.extensions.workflows.maintenance import RunRecovery
from hub.extensions.workflows.plan import Plan
from hub.extensions.workflows.progress import RunProgress, now, record_of, summary_of
from hub.extensions.workflows.records import RunEvent, RunRecord
from hub.extensions.workflows.run import Run
from hub.extensions.workflows.state import Conversation, RunState, decode_state
from hub.extensions.workflows.steps.forms import Form
from hub.extensions.workflows.values import as_text, check_size, size_of
from hub.extensions.workflows.variables import as_lines
from hub.extensions.workflows.workflow_rows import ConversationKey, RunRow
from hub_protocol import HubError, errors, new_id
from hub_protocol.errors import excerpt
from hub_protocol.operations import aborted
from hub_protocol.values import JsonObject

logger = logging.getLogger(__name__)

_CLOSING_SECONDS = 3.0


@dataclass(frozen=True)
class RunRequest:
    """What a caller asks of `workflows.run`."""

    workspace: str
    workflow: str
    query: Any
    inputs: JsonObject | None
    conversation: str
    run: str | None
    restart: bool


class RunManager:
    def __init__(
        self,
        workspaces: Workspaces,
        tables: SideTables,
        server: str,
        environment: WorkflowEnvironment,
        recovery: RunRecovery,
        max_live: int,
    ) -> None:
        self._workspaces = workspaces
        self._tables = tables
        self._server = server
        self._environment = environment
        self._recovery = recovery
        self._max_live = max_live
        self._tasks = BackgroundTasks("a workflow run", limit=max_live)
        self._executing: dict[str, Run] = {}

    async def events(self, call: Context, request: RunRequest) -> AsyncGenerator[RunEvent, None]:
        check_size(size_of([request.query, request.inputs]), "the input")
        async with self._workspaces.use(request.workspace) as loaded:
            conversation_key = ConversationKey(
                *loaded.key, request.workflow, call.identity.id, request.conversation
            )
            paused = await self._paused(loaded, conversation_key, request)
            run = await (
                self._resumed(call, conversation_key, request, paused)
                if paused
                else self._new(call, conversation_key, request)
            )
            if self._tasks.is_full:
                raise errors.RateLimited(
                    f"This server is already running {self._max_live} workflows. Try again later.",
                    {"limit": "max_live_runs", "value": self._max_live},
                )
            stopped: asyncio.Future[HubError] = asyncio.get_running_loop().create_future()
            self._tasks.start(self._execute(run, paused, stopped))
            try:
                async for event in run.events():
                    yield event
            finally:
                stopped.set_result(error_of(call) or aborted(None))

    def live_record(self, loaded: LoadedWorkspace, id: str) -> RunRecord | None:
        """The row of a run is up to a second behind it."""
        run = self._executing.get(id)
        if run is None or run.conversation_key[:2] != loaded.key:
            return None
        run.progress.publish(loaded.signal)
        run.progress.has_changes.set()  # It has yet to be saved.
        return msgspec.json.decode(msgspec.json.encode(run.progress.record), type=RunRecord)

    async def aclose(self) -> None:
        """The runs' calls have ended, so they have only their records left to write."""
        await self._tasks.close(_CLOSING_SECONDS)

    async def _paused(
        self, loaded: LoadedWorkspace, conversation_key: ConversationKey, request: RunRequest
    ) -> RunRow | None:
        if request.run is None:
            if request.inputs is None or request.restart:
                return None
            return await self._tables.run(workflow_rows.last_paused, conversation_key)
        row = await self._tables.run(workflow_rows.find, loaded.key, request.run, True)
        if row is None or summary_of(row).workflow != request.workflow:
            raise errors.RunNotFound(f"This workflow has no run {excerpt(request.run)}.")
        if row.status != "paused":
            raise errors.RunNotPaused(
                f"The run is not waiting for input. Its status is {row.status}."
            )
        return row

    async def _new(
        self, call: Context, conversation_key: ConversationKey, request: RunRequest
    ) -> Run:
        async with self._workspaces.read(request.workspace) as canvas:
            definition = WorkflowDefinition.of(canvas, request.workflow)
        plan = await self._plan(definition)
        assert plan.begin is not None
        query = "" if request.query is None else request.query
        inputs = plan.begin.take(request.inputs or {}, query, is_strict=False)
        state = RunState(
            definition=definition,
            identity=call.identity,
            query=query,
            inputs=inputs,
            conversation=Conversation(),
        )
        record = RunRecord(
            run=new_id(),
            workflow=request.workflow,
            status="running",
            actor=conversation_key.actor,
            conversation=conversation_key.conversation,
            version=definition.version,
            request_id=call.request_id,
            started_at=now(),
        )
        run = self._run_of(call, conversation_key, plan, state, record)
        redacted = run.progress.redacted
        run.progress.set_run(inputs=redacted(inputs), query=redacted(query, 2000))
        run.add_to_history("user", as_text(query or redacted(inputs) or ""))
        return run

    async def _resumed(
        self, call: Context, conversation_key: ConversationKey, request: RunRequest, row: RunRow
    ) -> Run:
        """A resumed run uses the workflow as it was when the run started."""
        state, record = await asyncio.to_thread(
            lambda: (decode_state(row.state or b""), record_of(row))
        )
        plan = await self._plan(state.definition)
        question = next(iter(state.frame.suspended.values())).question
        form = plan.steps[question.step].kind
        assert isinstance(form, Form)
        answer = form.take(request.inputs or {}, request.query, is_strict=True)
        conversation_key = conversation_key._replace(
            actor=record.actor, conversation=record.conversation
        )
        run = self._run_of(call, conversation_key, plan, state, record)
        run.answer = answer
        run.progress.learn_secrets(answer, state.inputs, *state.outputs.values())
        run.progress.set_run(status="running", request_id=call.request_id, question=None)
        run.add_to_history("assistant", question.tips)
        run.add_to_history("user", as_text(run.progress.redacted(answer)))
        state.globals["sys.history"] = as_lines([*state.conversation.history, *state.added.history])
        if request.query:
            state.globals["sys.query"] = request.query
        return run

    def _run_of(
        self,
        call: Context,
        conversation_key: ConversationKey,
        plan: Plan,
        state: RunState,
        record: RunRecord,
    ) -> Run:
        progress = RunProgress(record, CallRedactor(call), len(plan.steps))
        return Run(call, self._environment, conversation_key, plan, state, progress)

    async def _plan(self, definition: WorkflowDefinition) -> Plan:
        plan = await asyncio.to_thread(checked_plan, definition, self._environment)
        raise_if_invalid(plan)
        return plan

    async def _execute(
        self, run: Run, paused: RunRow | None, stopped: asyncio.Future[HubError]
    ) -> None:
        """It outlives its call, to record how that ended."""
        has_begun = False
        set_last_value(run.call, run.last_event)
        try:
            async with self._workspaces.use(run.workspace) as loaded:
                execution = RunExecution(run, loaded, self._tables)
                if paused is None:
                    await execution.begin(self._server)
                else:
                    await execution.resume(self._server, paused)
                has_begun = True
                run.progress.learn_secrets(run.state.globals)
                await asyncio.to_thread(run.variables.count_all)
                self._executing[run.id] = run
                try:
                    outcome = await execution.run_steps(stopped)
                finally:
                    del self._executing[run.id]
                await execution.end(outcome)
        except Exception as error:
            if not isinstance(failure := error, HubError):
                logger.exception("a run failed")
                failure = errors.InternalError("The run met an internal error. See the hub's log.")
            self._recovery.add_unrecorded(call_id_of(run.call))
            run.close(run.ending(failure) if has_begun else None, failure)
