"""Destroys documents, with their pages and their index, in steps that hold up nobody."""

from collections.abc import Collection

from msgspec.structs import asdict
from sqlalchemy import ColumnElement, Connection, delete, select, true, update

from hub.api import Redaction, SideTables, WorkspaceKey, Workspaces
from hub.api.events import HistoryReader, Items
from hub.api.sql import in_workspace
from hub.extensions.documents.repository import NODE_TYPE, nodes_of
from hub.extensions.documents.storage import correction_rows, page_rows, passage_rows
from hub.extensions.documents.storage.document_rows import IS_QUEUED
from hub.extensions.documents.storage.side_tables import documents
from hub_protocol.values import is_slug, map_in


async def erase_documents(key: WorkspaceKey, tables: SideTables) -> None:
    await _destroy(tables, in_workspace(documents, key))


async def redact_document(redaction: Redaction, tables: SideTables, workspaces: Workspaces) -> None:
    """A document goes with its last node. While it has one, it only forgets its file's name."""
    key, id = redaction
    async with workspaces.use(key) as loaded:
        slugs = await loaded.history(lambda log: _slugs_of(id, log))
        async with loaded.durable() as state:
            nodes = {slug: nodes_of(state, slug) for slug in slugs}
    for slug, shown in nodes.items():
        is_it = in_workspace(documents, key) & (documents.c.slug == slug)
        if shown:
            await tables.run(_rename, is_it, shown[0].label or slug)
        else:
            await _destroy(tables, is_it)


async def forget_deleted_blobs(tables: SideTables) -> None:
    """`on_blob_deleted` misses the blobs that are deleted while this extension is not installed."""
    await _forget(tables, await tables.read(page_rows.deleted_blobs), true())


def _slugs_of(id: str, log: HistoryReader) -> set[str]:
    """Those that the node was added with, or had at the start of history."""
    items = Items({id}, set())
    lines = log.changes_to(items, 1, log.version)
    added = [it.payload for it in lines if it.type == "NodeAdded"]
    if (node := log.state_at(log.start, items).nodes.get(id)) is not None:
        added.append(asdict(node))
    shown = (each for each in added if each.get("node_type") == NODE_TYPE)
    return {*filter(is_slug, (str(map_in(each, "data").get("slug")) for each in shown))}


def _rename(connection: Connection, which: ColumnElement[bool], name: str) -> None:
    connection.execute(update(documents).where(which).values(name=name))


async def _destroy(tables: SideTables, which: ColumnElement[bool]) -> None:
    """The rows go last, so that a repeat after a fault still finds their blobs."""

    def stop_ingests(connection: Connection) -> Collection[str]:
        connection.execute(update(documents).where(which, IS_QUEUED).values(status="aborted"))
        return connection.scalars(select(documents.c.blob).where(which)).all()

    def delete_rows(connection: Connection) -> None:
        while correction_rows.forget_one(connection, which):  # Any that came meanwhile.
            pass
        connection.execute(delete(documents).where(which))

    blobs = await tables.run(stop_ingests)
    while await tables.run(correction_rows.forget_one, which):
        pass
    await _forget(tables, blobs, ~which)
    await tables.run(delete_rows)


async def _forget(tables: SideTables, blobs: Collection[str], kept_by: ColumnElement[bool]) -> None:
    for blob in blobs:
        while await tables.run(page_rows.forget_some, blob, kept_by):
            pass
    if blobs:
        await passage_rows.purge_in_steps(tables)
