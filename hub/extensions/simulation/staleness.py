"""The rule that marks a result as stale, and lists the inputs that have changed since its run."""

from collections.abc import Iterator
from functools import cache

import msgspec

from hub.api.events import node_changed_by, without_fields
from hub.extensions.simulation import series_feeds
from hub.extensions.simulation.feeds import (
    MODEL_TYPE,
    RESULT_TYPE,
    Feed,
    cites_outdated,
    feed_of,
    raw_inputs_of,
    with_choices,
)
from hub.extensions.simulation.raw_inputs import RawInput
from hub.extensions.simulation.rows import column_id, fields_of, key_of
from hub_protocol import Change, Edge, Node, Workspace, revisions, tables
from hub_protocol.anchors import tables_in
from hub_protocol.events import DATA_EDITED, changed_fields, subject_of
from hub_protocol.reducer import apply_change
from hub_protocol.revisions import OutdatedCitations
from hub_protocol.values import JsonObject, is_same, map_in, maps_in
from hub_protocol.work import checkpoint

_STALENESS_FIELDS = ("stale", "changed")
# A row that has only moved still gives the same.
_COMPARED: tuple[str, ...] = ("given", "unit_cell", "unit_hints", "decimal_mark")
_COMPARED += ("chosen_unit", "model_unit", "accept", "time")
# Only a result that has recorded its inputs' columns has recorded these.
_CONTEXT = ("heading", "units_near", "multipliers")
_COLUMNS = ("time_col", "col")
_INPUT_FIELDS = tables.FIELDS | {"values", "blob"}


def staleness_of(state: Workspace, result: JsonObject) -> JsonObject:
    return _Present(state).staleness_of(result)


class _Present:
    """What the canvas gives its models now. It reads each table and each model once."""

    def __init__(self, state: Workspace) -> None:
        self._state, self._tables = state, tables_in(state.nodes.get)
        self._outdated = OutdatedCitations(state)
        self._inputs = cache(lambda id: raw_inputs_of(state, state.nodes[id], self._tables))

    def staleness_of(self, result: JsonObject) -> JsonObject:
        """An input that the call itself has set cannot change."""
        model = self._state.nodes.get(str(result.get("model")))
        if model is None or model.data.get("blob") != result.get("fmu"):
            return {"stale": True, "changed": []}
        now: dict[str, RawInput] = self._inputs(model.id)
        used = [(str(each.get("name")), each) for each in maps_in(result, "inputs")]
        changed = dict.fromkeys(
            name
            for name, then in used
            if then.get("origin") != "call" and not self._is_same(then, now.get(name))
        )
        names = {name for name, _ in used}
        changed |= dict.fromkeys(name for name in now if name not in names)
        return {"stale": bool(changed), "changed": [*changed]}

    def _is_same(self, then: JsonObject, raw: RawInput | None) -> bool:
        if raw is None:
            return False
        if "run" in then:
            checkpoint()
            raw = with_choices(self._state, raw, {"col": then.get("col")}, self._tables)
        fields = _COMPARED + _CONTEXT * ("col" in then)
        now = {it: msgspec.to_builtins(getattr(raw, it)) for it in (*fields, "source_ref")}
        return (
            all(is_same(then.get(it), None if now[it] == [] else now[it]) for it in fields)
            and _has_same_source(then, now)
            and not cites_outdated(raw, self._outdated)
        )


def _has_same_source(before: JsonObject, after: JsonObject) -> bool:
    """A citation that has moved on to another revision of its document counts as the same."""
    one, other = map_in(before, "source_ref"), map_in(after, "source_ref")
    return is_same(one, other) or bool(one and other and one.get("slug") != other.get("slug"))


class StalenessRule:
    """Its updates come before the command's last change, which is its acknowledgement."""

    def concerns(self, state: Workspace, change: Change) -> bool:
        return bool(_affected_models(state, change))

    def amend(self, state: Workspace, changes: list[Change], *, is_reversal: bool) -> list[Change]:
        amended, models, savepoint = [], set[str](), state.savepoint()
        try:
            for change in changes:
                models |= _affected_models(state, change)
                for each in _amend_change(state, change, is_reversal):
                    apply_change(state, *each)
                    amended.append(each)
                    models |= _affected_models(state, each)
            patches = dict(_staleness_updates(state, models)) if amended else {}
        finally:
            state.rollback(savepoint)
        if not patches:
            return amended
        type, payload = last = amended.pop()
        if type == "NodeAdded" and (own := patches.pop(payload["id"], None)):
            last = Change(type, payload | {"data": payload["data"] | own})
        updates = (Change("NodeUpdated", {"id": id, "data": it}) for id, it in patches.items())
        return [*amended, *updates, last]


def _amend_change(state: Workspace, change: Change, is_reversal: bool) -> list[Change]:
    """Only this rule sets staleness. A new feed gets its row's key, a pasted result its model."""
    type, payload = change
    data = payload.get("data") or {}
    node = node_changed_by(state, change)
    if (
        node
        and node.node_type == RESULT_TYPE
        and not changed_fields(change).isdisjoint(_STALENESS_FIELDS)
    ):
        no_op = [] if is_reversal else [Change("NodeUpdated", {"id": node.id, "data": {}})]
        return without_fields(change, _STALENESS_FIELDS) or no_op
    if node and not is_reversal and _rearranges_columns(change):
        return [*_pin_columns(state, node), change]
    if type != "EdgeAdded" or is_reversal:
        return [change]
    edge = msgspec.convert(payload, Edge)
    if (feed := feed_of(state, edge)) and feed.row is None:
        table = tables.Table(feed.table.data)
        ids = {it: column_id(table, data[it]) or data[it] for it in _COLUMNS if it in data}
        return [Change(type, payload | {"data": data | ids})]
    if feed and isinstance(feed.row, int) and "key" not in data:
        key = key_of(tables.Table(feed.table.data).row(feed.row) or {})
        return [Change(type, payload | {"data": data | {"key": key}}) if key else change]
    ends = _type_of(state, edge.source), _type_of(state, edge.target)
    is_result = data.get("kind") == "result" and ends == (MODEL_TYPE, RESULT_TYPE)
    if is_result and state.nodes[edge.target].data.get("model") != edge.source:
        return [Change("NodeUpdated", {"id": edge.target, "data": {"model": edge.source}}), change]
    return [change]


def _rearranges_columns(change: Change) -> bool:
    edits = change.payload["edits"] if change.type == DATA_EDITED else ()
    return any(
        it["path"][0] == "layout" and it["op"] in ("insert", "move", "remove") for it in edits
    )


def _pin_columns(state: Workspace, node: Node) -> Iterator[Change]:
    """Write its column into each feed that names none, so that no other column replaces it."""
    table = tables.Table(node.data)
    for edge in map(state.edges.__getitem__, sorted(state.edges_at(node.id))):
        checkpoint()
        feed = feed_of(state, edge)
        if feed and feed.table is node and (ids := _unnamed_columns(table, feed, edge.data)):
            yield Change("EdgeUpdated", {"id": edge.id, "data": ids})


def _unnamed_columns(table: tables.Table, feed: Feed, choices: JsonObject) -> JsonObject:
    if feed.row is None:
        found = series_feeds.columns_of(table, feed.name, choices)
        pairs = () if isinstance(found, str) else zip(_COLUMNS, found, strict=True)
        return {name: column.id for name, column in pairs if choices.get(name) != column.id}
    if "col" in choices or (at := table.index_of(feed.row)) is None:
        return {}
    return {"col": column} if (column := fields_of(table, at, None)[1]) else {}


def _staleness_updates(state: Workspace, models: set[str]) -> Iterator[tuple[str, JsonObject]]:
    present = _Present(state)
    for result in state.nodes_of_type(RESULT_TYPE):
        if str(result.data.get("model")) in models:
            fresh = present.staleness_of(result.data)
            checkpoint(sum(map(len, fresh["changed"])))
            if any(result.data.get(name) != fresh[name] for name in _STALENESS_FIELDS):
                yield result.id, fresh


def _affected_models(state: Workspace, change: Change) -> set[str]:
    """The models whose results the change may make stale."""
    checkpoint()
    type, payload = change
    ends: list[str] = []
    data = payload.get("data") or {}
    if _changes_revisions(state, change):
        return {model.id for model in state.nodes_of_type(MODEL_TYPE)}
    if type == "NodeAdded":
        of_type = {MODEL_TYPE: {payload["id"]}, RESULT_TYPE: {str(data.get("model"))}}
        return of_type.get(payload["node_type"], set())
    (kind, id), fields = subject_of(change) or (None, ""), changed_fields(change)
    if kind == "node" and fields and _type_of(state, id) == RESULT_TYPE:
        return {str(state.nodes[id].data.get("model"))}
    if kind == "node" and not _INPUT_FIELDS.isdisjoint(fields):
        edges = map(state.edges.__getitem__, state.edges_at(id))
        ends = [id, *(end for it in edges for end in (it.source, it.target))]
    elif type == "NodeRemoved":
        ends = [id]
    elif type == "EdgeAdded":
        ends = [payload["source"], payload["target"]]
    elif kind == "edge" and (edge := state.edges.get(id)):
        ends = [edge.source, edge.target]
    return {id for id in ends if _type_of(state, id) == MODEL_TYPE}


def _changes_revisions(state: Workspace, change: Change) -> bool:
    type, payload = change
    if type == "NodeAdded":
        return revisions.FIELD in (payload.get("data") or {})
    if type == "NodeRemoved":
        return _type_of(state, payload["id"]) == revisions.DOCUMENT_TYPE
    return revisions.FIELD in changed_fields(change)


def _type_of(state: Workspace, id: str) -> str | None:
    return node.node_type if (node := state.nodes.get(id)) else None
