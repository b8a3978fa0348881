"""Operations that start, interrupt and stop a notebook's kernel."""

import asyncio
from contextlib import suppress
from functools import partial

from msgspec import Struct

from hub.api import (
    EXECUTE,
    Access,
    Context,
    LoadedWorkspace,
    Namespace,
    Slug,
    Transaction,
    Workspaces,
)
from hub.extensions.notebooks import queue
from hub.extensions.notebooks.agent_calls import UNREACHABLE, call_agent
from hub.extensions.notebooks.cells import HUB_ACTOR, node_of
from hub.extensions.notebooks.fields import RUN_ERRORS, NotebookId
from hub.extensions.notebooks.file_sync import SAVE_PROBLEMS, FileSync
from hub.extensions.notebooks.kernels import Kernels
from hub.extensions.notebooks.requirements import require_jupyter
from hub_protocol import Node, errors
from hub_protocol.kernels import NOTEBOOK_TYPE, live_kernel, queue_of
from hub_protocol.values import JsonObject, map_in

operations = Namespace("notebooks")


class KernelState(Struct):
    """`message` says why it is stopped or dead. `version` is the workspace's."""

    status: str
    name: str | None
    message: str | None
    version: int


class Kernelspecs(Struct):
    kernelspecs: list[JsonObject]


@operations.mutation(access=EXECUTE, errors=RUN_ERRORS)
async def launch(
    context: Context,
    workspaces: Workspaces,
    kernels: Kernels,
    workspace: Slug,
    notebook: NotebookId,
) -> KernelState:
    """Start a notebook's kernel unless it is running, and wait until it is ready."""
    async with workspaces.use(workspace) as loaded:
        await kernels.ensure(context, loaded, notebook)
        return await _wait_until_started(loaded, notebook)


@operations.mutation(access=EXECUTE, errors=RUN_ERRORS)
async def interrupt(
    context: Context, workspaces: Workspaces, workspace: Slug, notebook: NotebookId
) -> KernelState:
    """Interrupt the cell that is running, and take the others out of the queue."""

    def abort(transaction: Transaction, *, running_too: bool) -> None:
        node = node_of(transaction.canvas, notebook, NOTEBOOK_TYPE)
        entries = queue_of(node).items()
        queue.abort(
            transaction, node, [id for id, it in entries if running_too or not it.get("running")]
        )

    async with workspaces.use(workspace) as loaded:
        await workspaces.transact(HUB_ACTOR, loaded, partial(abort, running_too=False))
        node = await _node(loaded, notebook)
        if kernel := live_kernel(node):  # It may be busy with a cell that has left the queue.
            running = next(iter(queue_of(node)), "")
            try:
                await call_agent(context, kernel, "interrupt", execution=running)
            except UNREACHABLE:  # The agent will see the empty queue when it is back.
                await workspaces.transact(HUB_ACTOR, loaded, partial(abort, running_too=True))
        return await _kernel_state(loaded, notebook)


@operations.mutation(access=EXECUTE, errors=RUN_ERRORS)
async def restart(
    context: Context,
    workspaces: Workspaces,
    kernels: Kernels,
    workspace: Slug,
    notebook: NotebookId,
) -> KernelState:
    """Empty the queue, and give the notebook a fresh kernel, with none of its variables."""

    def ask_agent_to_restart(transaction: Transaction) -> None:
        node = node_of(transaction.canvas, notebook, NOTEBOOK_TYPE)
        if kernel is not None and live_kernel(node) == kernel:
            fields = {"restarts": map_in(node.data, "kernel").get("restarts", 0) + 1}
            queue.set_kernel_status(transaction, node, kernel, "starting", fields)

    async with workspaces.use(workspace) as loaded:
        kernel = live_kernel(node := await _node(loaded, notebook))
        if kernel is not None and map_in(node.data, "kernel").get("by_hand"):
            await workspaces.transact(HUB_ACTOR, loaded, ask_agent_to_restart)
        else:  # A new agent, as the notebook may ask for another kernelspec by now.
            await _stop(context, kernels, loaded, node, "The kernel was restarted.")
            await kernels.ensure(context, loaded, notebook)
        return await _wait_until_started(loaded, notebook)


@operations.mutation(access=EXECUTE, errors=[errors.NodeNotFound])
async def shutdown(
    context: Context,
    workspaces: Workspaces,
    kernels: Kernels,
    file_sync: FileSync,
    workspace: Slug,
    notebook: NotebookId,
) -> KernelState:
    """Stop a notebook's kernel, and save its file."""
    async with workspaces.use(workspace) as loaded:
        node = await _node(loaded, notebook)
        await _stop(context, kernels, loaded, node, "The kernel was shut down.")
        with suppress(*SAVE_PROBLEMS):
            await file_sync.sync(loaded, notebook, "autosave")
        return await _kernel_state(loaded, notebook)


@operations.query(access=Access(), errors=[errors.ExtraMissing])
def kernelspecs() -> Kernelspecs:
    """List the kernels that are installed beside the hub, by the names that notebooks use."""
    require_jupyter("Listing kernels")
    from jupyter_client.kernelspec import KernelSpecManager

    specs = KernelSpecManager().get_all_specs()
    fields = ("display_name", "language")
    listed = [{"name": it} | {name: specs[it]["spec"][name] for name in fields} for it in specs]
    return Kernelspecs(sorted(listed, key=lambda each: str(each["name"])))


async def _stop(
    context: Context, kernels: Kernels, loaded: LoadedWorkspace, notebook: Node, reason: str
) -> None:
    if (kernel := live_kernel(notebook)) is not None:
        try:
            with suppress(*UNREACHABLE):
                await call_agent(context, kernel, "shutdown")
        finally:
            ending = kernels.end(loaded.key, notebook.id, kernel, "stopped", reason)
            await asyncio.shield(kernels.start_task(ending))


async def _node(loaded: LoadedWorkspace, notebook: str) -> Node:
    async with loaded.durable() as state:
        return node_of(state, notebook, NOTEBOOK_TYPE)


async def _kernel_state(loaded: LoadedWorkspace, notebook: str) -> KernelState:
    async with loaded.durable() as state:
        kernel = map_in(node_of(state, notebook, NOTEBOOK_TYPE).data, "kernel")
        status = kernel.get("status", "stopped")
        return KernelState(status, kernel.get("name"), kernel.get("message"), state.version)


async def _wait_until_started(loaded: LoadedWorkspace, notebook: str) -> KernelState:
    with loaded.follow() as follower:
        while (state := await _kernel_state(loaded, notebook)).status == "starting":
            await follower.events_after(state.version)
    if state.status == "dead":
        raise errors.KernelUnavailable(state.message or "The kernel has died.")
    return state
