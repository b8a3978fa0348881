"""Running cells. No request carries code: a kernel gets only what the workspace holds."""

import asyncio
import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, Literal

from msgspec import Struct
from pydantic import Field

from hub.api import (
    EXECUTE,
    Blobs,
    Context,
    LoadedWorkspace,
    Namespace,
    Slug,
    Transaction,
    WorkspaceKey,
    Workspaces,
)
from hub.api.calls import SOCKET_CLOSED, error_of
from hub.api.events import Follower
from hub.api.tokens import CallerToken, TokenChecker
from hub.extensions.notebooks import queue
from hub.extensions.notebooks.cells import (
    HUB_ACTOR,
    Notebook,
    is_code,
    node_of,
    notebook_of,
    source_of,
)
from hub.extensions.notebooks.fields import RUN_ERRORS, CellId, NotebookId
from hub.extensions.notebooks.kernels import Kernels
from hub_protocol import Node, Workspace, errors
from hub_protocol.errors import excerpt
from hub_protocol.events import CLEARED
from hub_protocol.kernels import CELL_TYPE, NOTEBOOK_TYPE, live_kernel
from hub_protocol.outputs import load
from hub_protocol.values import JsonObject, map_in, maps_in

operations = Namespace("notebooks")

Wait = Annotated[bool, Field(description="If false, answer once it is queued")]
VariableName = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$", max_length=100)]
SourceHashes = Annotated[
    list[str] | None,
    Field(description="Refuse to run a source unless its SHA-256, in hex, is one of these"),
]

MAX_TEXT = 64 * 1024
_TRIES = 3
_COLOR = re.compile(r"\x1b\[[0-9;]*m")


class Execution(Struct, kw_only=True):
    """`outputs` are manifests, and `text` is their plain text, of which the end is kept.

    `elapsed` is in seconds. The workspace shows this state from `version` on.
    """

    execution: str
    cell: str
    seq: int
    status: Literal["queued", "ok", "error", "aborted"] = "queued"
    execution_count: int | None = None
    outputs: list[JsonObject] = []
    text: str = ""
    error: str | None = None
    elapsed: float | None = None
    version: int


class Executions(Struct):
    executions: list[Execution]


@operations.mutation(access=EXECUTE, errors=[*RUN_ERRORS, errors.IdempotencyConflict])
async def execute(
    context: Context,
    workspaces: Workspaces,
    kernels: Kernels,
    tokens: TokenChecker,
    blobs: Blobs,
    workspace: Slug,
    cell: CellId,
    variables: Annotated[
        dict[VariableName, Any] | None, Field(description="Values to set in a Python kernel first")
    ] = None,
    wait: Wait = True,
    source_hashes: SourceHashes = None,
) -> Execution:
    """Run a cell's current source in its notebook's kernel, which is started if need be."""

    def select(state: Workspace) -> tuple[Node, list[Node]]:
        notebook, node = notebook_of(state, cell), node_of(state, cell, CELL_TYPE)
        if not is_code(node):
            raise errors.ValidationError(f"The cell {excerpt(cell)} is not a code cell.")
        return notebook, _checked([node], source_hashes)

    async with workspaces.use(workspace) as loaded:
        (execution,) = await _run(
            context, workspaces, kernels, tokens, loaded, select, cell, variables, wait
        )
        await _add_text(blobs, loaded.key, execution)
    return execution


@operations.mutation(access=EXECUTE, errors=[*RUN_ERRORS, errors.IdempotencyConflict])
async def execute_all(
    context: Context,
    workspaces: Workspaces,
    kernels: Kernels,
    tokens: TokenChecker,
    blobs: Blobs,
    workspace: Slug,
    notebook: NotebookId,
    wait: Wait = True,
    source_hashes: SourceHashes = None,
) -> Executions:
    """Run a notebook's code cells in order, until one fails. Their outputs are in their nodes."""

    def select(state: Workspace) -> tuple[Node, list[Node]]:
        found = Notebook.of(state, notebook)
        cells = [it for it in found.cells if is_code(it) and source_of(it).strip()]
        return found.node, _checked(cells, source_hashes)

    async with workspaces.use(workspace) as loaded:
        executions = await _run(
            context, workspaces, kernels, tokens, loaded, select, notebook, None, wait
        )
        for each in executions:
            if each.status == "error":
                await _add_text(blobs, loaded.key, each)
            each.outputs = []
    return Executions(executions)


def _checked(cells: list[Node], source_hashes: list[str] | None) -> list[Node]:
    allowed = set(source_hashes or ())
    for cell in () if source_hashes is None else cells:
        if hashlib.sha256(source_of(cell).encode()).hexdigest() not in allowed:
            raise errors.AccessDenied(
                f"The cell {excerpt(cell.id)} has changed since its source was checked."
            )
    return cells


class _KernelEnded(errors.KernelUnavailable):
    """The kernel ended just before the cells were queued."""


async def _run(
    context: Context,
    workspaces: Workspaces,
    kernels: Kernels,
    tokens: TokenChecker,
    loaded: LoadedWorkspace,
    select: Callable[[Workspace], tuple[Node, list[Node]]],
    subject: str,
    variables: JsonObject | None,
    wait: bool,
) -> list[Execution]:
    content = ("notebooks", {"run": subject, "variables": variables or {}})

    def add_to_queue(transaction: Transaction) -> None:
        token = CallerToken(context).reference()
        if isinstance(error := tokens.error_for(token), errors.TokenRevoked):
            raise error
        notebook, cells = select(transaction.canvas)
        if live_kernel(notebook) is None:
            raise _KernelEnded(str(map_in(notebook.data, "kernel").get("message")))
        if cells:
            queue.enqueue(transaction, notebook, cells, context.identity.id, token, variables)

    async def enqueue() -> tuple[str, list[Execution]]:
        for tries_left in reversed(range(_TRIES)):
            async with loaded.durable() as state:
                notebook, cells = select(state)
            if not cells:
                break
            await kernels.ensure(context, loaded, notebook.id)
            try:
                written = await workspaces.transact(
                    context.identity, loaded, add_to_queue, key=context.key, content=content
                )
            except _KernelEnded:
                if tries_left:
                    continue
                raise
            queued = [it.payload for it in written.events if it.type == queue.QUEUED]
            version = written.version
            return notebook.id, [
                Execution(execution=it["execution"], cell=it["id"], seq=it["seq"], version=version)
                for it in queued
            ]
        return notebook.id, []

    with loaded.follow() as follower:
        enqueuing = kernels.start_task(enqueue())
        try:
            notebook, executions = await asyncio.shield(enqueuing)
            if wait and executions:
                await _until_ended(follower, notebook, executions)
        except asyncio.CancelledError:
            if not _has_lost_connection(context):
                kernels.start_task(_withdraw(workspaces, loaded, enqueuing))
            raise
    return executions


def _has_lost_connection(context: Context) -> bool:
    """A long run should go on if its caller only loses the connection."""
    error = error_of(context)
    is_dropped = error is not None and error.details == {"reason": SOCKET_CLOSED}
    return is_dropped or isinstance(error, errors.ShuttingDown)


async def _until_ended(follower: Follower, notebook: str, executions: list[Execution]) -> None:
    waiting = {each.execution: each for each in executions}
    version, failure = executions[0].version, None
    while waiting:
        events = await follower.events_after(version)
        version = events[-1].version
        for event in events:
            payload, data = event.payload, map_in(event.payload, "data")
            kernel, is_of_notebook = map_in(data, "kernel"), payload.get("id") == notebook
            if is_of_notebook and kernel.get("status") == "dead":
                failure = str(kernel.get("message"))
            if each := waiting.get(str(map_in(data, "execution").get("id"))):
                each.outputs, count = maps_in(data, "outputs"), data.get("execution_count")
                each.execution_count, each.elapsed = count, data["execution"].get("elapsed")
            elif event.type == queue.EXECUTED and (each := waiting.pop(payload["execution"], None)):
                each.status, each.version = payload["status"], event.version
            elif event.type == CLEARED or (is_of_notebook and event.type == "NodeRemoved"):
                for each in waiting.values():
                    each.status, each.version = "aborted", event.version
                waiting = {}
    if failure is not None and all(each.status == "aborted" for each in executions):
        raise errors.KernelUnavailable(failure)


async def _withdraw(
    workspaces: Workspaces, loaded: LoadedWorkspace, enqueuing: "asyncio.Task[Any]"
) -> None:
    """The agent interrupts an execution that has left the queue."""
    notebook, executions = await enqueuing

    def abort(transaction: Transaction) -> None:
        node = node_of(transaction.canvas, notebook, NOTEBOOK_TYPE)
        queue.abort(transaction, node, [each.execution for each in executions])

    await workspaces.transact(HUB_ACTOR, loaded, abort)


async def _add_text(blobs: Blobs, workspace_key: WorkspaceKey, execution: Execution) -> None:
    async def tail_of(content: Any) -> str:
        if not isinstance(content, dict) or not isinstance(hash := content.get("blob"), str):
            return (
                text if isinstance(text := load(content, "text/plain", lambda _: None), str) else ""
            )
        with suppress(errors.BlobNotFound):
            blob = await blobs.held(workspace_key, hash)
            end = await blobs.content(blob.hash, max(blob.size - 4 * MAX_TEXT, 0), blob.size)
            return end.decode(errors="replace")
        return ""

    for output in reversed(execution.outputs):
        if output.get("output_type") == "error" and execution.error is None:
            message = await tail_of(output.get("evalue"))
            execution.error = _COLOR.sub("", f"{output.get('ename')}: {message}")[:MAX_TEXT]
        elif len(execution.text) < MAX_TEXT:
            more = await tail_of(output.get("text") or map_in(output, "data").get("text/plain"))
            more += "\n" * bool(more and "data" in output)
            execution.text = (more + execution.text)[-MAX_TEXT:]
