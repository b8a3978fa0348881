"""`calls.*`: the call graph."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from typing import Annotated, Any

from msgspec import Struct
from pydantic import Field

from hub.calls.aborts import Aborts
from hub.calls.dispatcher import Dispatcher
from hub.calls.fields import Id, Limit, Slug
from hub.calls.graph import CallGraph, SerializedGraph
from hub.calls.history import CallHistory, as_seen_by, is_own, viewer_of
from hub.calls.monitor import CallMonitor
from hub.calls.subscription import MAX_CHANGES, CallSubscription
from hub.storage.call_rows import CallRecord, Search, Status
from hub_protocol import Access, Context, Identity, Namespace, errors
from hub_protocol.identity import ADMIN_SCOPE
from hub_protocol.namespaces import Options
from hub_protocol.values import JsonObject

calls = Namespace("calls")

_WATCH_INTERVAL = 0.1

# Each of these shows only what its caller may see.
_ABOUT_A_CALL = Options(access=Access(), errors=[errors.CallNotFound])


class CallView(Struct, kw_only=True):
    """A call. Its payloads are redacted, may be `truncated`, and are null in another's call.

    A stream's `output` is its last value. Times are in seconds since the epoch.
    """

    request_id: str
    operation_id: str
    parent_request_id: str | None
    workspace: str | None
    identity: Identity
    status: Status
    input: Any
    output: Any
    error: JsonObject | None
    responses: int
    truncated: bool
    requested_at: float
    started_at: float | None
    completed_at: float | None
    duration_ms: float | None


class CallDetail(CallView, kw_only=True):
    """A call, and the request ids of those that it depends on."""

    depends_on: list[str]


class Calls(Struct):
    calls: list[CallView]


class Page(Calls):
    next_cursor: str | None


class Outline(Struct, kw_only=True):
    """A call without its payloads. Its `id` is its own, even if its request id is used again."""

    id: str
    parent_id: str | None
    request_id: str
    operation_id: str
    workspace: str | None
    caller: str
    status: Status
    error_code: str | None
    requested_at: float
    started_at: float | None
    completed_at: float | None


class Outlines(Struct):
    """`now` is the hub's time, for the age of a live call."""

    calls: list[Outline]
    now: float


class Imported(Struct):
    calls: int


@calls.query(**_ABOUT_A_CALL)
async def get(context: Context, history: CallHistory, request_id: Id) -> CallDetail:
    """Show a call: its status, caller, input, output or error, and duration."""
    record = await history.find(context.identity, request_id)
    depends_on = [each.request_id for each in await history.dependencies_of(record)]
    return CallDetail(**_fields(context, record), depends_on=depends_on)


@calls.query(name="list", access=Access())
async def list_visible(
    context: Context,
    history: CallHistory,
    status: Status | None = None,
    operation: str | None = None,
    workspace: Slug | None = None,
    roots: Annotated[bool, Field(description="Only calls with no parent")] = False,
    limit: Limit = 50,
    cursor: Annotated[Id | None, Field(description="The last page's next_cursor")] = None,
) -> Page:
    """List your own calls and those in workspaces that you may read, the newest first."""
    wanted = Search(
        viewer=viewer_of(context.identity),
        status=status,
        operation_id=operation,
        workspace=workspace,
        roots=roots,
        limit=limit + 1,
        before=cursor,
    )
    found = await history.search(wanted)
    page = found[:limit]
    return Page(_views(context, page), page[-1].id if len(found) > limit else None)


@calls.subscription(access=Access())
async def watch(
    context: Context,
    history: CallHistory,
    dispatcher: Dispatcher,
    monitor: CallMonitor,
    workspace: Annotated[
        Slug | None, Field(description="Leave out other workspaces' calls")
    ] = None,
) -> AsyncIterator[Outlines]:
    """Follow calls: the recent and live ones, then each that changes. A flood is thinned."""
    subscription = CallSubscription(workspace)
    async with monitor.observed(subscription.note_change):
        recent = await history.search(Search(viewer=viewer_of(context.identity), limit=200))
        earlier = [*recent, *dispatcher.live_records(MAX_CHANGES)]
        yield _outlines(context, subscription.read_changes(context.identity, earlier))
        del recent, earlier
        while True:
            await subscription.wait()
            await asyncio.sleep(_WATCH_INTERVAL)
            if seen := subscription.read_changes(context.identity):
                yield _outlines(context, seen)


@calls.query(**_ABOUT_A_CALL)
async def children(context: Context, history: CallHistory, request_id: Id) -> Calls:
    """List the calls that a call made."""
    id, graph = await _tree(context, history, request_id)
    return Calls(_views(context, graph.children(id)))


@calls.query(**_ABOUT_A_CALL)
async def descendants(context: Context, history: CallHistory, request_id: Id) -> Calls:
    """List every call under a call, each after its parent."""
    id, graph = await _tree(context, history, request_id)
    return Calls(_views(context, graph.descendants(id)))


@calls.query(**_ABOUT_A_CALL)
async def lineage(context: Context, history: CallHistory, request_id: Id) -> Calls:
    """List the calls from the root down to this one."""
    id, graph = await _tree(context, history, request_id)
    return Calls(_views(context, graph.lineage(id)))


@calls.query(**_ABOUT_A_CALL)
async def export(context: Context, history: CallHistory, request_id: Id) -> SerializedGraph:
    """Give a call and its descendants, with the edges among them, in graphology's JSON."""
    id, graph = await _tree(context, history, request_id)
    records = [graph.records[id], *graph.descendants(id)]
    seen = [as_seen_by(context.identity, record) for record in records]
    return CallGraph(seen, graph.dependencies).serialized()


@calls.mutation(
    name="import",
    access=Access(scopes=(ADMIN_SCOPE,)),
    errors=[errors.RequestExists, errors.DependencyCycle],
)
async def import_graph(history: CallHistory, graph: JsonObject) -> Imported:
    """Store a graph from calls.export. A call in it that had not ended reads as failed."""
    return Imported(len((await history.add_graph(graph)).records))


@calls.mutation(access=Access(), errors=[errors.CallNotFound, errors.DependencyCycle])
async def add_dependency(
    context: Context, history: CallHistory, request_id: Id, depends_on: Id
) -> CallDetail:
    """Record that a call of yours needs another's output. It does not make the call wait."""
    source = await history.find(context.identity, request_id)
    if not is_own(context.identity, source):
        raise errors.AccessDenied("Only the caller of a call may add a dependency to it.")
    await history.add_dependency(source, await history.find(context.identity, depends_on))
    return await get(context, history, request_id)


@calls.mutation(**_ABOUT_A_CALL)
async def abort(
    context: Context,
    history: CallHistory,
    aborts: Aborts,
    request_id: Id,
    reason: str | None = None,
) -> CallView:
    """Cancel a call and its descendants: one of yours, or one in a workspace that you may write."""
    identity = context.identity
    record = await history.find(identity, request_id)
    may_write = record.workspace is not None and identity.may("write", record.workspace)
    if not may_write and not is_own(identity, record):
        raise errors.AccessDenied(
            "To abort someone else's call, you need the write right on its workspace."
        )
    record = await aborts.abort(record, reason) or await history.find(identity, request_id)
    return CallView(**_fields(context, record))


async def _tree(context: Context, history: CallHistory, request_id: str) -> tuple[str, CallGraph]:
    record = await history.find(context.identity, request_id)
    return record.id, await history.tree_of(record)


def _outlines(context: Context, records: Iterable[CallRecord]) -> Outlines:
    outlines = []
    for record in (as_seen_by(context.identity, each) for each in records):
        names = Outline.__struct_fields__
        fields: dict[str, Any] = {name: getattr(record, name, None) for name in names}
        fields["error_code"] = (record.error or {}).get("code")
        outlines.append(Outline(**fields))
    return Outlines(outlines, time.time())


def _views(context: Context, records: Iterable[CallRecord]) -> list[CallView]:
    return [CallView(**_fields(context, record)) for record in records]


def _fields(context: Context, record: CallRecord) -> dict[str, Any]:
    seen = as_seen_by(context.identity, record)
    fields = {name: getattr(seen, name, None) for name in CallView.__struct_fields__}
    if seen.started_at is not None and seen.completed_at is not None:
        fields["duration_ms"] = round((seen.completed_at - seen.started_at) * 1000, 3)
    return fields
