"""The pages that were read from a blob. They serve every workspace that ingests it."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, delete, func, select

from hub.api.files import stored_blobs
from hub.api.sql import lock_until_commit
from hub.extensions.documents import document_rows, passage_rows
from hub.extensions.documents.document_rows import DocumentRow
from hub.extensions.documents.pdf.records import PageRow, PageSummary
from hub.extensions.documents.side_tables import documents, pages, passages

_BATCH_BYTES = 100_000
_ROW_BYTES = 200
_DELETED_AT_ONCE = 200


class PagePart(NamedTuple):
    """A page, with its passages up to `end`."""

    page: PageRow
    end: int


def pages_read(connection: Connection, blob: str) -> dict[int, bool]:
    """By number, whether the page still needs OCR."""
    rows = connection.execute(select(pages.c.number, pages.c.needs_ocr).where(pages.c.blob == blob))
    return {row.number: row.needs_ocr for row in rows}


def count_pages(connection: Connection, blob: str) -> int:
    return connection.scalar(select(func.count()).where(pages.c.blob == blob)) or 0


def batches_of(read: Sequence[PageRow]) -> Iterator[list[PagePart]]:
    """Each is stored in a moment. A page with very many passages is spread over several."""
    batch, size = list[PagePart](), 0
    for page in read:
        for end, passage in enumerate(page.passages, 1):
            size += len(passage.terms) + _ROW_BYTES
            if size > _BATCH_BYTES and end < len(page.passages):
                yield [*batch, PagePart(page, end)]
                batch, size = [], 0
        batch.append(PagePart(page, len(page.passages)))
    yield batch


def add_pages(connection: Connection, row: DocumentRow, parts: Sequence[PagePart]) -> bool:
    """A page is kept as first read, unless it lacked OCR then. False if the attempt has ended.

    A page's own row comes last, so whoever finds only some of its passages adds the rest.
    """
    if not document_rows.update_attempt(connection, row, {"tries": 0}):
        return False
    lock_until_commit(connection, f"pages {row.blob}")
    numbers = [part.page.number for part in parts]
    of_these = pages.c.blob == row.blob, pages.c.number.in_(numbers)
    lacking = delete(pages).where(*of_these, pages.c.needs_ocr).returning(pages.c.number)
    of_blob = passages.c.blob == row.blob
    if outdated := connection.scalars(lacking).all():
        connection.execute(delete(passages).where(of_blob, passages.c.page.in_(outdated)))
    known = set(connection.scalars(select(pages.c.number).where(*of_these)))
    counting = select(passages.c.page, func.count()).where(of_blob, passages.c.page.in_(numbers))
    stored = dict(connection.execute(counting.group_by(passages.c.page)).tuples().all())
    new_pages, new_passages, size = [], [], 0
    for page, end in (part for part in parts if part.page.number not in known):
        for passage in page.passages[stored.get(page.number, 0) : end]:
            new_passages.append({"blob": row.blob, "page": page.number, **passage._asdict()})
            size += 2 * len(passage.terms) + len(passage.content) + _ROW_BYTES
        if end == len(page.passages):
            new_pages.append({"blob": row.blob, **page._asdict()})
            del new_pages[-1]["passages"]
            size += len(page.content) + _ROW_BYTES
    for table, rows in (pages, new_pages), (passages, new_passages):
        if rows:
            connection.execute(table.insert(), rows)
    document_rows.add_index_bytes(connection, row, size)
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


def forget_blob(connection: Connection, hash: str) -> Callable[[Connection], None] | None:
    was_indexed = connection.execute(delete(passages).where(passages.c.blob == hash)).rowcount > 0
    connection.execute(delete(pages).where(pages.c.blob == hash))
    return passage_rows.purge if was_indexed else None


def forget_some(connection: Connection, blob: str, kept_by: ColumnElement[bool]) -> bool:
    """Delete a little of what was read from a blob, unless a document that is `kept_by` has it.

    False once there is no more. A page goes before its passages, the last of them first, so an
    ingest that begins meanwhile can go on from what is left.
    """
    lock_until_commit(connection, f"pages {blob}")
    if connection.scalar(
        select(documents.c.slug).where(documents.c.blob == blob, kept_by).limit(1)
    ):
        return False
    some = select(pages.c.number).where(pages.c.blob == blob).limit(_DELETED_AT_ONCE)
    deleting = delete(pages).where(pages.c.blob == blob, pages.c.number.in_(some))
    if connection.execute(deleting).rowcount:
        return True
    last_page = select(func.max(passages.c.page)).where(passages.c.blob == blob).scalar_subquery()
    newest = (
        select(passages.c.id)
        .where(passages.c.blob == blob, passages.c.page > last_page - _DELETED_AT_ONCE // 10)
        .order_by(passages.c.id.desc())
        .limit(_DELETED_AT_ONCE)
    )
    return connection.execute(delete(passages).where(passages.c.id.in_(newest))).rowcount > 0


def deleted_blobs(connection: Connection) -> set[str]:
    """Those that no longer exist, and still have pages or passages."""
    return {
        blob
        for column in (pages.c.blob, passages.c.blob)
        for blob in connection.scalars(
            select(column).distinct().where(column.not_in(stored_blobs(connection)))
        )
    }
