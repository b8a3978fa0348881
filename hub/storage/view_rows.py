"""Each person's view of a workspace, which is never logged and is kept only a while."""

from sqlalchemy import ColumnElement, Connection, delete, func, select, tuple_

from hub.storage.dialects import upsert
from hub.storage.tables import views
from hub.storage.workspace_key import WorkspaceKey, in_workspace
from hub_protocol.values import JsonObject

# Of a workspace, and of an identity. One more takes the place of the one that was set longest ago.
MAX_VIEWS = 2000

_ROWS_PER_DELETE = 200
_KEYS = views.primary_key.columns


def view_of(connection: Connection, key: WorkspaceKey, identity: str) -> JsonObject:
    query = select(views.c.viewport, views.c.folded)
    query = query.where(in_workspace(views, key), views.c.identity == identity)
    row = connection.execute(query).first()
    return {} if row is None else {k: v for k, v in row._asdict().items() if v is not None}


def set_view(
    connection: Connection, key: WorkspaceKey, identity: str, fields: JsonObject
) -> JsonObject:
    if not view_of(connection, key, identity):
        _make_room(connection, in_workspace(views, key))
        _make_room(connection, views.c.identity == identity)
    upsert(connection, views, key._asdict() | {"identity": identity}, fields)
    return view_of(connection, key, identity)


def prune(connection: Connection, before: float) -> bool:
    """Delete some of those that are too old. True if there may be more."""
    return _delete_oldest(connection, views.c.updated_at < before, _ROWS_PER_DELETE)


def _make_room(connection: Connection, among: ColumnElement[bool]) -> None:
    if (connection.scalar(select(func.count()).where(among)) or 0) >= MAX_VIEWS:
        _delete_oldest(connection, among, 1)


def _delete_oldest(connection: Connection, among: ColumnElement[bool], count: int) -> bool:
    oldest = select(*_KEYS).where(among).order_by(views.c.updated_at).limit(count)
    return connection.execute(delete(views).where(tuple_(*_KEYS).in_(oldest))).rowcount > 0
