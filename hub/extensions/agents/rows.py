"""Agents' heartbeats, which are never logged and are kept only a while."""

from collections.abc import Collection
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, delete, select, tuple_, update

from hub.api import WorkspaceKey
from hub.api.sql import WorkspaceTurns, in_workspace, insert, lock_until_commit, next_due
from hub.extensions.agents.side_tables import heartbeats

ROWS_AT_ONCE = 500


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
    adding = insert(connection, heartbeats)
    new = {name: adding.excluded[name] for name in fields}
    setting = adding.on_conflict_do_update(index_elements=[*heartbeats.primary_key], set_=new)
    connection.execute(setting, [key._asdict() | fields | {"node_id": id} for id in node_ids])


def swap_heartbeat(
    connection: Connection, key: WorkspaceKey, node_id: str, fields: dict[str, Any]
) -> Heartbeat:
    """Returns what it was."""
    old = heartbeats_in(connection, key, node_id).get(node_id, Heartbeat())
    set_heartbeats(connection, key, [node_id], fields)
    return old


def lease_overdue(
    connection: Connection, turns: WorkspaceTurns, busy: Collection[str], seconds: float, limit: int
) -> tuple[list[tuple[WorkspaceKey, str, float]], float | None]:
    """Each with its node and the end of its lease, and then the next deadline.

    A workspace gets one at most, and none if it is `busy`.
    """

    def is_eligible(leased: list[Row[Any]]) -> ColumnElement[bool]:
        return heartbeats.c.workspace.not_in([*busy, *(it.workspace for it in leased)])

    leased = turns.lease(connection, heartbeats.c.due_at, is_eligible, seconds=seconds, limit=limit)
    overdue = [(WorkspaceKey(it.workspace, it.created_at), it.node_id, it.due_at) for it in leased]
    return overdue, next_due(connection, heartbeats.c.due_at, is_eligible(leased))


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


def forget(connection: Connection, key: WorkspaceKey, node_id: str, due_at: float) -> None:
    """For a node that is gone, unless it has come back meanwhile."""
    row = in_workspace(heartbeats, key), heartbeats.c.node_id == node_id
    connection.execute(delete(heartbeats).where(*row, heartbeats.c.due_at == due_at))


def clear_task(connection: Connection, key: WorkspaceKey, node_id: str) -> None:
    row = in_workspace(heartbeats, key), heartbeats.c.node_id == node_id
    connection.execute(update(heartbeats).where(*row).values(current_task=None))


def prune(connection: Connection, before: float) -> bool:
    """Delete some of those that have long been quiet. True if there may be more."""
    lock_until_commit(connection, "pruning")
    keys = heartbeats.primary_key.columns
    is_quiet = heartbeats.c.due_at.is_(None) & (heartbeats.c.updated_at < before)
    some = select(*keys).where(is_quiet).limit(ROWS_AT_ONCE)
    deleting = delete(heartbeats).where(is_quiet, tuple_(*keys).in_(some))
    return connection.execute(deleting).rowcount > 0
