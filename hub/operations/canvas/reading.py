"""A workspace's state, whole or in part, and its events as they come."""

from collections.abc import AsyncIterator
from itertools import chain, islice
from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.calls.call import current_call
from hub.calls.fields import Id, Limit, Slug
from hub.calls.reading import read_in_turn
from hub.calls.rights import READ
from hub.limits.cooperative import cooperatively
from hub.workspaces import LoadedWorkspace, WorkspaceRegistry
from hub.workspaces.follower import Follower, cursor_of
from hub.workspaces.moments import CheckpointName, Moment, Time, Version
from hub.workspaces.plain_events import has_edits
from hub.workspaces.removed_nodes import missing_node
from hub_protocol import JSON, Edge, Event, Namespace, Node, Tool, WorkspaceMeta
from hub_protocol.errors import NodeNotFound, VersionNotFound
from hub_protocol.work import checkpoint
from hub_protocol.workspace import FrozenWorkspace

reading = Namespace("canvas")


# What a copy of the state takes for each node or edge, with its map by id.
_BYTES_PER_ITEM = 64
# At six bytes for the worst character, this fits in an MCP reply.
_PASSAGE_LENGTH = 5000


class Page(Struct):
    """How much the whole state has, and the cursor of the next page; null on the last."""

    node_count: int
    edge_count: int
    next_cursor: str | None


class State(Struct, omit_defaults=True):
    """Nodes and edges by id. `page` is there if a page was asked for."""

    meta: WorkspaceMeta
    nodes: dict[str, Node]
    edges: dict[str, Edge]
    version: int
    page: Page | None = None


class Neighbourhood(Struct):
    node: Node
    edges: list[Edge]
    children: list[str]
    version: int


class Passage(Struct):
    """`next_start` is null at the end of the text."""

    text: str
    length: int
    next_start: int | None
    version: int


class Found(Struct):
    """`total` counts all that match, also past the limit."""

    nodes: list[Node]
    total: int
    version: int


class WatchMessage(Struct, omit_defaults=True, kw_only=True):
    """`state` replaces what came before; `events` follow it. Watch again `after` the `cursor`."""

    version: int
    cursor: str
    events: list[Event]
    state: State | None = None


@reading.query(access=READ, errors=[VersionNotFound], tool=Tool(paged=True))
async def get_state(
    workspaces: WorkspaceRegistry,
    workspace: Slug,
    max_bytes: Annotated[int, Field(ge=1, description="About how large a page is")] | None = None,
    cursor: Annotated[str, Field(pattern="^[0-9]{1,12}$")] | None = None,
    version: Version | None = None,
    at: Time | None = None,
    checkpoint: CheckpointName | None = None,
) -> State:
    """Read a canvas: its nodes and edges by id, and its version.

    If page.next_cursor is set, there is more: pass it as cursor. Pages fit together while the
    version stays the same. To look for something on a large canvas, use find_nodes. With
    version, at or checkpoint, it is the canvas as it was then.
    """
    moment = Moment(version, at, checkpoint)

    async def read() -> State:
        frozen = await freeze(workspaces, workspace, moment, is_reply=moment.is_now)
        if max_bytes is None and cursor is None:
            return state_of(frozen)
        return await cooperatively(_page, frozen, int(cursor or 0), max_bytes)

    return await (read() if moment.is_now else read_in_turn(read))


@reading.query(access=READ, errors=[NodeNotFound], tool=True)
async def get_node(workspaces: WorkspaceRegistry, workspace: Slug, id: Id) -> Neighbourhood:
    """Read one node, with its edges and the ids of its children.

    For one that was removed, the error says by whom, when and why.
    """
    async with workspaces.use(workspace) as loaded:
        async with loaded.durable() as state:
            version = state.version
            if id in state.nodes:
                edges = [state.edges[each] for each in sorted(state.edges_at(id))]
                return Neighbourhood(state.nodes[id], edges, sorted(state.children_of(id)), version)
        raise await missing_node(loaded, id, version)


@reading.query(access=READ, errors=[NodeNotFound], tool=True)
async def get_text(
    workspaces: WorkspaceRegistry,
    workspace: Slug,
    id: Id,
    field: Annotated[str, Field(description="A key of its data, or a Yjs doc")] = "text",
    start: Annotated[int, Field(ge=0, description="In characters")] = 0,
) -> Passage:
    """Read a long field of a node's data a part at a time. What is not text comes as JSON."""
    found = await get_node(workspaces, workspace, id)
    async with workspaces.use(workspace) as loaded, loaded.durable() as state:
        updates = state.yjs_of(id, field)
    value = found.node.data.get(field, "")
    if updates:
        value = await cooperatively(loaded.yjs_texts.of, id, field, updates)
    text = value if isinstance(value, str) else JSON.encode(value).decode()
    end = start + _PASSAGE_LENGTH
    return Passage(text[start:end], len(text), end if end < len(text) else None, found.version)


@reading.query(access=READ, tool=True)
async def find_nodes(
    workspaces: WorkspaceRegistry,
    workspace: Slug,
    text: Annotated[str, Field(description="Found in its id, label or data, in any case")] = "",
    node_type: str | None = None,
    parent: Annotated[Id | None, Field(description="Only this node's children")] = None,
    limit: Limit = 20,
) -> Found:
    """Search a canvas for nodes by their text, type or parent."""
    frozen = await freeze(workspaces, workspace, is_reply=True)
    async with workspaces.use(workspace) as loaded, loaded.durable() as state:
        docs, needle = dict(state.yjs), text.casefold()
        loaded.yjs_texts.keep_only(docs)

    def matches(node: Node) -> bool:
        checkpoint()
        if node_type not in (None, node.node_type) or parent not in (None, node.parent):
            return False
        return _mentions([node.id, node.label, node.data], needle) or any(
            needle in loaded.yjs_texts.of(node.id, *each).casefold()
            for each in docs.get(node.id, {}).items()
        )

    found = await cooperatively(lambda: list(filter(matches, frozen.nodes)))
    return Found(found[:limit], len(found), frozen.meta.version)


@reading.subscription(access=READ)
async def watch(
    workspaces: WorkspaceRegistry,
    workspace: Slug,
    after: Annotated[str | None, Field(description="A cursor, or a version")] = None,
    snapshot: Annotated[bool, Field(description="Begin with the state")] = True,
    edits: Annotated[bool, Field(description="You apply DataEdited events")] = False,
) -> AsyncIterator[WatchMessage]:
    """Follow a canvas: where it stands, then every event, in order and with no gap.

    After a cursor of this log, only the events since then come. After any other, the state does.
    Without edits, an update or the state comes in place of each DataEdited.
    """
    async with workspaces.use(workspace) as loaded:
        follower = Follower(loaded, knows_edits=edits)
        try:
            resumed = None if after is None else await follower.version_at(after)
            wants_state = resumed is None and (snapshot or after is not None)
            if wants_state:
                await _reserve_copy(loaded)
            async with loaded.durable() as state:
                loaded.subscribers.members.add(follower)
                version, cursor = state.version, cursor_of(state.version, state.event_id)
                frozen = state.freeze() if wants_state else None
            if resumed is not None and after is not None:
                version, cursor = resumed, after
            opening = frozen and state_of(frozen)
            yield WatchMessage(version=version, cursor=cursor, events=[], state=opening)
            del frozen, opening
            while events := await follower.events_after(version, read_in_turn):
                if not edits and has_edits(events):
                    del events
                    await _reserve_copy(loaded)
                    async with loaded.frozen() as frozen:
                        version = frozen.meta.version
                    cursor = cursor_of(version, frozen.event_id)
                    yield WatchMessage(
                        version=version, cursor=cursor, events=[], state=state_of(frozen)
                    )
                    del frozen
                    continue
                version = events[-1].version
                yield WatchMessage(
                    version=version, cursor=cursor_of(version, events[-1].id), events=events
                )
                del events
        finally:
            loaded.subscribers.members.discard(follower)


async def freeze(
    workspaces: WorkspaceRegistry,
    slug: str,
    moment: Moment | None = None,
    *,
    is_reply: bool = False,
) -> FrozenWorkspace:
    async with workspaces.use(slug) as workspace:
        if moment is None or moment.is_now:
            if is_reply:
                await _reserve_copy(workspace)
            async with workspace.frozen() as frozen:
                return frozen
        return await workspace.earlier_states(
            lambda history: history.state_at(moment.version_in(history)).freeze()
        )


def state_of(frozen: FrozenWorkspace) -> State:
    nodes = {node.id: node for node in frozen.nodes}
    edges = {edge.id: edge for edge in frozen.edges}
    return State(frozen.meta, nodes, edges, frozen.meta.version)


async def _reserve_copy(workspace: LoadedWorkspace) -> None:
    if (call := current_call.get()) is not None and call.is_live:
        call.reply_charges.release()  # What was read for this reply is not wanted after all.
        await workspace.reserve_copy(call.account, call.reply_charges, _BYTES_PER_ITEM)


def _page(frozen: FrozenWorkspace, start: int, max_bytes: int | None) -> State:
    page = Page(len(frozen.nodes), len(frozen.edges), None)
    state = State(frozen.meta, {}, {}, frozen.meta.version, page)
    items: chain[Node | Edge] = chain(frozen.nodes, frozen.edges)
    size = 0
    for position, item in enumerate(islice(items, start, None), start):
        checkpoint()
        size += len(JSON.encode({item.id: item}))
        if max_bytes is not None and size > max_bytes and position > start:
            page.next_cursor = str(position)
            break
        if isinstance(item, Node):
            state.nodes[item.id] = item
        else:
            state.edges[item.id] = item
    return state


def _mentions(value: object, needle: str) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        checkpoint()
        return any(_mentions(item, needle) for item in value)
    checkpoint()
    return value is not None and needle in str(value).casefold()
