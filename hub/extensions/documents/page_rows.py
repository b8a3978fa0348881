"""The pages that were read from a blob. They serve every workspace that ingests it."""

from collections.abc import Callable, Sequence

import msgspec
from sqlalchemy import Connection, delete, select

from hub.api.files import stored_blobs
from hub.api.sql import lock_until_commit
from hub.extensions.documents import document_rows, passage_rows
from hub.extensions.documents.document_rows import DocumentRow
from hub.extensions.documents.pdf.records import PageRow, PageSummary
from hub.extensions.documents.side_tables import pages, passages


def pages_read(connection: Connection, blob: str) -> dict[int, bool]:
    """By number, whether the page still needs OCR."""
    rows = connection.execute(select(pages.c.number, pages.c.needs_ocr).where(pages.c.blob == blob))
    return {row.number: row.needs_ocr for row in rows}


def add_pages(connection: Connection, row: DocumentRow, read: Sequence[PageRow]) -> bool:
    """A page is kept as first read, unless it lacked OCR then. False if the attempt has ended."""
    if not document_rows.update_attempt(connection, row, {"tries": 0}):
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


def forget_blob(connection: Connection, hash: str) -> Callable[[Connection], None] | None:
    was_indexed = connection.execute(delete(passages).where(passages.c.blob == hash)).rowcount > 0
    connection.execute(delete(pages).where(pages.c.blob == hash))
    return passage_rows.purge if was_indexed else None


def forget_one_deleted_blob(connection: Connection) -> bool:
    """Delete the pages and passages of one blob that no longer exists. False if there is none."""
    is_deleted = pages.c.blob.not_in(stored_blobs(connection))
    if (hash := connection.scalar(select(pages.c.blob).where(is_deleted).limit(1))) is not None:
        forget_blob(connection, hash)
    return hash is not None
