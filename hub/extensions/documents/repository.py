"""A workspace's documents and their pages, for the operations that read them."""

from collections import OrderedDict
from typing import Annotated

from pydantic import Field

from hub.api import Blobs, SideTables, WorkspaceKey, Workspaces
from hub.api.jobs import Requester, in_thread
from hub.extensions.documents.corrections.corrected_pages import page_of
from hub.extensions.documents.pdf.earlier import PageWords, cells_at, restated, successor
from hub.extensions.documents.pdf.model import Box, Cell, Page, Region
from hub.extensions.documents.pdf.records import READER
from hub.extensions.documents.pdf.worker_pool import PdfWorkers
from hub.extensions.documents.storage import correction_rows, document_rows, page_rows
from hub.extensions.documents.storage.document_rows import DocumentRow
from hub_protocol import Node, Workspace
from hub_protocol.errors import (
    DocumentNotFound,
    DocumentNotReady,
    IngestFailed,
    LimitExceeded,
    excerpt,
)
from hub_protocol.operations import invalid_input
from hub_protocol.values import is_slug

NODE_TYPE = "pdf:document"
LOOKUP_ERRORS = [DocumentNotFound, DocumentNotReady]

_MAX_KEPT_PAGES, _MAX_KEPT_BYTES = 200, 100_000

DocumentSlug = Annotated[str, Field(description="The document's slug")]
PageNumber = Annotated[int, Field(ge=1, description="From 1")]


class DocumentRepository:
    """A node's `data` is anybody's to edit, so only the table says which blob a slug is."""

    def __init__(
        self, tables: SideTables, workspaces: Workspaces, blobs: Blobs, workers: PdfWorkers
    ) -> None:
        self._tables = tables
        self._workspaces = workspaces
        self._blobs = blobs
        self._workers = workers
        self._read_afresh = OrderedDict[tuple[str, int], bytes]()

    async def document(self, workspace: str, slug: str) -> DocumentRow:
        return await self.document_in(await self._workspaces.key_of(workspace), slug)

    async def document_in(self, workspace_key: WorkspaceKey, slug: str) -> DocumentRow:
        row = (
            await self._tables.run(document_rows.find, workspace_key, slug)
            if is_slug(slug)
            else None
        )
        if row is None:
            raise DocumentNotFound(
                f"The workspace {workspace_key.workspace} has no document {excerpt(slug)}. "
                "Call documents.list to see those that it has.",
                {"missing": "document"},
            )
        return row

    async def on_canvas(self, workspace: str) -> tuple[list[tuple[DocumentRow, Node]], int]:
        """Also the workspace's version."""
        async with self._workspaces.use(workspace) as loaded:
            rows = await self._tables.read(document_rows.list_all, loaded.key)
            async with loaded.durable() as state:
                nodes, version = state.nodes_of_type(NODE_TYPE), state.version
        by_slug = {str(node.data.get("slug")): node for node in reversed(nodes)}
        return [(row, by_slug[row.slug]) for row in rows if row.slug in by_slug], version

    async def node_of(self, row: DocumentRow) -> tuple[Node | None, int]:
        """The document's first node on the canvas, and the workspace's version."""
        async with self._workspaces.read(row.workspace) as state:
            return next(iter(nodes_of(state, row.slug)), None), state.version

    async def count_pages_read(self, document: DocumentRow) -> int:
        if document.summary is not None and not (
            document.status == "ingesting" and document.is_outdated
        ):
            return document.page_count
        reader = document.attempt.reader
        return await self._tables.read(page_rows.count_pages, document.blob, reader)

    async def render(
        self,
        requester: Requester,
        document: DocumentRow,
        page: int,
        scale: float,
        bbox: Box | None = None,
    ) -> bytes:
        """A PNG of the page, or of a box on it."""
        async with (
            self._workers.turns.slot(requester),
            self._blobs.as_file(document.readable) as path,
        ):
            return await self._workers.render(requester, path, page, scale, bbox)

    async def page(self, document: DocumentRow, number: int) -> Page:
        return (await self.pages(document, number, number))[0]

    async def pages(self, document: DocumentRow, first: int, last: int) -> list[Page]:
        check_page(document, first)
        numbers = range(first, min(last, document.page_count) + 1)
        found = await self._tables.read(
            correction_rows.stored_pages, document, first, numbers[-1], document.oldest_reader
        )
        for number in (each for each in numbers if each not in found):
            raise not_ready(document, f"Page {number}")
        return await in_thread(lambda: [page_of(*stored) for stored in found.values()])

    async def page_read_now(self, requester: Requester, document: DocumentRow, number: int) -> Page:
        """An older reader's page is read again for the caller, and stays stored as it is.

        If that fails, or would take OCR, it is the stored page.
        """
        page, key = await self.page(document, number), (document.blob, number)
        if page.reader >= READER or page.source == "ocr" or page.needs_ocr:
            return page
        stored = await self._tables.read(correction_rows.stored_pages, document, number, number)
        if number not in stored:
            return page
        shared, corrections = stored[number]
        if (content := self._read_afresh.pop(key, None)) is None:
            try:
                async with (
                    self._workers.turns.slot(requester),
                    self._blobs.as_file(document.readable) as path,
                ):
                    (row,) = await self._workers.read(requester, path, [number], {number: shared})
            except (IngestFailed, LimitExceeded):
                return page
            content = row.content
        if len(content) <= _MAX_KEPT_BYTES:
            self._read_afresh[key] = content
            if len(self._read_afresh) > _MAX_KEPT_PAGES:
                self._read_afresh.popitem(last=False)
        return await in_thread(page_of, content, corrections)

    async def region(self, document: DocumentRow, region_id: str) -> Region:
        """The id of a table that has been replaced gives what now stands in its place."""
        return (await self.region_with_rows(document, region_id, None))[0]

    async def region_with_rows(
        self, document: DocumentRow, region_id: str, rows: list[int] | None
    ) -> tuple[Region, list[int] | None]:
        """As `region`. The numbers of a replaced table's rows become those of the present one."""
        page = await self.page_of_region(document, region_id)
        region = region_on(page, region_id)
        if any(region is each for each in page.regions):
            return region, rows
        return await in_thread(_as_read_now, page, region, rows)

    async def page_of_region(self, document: DocumentRow, region_id: str) -> Page:
        number = region_id.partition("-")[0].removeprefix("p")
        if not (number.isascii() and number.isdigit() and 0 < int(number) <= document.page_count):
            raise _no_region(region_id, f"The document {document.slug}")
        return await self.page(document, int(number))


def region_on(page: Page, region_id: str) -> Region:
    """It may be one of the page's `earlier` regions, whose boxes still hold but not its grid."""
    for region in (each for each in (*page.regions, *page.earlier) if each.id == region_id):
        return region
    raise _no_region(region_id, f"Page {page.number}")


def nodes_of(state: Workspace, slug: str) -> list[Node]:
    """A document's node may have been copied."""
    return [node for node in state.nodes_of_type(NODE_TYPE) if node.data.get("slug") == slug]


def check_page(document: DocumentRow, number: int) -> None:
    if number > document.page_count:
        raise DocumentNotFound(
            f"The document {document.slug} has no page {number}. "
            f"Its last page is {document.page_count}.",
            {"missing": "page"},
        )


def not_ready(document: DocumentRow, what: str) -> DocumentNotReady:
    why = (
        "is still running" if document.status == "ingesting" else "was stopped, so ingest it again"
    )
    return DocumentNotReady(
        f"{what} of the document {document.slug} has not been read. Its ingest {why}.",
        {"status": document.status},
    )


def _as_read_now(
    page: Page, earlier: Region, rows: list[int] | None
) -> tuple[Region, list[int] | None]:
    if earlier.kind != "table":
        return restated(earlier, PageWords(page)), rows
    by_row = [_boxes_of_row(earlier, row) for row in rows or ()]
    boxes = [box for some in by_row for box in some] or [earlier.bbox]
    if (now := successor(page, boxes)) is None:
        raise _no_region(earlier.id, f"Page {page.number}")
    if rows is None or not now.cells:
        return now, None
    found = [_own_rows(cells_at(page, now, some)) for some in by_row]
    if not all(found):
        problem = "the table has been read anew, and no one table has all of those rows"
        raise invalid_input([(["rows"], problem)])
    return now, [*dict.fromkeys(row for some in found for row in some)]


def _boxes_of_row(table: Region, row: int) -> list[Box]:
    return [cell.bbox for cell in _shortest([it for it in table.cells or () if it.row == row])]


def _own_rows(cells: list[Cell]) -> list[int]:
    return sorted({cell.row for cell in _shortest(cells)})


def _shortest(cells: list[Cell]) -> list[Cell]:
    """A cell that spans rows says less about which row is meant."""
    least = min((cell.row_span for cell in cells), default=1)
    return [cell for cell in cells if cell.row_span == least]


def _no_region(region_id: str, where: str) -> DocumentNotFound:
    return DocumentNotFound(f"{where} has no region {excerpt(region_id)}.", {"missing": "region"})
