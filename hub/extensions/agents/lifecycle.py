"""The operations that change the org chart."""

import time
from collections.abc import Callable
from typing import Annotated, Any

import msgspec
from msgspec import Struct
from pydantic import Field
from pydantic_core import to_jsonable_python

from hub.api import WRITE, Coordinate, Id, Slug, Written
from hub.api.events import missing_node
from hub.extensions.agents.chart import LIVE, Chart, Status, agent_id_of, charted
from hub.extensions.agents.inputs import Agent, Card, Member, NodeId, Reason, Task
from hub.extensions.agents.monitor import AgentMonitor
from hub_protocol import (
    AddNode,
    Command,
    Context,
    Namespace,
    RemoveNode,
    ReparentNode,
    command_payload,
    errors,
    new_id,
)

lifecycle = Namespace("agents")

OwnAgent = Annotated[Id | None, Field(description="Refuse if the node has another agent")]

_MAX_MEMBERS = 100
# So that two heartbeats in a row may be lost.
_BEATS_PER_DEADLINE = 3

step = lifecycle.mutation(
    access=WRITE,
    errors=[
        errors.IllegalTransition,
        errors.NodeNotFound,
        errors.NodeExists,
        errors.ParentCycle,
        errors.IdempotencyConflict,
    ],
)


class AgentStatus(Struct):
    """`interval` is how many seconds the agent should leave between heartbeats."""

    status: Status
    agent_id: str | None
    interval: float
    version: int


@step
async def provision(
    context: Context,
    monitor: AgentMonitor,
    workspace: Slug,
    id: NodeId,
    label: str | None = None,
    parent: Id | None = None,
    x: Coordinate | None = None,
    y: Coordinate | None = None,
    agent: Agent | None = None,
    timeout: Annotated[float, Field(gt=0, le=10**8, description="In seconds")] | None = None,
) -> Written:
    """Record that an agent is being launched: on a new node, or again on a failed or offline one.

    The node fails unless the agent registers within the time-out.
    """

    def steps(chart: Chart) -> None:
        chart.provision(AddNode(id=id, label=label, parent=parent, x=x, y=y))
        if agent is not None:
            put = chart.replace if agent_id_of(chart.node(id)) else chart.assign
            put(id, agent.stored())

    content = ["provision", label, parent, x, y, agent]
    return await _write(context, monitor, workspace, id, steps, content, timeout)


@step
async def fail(
    context: Context, monitor: AgentMonitor, workspace: Slug, id: NodeId, reason: Reason
) -> Written:
    """Record that the launch of an agent failed."""

    def steps(chart: Chart) -> None:
        chart.set_status(id, "failed", reason)

    return await _write(context, monitor, workspace, id, steps, ["fail", reason])


@step
async def register(
    context: Context,
    monitor: AgentMonitor,
    workspace: Slug,
    id: NodeId,
    agent: Annotated[
        Agent | None, Field(description="By default the node's own, or one with its id")
    ] = None,
    card: Card | None = None,
) -> AgentStatus:
    """Say, as an agent, that you are up at a node. It goes online. Then send heartbeats."""
    actor = context.identity.id

    def steps(chart: Chart) -> None:
        chart.require(id, ("provisioning", "offline", *LIVE), "take a registration")
        known = chart.node(id).data.get("agent")
        given = {} if agent is None else agent.stored()
        if known is None or given.get("id", known["id"]) != known["id"]:
            chart.assign(id, {"id": id, **given, "actor": actor})
        else:
            chart.introduce(id, known | given | {"actor": actor})
        if card is not None:
            chart.set_card(id, card.stored())
        if chart.node(id).data["status"] not in LIVE:
            chart.set_status(id, "online")

    await _write(context, monitor, workspace, id, steps, ["register", agent, card])
    return await _record_heartbeat(monitor, workspace, actor, id, {})


@step
async def heartbeat(
    context: Context,
    monitor: AgentMonitor,
    workspace: Slug,
    id: NodeId,
    error_rate: Annotated[float, Field(ge=0, le=1, description="Of recent work")] = 0.0,
    current_task: Task | None = None,
    sample_error: Reason | None = None,
    agent_id: OwnAgent = None,
) -> AgentStatus:
    """Say, as an agent, that you are still there. Only a change of status is logged."""
    settings, actor = monitor.settings, context.identity.id

    def steps(chart: Chart) -> None:
        chart.require(id, (*LIVE, "offline"), "take a heartbeat")
        chart.require_agent(id, actor, agent_id)
        status = chart.node(id).data["status"]
        if status == "offline" or (
            status == "degraded" and error_rate < settings.agent_recovered_below
        ):
            chart.set_status(id, "online")
        if status != "degraded" and error_rate >= settings.agent_degraded_at:
            reason = sample_error or f"an error rate of {error_rate:.0%}"
            chart.set_status(id, "degraded", reason, error_rate=error_rate)

    await _write(context, monitor, workspace, id, steps, ["heartbeat", error_rate, sample_error])
    task = {} if current_task is None else {"current_task": current_task or None}
    return await _record_heartbeat(
        monitor, workspace, actor, id, {"error_rate": error_rate, **task}
    )


@step
async def leave(
    context: Context,
    monitor: AgentMonitor,
    workspace: Slug,
    id: NodeId,
    reason: Reason | None = None,
    agent_id: OwnAgent = None,
) -> Written:
    """Record that an agent has stopped. Its node goes offline now, and not after the silence."""

    def steps(chart: Chart) -> None:
        if agent_id is not None:
            chart.require_agent(id, context.identity.id, agent_id)
        chart.set_status(id, "offline", reason)

    return await _write(context, monitor, workspace, id, steps, ["leave", reason])


@step
async def move(
    context: Context,
    monitor: AgentMonitor,
    workspace: Slug,
    id: NodeId,
    parent: Annotated[Id | None, Field(description="Null for the top")],
    x: Coordinate | None = None,
    y: Coordinate | None = None,
) -> Written:
    """Put an agent's node, with its team, under another. canvas.reparent_node does the same."""
    return await _run(context, monitor, workspace, id, ReparentNode(id=id, parent=parent, x=x, y=y))


@step
async def remove(
    context: Context,
    monitor: AgentMonitor,
    workspace: Slug,
    id: NodeId,
    reason: Reason | None = None,
    recursive: Annotated[bool | None, Field(description="Its team too")] = None,
) -> Written:
    """Remove an agent's node. canvas.remove_node does the same."""
    command = RemoveNode(id=id, reason=reason, recursive=recursive)
    return await _run(context, monitor, workspace, id, command)


@step
async def expand(
    context: Context,
    monitor: AgentMonitor,
    workspace: Slug,
    id: NodeId,
    members: Annotated[list[Member], Field(min_length=1, max_length=_MAX_MEMBERS)],
) -> Written:
    """Make a node the lead of a team, and provision a node under it for each member."""
    team = [
        (
            AddNode(id=each.id or new_id(), label=each.label),
            each.agent.stored() if each.agent else None,
        )
        for each in members
    ]

    def steps(chart: Chart) -> None:
        chart.expand(id, team)

    return await _write(context, monitor, workspace, id, steps, ["expand", members])


@step
async def collapse(
    context: Context,
    monitor: AgentMonitor,
    workspace: Slug,
    id: NodeId,
    reason: Reason | None = None,
) -> Written:
    """Remove a lead's team, with all that is under its members. The lead stays."""

    def steps(chart: Chart) -> None:
        chart.collapse(id, reason or "its team was collapsed")

    return await _write(context, monitor, workspace, id, steps, ["collapse", reason])


@step
async def assign(
    context: Context, monitor: AgentMonitor, workspace: Slug, id: NodeId, agent: Agent
) -> Written:
    """Give a node its agent. A node has one agent at most, and an agent one node."""

    def steps(chart: Chart) -> None:
        chart.assign(id, agent.stored())

    return await _write(context, monitor, workspace, id, steps, ["assign", agent])


@step
async def replace(
    context: Context, monitor: AgentMonitor, workspace: Slug, id: NodeId, agent: Agent
) -> Written:
    """Put another agent, or another model, in the place of a node's own."""

    def steps(chart: Chart) -> None:
        chart.replace(id, agent.stored())

    return await _write(context, monitor, workspace, id, steps, ["replace", agent])


@step
async def transfer(
    context: Context,
    monitor: AgentMonitor,
    workspace: Slug,
    id: NodeId,
    to: Annotated[Id, Field(description="A node that has no agent")],
) -> Written:
    """Move a node's agent, with its card, to another node."""

    def steps(chart: Chart) -> None:
        chart.transfer(id, to)

    return await _write(context, monitor, workspace, id, steps, ["transfer", to])


@step
async def unassign(
    context: Context,
    monitor: AgentMonitor,
    workspace: Slug,
    id: NodeId,
    reason: Reason | None = None,
) -> Written:
    """Take a node's agent away. The node stays."""

    def steps(chart: Chart) -> None:
        chart.unassign(id, reason)

    return await _write(context, monitor, workspace, id, steps, ["unassign", reason])


@step
async def update_card(
    context: Context, monitor: AgentMonitor, workspace: Slug, id: NodeId, card: Card
) -> Written:
    """Replace a node's A2A agent card."""

    def steps(chart: Chart) -> None:
        chart.set_card(id, card.stored())

    return await _write(context, monitor, workspace, id, steps, ["update_card", card])


async def _write(
    context: Context,
    monitor: AgentMonitor,
    slug: str,
    node_id: str,
    steps: Callable[[Chart], None],
    content: list[Any],
    timeout: float | None = None,
) -> Written:
    async with monitor.workspaces.use(slug) as workspace:
        try:
            return await monitor.write(
                workspace,
                steps,
                identity=context.identity,
                key=context.key,
                content={node_id: to_jsonable_python(content)},
                provision_timeout=timeout,
            )
        except errors.NodeNotFound as error:
            async with workspace.durable() as state:
                missing, version = (error.details or {})["id"], state.version
                if missing in state.nodes:
                    raise
            raise await missing_node(workspace, missing, version) from None


async def _run(
    context: Context, monitor: AgentMonitor, slug: str, node_id: str, command: Command
) -> Written:
    """As an ordinary command, so that the chart's rule adds the lifecycle's events."""
    async with monitor.workspaces.read(slug) as state:
        if node_id in state.nodes:
            charted(state, node_id)
    input = {"workspace": slug, **command_payload(command)}
    reply = await context.call(f"canvas.{command.command_name}", input, key=context.key)
    return msgspec.convert(reply, Written)


async def _record_heartbeat(
    monitor: AgentMonitor, slug: str, actor: str, node_id: str, fields: dict[str, Any]
) -> AgentStatus:
    timeout, now = monitor.settings.agent_offline_after, time.time()
    async with monitor.workspaces.use(slug) as workspace:
        await monitor.set_heartbeat(
            workspace, actor, node_id, heard_at=now, due_at=now + timeout, **fields
        )
        async with workspace.durable() as state:
            node, version = charted(state, node_id), state.version
    return AgentStatus(
        node.data["status"], agent_id_of(node), timeout / _BEATS_PER_DEADLINE, version
    )
