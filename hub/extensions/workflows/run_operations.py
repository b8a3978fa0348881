"""The operations that start, stop and show runs."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing
from typing import Annotated, Any, Literal

from msgspec import Struct
from pydantic import BaseModel, ConfigDict, Field

from hub.api import READ, WRITE, Id, Limit, LoadedWorkspace, SideTables, Slug, Workspaces
from hub.api.calls import Calls
from hub.extensions.workflows import workflow_rows
from hub.extensions.workflows.conversations import decode_conversation
from hub.extensions.workflows.progress import record_of, run_signal, summary_of
from hub.extensions.workflows.records import RunEvent, RunRecord, RunSummary
from hub.extensions.workflows.rights.claims import RunGrant
from hub.extensions.workflows.run_manager import RunManager, RunRequest, conversation_key_of
from hub.extensions.workflows.state import Conversation, Question
from hub.extensions.workflows.workflow_rows import RunRow
from hub_protocol import Context, Namespace, Tool, errors
from hub_protocol.errors import excerpt
from hub_protocol.values import JsonObject

run_operations = Namespace("workflows")


Workflow = Annotated[Id, Field(description="The id of the workflow's node")]
ConversationName = Annotated[
    str, Field(max_length=128, description="A name, to keep several conversations apart")
]

_RUN_ERRORS = [
    errors.WorkflowNotFound,
    errors.WorkflowInvalid,
    errors.WorkflowFailed,
    errors.RunNotFound,
    errors.RunNotPaused,
]
_MAX_KEPT_MESSAGES = 200
_MAX_KEPT_LENGTH = 4_000_000
_CANCEL_PAUSES = [0.01] * 10 + [0.1] * 100


class RunInput(BaseModel):
    model_config = ConfigDict(extra="forbid")

    workspace: Slug
    workflow: Workflow
    query: str | JsonObject | None = Field(
        default=None, description="The workflow reads it as sys.query"
    )
    inputs: JsonObject | None = Field(
        default=None,
        description="The answers for the conversation's paused run, or else the inputs of Begin",
    )
    conversation: ConversationName = ""
    run: Id | None = Field(default=None, description="The paused run to answer, if not your own")
    restart: bool = Field(default=False, description="Start anew even if a run is paused")
    grant: RunGrant | None = Field(
        default=None, description="Lends your rights to steps that someone else has edited"
    )


class RunResult(Struct):
    """`messages` are the last ones, and `chunks` the passages behind them."""

    run: str
    status: Literal["completed", "paused"]
    messages: list[str]
    chunks: list[JsonObject]
    outputs: JsonObject | None
    question: Question | None


class RunList(Struct):
    runs: list[RunSummary]


@run_operations.subscription(access=WRITE, errors=_RUN_ERRORS)
async def run(context: Context, runs: RunManager, input: RunInput) -> AsyncIterator[RunEvent]:
    """Run a workflow as it is on the canvas now, or answer its question, and follow its events."""
    async with aclosing(runs.events(context, RunRequest(**vars(input)))) as events:
        async for event in events:
            yield event


# In MCP it replaces `run`, as taking only the first value of that stream would stop the run.
@run_operations.mutation(access=WRITE, errors=_RUN_ERRORS, tool=Tool(name="run", open_world=True))
async def run_and_wait(context: Context, input: RunInput) -> RunResult:
    """Run a workflow until it ends or asks a question. To answer, call again with inputs.

    Call workflows.list to find a workflow, and workflows.validate to see which inputs it takes.
    """
    unfinished: dict[str, list[str]] = {}
    messages: list[str] = []
    chunks: dict[int, JsonObject] = {}
    event: dict[str, Any] = {}
    async with aclosing(context.subscribe("workflows.run", input)) as events:
        async for event in events:
            data = event["data"]
            if event["event"] == "message":
                pieces = unfinished.setdefault(data["component_id"], [])
                pieces[0 if data.get("reset") else len(pieces) :] = [data["content"]]
            elif event["event"] == "node_finished":
                unfinished.pop(data["component_id"], None)
            elif event["event"] == "message_end":
                messages.append("".join(unfinished.pop(data["component_id"])))
                del messages[:-_MAX_KEPT_MESSAGES]
                while len(messages) > 1 and sum(map(len, messages)) > _MAX_KEPT_LENGTH:
                    del messages[0]
                for chunk in data.get("reference", {}).get("chunks", ()):
                    if len(chunks) < _MAX_KEPT_MESSAGES:
                        chunks[chunk["id"]] = chunk
    data, said = event["data"], (messages, [*chunks.values()])
    if event["event"] == "user_inputs":
        question = Question(data["component_id"], data["inputs"], data["tips"])
        return RunResult(event["task_id"], "paused", *said, None, question)
    return RunResult(event["task_id"], "completed", *said, data["outputs"], None)


@run_operations.mutation(access=WRITE, errors=[errors.RunNotFound])
async def cancel(
    context: Context,
    workspaces: Workspaces,
    tables: SideTables,
    calls: Calls,
    workspace: Slug,
    run: Id,
) -> RunSummary:
    """Stop a run that is running or paused, on any server. A finished run is left as it is."""
    async with workspaces.use(workspace) as loaded:
        asked = None
        for pause in _CANCEL_PAUSES:
            summary = summary_of(row := await _row(tables, loaded, run))
            if row.status == "paused":
                await tables.run(workflow_rows.cancel_paused, run)
            elif row.status != "running":
                loaded.signal(run_signal(summary))
                return summary
            elif asked != row.call_id:
                asked, reason = row.call_id, f"stopped by {context.identity.id}"
                await calls.abort(row.call_id, summary.request_id, reason)
            else:
                await asyncio.sleep(pause)
    raise errors.Timeout(
        "The run was asked to stop, but its server has not answered yet. Check it again later."
    )


@run_operations.query(access=READ, errors=[errors.RunNotFound])
async def get_run(
    runs: RunManager, workspaces: Workspaces, tables: SideTables, workspace: Slug, run: Id
) -> RunRecord:
    """Show a run: its status, its messages, and each step's inputs, outputs and time."""
    async with workspaces.use(workspace) as loaded:
        if (record := runs.live_record(loaded, run)) is not None:
            return record
        return record_of(await runs.unless_revoked(await _row(tables, loaded, run)))


@run_operations.query(access=READ)
async def list_runs(
    runs: RunManager,
    workspaces: Workspaces,
    tables: SideTables,
    workspace: Slug,
    workflow: Workflow | None = None,
    before: Annotated[Id | None, Field(description="The last run of the previous page")] = None,
    limit: Limit = 20,
) -> RunList:
    """List the runs in a workspace, or those of one workflow, the newest first."""
    workspace_key = await workspaces.key_of(workspace)
    rows = await tables.run(workflow_rows.list_runs, workspace_key, workflow, before, limit)
    return RunList([summary_of(await runs.unless_revoked(row)) for row in rows])


@run_operations.query(access=READ)
async def get_conversation(
    context: Context,
    workspaces: Workspaces,
    tables: SideTables,
    workspace: Slug,
    workflow: Workflow,
    conversation: ConversationName = "",
) -> Conversation:
    """Show your conversation with a workflow: its history, its memory and its variables."""
    workspace_key = await workspaces.key_of(workspace)
    conversation_key = conversation_key_of(context, workspace_key, workflow, conversation)
    return decode_conversation(await tables.run(workflow_rows.find_conversation, conversation_key))


@run_operations.mutation(access=WRITE)
async def forget_conversation(
    context: Context,
    workspaces: Workspaces,
    tables: SideTables,
    workspace: Slug,
    workflow: Workflow,
    conversation: ConversationName = "",
) -> Conversation:
    """Forget your conversation with a workflow, so that the next run is its first turn."""
    workspace_key = await workspaces.key_of(workspace)
    conversation_key = conversation_key_of(context, workspace_key, workflow, conversation)
    await tables.run(workflow_rows.forget, conversation_key)
    return Conversation()


async def _row(tables: SideTables, loaded: LoadedWorkspace, run: str) -> RunRow:
    if (row := await tables.run(workflow_rows.find, loaded.key, run)) is None:
        raise errors.RunNotFound(
            f"There is no run {excerpt(run)}. Call workflows.list_runs to see them all."
        )
    return row
