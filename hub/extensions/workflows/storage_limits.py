"""Bounds what the side tables hold. A paused run is refused, and never deleted to make room."""

from collections import Counter
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, delete, func, select, true, tuple_, update

from hub.api.sql import lock_until_commit
from hub.extensions.workflows import workflow_rows
from hub.extensions.workflows.quotas import Bound, Owner, Quota
from hub.extensions.workflows.settings import WorkflowSettings
from hub.extensions.workflows.side_tables import conversations, runs, sources
from hub.extensions.workflows.workflow_rows import (
    CANCELED,
    IS_FINISHED,
    IS_PAUSED,
    IS_RUNNING,
    ConversationKey,
    RunContent,
)
from hub_protocol.ids import first_id_at

_ROWS_PER_DELETE = 500


class _Rows(NamedTuple):
    """Some rows of a table. The oldest have the least `age`."""

    table: Table
    where: ColumnElement[bool]
    size: ColumnElement[Any]
    age: ColumnElement[Any]


_PAUSED = _Rows(runs, IS_PAUSED, runs.c.size, runs.c.id)
_FINISHED = _Rows(runs, IS_FINISHED, runs.c.size, runs.c.id)
_CONVERSATIONS = _Rows(
    conversations, true(), func.length(conversations.c.content), conversations.c.updated_at
)


def pause(
    connection: Connection,
    id: str,
    call_id: str,
    content: RunContent,
    key: ConversationKey,
    settings: WorkflowSettings,
) -> bool:
    """As `workflow_rows.save`. Raises if there is no room for another paused run."""
    lock_until_commit(connection, "pausing a run")
    if _bound_on_pausing(connection, key, content.size, settings) is not None:
        # A deleted workspace's runs count against its slug, and nobody could stop them.
        deleted = (runs.c.workspace == key.workspace) & (runs.c.created_at != key.created_at)
        connection.execute(update(runs).where(deleted, IS_PAUSED).values(CANCELED))
        if (bound := _bound_on_pausing(connection, key, content.size, settings)) is not None:
            raise bound.refusal("Answer or stop a paused run, as there is no room for another")
    return workflow_rows.save(connection, id, call_id, content)


def prune(connection: Connection, now: float, settings: WorkflowSettings) -> bool:
    """Delete some of what is too old, or is past a limit. True if there may be more."""
    lock_until_commit(connection, "pruning runs")
    before = now - settings.run_retention
    connection.execute(delete(conversations).where(conversations.c.updated_at < before))
    expired = select(runs.c.id).where(runs.c.id < first_id_at(before), ~IS_RUNNING)
    deleted = connection.execute(delete(runs).where(runs.c.id.in_(expired.limit(_ROWS_PER_DELETE))))
    connection.execute(delete(sources).where(~_has_rows(runs), ~_has_rows(conversations)))
    quota = settings.quota
    return any(
        [
            deleted.rowcount == _ROWS_PER_DELETE,
            _evict(
                connection, _FINISHED, quota("max_recorded_runs"), quota("max_recorded_run_bytes")
            ),
            _evict(
                connection,
                _CONVERSATIONS,
                quota("max_conversations"),
                quota("max_conversation_bytes"),
            ),
        ]
    )


def _has_rows(table: Table) -> ColumnElement[bool]:
    """Of the workflow in a row of `sources`."""
    names = ("workspace", "created_at", "workflow")
    return select(table.c.workflow).where(*(table.c[it] == sources.c[it] for it in names)).exists()


def _bound_on_pausing(
    connection: Connection, key: ConversationKey, size: int, settings: WorkflowSettings
) -> Bound | None:
    counts, sizes = _usage(connection, _PAUSED)
    for name, used, more in (("max_paused_runs", counts, 1), ("max_paused_run_bytes", sizes, size)):
        for bound in settings.quota(name).bounds(Owner(key.workspace, key.actor)):
            if used[bound.of] + more > bound.value:
                return bound
    return None


def _usage(connection: Connection, rows: _Rows) -> tuple[Counter[Owner], Counter[Owner]]:
    """The rows and the bytes of each member, workspace and identity, and of the hub."""
    owner = rows.table.c.workspace, rows.table.c.actor
    query = select(*owner, func.count(), func.sum(rows.size)).where(rows.where).group_by(*owner)
    counts, sizes = Counter[Owner](), Counter[Owner]()
    for workspace, actor, count, size in connection.execute(query):
        for each in (Owner(workspace, actor), Owner(workspace), Owner(actor=actor), Owner()):
            counts[each] += count
            sizes[each] += int(size)
    return counts, sizes


def _evict(connection: Connection, rows: _Rows, most_rows: Quota, most_bytes: Quota) -> bool:
    """Where a limit is passed, the oldest rows of whoever has the most there are deleted."""
    counts, sizes = _usage(connection, rows)
    for quota, used in ((most_rows, counts), (most_bytes, sizes)):
        members = [each for each in used if None not in each]
        passed = [
            (width, bound)
            for member in members
            for width, bound in enumerate(quota.bounds(member))
            if used[bound.of] > bound.value
        ]
        if passed:
            _, bound = min(passed, key=lambda each: each[0])
            inside = [
                each
                for each in members
                if bound.of.workspace in (None, each.workspace)
                and bound.of.actor in (None, each.actor)
            ]
            if bound.of == Owner():
                fullest = max(inside, key=lambda each: used[Owner(each.workspace)]).workspace
                inside = [each for each in inside if each.workspace == fullest]
            member = max(inside, key=used.__getitem__)
            excess = used[bound.of] - bound.value
            _delete_oldest(connection, rows, member, excess, is_in_bytes=used is sizes)
            return True
    return False


def _delete_oldest(
    connection: Connection, rows: _Rows, member: Owner, excess: int, *, is_in_bytes: bool
) -> None:
    table, key = rows.table, [*rows.table.primary_key]
    is_theirs = (table.c.workspace == member.workspace) & (table.c.actor == member.actor)
    oldest = select(rows.size, *key).where(rows.where, is_theirs).order_by(rows.age)
    doomed = []
    for size, *values in connection.execute(oldest.limit(_ROWS_PER_DELETE)).all():
        if excess > 0:
            doomed.append(tuple(values))
            excess -= size if is_in_bytes else 1
    connection.execute(delete(table).where(tuple_(*key).in_(doomed)))
