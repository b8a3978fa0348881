"""Agents' heartbeats and activity, which are never logged and are kept only a while."""

from collections.abc import Collection
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, func, select, update

from hub.api import WorkspaceKey
from hub.api.sql import in_workspace, insert, lease_due_rows, lock_until_commit, next_due, upsert
from hub.extensions.agents.side_tables import activity, heartbeats
from hub_protocol.ids import first_id_at
from hub_protocol.values import JsonObject

_ROWS_PER_DELETE = 2000


class Heartbeat(NamedTuple):
    due_at: float | None = None
    heard_at: float | None = None
    error_rate: float | None = None
    current_task: str | None = None


def heartbeats_in(
    connection: Connection, key: WorkspaceKey, node_id: str | None
) -> dict[str, Heartbeat]:
    query = select(heartbeats.c.node_id, *(heartbeats.c[name] for name in Heartbeat._fields))
    query = query.where(in_workspace(heartbeats, key))
    if node_id is not None:
        query = query.where(heartbeats.c.node_id == node_id)
    return {row[0]: Heartbeat(*row[1:]) for row in connection.execute(query)}


def set_heartbeats(
    connection: Connection, key: WorkspaceKey, node_ids: Collection[str], fields: dict[str, Any]
) -> None:
    for node_id in node_ids:
        upsert(connection, heartbeats, key._asdict() | {"node_id": node_id}, fields)


def swap_heartbeat(
    connection: Connection, key: WorkspaceKey, node_id: str, fields: dict[str, Any]
) -> Heartbeat:
    """Returns what it was."""
    old = heartbeats_in(connection, key, node_id).get(node_id, Heartbeat())
    set_heartbeats(connection, key, [node_id], fields)
    return old


def lease_overdue(
    connection: Connection, seconds: float, limit: int
) -> tuple[list[tuple[WorkspaceKey, str, float]], float | None]:
    """Each with its node and the end of its lease, and then the next deadline."""
    leased = lease_due_rows(connection, heartbeats.c.due_at, seconds=seconds, limit=limit)
    overdue = [(WorkspaceKey(it.workspace, it.created_at), it.node_id, it.due_at) for it in leased]
    return overdue, next_due(connection, heartbeats.c.due_at)


def move_deadline(
    connection: Connection, key: WorkspaceKey, node_id: str, was: float, due_at: float | None
) -> bool:
    """Unless a heartbeat, or another server, has moved it meanwhile."""
    row = (
        in_workspace(heartbeats, key)
        & (heartbeats.c.node_id == node_id)
        & (heartbeats.c.due_at == was)
    )
    return connection.execute(update(heartbeats).where(row).values(due_at=due_at)).rowcount > 0


def postpone_until(connection: Connection, earliest: float) -> None:
    connection.execute(
        update(heartbeats).where(heartbeats.c.due_at < earliest).values(due_at=earliest)
    )


def add_activity(connection: Connection, key: WorkspaceKey, entry: JsonObject) -> None:
    row = {"id": entry["id"], "node_id": entry["node"], "entry": entry}
    connection.execute(insert(connection, activity).values(key._asdict() | row))


def activity_in(
    connection: Connection,
    key: WorkspaceKey,
    node_id: str | None,
    ids: tuple[str, str],
    limit: int,
) -> list[JsonObject]:
    """The newest first, from between two ids."""
    query = select(activity.c.entry).where(in_workspace(activity, key))
    query = query.where(activity.c.id >= ids[0], activity.c.id < ids[1])
    if node_id is not None:
        query = query.where(activity.c.node_id == node_id)
    return list(connection.scalars(query.order_by(activity.c.id.desc()).limit(limit)))


def prune(connection: Connection, before: float, most_activity: int) -> bool:
    """Delete some of what is too old or too much. True if there may be more."""
    lock_until_commit(connection, "pruning")
    is_quiet = heartbeats.c.due_at.is_(None) & (heartbeats.c.updated_at < before)
    connection.execute(delete(heartbeats).where(is_quiet))
    excess = (connection.scalar(select(func.count()).select_from(activity)) or 0) - most_activity
    oldest = select(activity.c.id).order_by(activity.c.id)
    if excess > 0:
        oldest = oldest.limit(min(excess, _ROWS_PER_DELETE))
    else:
        oldest = oldest.where(activity.c.id < first_id_at(before)).limit(_ROWS_PER_DELETE)
    return connection.execute(delete(activity).where(activity.c.id.in_(oldest))).rowcount > 0
