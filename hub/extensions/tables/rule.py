"""A rule of the pipeline: a table's edges follow their rows, and what a row says twice agrees."""

from hub.extensions.tables.levelling import levelled
from hub.extensions.tables.row_ids import with_ids_kept
from hub_protocol import Change, Workspace, tables
from hub_protocol.anchors import anchored_edges, with_edges_following
from hub_protocol.events import DATA_EDITED, changed_fields
from hub_protocol.merging import resolve_edits
from hub_protocol.reducer import apply_change
from hub_protocol.tables import IDENTIFY, REMOVED, Table
from hub_protocol.values import JsonObject, map_in, merge_patch
from hub_protocol.work import checkpoint


class TableRule:
    """A reversal sees to its own edges, as only the log says which rows they were on."""

    def concerns(self, state: Workspace, change: Change) -> bool:
        if change.type not in (DATA_EDITED, "NodeUpdated") or "id" not in change.payload:
            return False
        return not tables.FIELDS.isdisjoint(changed_fields(change))

    def amend(self, state: Workspace, changes: list[Change], *, is_reversal: bool) -> list[Change]:
        amended, savepoint = list[Change](), state.savepoint()
        try:
            for change in changes:
                checkpoint()
                if self.concerns(state, change):
                    change = _completed(state, change, is_reversal)
                more = [change] if is_reversal else with_edges_following(state, change)
                amended += more
                for each in more if len(changes) > 1 else ():
                    apply_change(state, *each)
        finally:
            state.rollback(savepoint)
        return amended


def _completed(state: Workspace, change: Change, is_reversal: bool) -> Change:
    node = state.nodes[change.payload["id"]]
    if not is_reversal and (node.node_type == tables.NODE_TYPE or anchored_edges(state, node.id)):
        change = _keeping_ids(node.data, change)
    payload = change.payload
    if change.type != DATA_EDITED:
        is_exempt = is_reversal or node.node_type != tables.NODE_TYPE
        return change if is_exempt else _showing_what_it_writes(state, change)
    edits = payload["edits"]
    if node.node_type == tables.NODE_TYPE:
        edits = levelled(node.data, edits, is_reversal=is_reversal)
    if not is_reversal and _may_rename(edits) and anchored_edges(state, node.id):
        edits = [*resolve_edits(node.data, [IDENTIFY])[0], *edits]
    return Change(DATA_EDITED, payload | {"edits": edits})


def _keeping_ids(data: JsonObject, change: Change) -> Change:
    """Where it writes all rows, or a whole row, without their ids."""
    if not isinstance(old := data.get("rows"), list):
        return change
    if change.type != DATA_EDITED:
        if not isinstance(new := (patch := change.payload["data"]).get("rows"), list):
            return change
        rows = with_ids_kept(old, new)
        return Change(change.type, change.payload | {"data": patch | {"rows": rows}})
    edits = []
    for number, edit in enumerate(change.payload["edits"]):
        match edit["op"], edit["path"], edit.get("value"):
            # A later edit may rely on the rows as they were written.
            case "set", ["rows"], list(new) if not _edits_rows(change, number):
                edit = edit | {"value": with_ids_kept(old, new)}
            case "set", ["rows", str(row_id)], dict(row) if "id" not in row:
                edit = edit | {"value": {"id": row_id, **row}}
        edits.append(edit)
    return Change(DATA_EDITED, change.payload | {"edits": edits})


def _edits_rows(change: Change, after: int) -> bool:
    return any(edit["path"][0] == "rows" for edit in change.payload["edits"][after + 1 :])


def _may_rename(edits: list[JsonObject]) -> bool:
    """Without stored ids, a row would then lose its id, or take that of its namesake."""
    paths = [edit["path"] for edit in edits if edit["path"][0] == "rows"]
    return IDENTIFY not in edits and any(len(path) < 3 or path[2] == "key" for path in paths)


def _showing_what_it_writes(state: Workspace, change: Change) -> Change:
    """A program that writes all rows knows of no removed column. One that it fills comes back."""
    patch = map_in(change.payload, "data")
    data = merge_patch(state.nodes[change.payload["id"]].data, patch)
    if "layout" in patch or not isinstance(layout := data.get("layout"), list):
        return change
    table = Table(data)

    def hides_something(entry: object) -> bool:
        column = entry.get(REMOVED) if isinstance(entry, dict) else None
        return isinstance(column, str) and table.holds_anything(column)

    kept = [entry for entry in layout if not hides_something(entry)]
    if len(kept) == len(layout):
        return change
    return Change(change.type, change.payload | {"data": patch | {"layout": kept}})
