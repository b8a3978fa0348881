"""Each person's view of a workspace, which is never logged and is kept only a while."""

from sqlalchemy import Connection, delete, select

from hub.storage.dialects import upsert
from hub.storage.tables import views
from hub.storage.workspace_key import WorkspaceKey, in_workspace
from hub_protocol.values import JsonObject


def view_of(connection: Connection, key: WorkspaceKey, identity: str) -> JsonObject:
    query = select(views.c.viewport, views.c.folded)
    query = query.where(in_workspace(views, key), views.c.identity == identity)
    row = connection.execute(query).first()
    return {} if row is None else {k: v for k, v in row._asdict().items() if v is not None}


def set_view(
    connection: Connection, key: WorkspaceKey, identity: str, fields: JsonObject
) -> JsonObject:
    upsert(connection, views, key._asdict() | {"identity": identity}, fields)
    return view_of(connection, key, identity)


def prune(connection: Connection, before: float) -> None:
    connection.execute(delete(views).where(views.c.updated_at < before))
