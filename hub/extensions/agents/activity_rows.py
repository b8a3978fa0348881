"""Agents' activity. Where there is too much, whoever has the most loses the oldest."""

from collections import Counter
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, Select, delete, func, select, true

from hub.api import WorkspaceKey
from hub.api.sql import in_workspace, insert, lock_until_commit
from hub.extensions.agents.settings import AgentSettings
from hub.extensions.agents.side_tables import activity, usage
from hub_protocol import JSON
from hub_protocol.ids import first_id_at
from hub_protocol.values import JsonObject

# What an entry counts as at least, for its row and its indexes.
_MIN_BYTES = 1024
_PAGE_BYTES = 2 * 1024 * 1024
_ROWS_PER_DELETE = 200

_OLDEST = select(activity.c.id).order_by(activity.c.id)


def add(
    connection: Connection, key: WorkspaceKey, entry: JsonObject, settings: AgentSettings
) -> None:
    lock_until_commit(connection, "activity")
    actor, size = entry["actor"], max(len(JSON.encode(entry)), _MIN_BYTES)
    row = {"id": entry["id"], "node_id": entry["node"], "entry": entry, "actor": actor}
    connection.execute(insert(connection, activity).values(key._asdict() | row | {"size": size}))
    _count(connection, key, actor, 1, size)
    for party, most in (
        (in_workspace(usage, key), settings.max_activity_bytes_per_workspace),
        (usage.c.actor == actor, settings.max_activity_bytes_per_identity),
    ):
        if (excess := _total(connection, usage.c.size, party) - most) > 0:
            _evict(connection, party, usage.c.size, excess)
    _evict_past(connection, settings.max_activity_entries)


def page(
    connection: Connection, key: WorkspaceKey, node_id: str | None, ids: tuple[str, str], limit: int
) -> tuple[list[JsonObject], bool]:
    """The newest first, from between two ids, and whether there are more."""
    found = [in_workspace(activity, key), activity.c.id >= ids[0], activity.c.id < ids[1]]
    if node_id is not None:
        found.append(activity.c.node_id == node_id)
    newest = select(activity.c.id, activity.c.size).where(*found).order_by(activity.c.id.desc())
    sizes, room, taken = connection.execute(newest.limit(limit + 1)).all(), _PAGE_BYTES, []
    for id, size in sizes[:limit]:
        if (room := room - size) >= 0:
            taken.append(id)
    query = select(activity.c.entry).where(activity.c.id.in_(taken)).order_by(activity.c.id.desc())
    return [*connection.scalars(query)], len(taken) < len(sizes)


def prune(connection: Connection, before: float, most_entries: int) -> bool:
    """Delete some of what is too old or too much. True if there may be more."""
    lock_until_commit(connection, "activity")
    expired = _OLDEST.where(activity.c.id < first_id_at(before)).limit(_ROWS_PER_DELETE)
    return _delete(connection, expired) or _evict_past(connection, most_entries)


def forget_node(connection: Connection, key: WorkspaceKey, node_id: str) -> bool:
    """Delete some of a node's entries. True if there may be more."""
    lock_until_commit(connection, "activity")
    its = _OLDEST.where(in_workspace(activity, key), activity.c.node_id == node_id)
    return _delete(connection, its.limit(_ROWS_PER_DELETE))


def about(
    connection: Connection, key: WorkspaceKey, target: str, after: str
) -> tuple[list[str], str | None]:
    """Among the next entries, the ids of those with this target, and the last id looked at."""
    query = _OLDEST.add_columns(activity.c.entry).limit(_ROWS_PER_DELETE)
    rows = connection.execute(query.where(in_workspace(activity, key), activity.c.id > after)).all()
    return [it.id for it in rows if it.entry.get("target") == target], rows[-1].id if rows else None


def forget(connection: Connection, ids: list[str]) -> None:
    lock_until_commit(connection, "activity")
    _delete(connection, ids)


def _evict_past(connection: Connection, most_entries: int) -> bool:
    """The hub's limit is kept at the cost of the workspace or the identity with the most."""
    if (excess := _total(connection, usage.c.entries, true()) - most_entries) <= 0:
        return False
    total, largest = func.sum(usage.c.entries), []
    for column in usage.c.workspace, usage.c.actor:
        query = select(column, total).group_by(column).order_by(total.desc()).limit(1)
        name, entries = connection.execute(query).one()
        largest.append((entries, column == name))
    _evict(connection, max(largest, key=lambda each: each[0])[1], usage.c.entries, excess)
    return True


def _evict(
    connection: Connection, party: ColumnElement[bool], amount: Column[int], excess: int
) -> None:
    holder = connection.execute(select(usage).where(party).order_by(amount.desc()).limit(1)).one()
    key = WorkspaceKey(holder.workspace, holder.created_at)
    its = _OLDEST.where(in_workspace(activity, key), activity.c.actor == holder.actor)
    ids = []
    for id, size in connection.execute(its.add_columns(activity.c.size).limit(_ROWS_PER_DELETE)):
        if excess > 0:
            ids.append(id)
            excess -= size if amount is usage.c.size else 1
    if not _delete(connection, ids):  # A server of an older release has pruned them uncounted.
        _count(connection, key, holder.actor, -holder.entries, -holder.size)


def _delete(connection: Connection, ids: Select[Any] | list[str]) -> bool:
    columns = activity.c.workspace, activity.c.created_at, activity.c.actor, activity.c.size
    deleting = delete(activity).where(activity.c.id.in_(ids)).returning(*columns)
    entries, sizes = Counter[tuple[WorkspaceKey, str]](), Counter[tuple[WorkspaceKey, str]]()
    for workspace, created_at, actor, size in connection.execute(deleting).all():
        entries[holder := (WorkspaceKey(workspace, created_at), actor)] += 1
        sizes[holder] += size
    for holder, count in entries.items():
        _count(connection, *holder, -count, -sizes[holder])
    return bool(entries)


def _count(connection: Connection, key: WorkspaceKey, actor: str, entries: int, size: int) -> None:
    row = key._asdict() | {"actor": actor, "entries": entries, "size": size}
    sums = {"entries": usage.c.entries + entries, "size": usage.c.size + size}
    adding = insert(connection, usage).values(row)
    connection.execute(adding.on_conflict_do_update(index_elements=[*usage.primary_key], set_=sums))
    if entries < 0:
        is_empty = in_workspace(usage, key), usage.c.actor == actor, usage.c.entries <= 0
        connection.execute(delete(usage).where(*is_empty))


def _total(connection: Connection, amount: Column[int], party: ColumnElement[bool]) -> int:
    return int(connection.scalar(select(func.sum(amount)).where(party)) or 0)
