"""The operations that a runtime agent calls. Each of its reports is safe to repeat."""

from typing import Annotated, Literal

from msgspec import Struct
from pydantic import Field

from hub.api import EXECUTE, Access, Context, Id, Namespace, Slug, Transaction, Workspaces
from hub.api.tokens import TokenChecker
from hub.extensions.notebooks import queue
from hub.extensions.notebooks.cells import HUB_ACTOR
from hub.extensions.notebooks.fields import NotebookId
from hub.extensions.notebooks.kernels import Kernels
from hub.extensions.notebooks.save_schedule import SaveSchedule
from hub_protocol import Node, errors
from hub_protocol.errors import problem_of
from hub_protocol.kernels import Outcome, Ticket, agent_name, live_kernel, queue_of
from hub_protocol.values import JsonObject

operations = Namespace("notebooks")

_AGENT = Access(right="write")
_ERRORS = [errors.KernelUnavailable]
_ENDED = "The hub has ended this kernel."

KernelId = Annotated[str, Field(pattern="^[0-9a-f]{32}$")]


class Recorded(Struct):
    version: int


class Renewed(Struct):
    token: str


class IdleReply(Struct):
    stop: bool


@operations.mutation(access=EXECUTE, errors=[errors.NodeNotFound, *_ERRORS])
async def attach(
    context: Context,
    workspaces: Workspaces,
    kernels: Kernels,
    workspace: Slug,
    notebook: NotebookId,
) -> Ticket:
    """Become a notebook's runtime agent, in place of any other. `hub kernel` does this."""
    if not context.identity.may("write", workspace):
        raise errors.AccessDenied("Running a kernel needs both the write and the execute right.")
    async with workspaces.use(workspace) as loaded:
        return await kernels.attach(context, loaded, notebook)


@operations.mutation(access=_AGENT, errors=_ERRORS)
async def renew_kernel(
    context: Context,
    workspaces: Workspaces,
    kernels: Kernels,
    workspace: Slug,
    kernel: KernelId,
    notebook: Id | None,
) -> Renewed:
    """For a runtime agent: renew its kernel's lease, and get its next token.

    An agent that `hub kernel` runs calls this with its user's token, so it ends when that expires.
    """
    row = await kernels.find(await workspaces.key_of(workspace), notebook)
    if row is not None and row.server is not None:
        _check_is_agent(context, kernel)
    elif not context.identity.may("execute", workspace):
        raise errors.AccessDenied("Keeping a kernel running needs the execute right.")
    if row is None or row.id != kernel or not await kernels.renew(kernel):
        raise errors.KernelUnavailable(_ENDED)
    return Renewed(kernels.token_for(context, row))


@operations.mutation(access=_AGENT, errors=_ERRORS)
async def report_kernel(
    context: Context,
    tokens: TokenChecker,
    workspaces: Workspaces,
    kernels: Kernels,
    workspace: Slug,
    kernel: KernelId,
    notebook: Id | None,
    status: Literal["idle", "stopped", "dead"],
    name: Annotated[str, Field(max_length=200)],
    message: str | None = None,
) -> Recorded:
    """For a runtime agent: say that its kernel is ready, or has ended."""
    _check_is_agent(context, kernel)

    def set_ready(transaction: Transaction) -> None:
        node = _notebook_of_kernel(transaction, notebook, kernel)
        queue.set_kernel_status(transaction, node, kernel, "idle", {"name": name})
        queue.abort_revoked(transaction, node.id, tokens)

    async with workspaces.use(workspace) as loaded:
        if status != "idle":
            await kernels.end(loaded.key, notebook, kernel, status, problem_of(message or ""))
        elif notebook is not None:
            await workspaces.transact(context.identity, loaded, set_ready)
        return Recorded(loaded.version)


@operations.mutation(access=_AGENT, errors=_ERRORS)
async def report_idle(
    context: Context,
    workspaces: Workspaces,
    kernels: Kernels,
    workspace: Slug,
    kernel: KernelId,
    notebook: Id | None,
    message: Annotated[str, Field(max_length=200)],
) -> IdleReply:
    """For a runtime agent: ask whether it may stop. It may, unless a cell has just been queued."""
    _check_is_agent(context, kernel)

    def stop_if_idle(transaction: Transaction) -> None:
        if not queue_of(node := _notebook_of_kernel(transaction, notebook, kernel)):
            queue.set_kernel_status(transaction, node, kernel, "stopped", {"message": message})

    if notebook is not None:
        stopped = await workspaces.transact(HUB_ACTOR, workspace, stop_if_idle)
        if not stopped.events:
            return IdleReply(stop=False)
    await kernels.release(kernel)
    return IdleReply(stop=True)


@operations.mutation(access=_AGENT, errors=_ERRORS)
async def report_execution(
    context: Context,
    tokens: TokenChecker,
    workspaces: Workspaces,
    schedule: SaveSchedule,
    workspace: Slug,
    kernel: KernelId,
    notebook: Id,
    id: Id,
    cell: Id,
    status: Outcome | None,
    execution_count: int | None,
    elapsed: float | None,
    outputs: Annotated[list[JsonObject], Field(max_length=1000)],
) -> Recorded:
    """For a runtime agent: give all of an execution's outputs so far, and its status at the end."""
    _check_is_agent(context, kernel)
    report = queue.Report(id, cell, status, execution_count, elapsed, outputs)

    def record(transaction: Transaction) -> None:
        queue.record(transaction, _notebook_of_kernel(transaction, notebook, kernel), report)
        if status is not None:  # The agent sees this before it takes the next cell.
            queue.abort_revoked(transaction, notebook, tokens)

    async with workspaces.use(workspace) as loaded:
        await workspaces.transact(context.identity, loaded, record)
        schedule.add(loaded.key, notebook)
        return Recorded(loaded.version)


def _check_is_agent(context: Context, kernel: str) -> None:
    name = agent_name(kernel)
    if context.identity.id != name or not context.identity.has_scope(f"spoke:{name}"):
        raise errors.AccessDenied("Only the kernel's own runtime agent may call this operation.")


def _notebook_of_kernel(transaction: Transaction, notebook: str | None, kernel: str) -> Node:
    if (node := transaction.canvas.nodes.get(notebook or "")) is None or live_kernel(
        node
    ) != kernel:
        raise errors.KernelUnavailable(_ENDED)
    return node
