"""Agents' heartbeats and activity, which are never logged and are kept only a while."""

from collections.abc import Collection
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, func, select, update

from hub.api import WorkspaceKey
from hub.api.sql import in_workspace, insert, lock_until_commit, upsert
from hub.extensions.agents.side_tables import activity, pulses
from hub_protocol.ids import first_id_at
from hub_protocol.values import JsonObject

_ROWS_PER_DELETE = 2000


class Pulse(NamedTuple):
    due_at: float | None = None
    heard_at: float | None = None
    error_rate: float | None = None
    current_task: str | None = None


def pulses_in(connection: Connection, place: WorkspaceKey, node_id: str | None) -> dict[str, Pulse]:
    query = select(pulses.c.node_id, *(pulses.c[name] for name in Pulse._fields))
    query = query.where(in_workspace(pulses, place))
    if node_id is not None:
        query = query.where(pulses.c.node_id == node_id)
    return {row[0]: Pulse(*row[1:]) for row in connection.execute(query)}


def set_pulses(
    connection: Connection, place: WorkspaceKey, node_ids: Collection[str], fields: dict[str, Any]
) -> None:
    for node_id in node_ids:
        upsert(connection, pulses, place._asdict() | {"node_id": node_id}, fields)


def swap_pulse(
    connection: Connection, place: WorkspaceKey, node_id: str, fields: dict[str, Any]
) -> Pulse:
    """Returns what it was."""
    old = pulses_in(connection, place, node_id).get(node_id, Pulse())
    set_pulses(connection, place, [node_id], fields)
    return old


def soonest_due(connection: Connection, limit: int) -> list[tuple[float, WorkspaceKey, str]]:
    query = select(pulses).where(pulses.c.due_at.is_not(None)).order_by(pulses.c.due_at)
    rows = connection.execute(query.limit(limit))
    return [(row.due_at, WorkspaceKey(row.workspace, row.created_at), row.node_id) for row in rows]


def move_due(
    connection: Connection, place: WorkspaceKey, node_id: str, was: float, due_at: float | None
) -> bool:
    """Unless a heartbeat, or another node, has moved it meanwhile."""
    row = in_workspace(pulses, place) & (pulses.c.node_id == node_id) & (pulses.c.due_at == was)
    return connection.execute(update(pulses).where(row).values(due_at=due_at)).rowcount > 0


def put_off_until(connection: Connection, earliest: float) -> None:
    connection.execute(update(pulses).where(pulses.c.due_at < earliest).values(due_at=earliest))


def add_activity(connection: Connection, place: WorkspaceKey, entry: JsonObject) -> None:
    row = {"id": entry["id"], "node_id": entry["node"], "entry": entry}
    connection.execute(insert(connection, activity).values(place._asdict() | row))


def activity_in(
    connection: Connection,
    place: WorkspaceKey,
    node_id: str | None,
    ids: tuple[str, str],
    limit: int,
) -> list[JsonObject]:
    """The newest first, from between two ids."""
    query = select(activity.c.entry).where(in_workspace(activity, place))
    query = query.where(activity.c.id >= ids[0], activity.c.id < ids[1])
    if node_id is not None:
        query = query.where(activity.c.node_id == node_id)
    return list(connection.scalars(query.order_by(activity.c.id.desc()).limit(limit)))


def prune(connection: Connection, before: float, most_activity: int) -> bool:
    """Delete some of what is too old or too much. True if there may be more."""
    lock_until_commit(connection, "pruning")
    is_quiet = pulses.c.due_at.is_(None) & (pulses.c.updated_at < before)
    connection.execute(delete(pulses).where(is_quiet))
    excess = (connection.scalar(select(func.count()).select_from(activity)) or 0) - most_activity
    oldest = select(activity.c.id).order_by(activity.c.id)
    if excess > 0:
        oldest = oldest.limit(min(excess, _ROWS_PER_DELETE))
    else:
        oldest = oldest.where(activity.c.id < first_id_at(before)).limit(_ROWS_PER_DELETE)
    return connection.execute(delete(activity).where(activity.c.id.in_(oldest))).rowcount > 0
