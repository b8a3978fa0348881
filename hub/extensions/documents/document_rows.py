"""The workspaces' documents, the queue of those being ingested, and their pages."""

import time
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, Literal

import msgspec
from sqlalchemy import ColumnElement, Connection, Row, delete, func, select, update

from hub.extensions.documents import passage_rows
from hub.extensions.documents.pdf.records import PageRow, PageSummary
from hub.extensions.documents.side_tables import documents, pages, passages
from hub.storage import blob_rows
from hub.storage.dialects import insert, lock_until_commit
from hub.storage.workspace_key import WorkspaceKey, in_workspace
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
    def place(self) -> WorkspaceKey:
        return WorkspaceKey(self.workspace, self.created_at)


def find(connection: Connection, place: WorkspaceKey, slug: str) -> DocumentRow | None:
    return next(iter(_select(connection, place, documents.c.slug == slug)), None)


def of_blob(connection: Connection, place: WorkspaceKey, blob: str) -> DocumentRow | None:
    return next(iter(_select(connection, place, documents.c.blob == blob)), None)


def listed(connection: Connection, place: WorkspaceKey) -> list[DocumentRow]:
    return sorted(_select(connection, place), key=lambda row: row.slug)


def enqueue(
    connection: Connection, row: DocumentRow, slugs: Iterable[str], seen: DocumentRow | None
) -> DocumentRow:
    """A new document takes the first of `slugs` that is free.

    An attempt that is under way, or has begun since `seen`, stands for this one.
    """
    lock_until_commit(connection, f"documents {row.workspace}")
    lock_until_commit(connection, "blobs")
    if not all(blob_rows.holding(connection, row.place, each) for each in {row.blob, row.readable}):
        raise BlobNotFound(f"the blob {row.blob} has just been collected: upload it again")
    if (known := of_blob(connection, row.place, row.blob)) is None:
        slug = next(each for each in slugs if find(connection, row.place, each) is None)
        row = msgspec.structs.replace(row, slug=slug)
        connection.execute(insert(connection, documents).values(msgspec.to_builtins(row)))
        return row
    is_new = seen is None or (seen.attempt_id, seen.status) != (known.attempt_id, known.status)
    if known.status == "ingesting" or (is_new and known.status == "ready"):
        change(
            connection, known, {"attempt": msgspec.structs.replace(known.attempt, is_shared=True)}
        )
        return known
    row = msgspec.structs.replace(row, slug=known.slug, readable=known.readable)
    row = msgspec.structs.replace(row, summary=known.summary, markdown=known.markdown)
    connection.execute(update(documents).where(_is(known)).values(msgspec.to_builtins(row)))
    return row


def change(connection: Connection, row: DocumentRow, fields: JsonObject) -> bool:
    """False if this attempt has ended."""
    changing = update(documents).where(_is(row), _IS_QUEUED).values(msgspec.to_builtins(fields))
    return connection.execute(changing).rowcount > 0


def claim(
    connection: Connection, node: str, running: Collection[str], most: int, lease: float
) -> list[DocumentRow]:
    """Renew the claims on the attempts that are `running`, and take up to `most` others."""
    now, is_running = time.time(), documents.c.attempt_id.in_(running)
    if running:
        renewing = update(documents).where(_IS_QUEUED, is_running, documents.c.owner == node)
        connection.execute(renewing.values(claimed_until=now + lease))
    free = _IS_QUEUED, ~is_running, documents.c.claimed_until < now
    claimed = []
    oldest = select(documents).where(*free).order_by(documents.c.attempt_id).limit(most)
    for row in map(_document, connection.execute(oldest).all()):
        fields = {"owner": node, "claimed_until": now + lease, "tries": row.tries + 1}
        if connection.execute(update(documents).where(_is(row), *free).values(fields)).rowcount:
            claimed.append(msgspec.structs.replace(row, **fields))
    return claimed


def queued(connection: Connection, place: WorkspaceKey | None = None) -> int:
    query = select(func.count()).select_from(documents).where(_IS_QUEUED)
    return connection.scalar(query.where(in_workspace(documents, place)) if place else query) or 0


def give_up_claims(connection: Connection, node: str | None) -> None:
    """Those of one node, or with None of all."""
    claimed = update(documents).where(_IS_QUEUED).values(owner=None, claimed_until=0)
    connection.execute(claimed if node is None else claimed.where(documents.c.owner == node))


def pages_read(connection: Connection, blob: str) -> dict[int, bool]:
    """By number, whether the page still needs OCR."""
    rows = connection.execute(select(pages.c.number, pages.c.needs_ocr).where(pages.c.blob == blob))
    return {row.number: row.needs_ocr for row in rows}


def add_pages(connection: Connection, row: DocumentRow, read: Sequence[PageRow]) -> bool:
    """A page is kept as first read, unless it lacked OCR then. False if the attempt has ended."""
    if not change(connection, row, {"tries": 0}):
        return False
    lock_until_commit(connection, f"pages {row.blob}")
    numbers = [page.number for page in read]
    of_these = pages.c.blob == row.blob, pages.c.number.in_(numbers)
    connection.execute(delete(pages).where(*of_these, pages.c.needs_ocr))
    known = set(connection.scalars(select(pages.c.number).where(*of_these)))
    if not (new := [page for page in read if page.number not in known]):
        return True
    outdated = passages.c.blob == row.blob, passages.c.page.in_({*numbers} - known)
    connection.execute(delete(passages).where(*outdated))
    stored = [{"blob": row.blob, **page._asdict()} for page in new]
    found = [
        {"blob": row.blob, "page": page["number"], **passage._asdict()}
        for page in stored
        for passage in page.pop("passages")
    ]
    connection.execute(pages.insert(), stored)
    if found:
        connection.execute(passages.insert(), found)
    return True


def page_summaries(connection: Connection, blob: str) -> list[PageSummary]:
    query = select(pages.c.summary).where(pages.c.blob == blob).order_by(pages.c.number)
    return msgspec.convert(list(connection.scalars(query)), list[PageSummary])


def page_contents(connection: Connection, blob: str, first: int, last: int) -> dict[int, bytes]:
    query = select(pages.c.number, pages.c.content).order_by(pages.c.number)
    rows = connection.execute(
        query.where(pages.c.blob == blob, pages.c.number.between(first, last))
    )
    return {row.number: row.content for row in rows}


def _select(
    connection: Connection, place: WorkspaceKey, *more: ColumnElement[bool]
) -> list[DocumentRow]:
    rows = connection.execute(select(documents).where(in_workspace(documents, place), *more))
    return [*map(_document, rows)]


def _document(row: Row[*tuple[Any, ...]]) -> DocumentRow:
    return msgspec.convert(row, DocumentRow, from_attributes=True)


def _is(row: DocumentRow) -> ColumnElement[bool]:
    same = (documents.c.slug == row.slug) & (documents.c.attempt_id == row.attempt_id)
    return in_workspace(documents, row.place) & same


def blobs_in_use(connection: Connection, place: WorkspaceKey, hashes: Collection[str]) -> set[str]:
    if queued(connection, place):  # An ingest stores its Markdown first, and then names it.
        return {*hashes}
    query = select(documents.c.blob, documents.c.readable, documents.c.markdown)
    return {
        it for row in connection.execute(query.where(in_workspace(documents, place))) for it in row
    }


def forget_blob(connection: Connection, hash: str) -> Callable[[Connection], None] | None:
    was_indexed = connection.execute(delete(passages).where(passages.c.blob == hash)).rowcount > 0
    connection.execute(delete(pages).where(pages.c.blob == hash))
    return passage_rows.purge if was_indexed else None
