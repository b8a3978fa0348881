"""Runs of workflows, and the conversations that they are turns of."""

from collections.abc import Callable, Collection
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, delete, select, update

from hub.api import WorkspaceKey
from hub.api.sql import in_workspace, insert, lock_until_commit, upsert
from hub.extensions.workflows.side_tables import conversations, runs
from hub_protocol.ids import first_id_at

Status = Literal["running", "paused", "completed", "failed", "canceled"]

_ROWS_PER_DELETE = 500
_IS_RUNNING, _IS_PAUSED = runs.c.status == "running", runs.c.status == "paused"


class Thread(NamedTuple):
    """One identity's conversation with one workflow."""

    workspace: str
    created_at: float
    workflow: str
    actor: str
    conversation: str


class Content(NamedTuple):
    """`summary` and `detail` are as readers see them. Only a paused run has a `state`."""

    status: Status
    summary: bytes
    detail: bytes | None
    state: bytes | None = None


class RunRow(NamedTuple):
    """`status` overrules the summary's, as a run that is cut off cannot write that."""

    id: str
    status: Status
    call_id: str
    summary: bytes
    detail: bytes | None = None
    state: bytes | None = None


def begin(
    connection: Connection, thread: Thread, id: str, node: str, call_id: str, content: Content
) -> tuple[bytes | None, list[RunRow]]:
    """Returns the conversation so far, and its paused runs, which this one has ended."""
    paused = update(runs).where(_in(runs, thread), _IS_PAUSED).values(status="canceled", state=None)
    ended = [RunRow(*row) for row in connection.execute(paused.returning(*_columns(4)))]
    fields = {"id": id, "node": node, "call_id": call_id}
    connection.execute(insert(connection, runs), thread._asdict() | content._asdict() | fields)
    return talk_of(connection, thread), ended


def last_paused(connection: Connection, thread: Thread) -> RunRow | None:
    query = select(*_columns(6)).where(_in(runs, thread), _IS_PAUSED).order_by(runs.c.id.desc())
    return next((RunRow(*row) for row in connection.execute(query.limit(1))), None)


def resume(connection: Connection, paused: RunRow, node: str, call_id: str, now: Content) -> bool:
    """False if another answer came first."""
    same = update(runs).where(runs.c.id == paused.id, runs.c.call_id == paused.call_id, _IS_PAUSED)
    fields = now._asdict() | {"node": node, "call_id": call_id}
    return connection.execute(same.values(fields)).rowcount > 0


def save(connection: Connection, id: str, call_id: str, content: Content) -> bool:
    """False if the run has been given up meanwhile."""
    own = update(runs).where(runs.c.id == id, runs.c.call_id == call_id, _IS_RUNNING)
    return connection.execute(own.values(content._asdict())).rowcount > 0


def complete(
    connection: Connection,
    id: str,
    call_id: str,
    content: Content,
    thread: Thread,
    add_turn: Callable[[bytes | None], bytes],
    now: float,
) -> bool:
    """As `save`. Turns that end together are added one after the other."""
    if not save(connection, id, call_id, content):
        return False
    lock_until_commit(connection, f"conversation {thread!r}")
    fields = {"content": add_turn(talk_of(connection, thread)), "updated_at": now}
    upsert(connection, conversations, thread._asdict(), fields)
    return True


def find(connection: Connection, place: WorkspaceKey, id: str, with_state: bool) -> RunRow | None:
    query = select(*_columns(6 if with_state else 5)).where(
        in_workspace(runs, place), runs.c.id == id
    )
    return next((RunRow(*row) for row in connection.execute(query)), None)


def listed(
    connection: Connection,
    place: WorkspaceKey,
    workflow: str | None,
    before: str | None,
    limit: int,
) -> list[RunRow]:
    """The newest first."""
    query = select(*_columns(4)).where(in_workspace(runs, place)).order_by(runs.c.id.desc())
    if workflow is not None:
        query = query.where(runs.c.workflow == workflow)
    if before is not None:
        query = query.where(runs.c.id < before)
    return [RunRow(*row) for row in connection.execute(query.limit(limit))]


def cancel_paused(connection: Connection, id: str) -> bool:
    paused = update(runs).where(runs.c.id == id, _IS_PAUSED)
    return connection.execute(paused.values(status="canceled", state=None)).rowcount > 0


def fail_departed(connection: Connection, present: Select[Any] | None) -> None:
    """Those of the nodes that are not `present`, or with None of all."""
    cut_off = update(runs).where(_IS_RUNNING).values(status="failed")
    connection.execute(cut_off if present is None else cut_off.where(runs.c.node.not_in(present)))


def fail_calls(connection: Connection, call_ids: Collection[str]) -> None:
    cut_off = update(runs).where(_IS_RUNNING, runs.c.call_id.in_(call_ids))
    connection.execute(cut_off.values(status="failed"))


def talk_of(connection: Connection, thread: Thread) -> bytes | None:
    query = select(conversations.c.content).where(_in(conversations, thread))
    found: bytes | None = connection.scalar(query)
    return found


def forget(connection: Connection, thread: Thread) -> None:
    connection.execute(delete(conversations).where(_in(conversations, thread)))


def prune(connection: Connection, before: float, most: int) -> bool:
    """Delete some of what is too old, and runs beyond `most`. True if there may be more."""
    lock_until_commit(connection, "pruning runs")
    connection.execute(delete(conversations).where(conversations.c.updated_at < before))
    newest_first = select(runs.c.id).order_by(runs.c.id.desc())
    last_of_most = connection.scalar(newest_first.offset(most - 1).limit(1)) or ""
    last_paused = connection.scalar(newest_first.where(_IS_PAUSED).offset(most - 1).limit(1)) or ""
    is_spare = (runs.c.id < max(first_id_at(before), last_paused)) | (
        (runs.c.id < last_of_most) & ~_IS_PAUSED
    )
    doomed = select(runs.c.id).where(is_spare, ~_IS_RUNNING).limit(_ROWS_PER_DELETE)
    deleted = connection.execute(delete(runs).where(runs.c.id.in_(doomed)))
    return deleted.rowcount == _ROWS_PER_DELETE


def _columns(count: int) -> list[ColumnElement[Any]]:
    return [runs.c[name] for name in RunRow._fields[:count]]


def _in(table: Any, thread: Thread) -> ColumnElement[bool]:
    same = in_workspace(table, WorkspaceKey(thread.workspace, thread.created_at))
    for name in ("workflow", "actor", "conversation"):
        same &= table.c[name] == getattr(thread, name)
    return same
