"""Holds a command's effect against the extensions' rules and schemas."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import msgspec
import pydantic

from hub.workspaces.item_changes import ItemChange, Origin, Transition, apply_and_compare
from hub.workspaces.rules import ItemRule, Rules
from hub_protocol import Change, Edge, Limits, Node, Workspace, errors
from hub_protocol.decisions import check_evidence
from hub_protocol.errors import excerpt
from hub_protocol.events import (
    CLEARED,
    EVENT_PAYLOADS,
    PRESENTATIONAL,
    YJS_UPDATED,
    data_edited,
    subject_of,
)
from hub_protocol.operations import invalid_input
from hub_protocol.reducer import apply_change
from hub_protocol.values import JsonObject, check_value, is_same, normal_form
from hub_protocol.work import checkpoint

_MAX_DEPTH = Limits().max_depth
_AMENDABLE = ("label", "data", "x", "y", "width", "height")


def is_watched(rules: Rules, state: Workspace, changes: Sequence[Change]) -> bool:
    """Whether a rule, a schema or a hook may want to see this command."""
    if rules.watches_all:
        return True
    for change in changes:
        if change.type in PRESENTATIONAL and len(changes) == 1:  # Most commands are such.
            return state.nodes[change.payload["id"]].node_type in rules.watched_types
        if change.type == CLEARED:
            return True
        kind, item_id = subject_of(change) or (None, "")
        if kind == "edge" and rules.watches_edges:
            return True
        if change.type == "NodeAdded" and change.payload["node_type"] in rules.watched_types:
            return True
        node = state.nodes.get(item_id) if kind == "node" else None
        if node is not None and node.node_type in rules.watched_types:
            return True
    return False


def enforce(
    rules: Rules,
    state: Workspace,
    changes: list[Change],
    origin: Origin,
    completed: Callable[[Change], Iterable[Change]],
) -> tuple[list[Change], list[Transition]]:
    """The changes with the rules' amendments, and what they do to the watched items."""
    end_types: dict[int, set[str]] = {}

    def is_wanted(item: Node | Edge) -> bool:
        if isinstance(item, Node):
            return rules.watches_all or item.node_type in rules.watched_types
        if rules.watches_edges:  # Now, as its nodes may be removed next.
            ends = (state.nodes.get(end) for end in (item.source, item.target))
            end_types[id(item)] = {end.node_type for end in ends if end is not None}
        return rules.watches_edges

    docs: dict[str, list[str]] = {}
    for each in changes:
        if each.type == YJS_UPDATED:
            docs.setdefault(each.payload["id"], []).append(each.payload["field"])
    savepoint, amendments = state.savepoint(), list[Change]()
    try:
        transitions: list[Any] = apply_and_compare(state, changes, is_wanted)
        for at, (before, after) in enumerate(transitions):
            checkpoint()
            item = before or after
            is_node = isinstance(item, Node)
            kind, types = ("node", {item.node_type}) if is_node else ("edge", end_types[id(item)])
            for rule in rules.item_rules:
                if rule.kind == kind and (not rule.node_types or rule.node_types & types):
                    try:
                        shown = _with_marks(
                            after, docs.get(item.id, ()) if is_node and before else ()
                        )
                        wanted = _amendments_of(rule, before, shown, origin, state)
                    except errors.HubError:
                        raise
                    except (
                        Exception
                    ) as error:  # Bad data may be to blame, and then the schema says why.
                        _check_schema(rules, before, after)
                        error.add_note(f"in the rule {_name_of(rule)}")
                        raise
                    for change in wanted:
                        for each in completed(change):
                            apply_change(state, *each)
                            amendments.append(each)
                    after = after and state.find(kind, after.id)
            _check_schema(rules, before, after)
            transitions[at] = before, after
    finally:
        state.rollback(savepoint)
    if changes[-1].type in EVENT_PAYLOADS and changes[-1].type != "ReversalSkipped":
        return [*changes, *amendments], transitions
    return [*changes[:-1], *amendments, changes[-1]], transitions  # That one names the command.


def _with_marks(node: Any, fields: Sequence[str]) -> Any:
    """So that a rule which compares data notices a change of a Yjs doc."""
    if node is None or not fields:
        return node
    marks = {field: {"yjs_updated": True} for field in fields}
    return msgspec.structs.replace(node, data=node.data | marks)


def _name_of(rule: ItemRule) -> str:
    function = getattr(rule.function, "func", rule.function)
    return f"{function.__module__}.{getattr(function, '__name__', function)}"


def _amendments_of(
    rule: ItemRule, before: Any, after: Any, origin: Origin, state: Workspace
) -> list[Change]:
    change = ItemChange(origin, before, after, state)
    wanted = rule.function(change)
    if wanted is None:  # It may have edited its copy in place.
        wanted = vars(change).get("after")
    if wanted is None:
        return []
    if after is None or type(wanted) is not type(after):
        raise TypeError("a rule returns None or an amended `after`; to refuse, raise Refused")
    differing = {
        name: value
        for name, value in msgspec.structs.asdict(wanted).items()
        if not is_same(value, getattr(after, name))
    }
    if fixed := differing.keys() - _AMENDABLE:
        raise TypeError(f"a rule cannot amend the field {min(fixed)}")
    if not differing:
        return []
    try:
        check_value(differing, _MAX_DEPTH + 1)
        wanted = msgspec.convert(msgspec.structs.asdict(wanted), type(after))
    except (errors.HubError, msgspec.ValidationError) as error:
        raise TypeError(f"the rule's amendment is invalid: {error}") from None
    return _changes_between(after, wanted, differing)


def _changes_between(old: Any, new: Any, differing: JsonObject) -> list[Change]:
    changes, is_node = [], isinstance(old, Node)
    if "label" in differing:
        update = {"id": old.id, "label": new.label}
        changes.append(Change("NodeUpdated" if is_node else "EdgeUpdated", update))
    if differing.keys() & {"x", "y"}:
        changes.append(Change("NodeMoved", {"id": old.id, "x": new.x, "y": new.y}))
    if differing.keys() & {"width", "height"}:
        size = {"id": old.id, "width": new.width, "height": new.height}
        changes.append(Change("NodeResized", size))
    if "data" in differing:
        if not is_node:
            check_evidence(old.id, new.data)
        edits = _edits_between(old.data, new.data, [])
        changes.append(data_edited("node" if is_node else "edge", old.id, edits))
    return changes


def _edits_between(old: JsonObject, new: JsonObject, path: list[str]) -> list[JsonObject]:
    edits: list[JsonObject] = [
        {"op": "remove", "path": [*path, key]} for key in old if key not in new
    ]
    for key, value in new.items():
        if isinstance(value, dict) and isinstance(old.get(key), dict):
            edits += _edits_between(old[key], value, [*path, key])
        elif key not in old or not is_same(old[key], value):
            edits.append({"op": "set", "path": [*path, key], "value": value})
    return edits


def _check_schema(rules: Rules, before: Node | Edge | None, node: Node | Edge | None) -> None:
    if not isinstance(node, Node) or (before is not None and before.data is node.data):
        return
    if (model := rules.schemas.get(node.node_type)) is None:
        return
    try:  # Strictly, as what is stored is the data itself and not the model's reading of it.
        model.model_validate_json(msgspec.json.encode(normal_form(node.data)), strict=True)
    except pydantic.ValidationError as error:
        problems = error.errors(include_input=False, include_url=False)
        invalid = invalid_input((("data", *each["loc"]), each["msg"]) for each in problems)
        message = f"node {excerpt(node.id)} is not a valid {node.node_type}: {invalid.message}"
        raise errors.ValidationError(message, {"id": node.id, **(invalid.details or {})}) from None
