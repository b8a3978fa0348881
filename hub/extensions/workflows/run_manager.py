"""Starts and resumes the runs on this server."""

import asyncio
import logging
from collections.abc import AsyncGenerator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import msgspec

from hub.api import BackgroundTasks, Context, LoadedWorkspace, SideTables, WorkspaceKey
from hub.api.calls import CallRedactor, call_id_of, callers_of, error_of, set_last_value
from hub.extensions.workflows import workflow_rows
from hub.extensions.workflows.checks import checked_plan, raise_if_invalid
from hub.extensions.workflows.environment import WorkflowEnvironment
from hub.extensions.workflows.execution import RunExecution, answered_meanwhile
from hub.extensions.workflows.maintenance import RunPruner, RunRecovery
from hub.extensions.workflows.plan import Plan
from hub.extensions.workflows.progress import RunProgress, now, record_of, summary_of
from hub.extensions.workflows.quotas import Account, Budget, Owner
from hub.extensions.workflows.records import RunEvent, RunRecord
from hub.extensions.workflows.rights.access import (
    REVOKED,
    RunAccess,
    is_in_foreign_run,
    is_revoked,
    settle_trust_on_resume,
    trust_at_start,
    warnings_of,
)
from hub.extensions.workflows.rights.claims import RunGrant
from hub.extensions.workflows.rights.review import Review
from hub.extensions.workflows.run import Run
from hub.extensions.workflows.run_workspace import RunWorkspace
from hub.extensions.workflows.settings import WorkflowSettings
from hub.extensions.workflows.state import Conversation, Granted, RunState, decode_state
from hub.extensions.workflows.steps.forms import Form
from hub.extensions.workflows.values import as_text, check_size, measure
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
    grant: RunGrant | None


class _Start(NamedTuple):
    """What a call has in hand before it has a run."""

    call: Context
    request: RunRequest
    loaded: LoadedWorkspace
    conversation_key: ConversationKey
    memory: Account


def conversation_key_of(
    call: Context, workspace: WorkspaceKey, workflow: str, name: str
) -> ConversationKey:
    """Someone else's steps neither read nor steer the runner's own conversations."""
    suffix = " (from another's workflow)" if is_in_foreign_run(call) else ""
    return ConversationKey(*workspace, workflow, call.identity.id, name + suffix)


class RunManager:
    def __init__(
        self,
        tables: SideTables,
        server: str,
        environment: WorkflowEnvironment,
        recovery: RunRecovery,
        pruner: RunPruner,
        settings: WorkflowSettings,
    ) -> None:
        self._workspaces = environment.workspaces
        self._tables = tables
        self._server = server
        self._environment = environment
        self._recovery = recovery
        self._pruner = pruner
        self._settings = settings
        self._live = Budget(
            settings.quota("max_live_runs"), "Too many runs are in progress", errors.RateLimited
        )
        self._memory = Budget(
            settings.quota("max_run_memory"),
            "The runs in progress hold too much data",
            errors.LimitExceeded,
        )
        self._tasks = BackgroundTasks("a workflow run")
        self._executing: dict[str, Run] = {}

    async def events(self, call: Context, request: RunRequest) -> AsyncGenerator[RunEvent, None]:
        owner = Owner(request.workspace, call.identity.id)
        async with self._workspaces.use(request.workspace) as loaded:
            with ExitStack() as accounts:
                accounts.enter_context(closing(self._live.account(owner))).change(1)
                memory = accounts.enter_context(closing(self._memory.account(owner)))
                await self._environment.pacer.wait(request.workspace)
                query, inputs = measure(request.query), measure(request.inputs)
                check_size(query.bytes + inputs.bytes, "the input")
                memory.change(query.memory + inputs.memory)
                key = conversation_key_of(call, loaded.key, request.workflow, request.conversation)
                start = _Start(call, request, loaded, key, memory)
                paused = await self._paused(loaded, key, request)
                run = await (self._resumed(start, paused) if paused else self._new(start))
                stopped: asyncio.Future[HubError] = asyncio.get_running_loop().create_future()
                self._tasks.start(self._execute(run, paused, stopped, accounts.pop_all()))
            try:
                async for event in run.events():
                    yield event
            finally:
                stopped.set_result(error_of(call) or aborted(None))

    def live_record(self, loaded: LoadedWorkspace, id: str) -> RunRecord | None:
        """The row of a run is up to a second behind it."""
        run = self._executing.get(id)
        if run is None or run.home.loaded is not loaded:
            return None
        run.progress.publish(loaded.signal)
        run.progress.has_changes.set()  # It has yet to be saved.
        return msgspec.json.decode(msgspec.json.encode(run.progress.record), type=RunRecord)

    async def unless_revoked(self, row: RunRow) -> RunRow:
        """A paused run has no call to end with its token, so it is stopped when it is next read."""
        if row.status != "paused" or not is_revoked(row.token, self._environment.tokens):
            return row
        await self._tables.run(workflow_rows.cancel_paused, row.id)
        return row._replace(status="canceled")

    async def aclose(self) -> None:
        """The runs' calls have ended, so they have only their records left to write."""
        await self._tasks.close(_CLOSING_SECONDS)

    async def _paused(
        self, loaded: LoadedWorkspace, conversation_key: ConversationKey, request: RunRequest
    ) -> RunRow | None:
        if request.run is None:
            if request.inputs is None or request.restart:
                return None
            row = await self._tables.run(workflow_rows.last_paused, conversation_key)
            if row is None:
                return None
        else:
            row = await self._tables.run(workflow_rows.find, loaded.key, request.run)
            if row is None or summary_of(row).workflow != request.workflow:
                raise errors.RunNotFound(f"This workflow has no run {excerpt(request.run)}.")
        if (await self.unless_revoked(row)) is not row:
            raise errors.RunNotPaused(f"The run was stopped, as {REVOKED}. Start a new one.")
        if row.status != "paused":
            raise errors.RunNotPaused(
                f"The run is not waiting for input. Its status is {row.status}."
            )
        return row

    async def _new(self, start: _Start) -> Run:
        call, request, loaded, conversation_key, memory = start
        review = await Review.of(
            loaded,
            self._environment,
            call.identity,
            request.workflow,
            is_inside_foreign=is_in_foreign_run(call),
        )
        plan, definition = review.plan, review.plan.definition
        raise_if_invalid(plan)
        memory.change(plan.memory)
        trust = await trust_at_start(call, review, request.grant, self._inherited_grant(start))
        assert plan.begin is not None
        query = "" if request.query is None else request.query
        inputs = plan.begin.take(request.inputs or {}, query, is_strict=False)
        state = RunState(
            definition=definition,
            identity=call.identity,
            trust=trust,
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
        run = self._run_of(start, plan, state, record, None)
        run.warnings = warnings_of(review, trust)
        redacted = run.progress.redacted
        run.progress.set_run(inputs=redacted(inputs), query=redacted(query, 2000))
        run.add_to_history("user", as_text(query or redacted(inputs) or ""))
        return run

    async def _resumed(self, start: _Start, row: RunRow) -> Run:
        """A resumed run uses the workflow as it was when the run started."""
        call, request, loaded, conversation_key, memory = start
        environment = self._environment

        def read(stored: RunRow) -> tuple[RunState, RunRecord, Plan]:
            state = decode_state(stored.state or b"")
            return state, record_of(stored), checked_plan(state.definition, environment)

        # The row may be large, so it is counted before it is read.
        memory.change(row.size)
        if (stored := await self._tables.run(workflow_rows.with_state, row)) is None:
            raise answered_meanwhile()
        state, record, plan = await environment.threads.run(loaded.slug, partial(read, stored))
        memory.change(plan.memory - row.size, is_checked=False)
        raise_if_invalid(plan)
        await settle_trust_on_resume(call, state, request.grant, loaded, environment)
        question = next(iter(state.frame.suspended.values())).question
        form = plan.steps[question.step].kind
        assert isinstance(form, Form)
        answer = form.take(request.inputs or {}, request.query, is_strict=True)
        conversation_key = conversation_key._replace(
            actor=record.actor, conversation=record.conversation
        )
        start = start._replace(conversation_key=conversation_key)
        run = self._run_of(start, plan, state, record, row.token)
        run.answer = answer
        run.progress.learn_secrets(answer, state.inputs, *state.outputs.values())
        run.progress.set_run(status="running", request_id=call.request_id, question=None)
        run.add_to_history("assistant", question.tips)
        run.add_to_history("user", as_text(run.progress.redacted(answer)))
        state.globals["sys.history"] = as_lines([*state.conversation.history, *state.added.history])
        if request.query:
            state.globals["sys.query"] = request.query
        return run

    def _run_around(self, call: Context) -> Run | None:
        """The nearest run that the call is a step of."""
        runs = self._executing.values()
        return next((run for each in callers_of(call) for run in runs if run.call is each), None)

    def _inherited_grant(self, start: _Start) -> Granted | None:
        outer = self._run_around(start.call)
        if outer is None or outer.call.identity.id != start.call.identity.id:
            return None
        return outer.access.grant if outer.home.loaded.key == start.loaded.key else None

    def _run_of(
        self, start: _Start, plan: Plan, state: RunState, record: RunRecord, token: str | None
    ) -> Run:
        call, _, loaded, key, memory = start
        environment, outer = self._environment, self._run_around(call)
        progress = RunProgress(record, CallRedactor(call), len(plan.steps))
        home = RunWorkspace(
            self._workspaces, self._tables, loaded, key, record.run, outer.home if outer else None
        )
        access = RunAccess(call, state, token, key.workspace, environment)
        return Run(call, environment, home, access, key, plan, state, progress, memory)

    async def _execute(
        self,
        run: Run,
        paused: RunRow | None,
        stopped: asyncio.Future[HubError],
        accounts: ExitStack,
    ) -> None:
        """It outlives its call, to record how that ended."""
        has_begun = False
        set_last_value(run.call, run.last_event)
        try:
            async with self._workspaces.use(run.workspace):
                execution = RunExecution(run, self._tables, self._settings)
                if paused is None:
                    await execution.begin(self._server)
                else:
                    await execution.resume(self._server, paused)
                has_begun = True
                self._executing[run.id] = run
                try:
                    outcome = await execution.run_steps(stopped, is_new=paused is None)
                finally:
                    del self._executing[run.id]
                self._pruner.count_run(await execution.end(outcome))
        except Exception as error:
            if not isinstance(failure := error, HubError):
                logger.exception("a run failed")
                failure = errors.InternalError("The run met an internal error. See the hub's log.")
            self._recovery.add_unrecorded(call_id_of(run.call))
            run.close(run.ending(failure) if has_begun else None, failure)
        finally:
            accounts.close()
