"""What a runtime agent calls. Each of its reports is safe to repeat."""

import time
from typing import Annotated, Literal

from msgspec import Struct
from pydantic import Field

from hub.calls.fields import Id, Slug
from hub.calls.rights import EXECUTE
from hub.extensions.notebooks import kernel_rows, queue
from hub.extensions.notebooks.kernels import Kernels
from hub.extensions.notebooks.running import Notebook
from hub_protocol import Access, Change, Context, Namespace, Node, Workspace, errors
from hub_protocol.errors import problem_of
from hub_protocol.kernels import Outcome, Ticket, agent_name, live_kernel, queue_of
from hub_protocol.values import JsonObject

reporting = Namespace("notebooks")

_AGENT = Access(right="write")
_ERRORS = [errors.KernelUnavailable]

Kernel = Annotated[str, Field(pattern="^[0-9a-f]{32}$")]


class Noted(Struct):
    version: int


class Renewed(Struct):
    token: str


class Leave(Struct):
    stop: bool


@reporting.mutation(access=EXECUTE, errors=[errors.NodeNotFound, *_ERRORS])
async def attach(context: Context, kernels: Kernels, workspace: Slug, notebook: Notebook) -> Ticket:
    """Become a notebook's runtime agent, in place of any other. `hub kernel` does this."""
    if not context.identity.may("write", workspace):
        raise errors.AccessDenied("running a kernel takes the rights to write and to execute")
    async with kernels.directory.use(workspace) as loaded:
        return await kernels.attach(loaded, notebook)


@reporting.mutation(access=_AGENT, errors=_ERRORS)
async def renew_kernel(
    context: Context, kernels: Kernels, workspace: Slug, kernel: Kernel, notebook: Id | None
) -> Renewed:
    """Say that a runtime agent is still there, and get its next token.

    One that was started by hand takes its starter's token for this, and so ends with that.
    """
    place = await kernels.checkpoints.blobs.key_of(workspace)
    row = await kernels.tables.run(kernel_rows.find, place, notebook or "")
    if row is not None and row.node is not None:
        _check_is_agent(context, kernel)
    elif not context.identity.may("execute", workspace):
        raise errors.AccessDenied("only one who may execute can keep a kernel going")
    until = time.time() + kernels.terms.lease
    if (
        row is None
        or row.id != kernel
        or not await kernels.tables.run(kernel_rows.renew, kernel, until)
    ):
        raise _given_up()
    return Renewed(kernels.token_for(workspace, kernel))


@reporting.mutation(access=_AGENT, errors=_ERRORS)
async def report_kernel(
    context: Context,
    kernels: Kernels,
    workspace: Slug,
    kernel: Kernel,
    notebook: Id | None,
    status: Literal["idle", "stopped", "dead"],
    name: Annotated[str, Field(max_length=200)],
    message: str | None = None,
) -> Noted:
    """For a runtime agent: say that its kernel is ready, or has ended."""
    _check_is_agent(context, kernel)

    def ready(state: Workspace) -> list[Change]:
        node = _served(state, notebook, kernel)
        return queue.kernel_changing(state, node, kernel, "idle", {"name": name}, keeps_queue=True)

    async with kernels.directory.use(workspace) as loaded:
        if status != "idle":
            await kernels.end(loaded.key, notebook, kernel, status, problem_of(message or ""))
        elif notebook is not None:
            await queue.log(loaded, ready, context.identity.id)
        return Noted(loaded.subscribers.version)


@reporting.mutation(access=_AGENT, errors=_ERRORS)
async def report_idle(
    context: Context,
    kernels: Kernels,
    workspace: Slug,
    kernel: Kernel,
    notebook: Id | None,
    message: Annotated[str, Field(max_length=200)],
) -> Leave:
    """For a runtime agent: ask to stop, which it may unless a cell has just been queued."""
    _check_is_agent(context, kernel)

    def stopping(state: Workspace) -> list[Change]:
        if queue_of(node := _served(state, notebook, kernel)):
            return []
        fields = {"message": message}
        return queue.kernel_changing(state, node, kernel, "stopped", fields, keeps_queue=False)

    async with kernels.directory.use(workspace) as loaded:
        if notebook is not None and not (await queue.log(loaded, stopping)).events:
            return Leave(stop=False)
    await kernels.tables.run(kernel_rows.release, kernel)
    return Leave(stop=True)


@reporting.mutation(access=_AGENT, errors=_ERRORS)
async def report_execution(
    context: Context,
    kernels: Kernels,
    workspace: Slug,
    kernel: Kernel,
    notebook: Id,
    id: Id,
    cell: Id,
    status: Outcome | None,
    execution_count: int | None,
    elapsed: float | None,
    outputs: Annotated[list[JsonObject], Field(max_length=1000)],
) -> Noted:
    """For a runtime agent: give all of an execution's outputs so far, and its status at the end."""
    _check_is_agent(context, kernel)
    report = {"id": id, "cell": cell, "status": status, "elapsed": elapsed}
    results = {"outputs": outputs, "execution_count": execution_count}

    def noting(state: Workspace) -> list[Change]:
        return queue.reporting(state, _served(state, notebook, kernel), report | results)

    async with kernels.directory.use(workspace) as loaded:
        await queue.log(loaded, noting, context.identity.id)
        kernels.checkpoints.touch(loaded.key, notebook)
        return Noted(loaded.subscribers.version)


def _check_is_agent(context: Context, kernel: str) -> None:
    name = agent_name(kernel)
    if context.identity.id != name or not context.identity.has_scope(f"spoke:{name}"):
        raise errors.AccessDenied("only the kernel's own agent may report on it")


def _served(state: Workspace, notebook: str | None, kernel: str) -> Node:
    if (node := state.nodes.get(notebook or "")) is None or live_kernel(node) != kernel:
        raise _given_up()
    return node


def _given_up() -> errors.KernelUnavailable:
    return errors.KernelUnavailable("the hub has given this kernel up")
