"""Destroys what a workspace's runs and conversations hold, and stops the runs that are under way.

A step can read any node, and its text goes on into prompts, messages and other runs. So nothing
tells which of them hold a node's past, and all of them are destroyed.
"""

from typing import NamedTuple

import msgspec
from msgspec.structs import replace
from sqlalchemy import ColumnElement, Connection, Table, delete, select, update

from hub.api import Redaction, SideTables, WorkspaceKey
from hub.api.calls import Calls
from hub.api.sql import in_workspace
from hub.extensions.workflows.records import LAST_REVISION, RunSummary
from hub.extensions.workflows.side_tables import conversations, runs, sources
from hub.extensions.workflows.workflow_rows import (
    CANCELED,
    IS_FINISHED,
    IS_PAUSED,
    IS_RUNNING,
    RunContent,
)

REDACTED = "data that it may hold was redacted or erased"

_ROWS_AT_ONCE = 100


class _Owner(NamedTuple):
    """One workflow of a workspace, or all of them."""

    key: WorkspaceKey
    workflow: str | None = None

    def of(self, table: Table) -> ColumnElement[bool]:
        is_here = in_workspace(table, self.key)
        return is_here if self.workflow is None else is_here & (table.c.workflow == self.workflow)


async def redact_node(redaction: Redaction, tables: SideTables, calls: Calls) -> None:
    await redact_runs(redaction.workspace, tables, calls)


async def redact_runs(key: WorkspaceKey, tables: SideTables, calls: Calls) -> None:
    """Also for an erased workspace, as a run may not have noticed yet that it is gone."""
    await _destroy(_Owner(key), tables, calls)
    for reader in await tables.run(_readers_of, key):
        await _destroy(reader, tables, calls)


async def _destroy(owner: _Owner, tables: SideTables, calls: Calls) -> None:
    for call_id, summary in await tables.run(_cancel_all, owner):
        request_id = msgspec.json.decode(summary, type=RunSummary).request_id
        await calls.abort(call_id, request_id, REDACTED)
    ids = await tables.run(_with_content, owner)
    for start in range(0, len(ids), _ROWS_AT_ONCE):
        await tables.run(_blank, ids[start : start + _ROWS_AT_ONCE])


def _readers_of(connection: Connection, key: WorkspaceKey) -> list[_Owner]:
    """The workflows of other workspaces whose runs have called this one."""
    found = select(sources.c.workspace, sources.c.created_at, sources.c.workflow).where(
        sources.c.source == key.workspace, sources.c.source_created_at == key.created_at
    )
    return [_Owner(WorkspaceKey(*home), workflow) for *home, workflow in connection.execute(found)]


def _cancel_all(connection: Connection, owner: _Owner) -> list[tuple[str, bytes]]:
    """Only a row that says `running` is written to, so no server can store these runs again.

    The order matters in PostgreSQL: each statement sees what the one before it had to wait for.
    """
    live = select(runs.c.call_id, runs.c.summary).where(owner.of(runs), IS_RUNNING)
    running = [(row.call_id, row.summary) for row in connection.execute(live)]
    connection.execute(update(runs).where(owner.of(runs), IS_RUNNING | IS_PAUSED).values(CANCELED))
    connection.execute(delete(conversations).where(owner.of(conversations)))
    return running


def _with_content(connection: Connection, owner: _Owner) -> list[str]:
    found = select(runs.c.id).where(owner.of(runs), runs.c.detail.is_not(None), IS_FINISHED)
    return [*connection.scalars(found)]


def _blank(connection: Connection, ids: list[str]) -> None:
    """Who ran what, when, and how it ended is kept."""
    found = select(runs.c.id, runs.c.status, runs.c.summary).where(runs.c.id.in_(ids))
    for id, status, stored in connection.execute(found).all():
        summary = replace(
            msgspec.json.decode(stored, type=RunSummary),
            status=status,
            conversation="",
            query=None,
            question=None,
            error=None,
            revision=LAST_REVISION,
            redacted=True,
        )
        content = RunContent(status, msgspec.json.encode(summary), None)
        blanked = content.columns() | {"conversation": ""}
        connection.execute(update(runs).where(runs.c.id == id).values(blanked))
