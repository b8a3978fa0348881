"""Starting, interrupting and stopping a notebook's kernel, and asking it things."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Struct
from pydantic import Field

from hub.calls.fields import Id, Limit, Slug
from hub.calls.registry import OperationRegistry
from hub.calls.rights import EXECUTE
from hub.extensions.notebooks import kernel_rows, queue
from hub.extensions.notebooks.cells import node_of, notebook_of, source_of
from hub.extensions.notebooks.kernels import Kernels
from hub.extensions.notebooks.running import RUN_ERRORS, Cell, Notebook
from hub.extras import require_extra
from hub.storage.history import Items
from hub.workspaces import LoadedWorkspace
from hub.workspaces.follower import Follower
from hub.workspaces.moments import Version
from hub_protocol import Access, Change, Context, Namespace, Node, Workspace, errors
from hub_protocol.errors import excerpt
from hub_protocol.kernels import CELL_TYPE, NOTEBOOK_TYPE, agent_name, live_kernel, queue_of
from hub_protocol.values import JsonObject, check_value, map_in

lifecycle = Namespace("notebooks")

_ANSWER_SECONDS = 5.0
# A kernel's first completion loads a parser, which takes long on a busy machine.
_REPLY_SECONDS = 60.0
_START_PAUSES = [0.02] * 100 + [0.25] * 480
_UNREACHABLE = (errors.OperationNotFound, errors.SpokeDisconnected, errors.Timeout)


class KernelState(Struct):
    """`message` says why it is stopped or dead. `version` is the workspace's."""

    status: str
    name: str | None
    message: str | None
    version: int


class Completions(Struct):
    """A match takes the place of the source from `start` to `end`, in code points."""

    matches: list[str]
    start: int
    end: int


class History(Struct):
    """The sources that the kernel has run, the oldest first."""

    sources: list[str]


class Comms(Struct):
    """What the kernel sent in answer, each as `{type, content, buffers}`."""

    messages: list[JsonObject]


class Kernelspecs(Struct):
    kernelspecs: list[JsonObject]


class Returned(Struct):
    result: Any
    printed: str


@lifecycle.mutation(access=EXECUTE, errors=RUN_ERRORS)
async def launch(kernels: Kernels, workspace: Slug, notebook: Notebook) -> KernelState:
    """Start a notebook's kernel unless it is running, and wait until it is ready."""
    async with kernels.directory.use(workspace) as loaded:
        await kernels.ensure(loaded, notebook)
        return await _started(loaded, notebook)


@lifecycle.mutation(access=EXECUTE, errors=RUN_ERRORS)
async def interrupt(
    context: Context, kernels: Kernels, workspace: Slug, notebook: Notebook
) -> KernelState:
    """Interrupt the cell that is running, and take the others out of the queue."""
    async with kernels.directory.use(workspace) as loaded:
        await queue.log(loaded, _emptying(notebook, spares_running=True))
        node, _ = await _notebook(loaded, notebook)
        if kernel := live_kernel(node):  # It may be busy with a cell that has left the queue.
            try:
                await _ask(context, kernel, "interrupt", execution=next(iter(queue_of(node)), ""))
            except _UNREACHABLE:  # It will see that when it is back.
                await queue.log(loaded, _emptying(notebook))
        return _state_of(*await _notebook(loaded, notebook))


@lifecycle.mutation(access=EXECUTE, errors=RUN_ERRORS)
async def restart(
    context: Context, kernels: Kernels, workspace: Slug, notebook: Notebook
) -> KernelState:
    """Empty the queue, and give the notebook a fresh kernel, with none of its variables."""

    def restarting(state: Workspace) -> list[Change]:
        if live_kernel(node := node_of(state, notebook, NOTEBOOK_TYPE)) != kernel or not kernel:
            return []
        counted = {"restarts": map_in(node.data, "kernel").get("restarts", 0) + 1}
        return queue.kernel_changing(state, node, kernel, "starting", counted, keeps_queue=False)

    async with kernels.directory.use(workspace) as loaded:
        node, _ = await _notebook(loaded, notebook)
        kernel = live_kernel(node)
        if kernel is not None and map_in(node.data, "kernel").get("by_hand"):
            await queue.log(loaded, restarting)
        else:  # A new agent, as the notebook may ask for another kernelspec by now.
            await stop_kernel(context, kernels, loaded, node, "it was restarted")
            await kernels.ensure(loaded, notebook)
        return await _started(loaded, notebook)


@lifecycle.mutation(access=EXECUTE, errors=[errors.NodeNotFound])
async def shutdown(
    context: Context, kernels: Kernels, workspace: Slug, notebook: Notebook
) -> KernelState:
    """Stop a notebook's kernel, and save its file."""
    async with kernels.directory.use(workspace) as loaded:
        node, _ = await _notebook(loaded, notebook)
        await stop_kernel(context, kernels, loaded, node, "it was shut down")
        # The notebook shows its problem.
        with suppress(errors.InvalidFile, errors.LimitExceeded, errors.BlobNotFound):
            await kernels.checkpoints.sync(loaded, notebook, "autosave")
        return _state_of(*await _notebook(loaded, notebook))


@lifecycle.query(access=EXECUTE, errors=[errors.NodeNotFound])
async def complete(
    context: Context,
    kernels: Kernels,
    workspace: Slug,
    cell: Cell,
    cursor: Annotated[int | None, Field(ge=0, description="In code points, or the end")] = None,
) -> Completions:
    """Complete a cell's source at a cursor. Only a kernel that is idle offers any."""
    async with kernels.directory.use(workspace) as loaded, loaded.durable() as state:
        node, code = notebook_of(state, cell), source_of(node_of(state, cell, CELL_TYPE))
    at = len(code) if cursor is None else min(cursor, len(code))
    reply: JsonObject = {}
    if map_in(node.data, "kernel").get("status") == "idle":
        with suppress(errors.KernelUnavailable):
            asked = {"code": code, "cursor_pos": at}
            reply = (await _send(context, node, "complete_request", asked))["reply"]
    matches = [*map(str, reply.get("matches") or ())][:1000]
    return Completions(matches, reply.get("cursor_start", at), reply.get("cursor_end", at))


@lifecycle.query(access=EXECUTE, errors=RUN_ERRORS)
async def history(
    context: Context, kernels: Kernels, workspace: Slug, notebook: Notebook, limit: Limit = 100
) -> History:
    """List the last sources that a notebook's kernel has run."""
    async with kernels.directory.use(workspace) as loaded:
        node, _ = await _notebook(loaded, notebook)
    asked = {"hist_access_type": "range", "session": 0, "start": 1, "output": False, "raw": True}
    reply = (await _send(context, node, "history_request", asked))["reply"]
    return History([str(each[2]) for each in reply.get("history") or ()][-limit:])


@lifecycle.mutation(access=EXECUTE, errors=RUN_ERRORS)
async def send_comm(
    context: Context,
    kernels: Kernels,
    workspace: Slug,
    notebook: Notebook,
    type: Literal["comm_open", "comm_msg", "comm_close"],
    content: Annotated[JsonObject, Field(description="With comm_id and data, as in Jupyter")],
    buffers: Annotated[list[str] | None, Field(description="In base64")] = None,
) -> Comms:
    """Send a comm message to a notebook's kernel. Its own are also the signal KernelComm."""
    async with kernels.directory.use(workspace) as loaded:
        node, _ = await _notebook(loaded, notebook)
    return Comms((await _send(context, node, type, content, buffers))["comms"])


@lifecycle.query(access=Access(), errors=[errors.ExtraMissing])
def kernelspecs() -> Kernelspecs:
    """List the kernels that are installed beside the hub, as a notebook's metadata names them."""
    require_extra("notebooks", "a kernel")
    from jupyter_client.kernelspec import KernelSpecManager

    specs = KernelSpecManager().get_all_specs()
    fields = ("display_name", "language")
    listed = [{"name": it} | {name: specs[it]["spec"][name] for name in fields} for it in specs]
    return Kernelspecs(sorted(listed, key=lambda each: str(each["name"])))


@lifecycle.mutation(access=EXECUTE, errors=[*RUN_ERRORS, errors.VersionNotFound])
async def call_script(
    context: Context,
    kernels: Kernels,
    registry: OperationRegistry,
    workspace: Slug,
    node: Annotated[Id, Field(description="Its data.params.script defines main, in Python")],
    arguments: JsonObject | None = None,
    version: Annotated[Version | None, Field(description="The script as it was then")] = None,
) -> Returned:
    """Call the main function of a node's script, in a kernel that the workspace's scripts share."""
    async with kernels.directory.use(workspace) as loaded:
        async with loaded.durable() as state:
            found, is_now = state.nodes.get(node), version in (None, state.version)
        if not is_now:
            items = Items({node}, set())
            then = await loaded.storage.look_back(lambda past: past.state_at(version or 0, items))
            found = then.nodes.get(node)
        if not isinstance(script := map_in(found and found.data, "params").get("script"), str):
            raise errors.NodeNotFound(
                f"there is no node {excerpt(node)} with a script", {"id": node}
            )
        runner = f"{agent_name(await _script_kernel(kernels, registry, loaded))}.call_main"
        outcome = await context.call(runner, {"script": script, "arguments": arguments or {}})
    if outcome["error"]:
        raise errors.ExecutionError(outcome["error"])
    try:
        check_value(result := msgspec.json.decode(outcome["result"]), 32)
    except (msgspec.DecodeError, RecursionError, errors.HubError) as error:
        raise errors.ExecutionError(f"main returned what JSON cannot carry: {error}") from None
    return Returned(result, outcome["printed"])


async def stop_kernel(
    context: Context, kernels: Kernels, loaded: LoadedWorkspace, notebook: Node, why: str
) -> None:
    if (kernel := live_kernel(notebook)) is not None:
        try:
            with suppress(*_UNREACHABLE):
                await _ask(context, kernel, "shutdown")
        finally:
            ending = kernels.end(loaded.key, notebook.id, kernel, "stopped", why)
            await asyncio.shield(kernels.errand(ending))


async def _script_kernel(
    kernels: Kernels, registry: OperationRegistry, loaded: LoadedWorkspace
) -> str:
    kernel = await kernels.ensure(loaded, None)
    for pause in _START_PAUSES:
        if registry.get(f"{agent_name(kernel)}.call_main"):
            return kernel
        row = await kernels.tables.run(kernel_rows.find, loaded.key, "")
        if row is None or row.id != kernel:
            break
        await asyncio.sleep(pause)
    raise errors.KernelUnavailable("the Python kernel did not start; is ipykernel installed?")


async def _ask(context: Context, kernel: str, request: str, **input: Any) -> Any:
    seconds = _REPLY_SECONDS if request == "send" else _ANSWER_SECONDS
    return await context.call(f"{agent_name(kernel)}.{request}", input, timeout=seconds)


async def _send(
    context: Context,
    notebook: Node,
    kind: str,
    content: JsonObject,
    buffers: list[str] | None = None,
) -> Any:
    if (kernel := live_kernel(notebook)) is None:
        raise errors.KernelUnavailable("the notebook has no kernel: call notebooks.launch")
    try:
        return await _ask(
            context, kernel, "send", kind=kind, content=content, buffers=buffers or []
        )
    except _UNREACHABLE:
        raise errors.KernelUnavailable("the kernel is busy, starting or out of reach") from None


def _emptying(
    notebook: str, *, spares_running: bool = False
) -> Callable[[Workspace], list[Change]]:
    def emptying(state: Workspace) -> list[Change]:
        node = node_of(state, notebook, NOTEBOOK_TYPE)
        ids = (
            id for id, it in queue_of(node).items() if not (spares_running and it.get("running"))
        )
        return queue.leaving(state, node, queue.aborting(ids))

    return emptying


async def _notebook(loaded: LoadedWorkspace, notebook: str) -> tuple[Node, int]:
    async with loaded.durable() as state:
        return node_of(state, notebook, NOTEBOOK_TYPE), state.version


def _state_of(notebook: Node, version: int) -> KernelState:
    kernel = map_in(notebook.data, "kernel")
    status = kernel.get("status", "stopped")
    return KernelState(status, kernel.get("name"), kernel.get("message"), version)


async def _started(loaded: LoadedWorkspace, notebook: str) -> KernelState:
    with loaded.subscribers.joined(Follower(loaded)) as follower:
        while (state := _state_of(*await _notebook(loaded, notebook))).status == "starting":
            await follower.events_after(state.version)
    if state.status == "dead":
        raise errors.KernelUnavailable(state.message or "the kernel has died")
    return state
