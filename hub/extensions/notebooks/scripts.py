"""Runs the Python script that a node holds, as a workflow's code step does."""

import asyncio
from typing import Annotated, Any

import msgspec
from msgspec import Struct
from pydantic import Field

from hub.api import EXECUTE, Context, Id, LoadedWorkspace, Namespace, Slug, Workspaces
from hub.api.calls import Calls
from hub.api.events import Items, Version
from hub.extensions.notebooks.fields import RUN_ERRORS
from hub.extensions.notebooks.kernels import Kernels
from hub_protocol import errors
from hub_protocol.errors import excerpt
from hub_protocol.kernels import agent_name
from hub_protocol.values import JsonObject, check_value, map_in

operations = Namespace("notebooks")

_START_PAUSES = [0.02] * 100 + [0.25] * 480
_MAX_RESULT_DEPTH = 32


class ScriptResult(Struct):
    result: Any
    printed: str


@operations.mutation(access=EXECUTE, errors=[*RUN_ERRORS, errors.VersionNotFound])
async def call_script(
    context: Context,
    workspaces: Workspaces,
    kernels: Kernels,
    calls: Calls,
    workspace: Slug,
    node: Annotated[Id, Field(description="Its data.params.script defines main, in Python")],
    arguments: JsonObject | None = None,
    version: Annotated[
        Version | None, Field(description="Run the script as it was at this version")
    ] = None,
) -> ScriptResult:
    """Call the main function of a node's script, in a kernel that the workspace's scripts share."""
    async with workspaces.use(workspace) as loaded:
        script = await _script_of(loaded, node, version)
        call_main = await _start_kernel(context, kernels, calls, loaded)
        outcome = await context.call(call_main, {"script": script, "arguments": arguments or {}})
    if outcome["error"]:
        raise errors.ExecutionError(outcome["error"])
    try:
        check_value(result := msgspec.json.decode(outcome["result"]), _MAX_RESULT_DEPTH)
    except (msgspec.DecodeError, RecursionError, errors.HubError) as error:
        message = f"The function main returned a value that cannot be sent as JSON: {error}"
        raise errors.ExecutionError(message) from None
    return ScriptResult(result, outcome["printed"])


async def _script_of(loaded: LoadedWorkspace, id: str, version: int | None) -> str:
    async with loaded.durable() as state:
        node, latest = state.nodes.get(id), state.version
    if version is not None and version != latest:
        earlier = await loaded.history(lambda log: log.state_at(version, Items({id}, set())))
        node = earlier.nodes.get(id)
    if not isinstance(script := map_in(node and node.data, "params").get("script"), str):
        raise errors.NodeNotFound(f"There is no node {excerpt(id)} with a script.", {"id": id})
    return script


async def _start_kernel(
    context: Context, kernels: Kernels, calls: Calls, loaded: LoadedWorkspace
) -> str:
    """Gives the name of the operation that runs a script, once the kernel's agent serves it."""
    kernel = await kernels.ensure(context, loaded, None)
    operation = f"{agent_name(kernel)}.call_main"
    for pause in _START_PAUSES:
        if calls.declaration(operation) is not None:
            return operation
        if (row := await kernels.find(loaded.key, None)) is None or row.id != kernel:
            break
        await asyncio.sleep(pause)
    raise errors.KernelUnavailable(
        "The Python kernel did not start. Check that ipykernel is installed beside the hub."
    )
