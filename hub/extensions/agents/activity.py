"""Who is on the chart and what they are doing. Tasks and activity are never logged."""

import time
from itertools import count
from secrets import token_hex
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Struct
from pydantic import Field

from hub.api import READ, WRITE, Id, Limit, LoadedWorkspace, Slug
from hub.api.events import missing_node
from hub.extensions.agents import activity_rows
from hub.extensions.agents.chart import LIVE, Status, charted, charted_in
from hub.extensions.agents.inputs import NodeId, Task
from hub.extensions.agents.monitor import AgentMonitor
from hub.extensions.agents.rows import Heartbeat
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


class AgentNode(Struct):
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


class AgentNodes(Struct):
    agents: list[AgentNode]
    version: int


class ActivityEntry(Struct):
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


class ActivityPage(Struct):
    """The newest first. `next` is null on the last page; pass it as `before`."""

    activity: list[ActivityEntry]
    next: str | None


@activity.query(name="list", access=READ)
async def list_agents(context: Context, monitor: AgentMonitor, workspace: Slug) -> AgentNodes:
    """List the org chart: each agent's node with its parent, status, card and current task."""
    async with (
        monitor.turn(workspace, context.identity.id),
        monitor.workspaces.use(workspace) as loaded,
    ):
        async with loaded.durable() as state:
            nodes, version = list(charted_in(state)), state.version
        heartbeats = await monitor.heartbeats(loaded.key, None)
        # A crash can come between a pasted node and its deadline.
        waiting = [it.id for it in nodes if it.data["status"] in ("provisioning", *LIVE)]
        await monitor.expect_registrations(loaded.key, {*waiting} - heartbeats.keys())
    return AgentNodes(
        [_agent_node(node, heartbeats.get(node.id, Heartbeat())) for node in nodes], version
    )


@activity.query(access=READ, errors=_ERRORS)
async def get(context: Context, monitor: AgentMonitor, workspace: Slug, id: NodeId) -> AgentNode:
    """Read one agent's node. For one that was removed, the error says by whom, when and why."""
    async with monitor.workspaces.use(workspace) as loaded:
        node = await _node(loaded, id)
        async with monitor.turn(workspace, context.identity.id):
            return _agent_node(
                node, (await monitor.heartbeats(loaded.key, id)).get(id, Heartbeat())
            )


@activity.mutation(access=WRITE, errors=_ERRORS)
async def set_task(
    context: Context, monitor: AgentMonitor, workspace: Slug, id: NodeId, current_task: Task | None
) -> AgentNode:
    """Say what an agent is doing now. The workspace hears TASK_UPDATED."""
    async with monitor.workspaces.use(workspace) as loaded:
        await _node(loaded, id)
        await monitor.set_heartbeat(
            loaded, context.identity.id, id, current_task=current_task or None
        )
    return await get(context, monitor, workspace, id)


@activity.mutation(access=WRITE, errors=_ERRORS)
async def log_activity(
    context: Context,
    monitor: AgentMonitor,
    workspace: Slug,
    id: NodeId,
    summary: Annotated[str, Field(min_length=1, max_length=2000)],
    kind: Annotated[Id, Field(description="Such as log, task, a2a_send or a2a_receive")] = "log",
    level: Level = "info",
    target: Id | None = None,
    details: Any = None,
) -> ActivityEntry:
    """Add to an agent's activity feed. The workspace hears ACTIVITY_LOGGED."""
    if (size := len(JSON.encode(details))) > MAX_DETAILS_BYTES:
        what = f"details of {size} bytes"
        raise errors.LimitExceeded.of("max_activity_bytes", MAX_DETAILS_BYTES, what)
    now = time.time()
    # The feed goes by id, so within a millisecond a count decides and not chance.
    entry_id = f"{first_id_at(now)}{next(_numbers) % 2**32:08x}{token_hex(6)}"
    entry = ActivityEntry(
        entry_id, now, id, context.identity.id, kind, level, summary, target, details
    )
    fields = msgspec.structs.asdict(entry)
    async with monitor.workspaces.use(workspace) as loaded:
        await _node(loaded, id)
        async with monitor.turn(workspace, context.identity.id):
            await monitor.tables.run(activity_rows.add, loaded.key, fields, monitor.settings)
        loaded.signal(Signal(name=ACTIVITY_LOGGED, payload=fields, key=entry_id))
    return entry


@activity.query(name="activity", access=READ)
async def read_activity(
    context: Context,
    monitor: AgentMonitor,
    workspace: Slug,
    id: Annotated[Id | None, Field(description="Only this node's")] = None,
    before: Id | None = None,
    limit: Limit = 50,
) -> ActivityPage:
    """Read the agents' activity, the newest first."""
    span = first_id_at(time.time() - monitor.retention), before or _AFTER_EVERY_ID
    key = await monitor.workspaces.key_of(workspace)
    async with monitor.turn(workspace, context.identity.id):
        found, has_more = await monitor.tables.read(activity_rows.page, key, id, span, limit)
    entries = [ActivityEntry(**row) for row in found]
    return ActivityPage(entries, entries[-1].id if has_more and entries else None)


async def _node(workspace: LoadedWorkspace, node_id: str) -> Node:
    async with workspace.durable() as state:
        if node_id in state.nodes:
            return charted(state, node_id)
        version = state.version
    raise await missing_node(workspace, node_id, version)


def _agent_node(node: Node, heartbeat: Heartbeat) -> AgentNode:
    data = node.data
    return AgentNode(
        id=node.id,
        label=node.label,
        parent=node.parent,
        status=data["status"],
        reason=data.get("reason"),
        agent=data.get("agent"),
        card=data.get("card"),
        expanded="expanded" in data,
        current_task=heartbeat.current_task,
        error_rate=heartbeat.error_rate,
        heard_at=heartbeat.heard_at,
    )
