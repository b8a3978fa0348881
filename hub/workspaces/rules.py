"""What extensions say about changes: their rules, their schemas and their commit hooks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

import pydantic

from hub.storage.workspace_key import WorkspaceKey
from hub.workspaces.item_changes import NodeChange
from hub_protocol import Change, Event, Identity, Workspace
from hub_protocol.events import PRESENTATIONAL
from hub_protocol.reducer import apply_change
from hub_protocol.work import checkpoint


class EventRule(Protocol):
    """Rewrites a command's events. It is for what a plain rule cannot do: adding events of its own.

    It never sees a lone move or resize, nor what its own extension writes in a transaction.
    """

    def concerns(self, state: Workspace, change: Change) -> bool:
        """Whether to call `amend` for the command. `state` is from before the whole command."""

    def amend(self, state: Workspace, changes: list[Change], *, is_reversal: bool) -> list[Change]:
        """What to log instead, or a `HubError`. It must leave `state` as it found it."""


class ItemRule(NamedTuple):
    """For the nodes of some types, or the edges that end at them. With none it is for all."""

    kind: Literal["node", "edge"]
    node_types: frozenset[str]
    function: Callable[[Any], Any]


class Committed(NamedTuple):
    """One command that is now durable. `changes` has the nodes of the types that were asked for."""

    workspace: WorkspaceKey
    identity: Identity
    events: Sequence[Event]
    changes: Sequence[NodeChange]


class CommitHook(NamedTuple):
    """With no `node_types` it hears of every command. `notify` must not wait or raise."""

    node_types: frozenset[str]
    notify: Callable[[Committed], None]


@dataclass
class Rules:
    """Those of all extensions. Each event rule stands beside its extension's name."""

    event_rules: list[tuple[str, EventRule]] = field(default_factory=list)
    item_rules: list[ItemRule] = field(default_factory=list)
    schemas: dict[str, type[pydantic.BaseModel]] = field(default_factory=dict)
    hooks: list[CommitHook] = field(default_factory=list)
    # These follow from the above. They let a command that concerns nobody pass at a glance.
    watched_types: set[str] = field(default_factory=set)
    watches_all: bool = False
    watches_edges: bool = False

    def add_item_rule(self, rule: ItemRule) -> None:
        self.item_rules.append(rule)
        if rule.kind == "edge":
            self.watches_edges = True
        else:
            self.watched_types |= rule.node_types
            self.watches_all |= not rule.node_types

    def add_schema(self, node_type: str, model: type[pydantic.BaseModel]) -> None:
        if node_type in self.schemas:
            raise ValueError(f"two extensions declare the node type {node_type}")
        self.schemas[node_type] = model
        self.watched_types.add(node_type)

    def add_hook(self, hook: CommitHook) -> None:
        self.hooks.append(hook)
        self.watched_types |= hook.node_types
        self.watches_all |= not hook.node_types


def amend_each(
    state: Workspace, changes: list[Change], amend: Callable[[Change], list[Change]]
) -> list[Change]:
    """For an `EventRule` that takes events one by one. `state` has the earlier ones meanwhile."""
    amended, savepoint = [], state.savepoint()
    try:
        for change in changes:
            checkpoint()
            for each in [change] if change.type in PRESENTATIONAL else amend(change):
                apply_change(state, *each)
                amended.append(each)
    finally:
        state.rollback(savepoint)
    return amended
