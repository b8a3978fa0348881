"""The ordinary events that lead from a state to a goal. The canvas is whole after each of them."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from msgspec.structs import asdict, replace

from hub.storage.projection import Projection
from hub.undo.goal import Goal
from hub_protocol import Change, Edge, HubError, Node
from hub_protocol.deltas import apply_delta, delta_of, text_in
from hub_protocol.differences import differences
from hub_protocol.edits import apply_edits
from hub_protocol.events import Kind, data_edited
from hub_protocol.values import JsonObject, is_same, merge_patch, patch_between

_Item = TypeVar("_Item", Node, Edge)

# No event changes these.
FIXED_FIELDS: dict[type, tuple[str, ...]] = {
    Node: ("node_type",),
    Edge: ("source", "target", "source_handle", "target_handle"),
}


def is_same_item(one: _Item | None, other: _Item | None) -> bool:
    return one is other or (one == other and is_same(one and one.data, other and other.data))


def changes_toward(state: Projection, goal: Goal) -> list[Change]:
    """`goal` must fit `state`."""
    nodes = {k: v for k, v in goal.nodes.items() if not is_same_item(v, state.nodes.get(k))}
    edges = {k: v for k, v in goal.edges.items() if not is_same_item(v, state.edges.get(k))}
    edited = {key: _edited(state, key, edits) for key, edits in goal.edits.items()}

    def start(kind: Kind, item_id: str) -> tuple[Any, list[Change]]:
        """An item after the edits that are made to it, and their event."""
        return edited.get((kind, item_id)) or (state.find(kind, item_id), [])

    remade = {each for each, node in nodes.items() if _must_remake(start("node", each)[0], node)}
    cut = {each for each, edge in edges.items() if _must_remake(start("edge", each)[0], edge)}
    cut.update(each for each, edge in edges.items() if edge is None)
    cut.update(edge for each in remade for edge in state.edges_at(each))
    lifted = {child for each in remade for child in state.children_of(each)}

    changes = [Change("EdgeRemoved", {"id": each}) for each in sorted(cut)]
    # Before their tables change, so that a redo can tell which rows and columns they named.
    for edge in (
        it for _, it in sorted(edges.items()) if it and it.id in state.edges and it.id not in cut
    ):
        now, edits = start("edge", edge.id)
        update = _update(now, edge, "label", "edge_type") | _merged(goal, "edge", now, edge)
        changes += [*edits, Change("EdgeUpdated", {"id": edge.id, **update})] if update else edits
    changes += (_reparented(state.nodes[each], None) for each in sorted(lifted))
    changes += (Change("NodeRemoved", {"id": each}) for each in sorted(remade))
    # Parents first: once a node's new parent is in its final place, no cycle can form.
    wanted = filter(None, (goal.node(state, each) for each in (*nodes, *lifted - nodes.keys())))
    for node in _parents_first(wanted, lambda each: goal.node(state, each)):
        if node.id in remade or node.id not in state.nodes:
            changes.append(Change("NodeAdded", asdict(node)))
        else:
            now, edits = start("node", node.id)
            changes += (*edits, *_node_changes(state, goal, now, node, is_lifted=node.id in lifted))
    doomed = (state.nodes[each] for each, node in nodes.items() if node is None)
    for node in reversed(_parents_first(doomed, state.nodes.get)):
        changes.append(Change("NodeRemoved", {"id": node.id}))
    for edge in filter(None, (goal.edge(state, each) for each in sorted({*edges, *cut}))):
        if edge.id in cut or edge.id not in state.edges:
            changes.append(Change("EdgeAdded", asdict(edge)))
    return changes


def _edited(
    state: Projection, key: tuple[Kind, str], edits: list[JsonObject]
) -> tuple[Any, list[Change]] | None:
    """None if they do not fit the item as it is, as when the step also replaced what it edited."""
    texts = state.texts.get(key[1], ()) if key[0] == "node" else ()
    edits = [edit for edit in edits if edit["path"][0] not in texts]
    if (item := state.find(*key)) is None or not edits:
        return None
    try:
        return replace(item, data=apply_edits(item.data, edits)), [data_edited(*key, edits)]
    except HubError:
        return None


def _must_remake(now: _Item | None, wanted: _Item | None) -> bool:
    if now is None or wanted is None:
        return False
    if any(getattr(now, name) != getattr(wanted, name) for name in FIXED_FIELDS[type(now)]):
        return True
    # A merge patch cannot put a null into data.
    return not is_same(merge_patch(now.data, patch_between(now.data, wanted.data)), wanted.data)


def _node_changes(
    state: Projection, goal: Goal, now: Node, node: Node, *, is_lifted: bool
) -> Iterator[Change]:
    if node.parent != (None if is_lifted else now.parent):
        yield _reparented(node, node.parent)
    elif (node.x, node.y) != (now.x, now.y):
        yield Change("NodeMoved", {"id": node.id, "x": node.x, "y": node.y})
    if (node.width, node.height) != (now.width, now.height):
        yield Change("NodeResized", {"id": node.id, "width": node.width, "height": node.height})
    update = _update(now, node, "label") | _merged(goal, "node", now, node)
    patch = update.pop("data", {})
    for field in state.texts.get(node.id, ()):
        old, new = text_in(now, field), patch.get(field)
        if isinstance(new, str) and new != old:
            delta = delta_of(goal.splices.get((node.id, field), ()))
            if apply_delta(old, delta) != new:
                delta = delta_of(differences(old, new))
            yield Change("TextEdited", {"id": node.id, "field": field, "delta": delta})
            del patch[field]
    if update or patch:
        yield Change("NodeUpdated", {"id": node.id, **update, **({"data": patch} if patch else {})})


def _merged(goal: Goal, kind: Kind, now: _Item, wanted: _Item) -> JsonObject:
    is_merged = (kind, now.id) in goal.merged_labels and now.label != wanted.label
    return {"merged": True} if is_merged else {}


def _update(now: _Item, wanted: _Item, *fields: str) -> JsonObject:
    update: dict[str, Any] = {
        name: getattr(wanted, name)
        for name in fields
        if getattr(wanted, name) != getattr(now, name)
    }
    patch = patch_between(now.data, wanted.data)
    return {**update, "data": patch} if patch else update


def _reparented(node: Node, parent: str | None) -> Change:
    return Change("NodeReparented", {"id": node.id, "parent": parent, "x": node.x, "y": node.y})


def _parents_first(nodes: Iterable[Node], find: Callable[[str], Node | None]) -> list[Node]:
    depths: dict[str | None, int] = {None: 0}

    def depth_of(node: Node) -> int:
        trail = []
        at: str | None = node.id
        while at is not None and at not in depths:
            trail.append(at)
            found = find(at)
            at = None if found is None else found.parent
        for depth, each in enumerate(reversed(trail), depths[at] + 1):
            depths[each] = depth
        return depths[node.id]

    return sorted(nodes, key=depth_of)
