"""Keeps the chart true when ordinary commands meet an agent's node."""

from typing import Any

import msgspec
from pydantic import TypeAdapter

from hub.api.events import amend_each, node_changed_by, without_fields
from hub.extensions.agents.chart import (
    FORMAT,
    MARK,
    NODE_TYPE,
    OWN_FIELDS,
    AgentIndex,
    charted_in,
    is_charted,
    lifecycle_event,
    removal_events,
)
from hub.extensions.agents.inputs import Agent, Card
from hub_protocol import Change, HubError, Node, Workspace
from hub_protocol.errors import IllegalTransition, excerpt
from hub_protocol.events import changed_fields
from hub_protocol.reducer import data_after
from hub_protocol.values import JsonObject, is_same

_CARD = TypeAdapter[Any](Card)


class ChartRule:
    """A lifecycle's event goes before the ordinary one, which stays the last of its command."""

    def concerns(self, state: Workspace, change: Change) -> bool:
        if change.type == "NodeAdded":
            return bool(change.payload["node_type"] == NODE_TYPE)
        if change.type == "CanvasCleared":
            return any(charted_in(state))
        node = node_changed_by(state, change)
        return node is not None and node.node_type == NODE_TYPE

    def amend(self, state: Workspace, changes: list[Change], *, is_reversal: bool) -> list[Change]:
        agents = AgentIndex(state)
        return amend_each(state, changes, lambda it: self._amend(state, agents, it, is_reversal))

    def _amend(
        self, state: Workspace, agents: AgentIndex, change: Change, is_reversal: bool
    ) -> list[Change]:
        kind, payload = change
        if not self.concerns(state, change):
            return [change]
        if kind == "NodeAdded":
            return self._added(agents, change)
        if kind == "CanvasCleared":
            reason = "the canvas was cleared"
            return [
                *(f for node in charted_in(state) for f in removal_events(node, reason)),
                change,
            ]
        node = state.nodes[payload["id"]]
        if changed_fields(change):
            return _without_own_fields(node, change, is_reversal)
        if is_charted(node) and kind == "NodeRemoved":
            return [*removal_events(node, payload.get("reason")), change]
        if is_charted(node) and kind == "NodeReparented" and payload["parent"] != node.parent:
            moved = lifecycle_event(
                "WORKSPACE_MOVED", node, target_id=payload["parent"], previous=node.parent
            )
            return [moved, change]
        return [change]

    def _added(self, agents: AgentIndex, change: Change) -> list[Change]:
        """One that is pasted, imported or brought back begins again: nobody has heard from it."""
        if not is_charted(node := msgspec.convert(change.payload, Node)):
            return [change]
        data = {name: value for name, value in node.data.items() if name not in OWN_FIELDS}
        data |= {MARK: FORMAT, "status": "provisioning", **_kept_fields(agents, node.data)}
        node = msgspec.structs.replace(node, data=data)
        events = [lifecycle_event("WORKSPACE_PROVISIONING", node, previous=None, reason=None)]
        if "agent" in data:
            agents.add(data["agent"]["id"], node.id)
            events.append(lifecycle_event("AGENT_ASSIGNED", node, agent=data["agent"]))
        return [*events, Change(change.type, change.payload | {"data": data})]


def _kept_fields(agents: AgentIndex, data: JsonObject) -> JsonObject:
    kept: JsonObject = {"expanded": True} if data.get("expanded") is True else {}
    try:
        if "agent" in data:
            agent = Agent.model_validate(data["agent"])
            if agents.node_of(agent.id) is not None:
                return kept
            kept["agent"] = agent.stored()
        if "card" in data:
            kept["card"] = _CARD.validate_python(data["card"]).stored()
    except (ValueError, HubError):
        raise IllegalTransition("the agent or the card in an agent's node is not valid") from None
    return kept


def _without_own_fields(node: Node, change: Change, is_reversal: bool) -> list[Change]:
    guarded, after = OWN_FIELDS if is_charted(node) else (MARK,), data_after(node.data, change)
    touched = [name for name in guarded if not is_same(node.data.get(name), after.get(name))]
    if not is_charted(node) and after.get(MARK) != FORMAT:
        touched = []
    if not touched:
        return [change]
    if not is_reversal:
        raise IllegalTransition(
            f"the field {excerpt(touched[0])} of node {excerpt(node.id)} changes only through the "
            "agents operations",
            {"id": node.id, "field": touched[0]},
        )
    return without_fields(change, touched)
