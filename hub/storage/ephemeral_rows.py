"""The tables of what is never logged and yet kept a while: pulses, activity and views."""

from collections.abc import Collection
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, delete, func, select, update

from hub.storage.dialects import insert, take_turns
from hub.storage.tables import activity, pulses, views
from hub_protocol.ids import first_id_at
from hub_protocol.values import JsonObject

_ROWS_PER_DELETE = 2000


class Place(NamedTuple):
    """One life of a slug."""

    workspace: str
    born: float


class Pulse(NamedTuple):
    due_at: float | None = None
    heard_at: float | None = None
    error_rate: float | None = None
    current_task: str | None = None


def pulses_in(connection: Connection, place: Place, node_id: str | None) -> dict[str, Pulse]:
    query = select(pulses.c.node_id, *(pulses.c[name] for name in Pulse._fields))
    query = query.where(in_place(pulses, place))
    if node_id is not None:
        query = query.where(pulses.c.node_id == node_id)
    return {row[0]: Pulse(*row[1:]) for row in connection.execute(query)}


def set_pulses(
    connection: Connection, place: Place, node_ids: Collection[str], fields: dict[str, Any]
) -> None:
    for node_id in node_ids:
        _upsert(connection, pulses, place._asdict() | {"node_id": node_id}, fields)


def swap_pulse(connection: Connection, place: Place, node_id: str, fields: dict[str, Any]) -> Pulse:
    """Returns what it was."""
    old = pulses_in(connection, place, node_id).get(node_id, Pulse())
    set_pulses(connection, place, [node_id], fields)
    return old


def soonest_due(connection: Connection, limit: int) -> list[tuple[float, Place, str]]:
    query = select(pulses).where(pulses.c.due_at.is_not(None)).order_by(pulses.c.due_at)
    rows = connection.execute(query.limit(limit))
    return [(row.due_at, Place(row.workspace, row.born), row.node_id) for row in rows]


def move_due(
    connection: Connection, place: Place, node_id: str, was: float, due_at: float | None
) -> bool:
    """Unless a heartbeat, or another node, has moved it meanwhile."""
    row = in_place(pulses, place) & (pulses.c.node_id == node_id) & (pulses.c.due_at == was)
    return connection.execute(update(pulses).where(row).values(due_at=due_at)).rowcount > 0


def put_off_until(connection: Connection, earliest: float) -> None:
    connection.execute(update(pulses).where(pulses.c.due_at < earliest).values(due_at=earliest))


def add_activity(connection: Connection, place: Place, entry: JsonObject) -> None:
    row = {"id": entry["id"], "node_id": entry["node"], "entry": entry}
    connection.execute(insert(connection, activity).values(place._asdict() | row))


def activity_in(
    connection: Connection, place: Place, node_id: str | None, ids: tuple[str, str], limit: int
) -> list[JsonObject]:
    """The newest first, from between two ids."""
    query = select(activity.c.entry).where(in_place(activity, place))
    query = query.where(activity.c.id >= ids[0], activity.c.id < ids[1])
    if node_id is not None:
        query = query.where(activity.c.node_id == node_id)
    return list(connection.scalars(query.order_by(activity.c.id.desc()).limit(limit)))


def view_of(connection: Connection, place: Place, identity: str) -> JsonObject:
    query = select(views.c.viewport, views.c.folded)
    row = connection.execute(
        query.where(in_place(views, place), views.c.identity == identity)
    ).first()
    return {} if row is None else {k: v for k, v in row._asdict().items() if v is not None}


def set_view(connection: Connection, place: Place, identity: str, fields: JsonObject) -> JsonObject:
    _upsert(connection, views, place._asdict() | {"identity": identity}, fields)
    return view_of(connection, place, identity)


def erase(connection: Connection, place: Place) -> None:
    for table in (pulses, activity, views):
        connection.execute(delete(table).where(in_place(table, place)))


def prune(connection: Connection, before: float, most_activity: int) -> bool:
    """Delete some of what is too old or too much. True if there may be more."""
    take_turns(connection, "pruning")
    connection.execute(delete(views).where(views.c.updated_at < before))
    is_quiet = pulses.c.due_at.is_(None) & (pulses.c.updated_at < before)
    connection.execute(delete(pulses).where(is_quiet))
    excess = (connection.scalar(select(func.count()).select_from(activity)) or 0) - most_activity
    oldest = select(activity.c.id).order_by(activity.c.id)
    if excess > 0:
        oldest = oldest.limit(min(excess, _ROWS_PER_DELETE))
    else:
        oldest = oldest.where(activity.c.id < first_id_at(before)).limit(_ROWS_PER_DELETE)
    return connection.execute(delete(activity).where(activity.c.id.in_(oldest))).rowcount > 0


def in_place(table: Table, place: Place) -> ColumnElement[bool]:
    return (table.c.workspace == place.workspace) & (table.c.born == place.born)


def _upsert(connection: Connection, table: Table, key: dict[str, Any], fields: JsonObject) -> None:
    statement = insert(connection, table).values(key | fields)
    connection.execute(statement.on_conflict_do_update(index_elements=list(key), set_=fields))
