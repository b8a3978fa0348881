"""A rule of the pipeline: a result says which of its inputs have changed since it was made."""

from collections.abc import Iterator
from functools import cache

import msgspec

from hub.extensions.simulation.feeds import MODEL_TYPE, RESULT_TYPE, feed_of, givens_of
from hub.extensions.simulation.rows import key_of
from hub_protocol import Change, Edge, Node, Workspace
from hub_protocol.reducer import apply_change
from hub_protocol.values import JsonObject, is_same, maps_in

_MARKS = ("stale", "changed")
# A row that has only moved still gives the same.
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
    """The marks come before the command's last change, which is its acknowledgement."""

    def concerns(self, state: Workspace, change: Change) -> bool:
        return bool(_models_of(state, change))

    def amend_all(
        self, state: Workspace, changes: list[Change], *, is_reversal: bool
    ) -> list[Change]:
        amended, models, savepoint = [], set[str](), state.savepoint()
        try:
            for change in changes:
                models |= _models_of(state, change)
                for each in _completed(state, change, is_reversal):
                    apply_change(state, *each)
                    amended.append(each)
            patches = dict(_patches(state, models)) if amended else {}
        finally:
            state.rollback(savepoint)
        if not patches:
            return amended
        type, payload = last = amended.pop()
        if type == "NodeAdded" and (own := patches.pop(payload["id"], None)):
            last = Change(type, payload | {"data": payload["data"] | own})
        marks = (Change("NodeUpdated", {"id": id, "data": it}) for id, it in patches.items())
        return [*amended, *marks, last]


def _completed(state: Workspace, change: Change, is_reversal: bool) -> list[Change]:
    """Only this rule sets marks. A new feed notes its row's key, and a pasted result its model."""
    type, payload = change
    data = payload.get("data") or {}
    if type == "NodeUpdated" and _type_of(state, payload["id"]) == RESULT_TYPE:
        rest = {name: value for name, value in data.items() if name not in _MARKS}
        is_empty = is_reversal and not rest and "label" not in payload
        return [] if is_empty else [Change(type, payload | {"data": rest})]
    if type != "EdgeAdded" or is_reversal:
        return [change]
    edge = msgspec.convert(payload, Edge)
    if (feed := feed_of(state, edge)) and (key := key_of(feed.row or {})) and "key" not in data:
        return [Change(type, payload | {"data": data | {"key": key}})]
    ends = _type_of(state, edge.source), _type_of(state, edge.target)
    is_result = data.get("kind") == "result" and ends == (MODEL_TYPE, RESULT_TYPE)
    if is_result and state.nodes[edge.target].data.get("model") != edge.source:
        return [Change("NodeUpdated", {"id": edge.target, "data": {"model": edge.source}}), change]
    return [change]


def _patches(state: Workspace, models: set[str]) -> Iterator[tuple[str, JsonObject]]:
    given_to = cache(lambda id: _given_to(state, state.nodes.get(id)))
    for result in state.nodes_of_type(RESULT_TYPE):
        if (id := str(result.data.get("model"))) in models:
            fresh = _marks(state.nodes.get(id), given_to(id), result.data)
            if any(result.data.get(name) != fresh[name] for name in _MARKS):
                yield result.id, fresh


def _models_of(state: Workspace, change: Change) -> set[str]:
    """Those whose results it may concern."""
    type, payload = change
    ends: list[str] = []
    data = payload.get("data") or {}
    if type == "NodeAdded":
        of_type = {MODEL_TYPE: {payload["id"]}, RESULT_TYPE: {str(data.get("model"))}}
        return of_type.get(payload["node_type"], set())
    if type == "NodeUpdated" and _type_of(state, payload["id"]) == RESULT_TYPE:
        return {str((state.nodes[payload["id"]].data | data).get("model"))}
    if type == "NodeUpdated" and not _OF_A_FEED.isdisjoint(data):
        edges = map(state.edges.__getitem__, state.edges_at(payload["id"]))
        ends = [payload["id"], *(end for it in edges for end in (it.source, it.target))]
    elif type == "NodeRemoved":
        ends = [payload["id"]]
    elif type == "EdgeAdded":
        ends = [payload["source"], payload["target"]]
    elif type in ("EdgeUpdated", "EdgeRemoved") and (edge := state.edges.get(payload["id"])):
        ends = [edge.source, edge.target]
    return {id for id in ends if _type_of(state, id) == MODEL_TYPE}


def _type_of(state: Workspace, id: str) -> str | None:
    return node.node_type if (node := state.nodes.get(id)) else None
