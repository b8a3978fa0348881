"""Runs of workflows, and the conversations that they are turns of."""

from collections.abc import Callable, Collection
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, delete, func, select, update

from hub.api import WorkspaceKey
from hub.api.sql import in_workspace, insert, lock_until_commit, upsert
from hub.extensions.workflows.side_tables import conversations, runs, sources

Status = Literal["running", "paused", "completed", "failed", "canceled"]

IS_RUNNING, IS_PAUSED = runs.c.status == "running", runs.c.status == "paused"
IS_FINISHED = runs.c.status.in_(["completed", "failed", "canceled"])
# The values that end a paused run.
CANCELED: dict[str, Any] = {
    "status": "canceled",
    "state": None,
    "size": runs.c.size - func.coalesce(func.length(runs.c.state), 0),
}


class ConversationKey(NamedTuple):
    """One identity's conversation with one workflow."""

    workspace: str
    created_at: float
    workflow: str
    actor: str
    conversation: str


class RunContent(NamedTuple):
    """`summary` and `detail` are as readers see them. A paused run has the other two."""

    status: Status
    summary: bytes
    detail: bytes | None
    state: bytes | None = None
    token: str | None = None

    @property
    def size(self) -> int:
        return len(self.summary) + len(self.detail or b"") + len(self.state or b"")

    def columns(self) -> dict[str, Any]:
        return self._asdict() | {"size": self.size}


class RunRow(NamedTuple):
    """`status` overrules the summary's, as a run that is cut off cannot write that."""

    id: str
    status: Status
    call_id: str
    summary: bytes
    size: int
    token: str | None
    detail: bytes | None = None
    state: bytes | None = None


def begin(
    connection: Connection,
    key: ConversationKey,
    id: str,
    server: str,
    call_id: str,
    content: RunContent,
) -> tuple[bytes | None, list[RunRow]]:
    """Returns the conversation so far, and its paused runs, which this one has ended."""
    paused = update(runs).where(_in(runs, key), IS_PAUSED).values(CANCELED)
    ended = [RunRow(*row) for row in connection.execute(paused.returning(*_columns(6)))]
    fields = {"id": id, "node": server, "call_id": call_id}
    connection.execute(insert(connection, runs), key._asdict() | content.columns() | fields)
    return find_conversation(connection, key), ended


def last_paused(connection: Connection, key: ConversationKey) -> RunRow | None:
    query = select(*_columns(6)).where(_in(runs, key), IS_PAUSED).order_by(runs.c.id.desc())
    return next((RunRow(*row) for row in connection.execute(query.limit(1))), None)


def resume(
    connection: Connection, paused: RunRow, server: str, call_id: str, content: RunContent
) -> bool:
    """False if another answer came first."""
    same = update(runs).where(runs.c.id == paused.id, runs.c.call_id == paused.call_id, IS_PAUSED)
    fields = content.columns() | {"node": server, "call_id": call_id}
    return connection.execute(same.values(fields)).rowcount > 0


def save(connection: Connection, id: str, call_id: str, content: RunContent) -> bool:
    """False if the run was stopped by a redaction, or marked as failed by another server."""
    own = update(runs).where(runs.c.id == id, runs.c.call_id == call_id, IS_RUNNING)
    return connection.execute(own.values(content.columns())).rowcount > 0


def complete(
    connection: Connection,
    id: str,
    call_id: str,
    content: RunContent,
    key: ConversationKey,
    add_turn: Callable[[bytes | None], bytes],
    now: float,
) -> bool:
    """As `save`. Turns that end together are added one after the other."""
    if not save(connection, id, call_id, content):
        return False
    # Servers of an older release must take the same lock, so it keeps the class's old name.
    key_fields = repr(key).removeprefix(ConversationKey.__name__)
    lock_until_commit(connection, f"conversation Thread{key_fields}")
    fields = {
        "content": add_turn(find_conversation(connection, key)),
        "updated_at": now,
    }
    upsert(connection, conversations, key._asdict(), fields)
    return True


def add_source(connection: Connection, key: ConversationKey, source: WorkspaceKey) -> None:
    row = {"source": source.workspace, "source_created_at": source.created_at}
    row |= {"workspace": key.workspace, "created_at": key.created_at, "workflow": key.workflow}
    connection.execute(insert(connection, sources).on_conflict_do_nothing(), row)


def with_state(connection: Connection, paused: RunRow) -> RunRow | None:
    """None if it has gone on since."""
    is_same = (runs.c.id == paused.id) & (runs.c.call_id == paused.call_id) & IS_PAUSED
    query = select(*_columns(8)).where(is_same)
    return next((RunRow(*row) for row in connection.execute(query)), None)


def find(connection: Connection, workspace_key: WorkspaceKey, id: str) -> RunRow | None:
    query = select(*_columns(7)).where(in_workspace(runs, workspace_key), runs.c.id == id)
    return next((RunRow(*row) for row in connection.execute(query)), None)


def status_of(connection: Connection, id: str) -> Status | None:
    status: Status | None = connection.scalar(select(runs.c.status).where(runs.c.id == id))
    return status


def remove(connection: Connection, id: str) -> None:
    connection.execute(delete(runs).where(runs.c.id == id))


def list_runs(
    connection: Connection,
    workspace_key: WorkspaceKey,
    workflow: str | None,
    before: str | None,
    limit: int,
) -> list[RunRow]:
    """The newest first."""
    query = select(*_columns(6)).where(in_workspace(runs, workspace_key)).order_by(runs.c.id.desc())
    if workflow is not None:
        query = query.where(runs.c.workflow == workflow)
    if before is not None:
        query = query.where(runs.c.id < before)
    return [RunRow(*row) for row in connection.execute(query.limit(limit))]


def cancel_paused(connection: Connection, id: str) -> bool:
    paused = update(runs).where(runs.c.id == id, IS_PAUSED)
    return connection.execute(paused.values(CANCELED)).rowcount > 0


def fail_abandoned(connection: Connection, live_servers: Select[Any] | None) -> None:
    """Fail the running runs of every server that is not among the `live_servers`."""
    failing = update(runs).where(IS_RUNNING).values(status="failed")
    connection.execute(
        failing if live_servers is None else failing.where(runs.c.node.not_in(live_servers))
    )


def fail_calls(connection: Connection, call_ids: Collection[str]) -> None:
    failing = update(runs).where(IS_RUNNING, runs.c.call_id.in_(call_ids))
    connection.execute(failing.values(status="failed"))


def find_conversation(connection: Connection, key: ConversationKey) -> bytes | None:
    query = select(conversations.c.content).where(_in(conversations, key))
    found: bytes | None = connection.scalar(query)
    return found


def forget(connection: Connection, key: ConversationKey) -> None:
    connection.execute(delete(conversations).where(_in(conversations, key)))


def _columns(count: int) -> list[ColumnElement[Any]]:
    return [runs.c[name] for name in RunRow._fields[:count]]


def _in(table: Any, key: ConversationKey) -> ColumnElement[bool]:
    same = in_workspace(table, WorkspaceKey(key.workspace, key.created_at))
    for name in ("workflow", "actor", "conversation"):
        same &= table.c[name] == getattr(key, name)
    return same
