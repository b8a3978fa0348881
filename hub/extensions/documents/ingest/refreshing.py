"""What is made from all of a document's pages: its counts and its Markdown.

An ingest makes them. They are made again when a table is corrected, and when another workspace has
had the shared pages read again.
"""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import dataclass

from hub.api import Blobs, SideTables, Transaction, Workspaces
from hub.api.files import draft_at, write_draft
from hub.api.jobs import FairSlots, in_thread
from hub.api.workers import framed
from hub.extensions.documents.corrections.corrected_pages import page_of
from hub.extensions.documents.corrections.store import Corrections
from hub.extensions.documents.pdf.records import READER, PageSummary, content_of
from hub.extensions.documents.pdf.worker_pool import PdfWorkers
from hub.extensions.documents.repository import nodes_of
from hub.extensions.documents.revisions.recording import Revisions
from hub.extensions.documents.settings import DocumentSettings
from hub.extensions.documents.storage import correction_rows, document_rows, page_rows
from hub.extensions.documents.storage.correction_rows import StoredPage
from hub.extensions.documents.storage.document_rows import DocumentRow, Summary
from hub_protocol import HubError

logger = logging.getLogger("hub")

REREAD = "DocReread"

_HUB_ACTOR = "hub"
_PAGES_AT_ONCE = 32
# For what a crash, or another server, has left.
_POLL_SECONDS = 30.0


@dataclass(frozen=True)
class IngestServices:
    tables: SideTables
    workspaces: Workspaces
    blobs: Blobs
    workers: PdfWorkers
    settings: DocumentSettings
    corrections: Corrections
    revisions: Revisions


async def summarise(tables: SideTables, row: DocumentRow) -> tuple[Summary, list[PageSummary]]:
    stored = (await tables.read(page_rows.pages_read, row.blob)).values()
    pages = await tables.read(correction_rows.page_summaries, row)
    summary = Summary(
        page_size=pages[0].size,
        regions=sum(page.regions for page in pages),
        tables=sum(page.tables for page in pages),
        pages_without_text=[number for number, page in enumerate(pages, 1) if not page.has_text],
        pages_needing_ocr=sum(page.needs_ocr for page in stored),
        reader=min(page.reader for page in stored),
        text_reader=min((page.reader for page in stored if not page.is_scan), default=READER),
    )
    return summary, pages


async def write_markdown(
    services: IngestServices, row: DocumentRow, summaries: list[PageSummary]
) -> str:
    """Returns its blob."""
    store = services.blobs.store
    sizes = sorted(size for page in summaries for size in page.heading_sizes)

    def as_shown(page: StoredPage) -> bytes:
        return framed(page.shared if page.corrections is None else content_of(page_of(*page)))

    async def contents() -> AsyncIterator[bytes]:
        for first in range(1, row.page_count + 1, _PAGES_AT_ONCE):
            span = first, first + _PAGES_AT_ONCE - 1
            found = await services.tables.read(correction_rows.stored_pages, row, *span)
            yield await in_thread(b"".join, map(as_shown, found.values()))

    async with store.scratch_file() as pages, store.scratch_file() as target:
        await write_draft(pages, contents())
        await services.workers.write_markdown(row.requester, pages, sizes, target)
        draft = await asyncio.to_thread(draft_at, target)
        await services.blobs.keep(row.workspace_key, draft, "text/markdown")
    return draft.hash


class Refresher:
    """Any server may refresh a document, and two that race store the same."""

    def __init__(self, services: IngestServices) -> None:
        self._services = services
        self._tables = services.tables
        self._turns = FairSlots("document_refreshes", size=1, max_waiting=512)
        self._is_due = asyncio.Event()

    def wake(self) -> None:
        self._is_due.set()

    async def refresh_due(self) -> None:
        """Then it waits until more may be due."""
        self._is_due.clear()
        for row in await self._tables.read(document_rows.due_for_refresh):
            try:
                await self.current(row)
            except HubError as error:
                logger.info("a document of %s was not refreshed: %s", row.workspace, error)
                if error.retryable:
                    continue
            # After a failure, it is tried again when its Markdown is asked for.
            await self._tables.run(document_rows.settle, row)
            self.wake()
        with suppress(TimeoutError):
            async with asyncio.timeout(_POLL_SECONDS):
                await self._is_due.wait()

    async def current(self, row: DocumentRow) -> DocumentRow:
        """The row, once its counts and its Markdown are those of its pages."""
        if not row.needs_refresh:
            return row
        async with self._turns.slot(row.requester):
            if (row := await self._latest(row)).needs_refresh:
                await self._refresh(row)
        return await self._latest(row)

    async def _refresh(self, row: DocumentRow) -> None:
        services = self._services
        async with services.workspaces.use(row.workspace_key) as workspace:
            has_corrected = await services.corrections.refresh(row)
            summary, pages = await summarise(self._tables, row)
            markdown = await write_markdown(services, row, pages)
            is_stored = await self._tables.run(document_rows.refreshed, row, summary, markdown)
            is_reread = row.summary is not None and row.summary.readers != summary.readers

            def log(transaction: Transaction) -> None:
                node = next((it.id for it in nodes_of(transaction.canvas, row.slug)), None)
                transaction.emit(REREAD, {"id": node, "slug": row.slug})

            if is_stored and (is_reread or has_corrected):
                await services.workspaces.transact(_HUB_ACTOR, workspace, log, undoable=False)
            await services.revisions.update_records(row)

    async def _latest(self, row: DocumentRow) -> DocumentRow:
        return await self._tables.run(document_rows.of_blob, row.workspace_key, row.blob) or row
