"""Stores a workspace's corrections, and keeps them in step with the pages that they lie on."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from msgspec.structs import replace

from hub.api import Blobs, SideTables
from hub.api.jobs import Requester, in_thread
from hub.extensions.documents import limits
from hub.extensions.documents.corrections import corrected_pages
from hub.extensions.documents.corrections.corrected_pages import CorrectedTable, PageCorrections
from hub.extensions.documents.limits import ReadSlots
from hub.extensions.documents.pdf.model import Correction, Page, Region
from hub.extensions.documents.pdf.records import READER, PageRow, page_from, row_of
from hub.extensions.documents.pdf.worker_pool import PdfWorkers
from hub.extensions.documents.repository import not_ready
from hub.extensions.documents.settings import DocumentSettings
from hub.extensions.documents.storage import correction_rows
from hub.extensions.documents.storage.correction_rows import StoredPage
from hub.extensions.documents.storage.document_rows import DocumentRow
from hub_protocol import errors

# A corrected page is indexed in one transaction, for which other writers wait.
MAX_PASSAGES = 2000

_TRIES = 5

_Change = Callable[[Page, PageCorrections], PageCorrections]


@dataclass(frozen=True)
class Corrections:
    tables: SideTables
    blobs: Blobs
    workers: PdfWorkers
    slots: ReadSlots
    settings: DocumentSettings

    async def read_table(
        self, requester: Requester, document: DocumentRow, number: int, correction: Correction
    ) -> Region | None:
        """None if the box has no text."""
        async with (
            self.workers.turns.slot(requester),
            self.blobs.as_file(document.readable) as path,
        ):
            table = await self.workers.read_table(requester, path, number, correction)
        return table and await in_thread(corrected_pages.named, table, correction)

    async def add(self, requester: Requester, document: DocumentRow, table: Region) -> None:
        """It takes the place of the corrections that have any of its words."""
        assert table.correction is not None
        new = CorrectedTable(table.correction, table, READER)

        def add(page: Page, old: PageCorrections) -> PageCorrections:
            others = corrected_pages.apart_from(page, old.tables, new.correction.bbox)
            return corrected_pages.with_tables(page, old, [*others, new])

        await self.tables.read(limits.check_room_to_index, document, self.settings)
        await self._change(requester, document, table.page, add, is_limited=True)

    async def remove(self, requester: Requester, document: DocumentRow, table: Region) -> None:
        def remove(page: Page, old: PageCorrections) -> PageCorrections:
            others = [each for each in old.tables if each.correction != table.correction]
            return corrected_pages.with_tables(page, old, others)

        await self._change(requester, document, table.page, remove)

    async def add_unread(self, document: DocumentRow, number: int, new: PageCorrections) -> None:
        """From a zip. They count once `refresh` has read them, and yield to those already here."""

        def merged(content: bytes | None) -> bytes:
            old = corrected_pages.decode(content)
            return corrected_pages.encode(corrected_pages.merged(old, new), is_limited=True)

        await self.tables.read(limits.check_room_to_index, document, self.settings)
        for _ in range(_TRIES):
            found = await self.tables.read(correction_rows.contents, document, number, number)
            content = await in_thread(merged, seen := found.get(number))
            if await self.tables.run(correction_rows.add_unread, document, number, seen, content):
                return
        raise _contended(number)

    async def refresh(self, document: DocumentRow) -> bool:
        """Apply the corrections again on pages that were read anew. False if there are none."""
        numbers = await self.tables.read(correction_rows.stale_numbers, document)
        return sum([await self._refresh_page(document, number) for number in numbers]) > 0

    async def _refresh_page(self, document: DocumentRow, number: int) -> int:
        """Returns how many corrected tables it has."""
        stored = await self._stored(document, number)
        read = list[CorrectedTable]()
        known = (await in_thread(corrected_pages.decode, stored.corrections)).tables
        for asked in (each.correction for each in known if each.reader < READER):
            # One that cannot be read now keeps its cells, and must not fail the whole document.
            with suppress(errors.IngestFailed):
                if table := await self.read_table(document.requester, document, number, asked):
                    read.append(CorrectedTable(asked, table, READER))

        def renew(page: Page, old: PageCorrections) -> PageCorrections:
            tables = [
                next((new for new in read if new.correction == each.correction), each)
                for each in old.tables
            ]
            places = corrected_pages.places_on(page, old.places)
            return corrected_pages.with_tables(page, replace(old, places=places), tables)

        await self._change(document.requester, document, number, renew, is_refresh=True)
        return len(known)

    async def _change(
        self,
        requester: Requester,
        document: DocumentRow,
        number: int,
        change: _Change,
        *,
        is_limited: bool = False,
        is_refresh: bool = False,
    ) -> None:
        def changed(stored: StoredPage) -> tuple[bytes, PageRow | None]:
            page = page_from(stored.shared)
            new = change(page, corrected_pages.decode(stored.corrections))
            content, shown = corrected_pages.encode(new, is_limited=is_limited), None
            if any(each.table for each in new.tables):
                shown = row_of(replace(corrected_pages.corrected(page, new), earlier=[]))
                if is_limited and len(shown.passages) > MAX_PASSAGES:
                    what = f"Page {number} has too many rows and paragraphs to be corrected"
                    raise errors.LimitExceeded.of("max_corrected_passages", MAX_PASSAGES, what)
            return content, shown

        for _ in range(_TRIES):
            async with self.slots.slot(requester):
                seen = await self._stored(document, number)
                content, shown = await in_thread(changed, seen)
                if await self.tables.run(
                    correction_rows.save, document, number, seen, content, shown, is_refresh
                ):
                    return
        raise _contended(number)

    async def _stored(self, document: DocumentRow, number: int) -> StoredPage:
        found = await self.tables.read(correction_rows.stored_pages, document, number, number)
        if number not in found:
            raise not_ready(document, f"Page {number}")
        return found[number]


def _contended(number: int) -> errors.RateLimited:
    return errors.RateLimited(f"Others keep changing page {number}. Try again in a moment.")
