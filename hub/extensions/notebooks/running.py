"""Running cells. No request carries code: a kernel gets only what the workspace holds."""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, Literal

from msgspec import Struct
from pydantic import Field

from hub.calls.call import SOCKET_CLOSED, Call
from hub.calls.fields import Id, Slug
from hub.calls.rights import EXECUTE
from hub.extensions.notebooks import queue
from hub.extensions.notebooks.cells import Book, is_code, node_of, notebook_of, source_of
from hub.extensions.notebooks.kernels import Kernels
from hub.workspaces import LoadedWorkspace
from hub.workspaces.follower import Follower
from hub_protocol import Change, Context, Namespace, Node, Workspace, errors
from hub_protocol.errors import excerpt
from hub_protocol.kernels import CELL_TYPE, NOTEBOOK_TYPE, live_kernel
from hub_protocol.outputs import load
from hub_protocol.values import JsonObject, map_in, maps_in

running = Namespace("notebooks")

RUN_ERRORS = [
    errors.NodeNotFound,
    errors.KernelUnavailable,
    errors.ExtraMissing,
    errors.InvalidFile,
]

Notebook = Annotated[Id, Field(description="The id of the notebook's node")]
Cell = Annotated[Id, Field(description="The id of the cell's node")]
Wait = Annotated[bool, Field(description="If false, answer once it is queued")]
Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$", max_length=100)]

MAX_TEXT = 64 * 1024
_TRIES = 3
_COLOR = re.compile(r"\x1b\[[0-9;]*m")


class Execution(Struct, kw_only=True):
    """`outputs` are manifests, and `text` is their plain text, of which the end is kept.

    `elapsed` is in seconds, and `version` the workspace's that shows it so.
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


@running.mutation(access=EXECUTE, errors=[*RUN_ERRORS, errors.IdempotencyConflict])
async def execute(
    context: Context,
    kernels: Kernels,
    workspace: Slug,
    cell: Cell,
    variables: Annotated[
        dict[Name, Any] | None, Field(description="Values to set in a Python kernel first")
    ] = None,
    wait: Wait = True,
) -> Execution:
    """Run a cell as the workspace has it, in its notebook's kernel, which is started if need be."""

    def chosen(state: Workspace) -> tuple[Node, list[Node]]:
        notebook, node = notebook_of(state, cell), node_of(state, cell, CELL_TYPE)
        if not is_code(node):
            raise errors.ValidationError(f"the cell {excerpt(cell)} is not code")
        return notebook, [node]

    async with kernels.directory.use(workspace) as loaded:
        (execution,) = await _run(context, kernels, loaded, chosen, cell, variables, wait)
        await _add_text(kernels, loaded, execution)
    return execution


@running.mutation(access=EXECUTE, errors=[*RUN_ERRORS, errors.IdempotencyConflict])
async def execute_all(
    context: Context, kernels: Kernels, workspace: Slug, notebook: Notebook, wait: Wait = True
) -> Executions:
    """Run a notebook's code cells in order, until one fails. Their outputs are in their nodes."""

    def chosen(state: Workspace) -> tuple[Node, list[Node]]:
        book = Book.of(state, notebook)
        return book.notebook, [it for it in book.cells if is_code(it) and source_of(it).strip()]

    async with kernels.directory.use(workspace) as loaded:
        executions = await _run(context, kernels, loaded, chosen, notebook, None, wait)
        for each in executions:
            if each.status == "error":
                await _add_text(kernels, loaded, each)
            each.outputs = []
    return Executions(executions)


class _NoKernel(errors.KernelUnavailable):
    """It ended between being found and being given work."""


async def _run(
    context: Context,
    kernels: Kernels,
    loaded: LoadedWorkspace,
    chosen: Callable[[Workspace], tuple[Node, list[Node]]],
    subject: str,
    variables: JsonObject | None,
    wait: bool,
) -> list[Execution]:
    actor, about = context.identity.id, {"run": subject, "variables": variables or {}}

    def queuing(state: Workspace) -> list[Change]:
        notebook, cells = chosen(state)
        if live_kernel(notebook) is None:
            raise _NoKernel(str(map_in(notebook.data, "kernel").get("message")))
        return queue.queuing(state, notebook, cells, actor, variables) if cells else []

    async def enqueue() -> tuple[str, list[Execution]]:
        for tries_left in reversed(range(_TRIES)):
            async with loaded.durable() as state:
                notebook, cells = chosen(state)
            if not cells:
                break
            await kernels.ensure(loaded, notebook.id)
            try:
                written = await queue.log(loaded, queuing, actor, context.key, about)
            except _NoKernel:
                if tries_left:
                    continue
                raise
            facts = [
                (it.payload, written.version) for it in written.events if it.type == queue.QUEUED
            ]
            return notebook.id, [
                Execution(execution=it["execution"], cell=it["id"], seq=it["seq"], version=version)
                for it, version in facts
            ]
        return notebook.id, []

    with loaded.subscribers.joined(Follower(loaded)) as follower:
        enqueuing = kernels.errand(enqueue())
        try:
            notebook, executions = await asyncio.shield(enqueuing)
            if wait and executions:
                await _until_ended(follower, notebook, executions)
        except asyncio.CancelledError:
            if not _is_cut_off(context):
                kernels.errand(_withdraw(loaded, enqueuing))
            raise
    return executions


def _is_cut_off(context: Context) -> bool:
    """A long run should outlast a blip of the network."""
    error = context.error if isinstance(context, Call) else None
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
            if (kernel := map_in(data, "kernel")).get("status") == "dead" and payload[
                "id"
            ] == notebook:
                failure = str(kernel.get("message"))
            if each := waiting.get(str(map_in(data, "execution").get("id"))):
                each.outputs, count = maps_in(data, "outputs"), data.get("execution_count")
                each.execution_count, each.elapsed = count, data["execution"].get("elapsed")
            elif event.type == queue.EXECUTED and (each := waiting.pop(payload["execution"], None)):
                each.status, each.version = payload["status"], event.version
            elif event.type == "CanvasCleared" or (event.type, payload.get("id")) == (
                "NodeRemoved",
                notebook,
            ):
                for each in waiting.values():
                    each.status, each.version = "aborted", event.version
                waiting = {}
    if failure is not None and all(each.status == "aborted" for each in executions):
        raise errors.KernelUnavailable(failure)


async def _withdraw(loaded: LoadedWorkspace, enqueuing: "asyncio.Task[Any]") -> None:
    """The agent interrupts an execution that has left the queue."""
    notebook, executions = await enqueuing

    def withdrawing(state: Workspace) -> list[Change]:
        outcomes = queue.aborting(each.execution for each in executions)
        return queue.leaving(state, node_of(state, notebook, NOTEBOOK_TYPE), outcomes)

    await queue.log(loaded, withdrawing)


async def _add_text(kernels: Kernels, loaded: LoadedWorkspace, execution: Execution) -> None:
    blobs = kernels.checkpoints.blobs

    async def end_of(content: Any) -> str:
        if not isinstance(content, dict) or not isinstance(hash := content.get("blob"), str):
            return (
                text if isinstance(text := load(content, "text/plain", lambda _: None), str) else ""
            )
        with suppress(errors.BlobNotFound):
            blob = await blobs.held(loaded.key, hash)
            end = await blobs.content(blob.hash, max(blob.size - 4 * MAX_TEXT, 0), blob.size)
            return end.decode(errors="replace")
        return ""

    for output in reversed(execution.outputs):
        if output.get("output_type") == "error" and execution.error is None:
            said = await end_of(output.get("evalue"))
            execution.error = _COLOR.sub("", f"{output.get('ename')}: {said}")[:MAX_TEXT]
        elif len(execution.text) < MAX_TEXT:
            more = await end_of(output.get("text") or map_in(output, "data").get("text/plain"))
            more += "\n" * bool(more and "data" in output)
            execution.text = (more + execution.text)[-MAX_TEXT:]
