"""Who is on the chart and what they are doing. Tasks and activity are never logged."""

import time
from itertools import count
from secrets import token_hex
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Struct
from pydantic import Field

from hub.calls.fields import Id, Limit, Slug
from hub.calls.rights import READ, WRITE
from hub.extensions.agents import rows as agent_rows
from hub.extensions.agents.chart import LIVE, Status, charted, charted_in
from hub.extensions.agents.inputs import NodeId, Task
from hub.extensions.agents.rows import Pulse
from hub.extensions.agents.watch import Watch
from hub.workspaces import LoadedWorkspace
from hub.workspaces.removed_nodes import missing_node
from hub_protocol import JSON, Context, Namespace, Node, errors
from hub_protocol.frames import Signal
from hub_protocol.ids import first_id_at
from hub_protocol.values import JsonObject

activity = Namespace("agents")

ACTIVITY_LOGGED = "ACTIVITY_LOGGED"
MAX_DETAILS_BYTES = 16 * 1024

Level = Literal["info", "warning", "error"]

_ERRORS = [errors.NodeNotFound, errors.IllegalTransition]
_AFTER_EVERY_ID = "g"
_numbers = count()


class Post(Struct):
    """An agent's node, with what the side tables know of it."""

    id: str
    label: str
    parent: str | None
    status: Status
    reason: str | None
    agent: JsonObject | None
    card: JsonObject | None
    expanded: bool
    current_task: str | None
    error_rate: float | None
    heard_at: float | None


class Posts(Struct):
    agents: list[Post]
    version: int


class Entry(Struct):
    """`node` is the agent's node, and `target` another that it dealt with."""

    id: str
    ts: float
    node: str
    actor: str
    kind: str
    level: Level
    summary: str
    target: str | None
    details: Any


class Feed(Struct):
    """The newest first. `next` is null on the last page; pass it as `before`."""

    activity: list[Entry]
    next: str | None


@activity.query(name="list", access=READ)
async def list_posts(watch: Watch, workspace: Slug) -> Posts:
    """List the org chart: each agent's node with its parent, status, card and current task."""
    async with watch.directory.use(workspace) as loaded:
        async with loaded.durable() as state:
            nodes, version = list(charted_in(state)), state.version
        pulses = await watch.pulses(loaded, None)
        for node in nodes:
            # A crash can come between a pasted node and its deadline.
            if node.id not in pulses and node.data["status"] in ("provisioning", *LIVE):
                watch.note_arrival(loaded.key, node.id)
    return Posts([_post(node, pulses.get(node.id, Pulse())) for node in nodes], version)


@activity.query(access=READ, errors=_ERRORS)
async def get(watch: Watch, workspace: Slug, id: NodeId) -> Post:
    """Read one agent's node. For one that was removed, the error says by whom, when and why."""
    async with watch.directory.use(workspace) as loaded:
        return _post(await _node(loaded, id), (await watch.pulses(loaded, id)).get(id, Pulse()))


@activity.mutation(access=WRITE, errors=_ERRORS)
async def set_task(watch: Watch, workspace: Slug, id: NodeId, current_task: Task | None) -> Post:
    """Say what an agent is doing now. The workspace hears TASK_UPDATED."""
    async with watch.directory.use(workspace) as loaded:
        await _node(loaded, id)
        await watch.set_pulse(loaded, id, current_task=current_task or None)
    return await get(watch, workspace, id)


@activity.mutation(access=WRITE, errors=_ERRORS)
async def log_activity(
    context: Context,
    watch: Watch,
    workspace: Slug,
    id: NodeId,
    summary: Annotated[str, Field(min_length=1, max_length=2000)],
    kind: Annotated[Id, Field(description="Such as log, task, a2a_send or a2a_receive")] = "log",
    level: Level = "info",
    target: Id | None = None,
    details: Any = None,
) -> Entry:
    """Add to an agent's activity feed. The workspace hears ACTIVITY_LOGGED."""
    if (size := len(JSON.encode(details))) > MAX_DETAILS_BYTES:
        what = f"details of {size} bytes"
        raise errors.LimitExceeded.of("max_activity_bytes", MAX_DETAILS_BYTES, what)
    now = time.time()
    # The feed goes by id, so within a millisecond a count decides and not chance.
    entry_id = f"{first_id_at(now)}{next(_numbers) % 2**32:08x}{token_hex(6)}"
    entry = Entry(entry_id, now, id, context.identity.id, kind, level, summary, target, details)
    fields = msgspec.structs.asdict(entry)
    async with watch.directory.use(workspace) as loaded:
        await _node(loaded, id)
        await watch.tables.run(agent_rows.add_activity, loaded.key, fields)
        loaded.presence.signal(Signal(name=ACTIVITY_LOGGED, payload=fields, key=entry_id))
    return entry


@activity.query(name="activity", access=READ)
async def read_feed(
    watch: Watch,
    workspace: Slug,
    id: Annotated[Id | None, Field(description="Only this node's")] = None,
    before: Id | None = None,
    limit: Limit = 50,
) -> Feed:
    """Read the agents' activity, the newest first."""
    span = first_id_at(time.time() - watch.thresholds.retention), before or _AFTER_EVERY_ID
    async with watch.directory.use(workspace) as loaded:
        rows = await watch.tables.run(agent_rows.activity_in, loaded.key, id, span, limit + 1)
    entries = [Entry(**row) for row in rows[:limit]]
    return Feed(entries, entries[-1].id if len(rows) > limit else None)


async def _node(workspace: LoadedWorkspace, node_id: str) -> Node:
    async with workspace.durable() as state:
        if node_id in state.nodes:
            return charted(state, node_id)
        version = state.version
    raise await missing_node(workspace, node_id, version)


def _post(node: Node, pulse: Pulse) -> Post:
    data = node.data
    return Post(
        id=node.id,
        label=node.label,
        parent=node.parent,
        status=data["status"],
        reason=data.get("reason"),
        agent=data.get("agent"),
        card=data.get("card"),
        expanded="expanded" in data,
        current_task=pulse.current_task,
        error_rate=pulse.error_rate,
        heard_at=pulse.heard_at,
    )
