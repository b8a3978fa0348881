"""The state machine of an `agent:workspace` node. There is no I/O, clock or randomness here.

Each step logs ordinary events, which change the node, and an event of the lifecycle, which says
what that means. So a client needs to know nothing of agents to have the right state.
"""

from collections.abc import Callable, Iterator
from typing import Any, Literal

from msgspec.structs import replace

from hub_protocol import AddNode, Change, Command, Node, RemoveNode, UpdateNode, Workspace, decide
from hub_protocol.errors import IllegalTransition, NodeNotFound, excerpt
from hub_protocol.reducer import apply_change
from hub_protocol.values import JsonObject, is_same, merge_patch, patch_between

NODE_TYPE = "agent:workspace"
# Under this key a node's data has the version of the fields below. Without it, it is a drawing.
MARK, FORMAT = "lifecycle", 1
OWN_FIELDS = (MARK, "status", "reason", "agent", "card", "expanded")

Status = Literal["provisioning", "failed", "online", "degraded", "offline"]

# For each status, the event that leads there and where it may come from.
TRANSITIONS: dict[Status, tuple[str, tuple[Status, ...]]] = {
    "provisioning": ("WORKSPACE_PROVISIONING", ("failed", "offline")),
    "failed": ("WORKSPACE_PROVISION_FAILED", ("provisioning",)),
    "online": ("WORKSPACE_ONLINE", ("provisioning", "degraded", "offline")),
    "degraded": ("WORKSPACE_DEGRADED", ("online",)),
    "offline": ("WORKSPACE_OFFLINE", ("online", "degraded")),
}
EVENT_TYPES = [
    *(event_type for event_type, _ in TRANSITIONS.values()),
    "AGENT_ASSIGNED",
    "AGENT_CARD_UPDATED",
    "AGENT_MOVED",
    "AGENT_REPLACED",
    "WORKSPACE_COLLAPSED",
    "WORKSPACE_EXPANDED",
    "AGENT_REMOVED",
    "WORKSPACE_MOVED",
    "WORKSPACE_REMOVED",
]
LIVE: tuple[Status, ...] = ("online", "degraded")

# Where the members of a team go, under their lead.
_MEMBER_WIDTH, _MEMBER_DROP = 264, 190


def is_charted(node: Node | None) -> bool:
    return node is not None and node.node_type == NODE_TYPE and node.data.get(MARK) == FORMAT


def agent_id_of(node: Node) -> str | None:
    agent_id: str | None = node.data.get("agent", {}).get("id")
    return agent_id


def lifecycle_event(event_type: str, node: Node, **fields: Any) -> Change:
    return Change(event_type, {"id": node.id, "agent_id": agent_id_of(node), **fields})


def removal_events(node: Node, reason: str | None) -> list[Change]:
    events = [lifecycle_event("AGENT_REMOVED", node, reason=reason)] if agent_id_of(node) else []
    return [
        *events,
        lifecycle_event("WORKSPACE_REMOVED", node, previous=node.data["status"], reason=reason),
    ]


def charted_in(state: Workspace) -> Iterator[Node]:
    return filter(is_charted, state.nodes_of_type(NODE_TYPE))


class AgentIndex:
    """Finds agents' nodes during one command, with one pass over the chart."""

    def __init__(self, state: Workspace) -> None:
        self._state = state
        self._nodes: dict[str | None, str] | None = None

    def node_of(self, agent_id: str) -> Node | None:
        if self._nodes is None:
            self._nodes = {agent_id_of(node): node.id for node in charted_in(self._state)}
        node = self._state.nodes.get(self._nodes.get(agent_id, ""))
        return node if node and is_charted(node) and agent_id_of(node) == agent_id else None

    def add(self, agent_id: str, node_id: str) -> None:
        if self._nodes is not None:
            self._nodes[agent_id] = node_id


def charted(state: Workspace, node_id: str) -> Node:
    if (node := state.nodes.get(node_id)) is None:
        raise NodeNotFound(f"node {excerpt(node_id)} does not exist", {"id": node_id})
    if not is_charted(node):
        problem = f"node {excerpt(node_id)} is no agent's: provision it as an {NODE_TYPE} first"
        raise IllegalTransition(problem, {"id": node_id})
    return node


def changes_of(state: Workspace, steps: Callable[["Chart"], None]) -> list[Change]:
    """What `steps` does, tried on the state and taken off again."""
    chart, savepoint = Chart(state), state.savepoint()
    try:
        steps(chart)
    finally:
        state.rollback(savepoint)
    return chart.changes


class Chart:
    def __init__(self, state: Workspace) -> None:
        self.state = state
        self.changes: list[Change] = []
        self._agents = AgentIndex(state)

    def node(self, node_id: str) -> Node:
        return charted(self.state, node_id)

    def provision(self, wanted: AddNode) -> None:
        """A new node, one that was only drawn, or another try for one that failed or is offline."""
        node = self.state.nodes.get(wanted.id)
        if is_charted(node):
            self.set_status(wanted.id, "provisioning")
            return
        fresh = {MARK: FORMAT, "status": "provisioning"}
        if node is not None and node.node_type == NODE_TYPE:
            self._run(UpdateNode(id=node.id, data=dict.fromkeys(OWN_FIELDS) | fresh))
        else:
            self._run(replace(wanted, node_type=NODE_TYPE, data=fresh))
        self._log("WORKSPACE_PROVISIONING", wanted.id, previous=None, reason=None)

    def set_status(
        self, node_id: str, status: Status, reason: str | None = None, **more: Any
    ) -> None:
        event_type, sources = TRANSITIONS[status]
        self.require(node_id, sources, f"become {status}")
        previous = self.node(node_id).data["status"]
        self._set(node_id, status=status, reason=reason)
        self._log(event_type, node_id, previous=previous, reason=reason, **more)

    def require(self, node_id: str, statuses: tuple[Status, ...], doing: str) -> None:
        if (status := self.node(node_id).data["status"]) not in statuses:
            raise IllegalTransition(
                f"node {excerpt(node_id)} is {status}, and can {doing} only when it is "
                f"{' or '.join(statuses)}",
                {"id": node_id, "status": status, "allowed_from": list(statuses)},
            )

    def require_agent(self, node_id: str, actor: str, agent_id: str | None) -> None:
        """So that an agent that was replaced or moved cannot keep its old node alive."""
        agent = self.node(node_id).data.get("agent", {})
        if agent.get("actor") != actor or agent_id not in (None, agent["id"]):
            raise _refusal(node_id, "has another agent or none: only its own may report on it")

    def introduce(self, node_id: str, agent: JsonObject) -> None:
        """The node's own agent, with what its registration tells of it."""
        if self.node(node_id).data["status"] in LIVE:
            self.replace(node_id, agent)
        else:
            self._set(node_id, agent=agent)

    def assign(self, node_id: str, agent: JsonObject) -> None:
        self._check_vacant(node_id)
        self._check_unassigned(agent["id"], node_id)
        self._set(node_id, agent=agent)
        self._log("AGENT_ASSIGNED", node_id, agent=agent)

    def replace(self, node_id: str, agent: JsonObject) -> None:
        previous = self._agent_of(node_id)
        self._check_unassigned(agent["id"], node_id)
        if previous["id"] == agent["id"] and "actor" in previous:
            agent = {"actor": previous["actor"], **agent}
        if not is_same(previous, agent):
            if previous["id"] != agent["id"]:
                self._vacate(node_id, "its agent was replaced")
            self._set(node_id, agent=agent)
            self._log("AGENT_REPLACED", node_id, agent=agent, previous=previous)

    def transfer(self, node_id: str, target_id: str) -> None:
        agent, card = self._agent_of(node_id), self.node(node_id).data.get("card")
        self._check_vacant(target_id)
        self._vacate(node_id, "its agent moved")
        self._set(target_id, agent=agent, card=card)
        self._log("AGENT_MOVED", node_id, agent_id=agent["id"], target_id=target_id)

    def unassign(self, node_id: str, reason: str | None) -> None:
        agent = self._agent_of(node_id)
        self._vacate(node_id, "its agent was removed")
        self._log("AGENT_REMOVED", node_id, agent_id=agent["id"], reason=reason)

    def set_card(self, node_id: str, card: JsonObject) -> None:
        card = merge_patch({}, card)  # Without its nulls, which a patch cannot carry.
        if not is_same(self.node(node_id).data.get("card"), card):
            self._set(node_id, card=card)
            self._log("AGENT_CARD_UPDATED", node_id, card=card)

    def expand(self, node_id: str, members: list[tuple[AddNode, JsonObject | None]]) -> None:
        if self.node(node_id).data.get("expanded"):
            raise _refusal(node_id, "is a team already: provision more members into it")
        for place, (member, agent) in enumerate(members):
            x = (place - (len(members) - 1) / 2) * _MEMBER_WIDTH
            member = replace(member, node_type=NODE_TYPE, parent=node_id, x=x, y=_MEMBER_DROP)
            decide(self.state, member)  # A member must be new.
            self.provision(member)
            if agent is not None:
                self.assign(member.id, agent)
        self._set(node_id, expanded=True)
        self._log("WORKSPACE_EXPANDED", node_id, members=[member.id for member, _ in members])

    def collapse(self, node_id: str, reason: str) -> None:
        children = sorted(self.state.children_of(node_id))
        members = [each for each in children if is_charted(self.state.nodes[each])]
        if not (self.node(node_id).data.get("expanded") or members):
            raise _refusal(node_id, "is no team")
        for member in members:
            for change in decide(self.state, RemoveNode(id=member, recursive=True, reason=reason)):
                node = self.state.nodes.get(change.payload["id"])
                if change.type == "NodeRemoved" and node and is_charted(node):
                    self.changes += removal_events(node, reason)
                self._apply(change)
        self._set(node_id, expanded=None)
        self._log("WORKSPACE_COLLAPSED", node_id, members=members)

    def _vacate(self, node_id: str, why: str) -> None:
        if self.node(node_id).data["status"] in LIVE:
            self.set_status(node_id, "offline", why)
        self._set(node_id, agent=None, card=None)

    def _agent_of(self, node_id: str) -> JsonObject:
        agent: JsonObject | None = self.node(node_id).data.get("agent")
        if agent is None:
            raise _refusal(node_id, "has no agent: assign one")
        return agent

    def _check_vacant(self, node_id: str) -> None:
        if (agent_id := agent_id_of(self.node(node_id))) is not None:
            raise _refusal(node_id, f"has the agent {excerpt(agent_id)}: replace or remove it")

    def _check_unassigned(self, agent_id: str, but_for: str) -> None:
        if (other := self._agents.node_of(agent_id)) is not None and other.id != but_for:
            raise _refusal(other.id, f"has the agent {excerpt(agent_id)} already: move it")

    def _set(self, node_id: str, **fields: Any) -> None:
        data = self.node(node_id).data
        wanted = {name: value for name, value in (data | fields).items() if value is not None}
        patch = {k: v for k, v in patch_between(data, wanted).items() if k in fields}
        if patch:
            self._run(UpdateNode(id=node_id, data=patch))
        if agent := fields.get("agent"):
            self._agents.add(agent["id"], node_id)

    def _log(self, event_type: str, node_id: str, **fields: Any) -> None:
        self.changes.append(lifecycle_event(event_type, self.node(node_id), **fields))

    def _run(self, command: Command) -> None:
        for change in decide(self.state, command):
            self._apply(change)

    def _apply(self, change: Change) -> None:
        apply_change(self.state, *change)
        self.changes.append(change)


def _refusal(node_id: str, problem: str) -> IllegalTransition:
    return IllegalTransition(f"node {excerpt(node_id)} {problem}", {"id": node_id})
