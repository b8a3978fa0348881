"""Running a workflow, stopping it, and looking at its runs."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing
from typing import Annotated, Any, Literal

from msgspec import Struct
from pydantic import BaseModel, ConfigDict, Field

from hub.api import READ, WRITE, Id, Limit, LoadedWorkspace, SideTables, Slug, Workspaces
from hub.api.calls import Calls
from hub.extensions.workflows import workflow_rows
from hub.extensions.workflows.conversations import decode_talk
from hub.extensions.workflows.progress import record_of, run_signal, summary_of
from hub.extensions.workflows.records import RunEvent, RunRecord, RunSummary
from hub.extensions.workflows.runs import Request, Runs
from hub.extensions.workflows.state import Question, Talk
from hub.extensions.workflows.workflow_rows import RunRow, Thread
from hub_protocol import Context, Namespace, Tool, errors
from hub_protocol.errors import excerpt
from hub_protocol.values import JsonObject

running = Namespace("workflows")


Workflow = Annotated[Id, Field(description="The id of the workflow's node")]
Conversation = Annotated[
    str, Field(max_length=128, description="Names another conversation of yours with it")
]

_RUN_ERRORS = [
    *(errors.WorkflowNotFound, errors.WorkflowInvalid, errors.WorkflowFailed),
    *(errors.RunNotFound, errors.RunNotPaused),
]
_MAX_KEPT_MESSAGES = 200
_CANCEL_PAUSES = [0.01] * 10 + [0.1] * 100


class RunInput(BaseModel):
    model_config = ConfigDict(extra="forbid")

    workspace: Slug
    workflow: Workflow
    query: str | JsonObject | None = Field(default=None, description="It becomes sys.query")
    inputs: JsonObject | None = Field(
        default=None, description="For the paused run of the conversation, or else for Begin"
    )
    conversation: Conversation = ""
    run: Id | None = Field(default=None, description="The paused run to answer, if not your own")
    restart: bool = Field(default=False, description="Start anew though a run is paused")


class Outcome(Struct):
    """`messages` are the last ones, and `chunks` the passages behind them."""

    run: str
    status: Literal["completed", "paused"]
    messages: list[str]
    chunks: list[JsonObject]
    outputs: JsonObject | None
    question: Question | None


class Listing(Struct):
    runs: list[RunSummary]


@running.subscription(access=WRITE, errors=_RUN_ERRORS)
async def run(context: Context, runs: Runs, input: RunInput) -> AsyncIterator[RunEvent]:
    """Run a workflow as it is on the canvas now, or answer its question, and follow its events."""
    async with aclosing(runs.events(context, Request(**vars(input)))) as events:
        async for event in events:
            yield event


# In MCP it replaces `run`, as taking only the first value of that stream would stop the run.
@running.mutation(access=WRITE, errors=_RUN_ERRORS, tool=Tool(name="run", open_world=True))
async def run_and_wait(context: Context, input: RunInput) -> Outcome:
    """Run a workflow to its end, or to a question. To answer that, call again with inputs.

    workflows.list shows the workflows, and workflows.validate the inputs of one.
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
                while len(messages) > 1 and sum(map(len, messages)) > 4_000_000:
                    del messages[0]
                for chunk in data.get("reference", {}).get("chunks", ()):
                    if len(chunks) < _MAX_KEPT_MESSAGES:
                        chunks[chunk["id"]] = chunk
    data, said = event["data"], (messages, [*chunks.values()])
    if event["event"] == "user_inputs":
        question = Question(data["component_id"], data["inputs"], data["tips"])
        return Outcome(event["task_id"], "paused", *said, None, question)
    return Outcome(event["task_id"], "completed", *said, data["outputs"], None)


@running.mutation(access=WRITE, errors=[errors.RunNotFound])
async def cancel(
    context: Context,
    workspaces: Workspaces,
    tables: SideTables,
    calls: Calls,
    workspace: Slug,
    run: Id,
) -> RunSummary:
    """Stop a run that is running or paused, on whichever node. One that has ended stays so."""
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
    raise errors.Timeout("the run has been told to stop, and its node has not answered yet")


@running.query(access=READ, errors=[errors.RunNotFound])
async def get_run(
    runs: Runs, workspaces: Workspaces, tables: SideTables, workspace: Slug, run: Id
) -> RunRecord:
    """Show a run: its status, its messages, and each step's inputs, outputs and time."""
    async with workspaces.use(workspace) as loaded:
        return runs.live_record(loaded, run) or record_of(await _row(tables, loaded, run))


@running.query(access=READ)
async def list_runs(
    workspaces: Workspaces,
    tables: SideTables,
    workspace: Slug,
    workflow: Workflow | None = None,
    before: Annotated[Id | None, Field(description="The last run of the page before")] = None,
    limit: Limit = 20,
) -> Listing:
    """List the runs in a workspace, or those of one workflow, the newest first."""
    workspace_key = await workspaces.key_of(workspace)
    rows = await tables.run(workflow_rows.listed, workspace_key, workflow, before, limit)
    return Listing([*map(summary_of, rows)])


@running.query(access=READ)
async def get_conversation(
    context: Context,
    workspaces: Workspaces,
    tables: SideTables,
    workspace: Slug,
    workflow: Workflow,
    conversation: Conversation = "",
) -> Talk:
    """Show your conversation with a workflow: its history, its memory and its variables."""
    workspace_key = await workspaces.key_of(workspace)
    thread = Thread(*workspace_key, workflow, context.identity.id, conversation)
    return decode_talk(await tables.run(workflow_rows.talk_of, thread))


@running.mutation(access=WRITE)
async def forget_conversation(
    context: Context,
    workspaces: Workspaces,
    tables: SideTables,
    workspace: Slug,
    workflow: Workflow,
    conversation: Conversation = "",
) -> Talk:
    """Forget your conversation with a workflow, so that the next run is its first turn."""
    workspace_key = await workspaces.key_of(workspace)
    thread = Thread(*workspace_key, workflow, context.identity.id, conversation)
    await tables.run(workflow_rows.forget, thread)
    return Talk()


async def _row(tables: SideTables, loaded: LoadedWorkspace, run: str) -> RunRow:
    if (row := await tables.run(workflow_rows.find, loaded.key, run, False)) is None:
        raise errors.RunNotFound(f"there is no run {excerpt(run)}; workflows.list_runs shows them")
    return row
