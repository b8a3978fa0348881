"""The pages that were read from a blob. They serve every workspace that ingests it."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, delete, func, select, update

from hub.api.files import stored_blobs
from hub.api.sql import lock_until_commit
from hub.extensions.documents.pdf.records import READER, PageRow, PageSummary, PassageRow
from hub.extensions.documents.storage import document_rows, passage_rows
from hub.extensions.documents.storage.document_rows import DocumentRow
from hub.extensions.documents.storage.side_tables import corrections, documents, pages, passages

_BATCH_BYTES = 100_000
_ROW_BYTES = 200
_DELETED_AT_ONCE = 200
_READER = pages.c.summary["reader"].as_integer()


class PagePart(NamedTuple):
    """A page, with its passages up to `end`."""

    page: PageRow
    end: int


class PageState(NamedTuple):
    needs_ocr: bool
    is_scan: bool
    reader: int

    def can_improve(self, *, has_ocr: bool) -> bool:
        """Without OCR, reading a scan again would lose its text."""
        if has_ocr:
            return self.needs_ocr or self.reader < READER
        return self.reader < READER and not self.is_scan


def pages_read(
    connection: Connection, blob: str, *more: ColumnElement[bool]
) -> dict[int, PageState]:
    source = pages.c.summary["source"].as_string()
    query = select(pages.c.number, pages.c.needs_ocr, source, _READER)
    rows = connection.execute(query.where(pages.c.blob == blob, *more))
    return {row[0]: PageState(row[1], row[2] == "ocr", row[3]) for row in rows}


def count_pages(connection: Connection, blob: str, oldest_reader: int) -> int:
    counting = select(func.count()).where(pages.c.blob == blob, oldest_reader <= _READER)
    return connection.scalar(counting) or 0


def is_on_older_page(blobs: list[str]) -> ColumnElement[bool]:
    """Whether a passage is of one of these blobs, and an older reader has stored it."""
    same_page = pages.c.blob == passages.c.blob, pages.c.number == passages.c.page
    return passages.c.blob.in_(blobs) & select(1).where(*same_page, _READER < READER).exists()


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
    """A stored page is kept, unless this reading is better. False if the attempt has ended.

    A new page's own row comes last, so whoever finds only some of its passages adds the rest. A
    page is replaced all at once, so it can be read and found at every moment.
    """
    lock_until_commit(connection, f"pages {row.blob}")
    if not document_rows.update_attempt(connection, row, {"tries": 0}):
        return False
    known = pages_read(connection, row.blob, pages.c.number.in_([it.page.number for it in parts]))
    replaced = [
        page.number
        for page, end in parts
        if page.number in known
        and end == len(page.passages)
        and known[page.number].can_improve(has_ocr=not page.needs_ocr)
    ]
    if replaced:
        _remove_replaced(connection, row.blob, replaced)
    parts = [it for it in parts if it.page.number not in known or it.page.number in replaced]
    stored = _count_passages(connection, row.blob, [part.page for part in parts])
    new_pages, new_passages, size = [], [], 0
    for page, end in parts:
        for passage in page.passages[stored.get(page.number, 0) : end]:
            new_passages.append({"blob": row.blob, "page": page.number, **passage._asdict()})
            size += size_of(passage)
        if end == len(page.passages):
            new_pages.append({"blob": row.blob, **page._asdict()})
            del new_pages[-1]["passages"]
            size += len(page.content) + _ROW_BYTES
    for table, rows in (pages, new_pages), (passages, new_passages):
        if rows:
            connection.execute(table.insert(), rows)
    document_rows.add_index_bytes(connection, row, size)
    return True


def size_of(passage: PassageRow) -> int:
    return 2 * len(passage.terms) + len(passage.content) + _ROW_BYTES


def _remove_replaced(connection: Connection, blob: str, numbers: list[int]) -> None:
    connection.execute(delete(pages).where(pages.c.blob == blob, pages.c.number.in_(numbers)))
    connection.execute(
        delete(passages).where(passages.c.blob == blob, passages.c.page.in_(numbers))
    )
    on_them = corrections.c.blob == blob, corrections.c.page.in_(numbers)
    connection.execute(update(corrections).where(*on_them).values(is_stale=True))
    document_rows.mark_changed(connection, documents.c.blob == blob)


def _count_passages(connection: Connection, blob: str, read: list[PageRow]) -> dict[int, int]:
    """Those that these pages have already. What another reader has begun is deleted."""
    of_blob, by_number = passages.c.blob == blob, {page.number: page for page in read}
    counting = select(passages.c.page, func.count(), func.max(passages.c.id))
    counting = counting.where(of_blob, passages.c.page.in_(by_number)).group_by(passages.c.page)
    counts = {}
    for number, count, last in connection.execute(counting).all():
        content = connection.scalar(select(passages.c.content).where(passages.c.id == last))
        if [each.content for each in by_number[number].passages[count - 1 : count]] == [content]:
            counts[number] = count
        else:
            connection.execute(delete(passages).where(of_blob, passages.c.page == number))
    return counts


def page_summaries(connection: Connection, blob: str) -> list[PageSummary]:
    query = select(pages.c.summary).where(pages.c.blob == blob).order_by(pages.c.number)
    return msgspec.convert(list(connection.scalars(query)), list[PageSummary])


def page_contents(
    connection: Connection, blob: str, first: int, last: int, oldest_reader: int = 0
) -> dict[int, bytes]:
    query = select(pages.c.number, pages.c.content).order_by(pages.c.number)
    if oldest_reader:
        query = query.where(oldest_reader <= _READER)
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
    keys = select(corrections.c.index_key).where(corrections.c.index_key.is_not(None))
    return {
        blob
        for column in (pages.c.blob, passages.c.blob)
        for blob in connection.scalars(
            select(column)
            .distinct()
            .where(column.not_in(stored_blobs(connection)), column.not_in(keys))
        )
    }
