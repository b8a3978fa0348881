"""The corrections of a workspace's document, by page, and the search index of those pages."""

import hashlib
from typing import NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, delete, select

from hub.api import WorkspaceKey
from hub.api.sql import in_workspace, lock_until_commit, upsert
from hub.extensions.documents.pdf.records import READER, PageRow, PageSummary
from hub.extensions.documents.storage import document_rows, page_rows
from hub.extensions.documents.storage.document_rows import DocumentRow
from hub.extensions.documents.storage.side_tables import corrections, documents, pages, passages


class StoredPage(NamedTuple):
    shared: bytes
    corrections: bytes | None


def stored_pages(
    connection: Connection, row: DocumentRow, first: int, last: int, oldest_reader: int = 0
) -> dict[int, StoredPage]:
    shared = page_rows.page_contents(connection, row.blob, first, last, oldest_reader)
    own = contents(connection, row, first, last)
    return {number: StoredPage(content, own.get(number)) for number, content in shared.items()}


def contents(connection: Connection, row: DocumentRow, first: int, last: int) -> dict[int, bytes]:
    query = select(corrections.c.page, corrections.c.content).order_by(corrections.c.page)
    query = query.where(_of(row), corrections.c.page.between(first, last))
    return dict(connection.execute(query).tuples().all())


def corrected_numbers(connection: Connection, row: DocumentRow) -> list[int]:
    return [*connection.scalars(select(corrections.c.page).where(_of(row)))]


def stale_numbers(connection: Connection, row: DocumentRow) -> list[int]:
    return [*connection.scalars(select(corrections.c.page).where(_of(row), corrections.c.is_stale))]


def page_summaries(connection: Connection, row: DocumentRow) -> list[PageSummary]:
    query = select(corrections.c.page, corrections.c.summary)
    own = dict(connection.execute(query.where(_of(row), _IS_INDEXED)).tuples().all())
    return [
        msgspec.convert(own[number], PageSummary) if number in own else summary
        for number, summary in enumerate(page_rows.page_summaries(connection, row.blob), 1)
    ]


def save(
    connection: Connection,
    row: DocumentRow,
    number: int,
    seen: StoredPage,
    content: bytes,
    shown: PageRow | None,
    is_refresh: bool,
) -> bool:
    """`shown` is the corrected page, if it has corrected tables. False if `seen` is out of date.

    A refresh belongs to the edition that made the page stale. Any other change begins a new one.
    """
    lock_until_commit(connection, f"pages {row.blob}")
    document = document_rows.of_blob(connection, row.workspace_key, row.blob)
    if document is None or stored_pages(connection, row, number, number).get(number) != seen:
        return False
    is_it, key = _of(row) & (corrections.c.page == number), _index_key(row)
    before = connection.execute(select(corrections).where(is_it)).first()
    shared = connection.scalar(
        select(pages.c.summary).where(pages.c.blob == row.blob, pages.c.number == number)
    )
    connection.execute(delete(passages).where(passages.c.blob == key, passages.c.page == number))
    found = shown.passages if shown else []
    if found:
        rows = [{"blob": key, "page": number, **each._asdict()} for each in found]
        connection.execute(passages.insert(), rows)
    size = len(content) + sum(map(page_rows.size_of, found))
    is_stale = not is_refresh and before is not None and before.is_stale
    fields = {"content": content, "size": size, "is_stale": is_stale}
    summary = shown.summary if shown else None
    _put(connection, row, number, fields | {"index_key": shown and key, "summary": summary})
    document_rows.add_index_bytes(connection, document, size - (before.size if before else 0))
    if summary or (before and before.summary):
        was, now = (before and before.summary) or shared, summary or shared
        document_rows.recount(connection, document, was, now)
    if not is_refresh:
        document_rows.mark_changed(connection, document_rows.is_document(row))
    return True


def add_unread(
    connection: Connection, row: DocumentRow, number: int, seen: bytes | None, content: bytes
) -> bool:
    """For a page that may not have been read yet. False if `seen` is out of date."""
    lock_until_commit(connection, f"pages {row.blob}")
    document = document_rows.of_blob(connection, row.workspace_key, row.blob)
    if document is None or contents(connection, row, number, number).get(number) != seen:
        return False
    size = connection.scalar(
        select(corrections.c.size).where(_of(row), corrections.c.page == number)
    )
    added = len(content) - len(seen or b"")
    fields = {"content": content, "size": (size or 0) + added, "is_stale": True}
    _put(connection, row, number, fields)
    document_rows.add_index_bytes(connection, document, added)
    document_rows.mark_changed(connection, document_rows.is_document(row))
    return True


def search_scope(
    connection: Connection, by_blob: dict[str, DocumentRow]
) -> tuple[dict[str, DocumentRow], ColumnElement[bool]]:
    """The passages that some documents of one workspace show, and the documents by their `blob`."""
    its = in_workspace(corrections, next(iter(by_blob.values())).workspace_key), _IS_INDEXED
    keys = connection.execute(
        select(corrections.c.index_key, corrections.c.blob).distinct().where(*its)
    )
    own = {key: by_blob[blob] for key, blob in keys if blob in by_blob}
    among: ColumnElement[bool] = passages.c.blob.in_([*by_blob, *own])
    if own:
        same_page = corrections.c.blob == passages.c.blob, corrections.c.page == passages.c.page
        among &= ~select(1).where(*its, *same_page).exists()
    if new := [blob for blob, row in by_blob.items() if row.oldest_reader == READER]:
        among &= ~page_rows.is_on_older_page(new)
    return by_blob | own, among


def forget_one(connection: Connection, which: ColumnElement[bool]) -> bool:
    """Delete one page's corrections, of the documents that are `which`. False if there is none."""
    its = [documents.c[name] == corrections.c[name] for name in ("workspace", "created_at", "blob")]
    found = connection.execute(select(corrections).where(*its, which).limit(1)).first()
    if found is None:
        return False
    lock_until_commit(connection, f"pages {found.blob}")
    key = WorkspaceKey(found.workspace, found.created_at)
    of_page = passages.c.blob == _key_for(key, found.blob), passages.c.page == found.page
    connection.execute(delete(passages).where(*of_page))
    is_it = corrections.c.blob == found.blob, corrections.c.page == found.page
    connection.execute(delete(corrections).where(in_workspace(corrections, key), *is_it))
    return True


_IS_INDEXED = corrections.c.index_key.is_not(None)


def _of(row: DocumentRow) -> ColumnElement[bool]:
    return in_workspace(corrections, row.workspace_key) & (corrections.c.blob == row.blob)


def _put(connection: Connection, row: DocumentRow, number: int, fields: dict[str, object]) -> None:
    key = row.workspace_key._asdict() | {"blob": row.blob, "page": number}
    upsert(connection, corrections, key, fields)


def _index_key(row: DocumentRow) -> str:
    return _key_for(row.workspace_key, row.blob)


def _key_for(key: WorkspaceKey, blob: str) -> str:
    """It sorts beside the blob's own hash."""
    return f"{blob}-{hashlib.sha256(repr(tuple(key)).encode()).hexdigest()[:32]}"
