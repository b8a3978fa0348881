"""The workspaces' documents, and the queue of those being ingested."""

import time
from collections.abc import Collection, Hashable, Iterable
from typing import Any, Literal

import msgspec
from sqlalchemy import ColumnElement, Connection, Row, func, select, update

from hub.api import WorkspaceKey
from hub.api.files import holds_blobs
from hub.api.sql import in_workspace, insert, lease_due_rows, lock_until_commit, next_due
from hub.extensions.documents.side_tables import documents
from hub_protocol.errors import BlobNotFound
from hub_protocol.values import JsonObject

Status = Literal["ingesting", "ready", "failed", "aborted"]

_IS_QUEUED = documents.c.status == "ingesting"


class Attempt(msgspec.Struct, frozen=True):
    """Who asked for an ingest, and where its node is to go.

    One that `is_shared` was asked for again, so its first caller's leaving does not abort it.
    """

    actor: str
    x: float | None = None
    y: float | None = None
    is_shared: bool = False
    stack: str | None = None


class Summary(msgspec.Struct, frozen=True):
    page_size: tuple[float, float]
    regions: int
    tables: int
    pages_without_text: list[int]
    pages_needing_ocr: int


class DocumentRow(msgspec.Struct, frozen=True, kw_only=True):
    """`tries` counts the claims since the last progress."""

    workspace: str
    created_at: float
    slug: str
    blob: str
    readable: str
    name: str
    page_count: int
    attempt: Attempt
    attempt_id: str
    status: Status = "ingesting"
    summary: Summary | None = None
    markdown: str | None = None
    problem: JsonObject | None = None
    owner: str | None = None
    claimed_until: float = 0.0
    tries: int = 0

    @property
    def workspace_key(self) -> WorkspaceKey:
        return WorkspaceKey(self.workspace, self.created_at)


def find(connection: Connection, workspace_key: WorkspaceKey, slug: str) -> DocumentRow | None:
    return next(iter(_select(connection, workspace_key, documents.c.slug == slug)), None)


def of_blob(connection: Connection, workspace_key: WorkspaceKey, blob: str) -> DocumentRow | None:
    return next(iter(_select(connection, workspace_key, documents.c.blob == blob)), None)


def list_all(connection: Connection, workspace_key: WorkspaceKey) -> list[DocumentRow]:
    return sorted(_select(connection, workspace_key), key=lambda row: row.slug)


def enqueue(
    connection: Connection, row: DocumentRow, slugs: Iterable[str], seen: DocumentRow | None
) -> DocumentRow:
    """A new document takes the first of `slugs` that is free.

    An attempt that is under way, or has begun since `seen`, stands for this one.
    """
    lock_until_commit(connection, f"documents {row.workspace}")
    if not holds_blobs(connection, row.workspace_key, {row.blob, row.readable}):
        raise BlobNotFound(f"The blob {row.blob} was just deleted as unused. Upload it again.")
    row = msgspec.structs.replace(row, claimed_until=time.time())  # The oldest is claimed first.
    if (known := of_blob(connection, row.workspace_key, row.blob)) is None:
        slug = next(each for each in slugs if find(connection, row.workspace_key, each) is None)
        row = msgspec.structs.replace(row, slug=slug)
        connection.execute(insert(connection, documents).values(msgspec.to_builtins(row)))
        return row
    is_new = seen is None or (seen.attempt_id, seen.status) != (known.attempt_id, known.status)
    if known.status == "ingesting" or (is_new and known.status == "ready"):
        update_attempt(
            connection, known, {"attempt": msgspec.structs.replace(known.attempt, is_shared=True)}
        )
        return known
    row = msgspec.structs.replace(row, slug=known.slug, readable=known.readable)
    row = msgspec.structs.replace(row, summary=known.summary, markdown=known.markdown)
    connection.execute(
        update(documents).where(_is_same_attempt(known)).values(msgspec.to_builtins(row))
    )
    return row


def update_attempt(connection: Connection, row: DocumentRow, fields: JsonObject) -> bool:
    """False if this attempt has ended."""
    changing = (
        update(documents)
        .where(_is_same_attempt(row), _IS_QUEUED)
        .values(msgspec.to_builtins(fields))
    )
    return connection.execute(changing).rowcount > 0


def claim(
    connection: Connection, server: str, running: Collection[Hashable], limit: int, seconds: float
) -> tuple[list[DocumentRow], float | None]:
    """Renew the leases of the `running` attempts, and lease others. Also when the next is due."""
    is_running, due_at = documents.c.attempt_id.in_(running), documents.c.claimed_until
    if running:
        renewing = update(documents).where(_IS_QUEUED, is_running, documents.c.owner == server)
        connection.execute(renewing.values(claimed_until=time.time() + seconds))
    leased = lease_due_rows(
        connection,
        due_at,
        _IS_QUEUED,
        ~is_running,
        seconds=seconds,
        limit=limit,
        values={"owner": server, "tries": documents.c.tries + 1},
    )
    return [*map(_document, leased)], next_due(connection, due_at, _IS_QUEUED, ~is_running)


def count_queued(connection: Connection, workspace_key: WorkspaceKey | None = None) -> int:
    query = select(func.count()).select_from(documents).where(_IS_QUEUED)
    return (
        connection.scalar(
            query.where(in_workspace(documents, workspace_key)) if workspace_key else query
        )
        or 0
    )


def release_leases(connection: Connection, server: str | None) -> None:
    """Those of one server, or with None of all."""
    claimed = update(documents).where(_IS_QUEUED).values(owner=None, claimed_until=0)
    connection.execute(claimed if server is None else claimed.where(documents.c.owner == server))


def _select(
    connection: Connection, workspace_key: WorkspaceKey, *more: ColumnElement[bool]
) -> list[DocumentRow]:
    rows = connection.execute(
        select(documents).where(in_workspace(documents, workspace_key), *more)
    )
    return [*map(_document, rows)]


def _document(row: Row[*tuple[Any, ...]]) -> DocumentRow:
    return msgspec.convert(row, DocumentRow, from_attributes=True)


def _is_same_attempt(row: DocumentRow) -> ColumnElement[bool]:
    same = (documents.c.slug == row.slug) & (documents.c.attempt_id == row.attempt_id)
    return in_workspace(documents, row.workspace_key) & same


def blobs_in_use(
    connection: Connection, workspace_key: WorkspaceKey, hashes: Collection[str]
) -> set[str]:
    if count_queued(
        connection, workspace_key
    ):  # An ingest stores its Markdown first, and then names it.
        return {*hashes}
    query = select(documents.c.blob, documents.c.readable, documents.c.markdown)
    return {
        it
        for row in connection.execute(query.where(in_workspace(documents, workspace_key)))
        for it in row
    }
