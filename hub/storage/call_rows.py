"""The call graph's tables."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Sequence
from typing import Any, Literal

import msgspec
from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    Text,
    bindparam,
    cast,
    delete,
    func,
    or_,
    select,
    true,
    update,
)

from hub.storage.dialects import insert, lock_until_commit
from hub.storage.tables import calls, dependencies
from hub_protocol import Identity

Status = Literal["pending", "running", "completed", "failed", "aborted"]

LIVE: tuple[Status, ...] = ("pending", "running")
SERVER_ID_LENGTH = 12
# They hold no content, and are the record of who destroyed some.
NEVER_WITHHELD = ("history.redact", "history.trim", "workspaces.erase")
_LISTINGS = ("workspaces.list", "workspaces.list_retired")

_ROWS_PER_DELETE = 5000
_CHANGING = (
    "workspace",
    "status",
    "output",
    "error",
    "responses",
    "truncated",
    "started_at",
    "completed_at",
)


class CallRecord(msgspec.Struct, kw_only=True, gc=False):
    """One call. Its payloads are redacted and cut short already."""

    id: str
    request_id: str
    operation_id: str
    root_id: str
    parent_id: str | None = None
    parent_request_id: str | None = None
    workspace: str | None = None
    caller: str
    identity: Identity
    status: Status = "pending"
    input: Any = None
    output: Any = None
    error: Any = None
    responses: int = 0
    truncated: bool = False
    requested_at: float
    started_at: float | None = None
    completed_at: float | None = None


class Viewer(msgspec.Struct, frozen=True):
    """Sees its own calls that have no workspace, and all calls in `workspaces` (None: in any)."""

    id: str
    workspaces: Collection[str] | None


class Search(msgspec.Struct, frozen=True, kw_only=True):
    """A field that is None asks for nothing."""

    viewer: Viewer | None
    limit: int
    request_id: str | None = None
    operation_id: str | None = None
    workspace: str | None = None
    status: Status | None = None
    roots: bool = False
    before: str | None = None


def write(
    connection: Connection, rows: Sequence[dict[str, Any]], edges: Collection[tuple[str, str]] = ()
) -> None:
    adding = insert(connection, calls)
    changes = {name: adding.excluded[name] for name in _CHANGING}
    if rows:
        connection.execute(adding.on_conflict_do_update(index_elements=["id"], set_=changes), rows)
    if edges:
        _add_dependencies(connection, edges)


def search(connection: Connection, wanted: Search) -> list[CallRecord]:
    """The newest first."""
    query = select(calls).where(_visible(wanted.viewer)).order_by(calls.c.id.desc())
    for name in ("request_id", "operation_id", "workspace", "status"):
        if (value := getattr(wanted, name)) is not None:
            query = query.where(calls.c[name] == value)
    if wanted.roots:
        query = query.where(calls.c.parent_id.is_(None))
    if wanted.before is not None:
        query = query.where(calls.c.id < wanted.before)
    return _records(connection, query.limit(wanted.limit))


def tree(
    connection: Connection, root_id: str, limit: int
) -> tuple[list[CallRecord], list[tuple[str, str]]]:
    """The first calls under a root, and the dependencies that start from them."""
    in_tree = calls.c.root_id == root_id
    records = _records(connection, select(calls).where(in_tree).order_by(calls.c.id).limit(limit))
    members = select(calls.c.id).where(in_tree)
    edges = connection.execute(select(dependencies).where(dependencies.c.source_id.in_(members)))
    return records, [(source, target) for source, target in edges]


def targets_of(connection: Connection, source_id: str) -> list[CallRecord]:
    targets = select(dependencies.c.target_id).where(dependencies.c.source_id == source_id)
    return _records(connection, select(calls).where(calls.c.id.in_(targets)).order_by(calls.c.id))


def add_dependency(connection: Connection, source_id: str, target_id: str) -> bool:
    """False, and no change, if it would close a cycle."""
    lock_until_commit(connection, "call graph")
    onward = select(dependencies.c.target_id)
    reached = onward.where(dependencies.c.source_id == target_id).cte(recursive=True)
    reached = reached.union(onward.join(reached, dependencies.c.source_id == reached.c.target_id))
    returns = select(reached).where(reached.c.target_id == source_id)
    if source_id == target_id or connection.execute(returns).first():
        return False
    _add_dependencies(connection, [(source_id, target_id)])
    return True


def add_graph(
    connection: Connection, records: Sequence[CallRecord], edges: Collection[tuple[str, str]]
) -> str | None:
    """Store all of it, or return a request id that is taken."""
    lock_until_commit(connection, "call graph")
    for record in records:
        if connection.scalar(select(calls.c.id).where(calls.c.request_id == record.request_id)):
            return record.request_id
    write(connection, [msgspec.structs.asdict(record) for record in records], edges)
    return None


def fail_live(
    connection: Connection, error: dict[str, Any], now: float, except_on: Select[Any] | None = None
) -> None:
    """`except_on` gives the servers that are still there."""
    ending = update(calls).where(calls.c.status.in_(LIVE))
    if except_on is not None:
        ending = ending.where(func.right(calls.c.id, SERVER_ID_LENGTH).not_in(except_on))
    connection.execute(ending.values(status="failed", error=error, completed_at=now))


def withheld(error: dict[str, Any] | None) -> dict[str, Any] | None:
    return error and {"code": error.get("code"), "message": "Its details were redacted."}


def withhold(connection: Connection, workspace: str, since: float, until: float) -> None:
    """Empty every payload that may quote one life of a slug.

    That includes whole trees, calls that were refused, and calls that read other calls' records.
    """
    names_it = cast(calls.c.input, Text).contains(f'"workspace":"{workspace}"', autoescape=True)
    about = (calls.c.workspace == workspace) | (calls.c.workspace.is_(None) & names_it)
    roots = select(calls.c.root_id).where(about, calls.c.requested_at <= until)
    quoting = calls.c.root_id.in_(roots) | calls.c.operation_id.startswith("calls.")
    quoting &= calls.c.completed_at.is_(None) | (calls.c.completed_at >= since)
    quoting &= calls.c.operation_id.not_in(NEVER_WITHHELD)
    failed = select(calls.c.id, calls.c.error).where(
        quoting, calls.c.status.in_(("failed", "aborted"))
    )
    errors = [{"call": id, "kept": withheld(error)} for id, error in connection.execute(failed)]
    if errors:
        one = update(calls).where(calls.c.id == bindparam("call"))
        connection.execute(one.values(error=bindparam("kept", type_=calls.c.error.type)), errors)
    connection.execute(update(calls).where(quoting).values(input=None, output=None, truncated=True))


def erase(connection: Connection, workspace: str, since: float, until: float) -> None:
    """Delete the calls about one life of a slug, whose payloads quote it."""
    about = (calls.c.workspace == workspace) & calls.c.completed_at.is_not(None)
    about &= (calls.c.completed_at >= since) & (calls.c.requested_at <= until)
    withhold(connection, workspace, since, until)
    has_its_title = calls.c.operation_id.in_(_LISTINGS) & (calls.c.completed_at >= since)
    connection.execute(update(calls).where(has_its_title).values(output=None, truncated=True))
    to_delete = select(calls.c.id).where(about)
    connection.execute(delete(dependencies).where(dependencies.c.source_id.in_(to_delete)))
    connection.execute(delete(calls).where(about))


def prune(connection: Connection, first_kept_id: str) -> bool:
    """Delete some ended calls that are too old. True if there may be more."""
    return _delete_oldest(connection, calls.c.id < first_kept_id, _ROWS_PER_DELETE)


def excess_by_caller(connection: Connection, most: int) -> dict[str, int]:
    """How many calls each must lose for `most` to remain. Those who have most lose them."""
    if (excess := (connection.scalar(select(func.count()).select_from(calls)) or 0) - most) <= 0:
        return {}
    query = select(calls.c.caller, func.count()).group_by(calls.c.caller)
    counts = dict(connection.execute(query).all())

    def is_enough(level: int) -> bool:
        return sum(max(count - level, 0) for count in counts.values()) < excess

    level = bisect_left(range(max(counts.values(), default=0) + 1), True, key=is_enough) - 1
    return {caller: count - level for caller, count in counts.items() if count > level}


def prune_caller(connection: Connection, caller: str, count: int) -> int:
    """Delete some of the `count` oldest ended calls of a caller. It returns how many are left."""
    now = min(count, _ROWS_PER_DELETE)
    return count - now if _delete_oldest(connection, calls.c.caller == caller, now) else 0


def _delete_oldest(connection: Connection, which: ColumnElement[bool], count: int) -> bool:
    lock_until_commit(connection, "pruning calls")
    ended = select(calls.c.id).where(which, calls.c.status.not_in(LIVE))
    to_delete = list(connection.scalars(ended.order_by(calls.c.id).limit(count)))
    if to_delete:
        connection.execute(delete(dependencies).where(dependencies.c.source_id.in_(to_delete)))
        connection.execute(delete(calls).where(calls.c.id.in_(to_delete)))
    return len(to_delete) == count


def _add_dependencies(connection: Connection, edges: Iterable[tuple[str, str]]) -> None:
    rows = [{"source_id": source, "target_id": target} for source, target in edges]
    connection.execute(insert(connection, dependencies).on_conflict_do_nothing(), rows)


def _visible(viewer: Viewer | None) -> ColumnElement[bool]:
    if viewer is None:
        return true()
    own = calls.c.workspace.is_(None) & (calls.c.caller == viewer.id)
    if viewer.workspaces is None:
        return or_(own, calls.c.workspace.is_not(None))
    return or_(own, calls.c.workspace.in_(viewer.workspaces))


def _records(connection: Connection, query: Select[Any]) -> list[CallRecord]:
    return [
        msgspec.convert(row, CallRecord, from_attributes=True) for row in connection.execute(query)
    ]
