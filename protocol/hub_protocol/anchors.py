"""Keeps an edge on its row, and on its column, while a table changes.

An edge may name a row by position, as `row:2`, with the row's key in `data.key`, and a column by
position in `data.col`. Such an edge is *pinned* to say the same by id, and unpinned for the table
as it then is. A pinned edge is never stored or sent.
"""

from collections.abc import Callable, Iterable

from msgspec.structs import asdict, replace

from hub_protocol.events import DATA_EDITED, Change, changed_fields, subject_of
from hub_protocol.models import Edge, Node
from hub_protocol.reducer import data_after
from hub_protocol.tables import FIELDS, Table, row_handle, row_named_by, text_of
from hub_protocol.values import JsonObject, patch_between
from hub_protocol.work import checkpoint
from hub_protocol.workspace import Workspace

# The table in the node with this id, if there is one.
Tables = Callable[[str], Table | None]

_BY_POSITION, _BY_ID, _PIN = "\0#", "\0=", "\0"


def tables_in(find: Callable[[str], Node | None]) -> Tables:
    """It reads each table once, for as long as that stays the same."""
    known: dict[str, tuple[JsonObject, Table]] = {}

    def table_of(node_id: str) -> Table | None:
        if (node := find(node_id)) is None or not isinstance(node.data.get("rows"), list):
            return None
        if node_id not in known or known[node_id][0] is not node.data:
            known[node_id] = node.data, Table(node.data)
        return known[node_id][1]

    return table_of


def anchored_nodes(edge: Edge) -> list[str]:
    """Those at whose rows it ends."""
    return [node for _, node, handle in _ends(edge) if row_named_by(handle) is not None]


def pinned_rows(edge: Edge) -> list[tuple[str, str]]:
    """Of a pinned edge: each node with the id of its row."""
    return [(node, handle[2:]) for _, node, handle in _ends(edge) if handle.startswith(_PIN)]


def pinned(edge: Edge, tables: Tables) -> Edge:
    for field, node, handle in _ends(edge):
        named = row_named_by(handle)
        if named is None or (table := tables(node)) is None:
            continue
        if (at := table.index_of(named)) is None:
            continue
        data, col = edge.data, edge.data.get("col")
        if data.get("key") == _key_of(table, at):
            data = {**data, "key": _PIN + node}
        if type(col) is int and 0 <= col < len(table.columns):
            data = {**data, "col": [_PIN + node, table.columns[col].id]}
        mark = _BY_POSITION if isinstance(named, int) else _BY_ID
        edge = replace(edge, data=data, **{field: mark + table.row_ids[at]})
    return edge


def unpinned(edge: Edge, tables: Tables) -> Edge:
    """A row or a column that is gone stays named by its id, so that no other takes its place."""
    for field, node, handle in _ends(edge):
        if not handle.startswith(_PIN):
            continue
        table, row = tables(node) or Table({}), handle[2:]
        data, at, col = dict(edge.data), table.index_of(row), edge.data.get("col")
        if data.get("key") == _PIN + node:
            data["key"] = "" if at is None else _key_of(table, at)
        if isinstance(col, list) and len(col) == 2 and col[0] == _PIN + node:
            ids = [column.id for column in table.columns]
            data["col"] = ids.index(col[1]) if col[1] in ids else col[1]
        is_by_position = at is not None and handle.startswith(_BY_POSITION)
        edge = replace(
            edge, data=data, **{field: f"row:{at}" if is_by_position else row_handle(row)}
        )
    return edge


def anchored_edges(state: Workspace, node_id: str) -> list[Edge]:
    edges = (state.edges[each] for each in sorted(state.edges_at(node_id)))
    return [edge for edge in edges if node_id in anchored_nodes(edge)]


def with_edges_following(state: Workspace, change: Change) -> list[Change]:
    """The change, with what it does to the edges at the rows of its node."""
    payload, (kind, item_id) = change.payload, subject_of(change) or (None, "")
    if kind == "edge" and change.type != "EdgeAdded" and item_id not in state.edges:
        return []  # It has gone with its row, earlier in the batch.
    if change.type not in (DATA_EDITED, "NodeUpdated") or not _may_shift(change):
        return [change]
    if "id" not in payload or not (edges := anchored_edges(state, payload["id"])):
        return [change]
    node = state.nodes[payload["id"]]
    is_edit = change.type == DATA_EDITED
    after = replace(node, data=data_after(node.data, change))
    old = tables_in(state.nodes.get)
    new = tables_in(lambda each: after if each == node.id else state.nodes.get(each))
    first, last = list[Change](), list[Change]()
    for edge in edges:
        checkpoint()
        pin = pinned(edge, old)
        lost = [row for at, row in pinned_rows(pin) if at == node.id and _is_gone(new(at), row)]
        if lost and is_edit and not _writes_all_rows(payload["edits"]):
            first.append(Change("EdgeRemoved", {"id": edge.id}))
            continue
        if lost and all(_is_renamed(old(node.id), new(node.id), row) for row in lost):
            continue
        wanted = unpinned(pin, new)
        if _ends(wanted) != _ends(edge):
            first.append(Change("EdgeRemoved", {"id": edge.id}))
            last.append(Change("EdgeAdded", asdict(wanted)))
        elif patch := patch_between(edge.data, wanted.data):
            first.append(Change("EdgeUpdated", {"id": edge.id, "data": patch}))
    return [*first, change, *last]


def _may_shift(change: Change) -> bool:
    """Most edits of a table set one cell, which moves nothing."""
    if change.type != DATA_EDITED:
        return not FIELDS.isdisjoint(changed_fields(change))
    paths = (edit["path"] for edit in change.payload["edits"])
    return any(it[0] in FIELDS and (len(it) < 3 or it[2] in ("id", "key")) for it in paths)


def _writes_all_rows(edits: Iterable[JsonObject]) -> bool:
    return any(
        edit["op"] == "set" and len(edit["path"]) == 1 and edit["path"][0] == "rows"
        for edit in edits
    )


def _is_gone(table: Table | None, row: str) -> bool:
    return table is None or table.index_of(row) is None


def _is_renamed(old: Table | None, new: Table | None, row: str) -> bool:
    """Perhaps: a row with no id and a new key stands in its place. Its edges stay as they are."""
    if old is None or new is None or (at := old.index_of(row)) is None or at >= len(new):
        return False
    is_new = "id" not in (new.row(at) or {}) and old.index_of(new.row_ids[at]) is None
    return is_new and _key_of(new, at) != _key_of(old, at)


def _key_of(table: Table, at: int) -> str:
    return text_of((table.row(at) or {}).get("key"))[:1000]


def _ends(edge: Edge) -> list[tuple[str, str, str]]:
    return [
        ("source_handle", edge.source, edge.source_handle or ""),
        ("target_handle", edge.target, edge.target_handle or ""),
    ]
