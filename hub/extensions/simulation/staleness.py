"""A rule of the pipeline: a result says which of its inputs have changed since it was made."""

import msgspec

from hub.extensions.simulation.feeds import MODEL_TYPE, RESULT_TYPE, givens_of
from hub_protocol import Change, Node, Workspace
from hub_protocol.reducer import apply_change
from hub_protocol.values import JsonObject, is_same, maps_in

_MARKS = ("stale", "changed")
# A row that has only moved, or has a new key, still gives the same.
_COMPARED = ("given", "unit_cell", "unit_hints", "decimal_mark", "source_ref")
_OF_A_FEED = frozenset(("rows", "columns", "values", "blob"))


def marks_for(state: Workspace, result: JsonObject) -> JsonObject:
    model = state.nodes.get(str(result.get("model")))
    return _marks(model, _given_to(state, model), result)


def _given_to(state: Workspace, model: Node | None) -> JsonObject:
    return dict(msgspec.to_builtins(givens_of(state, model))) if model else {}


def _marks(model: Node | None, now: JsonObject, result: JsonObject) -> JsonObject:
    """What the call itself has set stays as it was."""
    if model is None or model.data.get("blob") != result.get("fmu"):
        return {"stale": True, "changed": []}
    then = {str(each.get("name")): each for each in maps_in(result, "inputs")}
    changed = [
        name
        for name in then | now
        for before, after in [(then.get(name, {}), now.get(name, {}))]
        if before.get("origin") != "call"
        if not (
            before and after and all(is_same(before.get(it), after.get(it)) for it in _COMPARED)
        )
    ]
    return {"stale": bool(changed), "changed": changed}


class Staleness:
    """The marks come before the change that causes them, in the same command."""

    def concerns(self, state: Workspace, change: Change) -> bool:
        return change.payload.get("node_type") == RESULT_TYPE or bool(_models_of(state, change))

    def amend(self, state: Workspace, change: Change, *, is_reversal: bool) -> list[Change]:
        payload = change.payload
        if change.type == "NodeAdded" and payload["node_type"] == RESULT_TYPE:
            data = payload.get("data") or {}
            return [Change(change.type, payload | {"data": data | marks_for(state, data)})]
        if (
            is_reversal
            and change.type == "NodeUpdated"
            and _type_of(state, payload["id"]) == RESULT_TYPE
        ):
            data = {k: v for k, v in (payload.get("data") or {}).items() if k not in _MARKS}
            return (
                [Change(change.type, payload | {"data": data})]
                if data or "label" in payload
                else []
            )
        if not (models := _models_of(state, change)):
            return [change]
        savepoint, marks = state.savepoint(), []
        try:
            apply_change(state, *change)
            given = {id: _given_to(state, state.nodes.get(id)) for id in models}
            for result in state.nodes_of_type(RESULT_TYPE):
                if (id := str(result.data.get("model"))) in models:
                    fresh = _marks(state.nodes.get(id), given[id], result.data)
                    if any(result.data.get(name) != fresh[name] for name in _MARKS):
                        marks.append(Change("NodeUpdated", {"id": result.id, "data": fresh}))
        finally:
            state.rollback(savepoint)
        return [*marks, change]


def _models_of(state: Workspace, change: Change) -> set[str]:
    """Those whose inputs it may change."""
    type, payload = change
    ends: list[str] = []
    if type == "NodeUpdated":
        if not _OF_A_FEED.isdisjoint(payload.get("data") or ()):
            edges = map(state.edges.__getitem__, state.edges_at(payload["id"]))
            ends = [payload["id"], *(end for it in edges for end in (it.source, it.target))]
    elif type == "NodeAdded":
        return {payload["id"]} if payload["node_type"] == MODEL_TYPE else set()
    elif type == "NodeRemoved":
        ends = [payload["id"]]
    elif type == "EdgeAdded":
        ends = [payload["source"], payload["target"]]
    elif type in ("EdgeUpdated", "EdgeRemoved") and (edge := state.edges.get(payload["id"])):
        ends = [edge.source, edge.target]
    return {id for id in ends if _type_of(state, id) == MODEL_TYPE}


def _type_of(state: Workspace, id: str) -> str | None:
    return node.node_type if (node := state.nodes.get(id)) else None
