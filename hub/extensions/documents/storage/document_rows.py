"""The workspaces' documents, and the queue of those being ingested."""

import time
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import Any, Literal

import msgspec
from sqlalchemy import ColumnElement, Connection, Row, select, update

from hub.api import WorkspaceKey
from hub.api.files import holds_blobs
from hub.api.jobs import Requester
from hub.api.sql import WorkspaceTurns, in_workspace, insert, lock_until_commit, next_due
from hub.extensions.documents.pdf.records import READER
from hub.extensions.documents.storage.side_tables import documents
from hub_protocol.errors import BlobNotFound
from hub_protocol.values import JsonObject

Status = Literal["ingesting", "ready", "failed", "aborted"]

IS_QUEUED = documents.c.status == "ingesting"

# More than its workers, so that a short document does not wait for the end of long ones.
AT_ONCE_PER_WORKSPACE = 8
_MAX_CALLERS = 16
_REFRESHED_AT_ONCE = 100
_KEPT_BETWEEN_ATTEMPTS = "slug", "readable", "summary", "markdown", "edition", "markdown_edition"


class Attempt(msgspec.Struct, frozen=True):
    """Who asked for an ingest, and where its node is to go.

    One that `is_shared` was asked for again, so its first caller's leaving does not abort it.
    `tokens` are references to its callers' tokens. It is aborted once all of them are revoked.
    `reader` is the hub's at the time. If the document `was_ready`, it is so again after a failure.
    """

    actor: str
    x: float | None = None
    y: float | None = None
    is_shared: bool = False
    stack: str | None = None
    tokens: tuple[str, ...] = ()
    reader: int = 1
    was_ready: bool = False

    def shared_with(self, other: "Attempt") -> "Attempt":
        tokens = (*dict.fromkeys(self.tokens + other.tokens),)[-_MAX_CALLERS:]
        return msgspec.structs.replace(self, is_shared=True, tokens=self.tokens and tokens)


class Summary(msgspec.Struct, frozen=True):
    """`reader` is the oldest that read a page, and `text_reader` the oldest that read no scan."""

    page_size: tuple[float, float]
    regions: int
    tables: int
    pages_without_text: list[int]
    pages_needing_ocr: int
    reader: int = 1
    text_reader: int = 1

    @property
    def readers(self) -> tuple[int, int, int]:
        """It changes when pages are read anew."""
        return self.reader, self.text_reader, self.pages_needing_ocr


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
    edition: int = 0
    markdown_edition: int = 0

    @property
    def is_outdated(self) -> bool:
        return self.summary is not None and self.summary.reader < READER

    @property
    def oldest_reader(self) -> int:
        """A new document does not show what an older reader left for another workspace."""
        return self.attempt.reader if self.summary is None else 0

    @property
    def needs_refresh(self) -> bool:
        """An ingest refreshes its own document."""
        is_whole = self.markdown is not None and self.status != "ingesting"
        return is_whole and self.markdown_edition < self.edition

    @property
    def workspace_key(self) -> WorkspaceKey:
        return WorkspaceKey(self.workspace, self.created_at)

    @property
    def requester(self) -> Requester:
        return Requester(self.workspace, self.attempt.actor)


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
    attempt = msgspec.structs.replace(row.attempt, reader=READER)
    row = msgspec.structs.replace(row, attempt=attempt)
    if (known := of_blob(connection, row.workspace_key, row.blob)) is None:
        in_use = select(documents.c.slug).where(in_workspace(documents, row.workspace_key))
        taken = set(connection.scalars(in_use))
        row = msgspec.structs.replace(row, slug=next(each for each in slugs if each not in taken))
        fields = msgspec.to_builtins(row) | {"actor": row.attempt.actor}
        connection.execute(insert(connection, documents).values(fields))
        return row
    is_new = seen is None or (seen.attempt_id, seen.status) != (known.attempt_id, known.status)
    if known.status == "ingesting" or (is_new and known.status == "ready"):
        update_attempt(connection, known, {"attempt": known.attempt.shared_with(row.attempt)})
        return known
    attempt = msgspec.structs.replace(attempt, was_ready=known.status == "ready")
    kept = {name: getattr(known, name) for name in _KEPT_BETWEEN_ATTEMPTS}
    row = msgspec.structs.replace(row, attempt=attempt, **kept)
    fields = {name: it for name, it in msgspec.to_builtins(row).items() if name not in kept}
    connection.execute(update(documents).where(_is_same_attempt(known)).values(fields))
    return row


def queued(connection: Connection) -> list[DocumentRow]:
    return [*map(_document, connection.execute(select(documents).where(IS_QUEUED)))]


def update_attempt(connection: Connection, row: DocumentRow, fields: JsonObject) -> bool:
    """False if this attempt has ended."""
    changing = (
        update(documents)
        .where(_is_same_attempt(row), IS_QUEUED)
        .values(msgspec.to_builtins(fields))
    )
    return connection.execute(changing).rowcount > 0


_ANY_QUEUED = select(documents.c.attempt_id).where(IS_QUEUED).limit(1)


def claim(
    connection: Connection,
    turns: WorkspaceTurns,
    server: str,
    running: Collection[Hashable],
    limit: int,
    seconds: float,
) -> tuple[list[DocumentRow], float | None]:
    """Renew the leases of the `running` attempts, and lease others. Also when the next is due."""
    if connection.scalar(_ANY_QUEUED) is None:
        return [], None
    is_running, due_at = documents.c.attempt_id.in_(running), documents.c.claimed_until
    if running:
        renewing = update(documents).where(IS_QUEUED, is_running, documents.c.owner == server)
        connection.execute(renewing.values(claimed_until=time.time() + seconds))
    owners = select(documents.c.workspace, documents.c.actor)
    busy = connection.execute(owners.where(IS_QUEUED, is_running)).all() if running else []

    def is_eligible(leased: Sequence[Row[Any]]) -> ColumnElement[bool]:
        condition = IS_QUEUED & ~is_running
        for name, share in ("workspace", 1), ("actor", 2):
            counts = Counter(getattr(each, name) for each in (*busy, *leased))
            full = [it for it, count in counts.items() if count >= share * AT_ONCE_PER_WORKSPACE]
            condition &= documents.c[name].not_in(full)
        return condition

    values = {"owner": server, "tries": documents.c.tries + 1}
    leased = turns.lease(
        connection, due_at, is_eligible, seconds=seconds, limit=limit, values=values
    )
    return [*map(_document, leased)], next_due(connection, due_at, is_eligible(leased))


def add_index_bytes(connection: Connection, row: DocumentRow, size: int) -> None:
    adding = update(documents).values(index_bytes=documents.c.index_bytes + size)
    connection.execute(adding.where(is_document(row)))


def mark_changed(connection: Connection, which: ColumnElement[bool]) -> None:
    """Their pages have changed, so their counts and their Markdown must be made again."""
    changes = {"edition": documents.c.edition + 1, "is_refresh_due": True}
    connection.execute(update(documents).where(which).values(changes))


def recount(connection: Connection, row: DocumentRow, was: Any, now: Any) -> None:
    """From the stored summaries of a page that has changed, so that no reader waits for counts."""
    if row.summary is not None:
        counts = {it: getattr(row.summary, it) + now[it] - was[it] for it in ("regions", "tables")}
        summary = msgspec.to_builtins(row.summary) | counts
        connection.execute(update(documents).where(is_document(row)).values(summary=summary))


def due_for_refresh(connection: Connection) -> list[DocumentRow]:
    """Some of them. One waits while an ingest, of any workspace, may still change its pages."""
    being_read = select(documents.c.blob).where(IS_QUEUED).correlate(None)
    due = select(documents).where(documents.c.is_refresh_due, documents.c.blob.not_in(being_read))
    return [*map(_document, connection.execute(due.limit(_REFRESHED_AT_ONCE)))]


def refreshed(connection: Connection, row: DocumentRow, summary: Summary, markdown: str) -> bool:
    """They are those of the row's edition. False if later ones have been stored."""
    fields = {"markdown": markdown, "markdown_edition": row.edition}
    changing = update(documents).where(is_document(row))
    older = changing.where(documents.c.markdown_edition < row.edition)
    if not connection.execute(older.values(fields)).rowcount:
        return False
    unchanged = changing.where(documents.c.edition == row.edition)
    connection.execute(unchanged.values(summary=msgspec.to_builtins(summary)))
    return True


def settle(connection: Connection, row: DocumentRow) -> None:
    """No refresh is due any more, unless its pages have changed again."""
    unchanged = update(documents).where(is_document(row), documents.c.edition == row.edition)
    connection.execute(unchanged.values(is_refresh_due=False))


def is_document(row: DocumentRow) -> ColumnElement[bool]:
    return in_workspace(documents, row.workspace_key) & (documents.c.blob == row.blob)


def release_leases(connection: Connection, server: str | None) -> None:
    """Those of one server, or with None of all."""
    claimed = update(documents).where(IS_QUEUED).values(owner=None, claimed_until=0)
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
    is_busy = IS_QUEUED | documents.c.is_refresh_due
    busy = select(documents.c.slug).where(in_workspace(documents, workspace_key), is_busy)
    if connection.scalar(busy.limit(1)):  # Its Markdown is stored first, and then named.
        return {*hashes}
    query = select(documents.c.blob, documents.c.readable, documents.c.markdown)
    return {
        it
        for row in connection.execute(query.where(in_workspace(documents, workspace_key)))
        for it in row
    }
