"""A workspace's documents and their pages, for the operations that read them."""

import asyncio
from typing import Annotated

from pydantic import Field

from hub.blobs import Blobs
from hub.extensions.documents import document_rows
from hub.extensions.documents.document_rows import DocumentRow
from hub.extensions.documents.pdf.model import Page, Region
from hub.extensions.documents.pdf.records import page_from
from hub.extensions.documents.pdf.workers import Workers
from hub.storage.workspace_key import WorkspaceKey
from hub_protocol import Node, Workspace
from hub_protocol.errors import DocumentNotFound, DocumentNotReady, excerpt
from hub_protocol.values import is_slug

NODE_TYPE = "pdf:document"
LOOKUP_ERRORS = [DocumentNotFound, DocumentNotReady]

DocumentSlug = Annotated[str, Field(description="The document's slug")]
PageNumber = Annotated[int, Field(ge=1, description="From 1")]


class Shelf:
    """A node's `data` is anybody's to edit, so only the table says which blob a slug is."""

    def __init__(self, blobs: Blobs, workers: Workers) -> None:
        self.blobs = blobs
        self.workers = workers
        self.tables = blobs.tables
        self.directory = blobs.directory

    async def document(self, workspace: str, slug: str) -> DocumentRow:
        return await self.document_in(await self.blobs.key_of(workspace), slug)

    async def document_in(self, place: WorkspaceKey, slug: str) -> DocumentRow:
        row = await self.tables.run(document_rows.find, place, slug) if is_slug(slug) else None
        if row is None:
            raise DocumentNotFound(
                f"workspace {place.workspace} has no document {excerpt(slug)}; documents.list "
                "shows those that it has",
                {"missing": "document"},
            )
        return row

    async def on_canvas(self, workspace: str) -> tuple[list[tuple[DocumentRow, Node]], int]:
        """Also the workspace's version."""
        async with self.directory.use(workspace) as loaded:
            rows = await self.tables.run(document_rows.listed, loaded.key)
            async with loaded.durable() as state:
                nodes, version = state.nodes_of_type(NODE_TYPE), state.version
        by_slug = {str(node.data.get("slug")): node for node in reversed(nodes)}
        return [(row, by_slug[row.slug]) for row in rows if row.slug in by_slug], version

    async def page(self, document: DocumentRow, number: int) -> Page:
        return (await self.pages(document, number, number))[0]

    async def pages(self, document: DocumentRow, first: int, last: int) -> list[Page]:
        check_page(document, first)
        numbers = range(first, min(last, document.page_count) + 1)
        found = await self.tables.run(
            document_rows.page_contents, document.blob, first, numbers[-1]
        )
        for number in (each for each in numbers if each not in found):
            raise not_ready(document, f"page {number}")
        return await asyncio.to_thread(lambda: [*map(page_from, found.values())])

    async def region(self, document: DocumentRow, region_id: str) -> Region:
        number = region_id.partition("-")[0].removeprefix("p")
        if not (number.isascii() and number.isdigit() and 0 < int(number) <= document.page_count):
            raise _no_region(region_id, f"the document {document.slug}")
        return region_on(await self.page(document, int(number)), region_id)


def region_on(page: Page, region_id: str) -> Region:
    for region in (each for each in page.regions if each.id == region_id):
        return region
    raise _no_region(region_id, f"page {page.number}")


def nodes_of(state: Workspace, slug: str) -> list[Node]:
    """A document's node may have been copied."""
    return [node for node in state.nodes_of_type(NODE_TYPE) if node.data.get("slug") == slug]


def check_page(document: DocumentRow, number: int) -> None:
    if number > document.page_count:
        raise DocumentNotFound(
            f"the document {document.slug} has no page {number}: its last is {document.page_count}",
            {"missing": "page"},
        )


def not_ready(document: DocumentRow, what: str) -> DocumentNotReady:
    why = "is under way" if document.status == "ingesting" else "was stopped; ingest it again"
    return DocumentNotReady(
        f"{what} of the document {document.slug} has not been read: its ingest {why}",
        {"status": document.status},
    )


def _no_region(region_id: str, where: str) -> DocumentNotFound:
    return DocumentNotFound(f"{where} has no region {excerpt(region_id)}", {"missing": "region"})
