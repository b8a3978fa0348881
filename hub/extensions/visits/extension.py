"""`visits.*`."""

import time
from typing import Annotated

from msgspec import Struct
from pydantic import Field
from sqlalchemy import Connection, delete, select

from hub.api import (
    READ,
    Access,
    Context,
    Extension,
    SideTables,
    Slug,
    WorkspaceKey,
    Workspaces,
)
from hub.api.events import HistoryReader, Items, Version
from hub.api.jobs import FairSlots, Requester
from hub.api.sql import in_workspace, upsert
from hub.extensions.visits.side_tables import MIGRATIONS, metadata, visits
from hub.extensions.visits.summary import Summary, summarize

_RETENTION_SECONDS = 365 * 86_400

extension = Extension("visits", is_shared=True)
extension.side_tables(metadata, migrations=MIGRATIONS)


@extension.service
class VisitSlots(FairSlots):
    """Turns at the side tables, whose thread would otherwise serve a flood first."""

    def __init__(self) -> None:
        super().__init__("visits", size=2, max_waiting=2048)


class Visit(Struct):
    workspace: str
    version: int
    visited_at: float


class Visits(Struct):
    visits: list[Visit]


class News(Struct):
    """Before the first visit, `visit` is null and nothing counts as changed."""

    visit: Visit | None
    changes: Summary
    version: int


@extension.mutation(access=READ)
async def record(
    context: Context,
    workspaces: Workspaces,
    tables: SideTables,
    slots: VisitSlots,
    workspace: Slug,
    version: Annotated[Version | None, Field(description="The latest, if left out")] = None,
) -> Visit:
    """Note that you have seen a workspace up to a version."""
    visitor = context.identity.id
    async with workspaces.use(workspace) as loaded, slots.slot(Requester(workspace, visitor)):
        seen = loaded.version if version is None else min(version, loaded.version)
        visit = Visit(workspace, seen, time.time())
        fields = {"version": visit.version, "visited_at": visit.visited_at}
        await tables.run(upsert, visits, loaded.key._asdict() | {"visitor": visitor}, fields)
    return visit


@extension.query(name="list", access=Access())
async def list_own(context: Context, workspaces: Workspaces, tables: SideTables) -> Visits:
    """List your last visit to each workspace, the latest first."""
    identity = context.identity
    query = select(visits).where(visits.c.visitor == identity.id)
    rows = await tables.run(lambda it: it.execute(query.order_by(visits.c.visited_at.desc())).all())
    live = await workspaces.titles(
        {it.workspace for it in rows if identity.may("read", it.workspace)}
    )
    kept = (row for row in rows if WorkspaceKey(row.workspace, row.created_at) in live)
    return Visits([Visit(row.workspace, row.version, row.visited_at) for row in kept])


@extension.query(access=READ)
async def changes(
    context: Context, workspaces: Workspaces, tables: SideTables, workspace: Slug
) -> News:
    """Say what others have changed in a workspace since your last recorded visit."""
    visitor = context.identity.id

    def last_visit(connection: Connection, key: WorkspaceKey) -> Visit | None:
        query = select(visits).where(in_workspace(visits, key), visits.c.visitor == visitor)
        row = connection.execute(query).first()
        return None if row is None else Visit(workspace, row.version, row.visited_at)

    def read(history: HistoryReader, since: int) -> tuple[Summary, int]:
        summary = summarize(history, since, visitor)
        # A removed node is named as the visitor last saw it.
        for version, is_removed in ((history.version, False), (max(since, history.start), True)):
            some = [each for each in summary.nodes if (each.change == "removed") == is_removed]
            items = Items({each.id for each in some}, set())
            nodes = history.state_at(min(version, history.version), items).nodes if some else {}
            for each in some:
                if (node := nodes.get(each.id)) is not None:
                    name = node.label or str(node.data.get("text") or "")
                    each.label = name.strip().partition("\n")[0][:100]
                    each.node_type = node.node_type
        return summary, history.version

    async with workspaces.use(workspace) as loaded:
        if (visit := await tables.run(last_visit, loaded.key)) is None:
            return News(None, Summary(), loaded.version)
        return News(visit, *await loaded.history(lambda history: read(history, visit.version)))


@extension.job(every=3600)
async def prune(tables: SideTables) -> None:
    old = delete(visits).where(visits.c.visited_at < time.time() - _RETENTION_SECONDS)
    await tables.run(lambda connection: connection.execute(old).close())
