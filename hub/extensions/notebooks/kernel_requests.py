"""Operations that ask a running kernel for something other than running a cell."""

from contextlib import suppress
from typing import Annotated, Literal

from msgspec import Struct
from pydantic import Field

from hub.api import EXECUTE, Context, Limit, Namespace, Slug, Workspaces
from hub.extensions.notebooks.agent_calls import send_to_kernel
from hub.extensions.notebooks.cells import node_of, notebook_of, source_of
from hub.extensions.notebooks.fields import RUN_ERRORS, CellId, NotebookId
from hub_protocol import errors
from hub_protocol.kernels import CELL_TYPE, NOTEBOOK_TYPE
from hub_protocol.values import JsonObject, map_in

operations = Namespace("notebooks")

_MAX_MATCHES = 1000


class Completions(Struct):
    """A match replaces the source from `start` to `end`, which are counted in code points."""

    matches: list[str]
    start: int
    end: int


class History(Struct):
    """The sources that the kernel has run, the oldest first."""

    sources: list[str]


class Comms(Struct):
    """What the kernel sent in answer, each as `{type, content, buffers}`."""

    messages: list[JsonObject]


@operations.query(access=EXECUTE, errors=[errors.NodeNotFound])
async def complete(
    context: Context,
    workspaces: Workspaces,
    workspace: Slug,
    cell: CellId,
    cursor: Annotated[
        int | None, Field(ge=0, description="In code points. The default is the end")
    ] = None,
) -> Completions:
    """List completions for a cell's source at a cursor. Only an idle kernel offers any."""
    async with workspaces.read(workspace) as state:
        node, code = notebook_of(state, cell), source_of(node_of(state, cell, CELL_TYPE))
    at = len(code) if cursor is None else min(cursor, len(code))
    reply: JsonObject = {}
    if map_in(node.data, "kernel").get("status") == "idle":
        with suppress(errors.KernelUnavailable):
            request = {"code": code, "cursor_pos": at}
            reply = (await send_to_kernel(context, node, "complete_request", request))["reply"]
    matches = [*map(str, reply.get("matches") or ())][:_MAX_MATCHES]
    return Completions(matches, reply.get("cursor_start", at), reply.get("cursor_end", at))


@operations.query(access=EXECUTE, errors=RUN_ERRORS)
async def history(
    context: Context,
    workspaces: Workspaces,
    workspace: Slug,
    notebook: NotebookId,
    limit: Limit = 100,
) -> History:
    """List the last sources that a notebook's kernel has run."""
    async with workspaces.read(workspace) as state:
        node = node_of(state, notebook, NOTEBOOK_TYPE)
    request = {"hist_access_type": "range", "session": 0, "start": 1, "output": False, "raw": True}
    reply = (await send_to_kernel(context, node, "history_request", request))["reply"]
    return History([str(each[2]) for each in reply.get("history") or ()][-limit:])


@operations.mutation(access=EXECUTE, errors=RUN_ERRORS)
async def send_comm(
    context: Context,
    workspaces: Workspaces,
    workspace: Slug,
    notebook: NotebookId,
    type: Literal["comm_open", "comm_msg", "comm_close"],
    content: Annotated[JsonObject, Field(description="With comm_id and data, as in Jupyter")],
    buffers: Annotated[list[str] | None, Field(description="In base64")] = None,
) -> Comms:
    """Send a comm message to a notebook's kernel. Its answers also go out as KernelComm signals."""
    async with workspaces.read(workspace) as state:
        node = node_of(state, notebook, NOTEBOOK_TYPE)
    return Comms((await send_to_kernel(context, node, type, content, buffers))["comms"])
