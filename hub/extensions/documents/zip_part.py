"""The documents in a workspace's zip: the slug, name and blob of each PDF that is used.

A zip holds no text that was read from a PDF. The hub that imports it reads that for itself, so a
zip cannot make a false citation verify.
"""

import asyncio
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import suppress
from itertools import count
from typing import Annotated, Any

from msgspec import Meta, Struct
from msgspec.structs import replace

from hub.api import SideTables, WorkspaceKey, Workspaces
from hub.api.files import ZipImport
from hub.api.jobs import in_thread
from hub.extensions.documents import zip_pages
from hub.extensions.documents.corrections.store import Corrections
from hub.extensions.documents.ingest.refreshing import Refresher
from hub.extensions.documents.repository import NODE_TYPE
from hub.extensions.documents.storage import correction_rows, document_rows
from hub.extensions.documents.storage.document_rows import DocumentRow
from hub.extensions.documents.zip_pages import ListedPage
from hub_protocol import AddNode, Edge, HubError, Node, errors, new_id
from hub_protocol.errors import excerpt
from hub_protocol.models import SourceRef
from hub_protocol.revisions import replaced_by
from hub_protocol.values import JsonObject, map_in

_MAX_WAIT_SECONDS = 20.0
_POLL_SECONDS = 0.1
_MAX_STEM_LENGTH = 48
_MAX_WARNINGS = 5
# Of regions and cells. With more, the manifest would be too large to import.
_MAX_PLACES = 50_000


class ListedDocument(Struct, frozen=True, omit_defaults=True):
    """A PDF, by the slug that its node and its citations have."""

    slug: str
    name: str
    blob: Annotated[str, Meta(pattern=r"\A[0-9a-f]{64}\Z")]
    pages: list[ListedPage] = []


class DocumentsZipPart:
    """A `ZipPart`."""

    name = "documents"
    entry_type = ListedDocument

    def __init__(
        self,
        tables: SideTables,
        workspaces: Workspaces,
        corrections: Corrections,
        refresher: Refresher,
    ) -> None:
        self._corrections = corrections
        self._refresher = refresher
        self._tables = tables
        self._workspaces = workspaces

    async def export(self, key: WorkspaceKey, items: Sequence[Node | Edge]) -> list[ListedDocument]:
        """Those that have a node, or are cited."""

        def citations() -> tuple[set[str], dict[str, dict[int, list[SourceRef]]]]:
            pdfs = (it.data for it in items if isinstance(it, Node) and it.node_type == NODE_TYPE)
            cited = [*_citations_in([each.data for each in items])]
            return {str(each.get("slug")) for each in (*pdfs, *cited)}, zip_pages.by_page(cited)

        if not (rows := await self._tables.read(document_rows.list_all, key)):
            return []
        used, refs = await asyncio.to_thread(citations)
        entries, room = [], _MAX_PLACES
        for row in (each for each in rows if each.slug in used):
            pages = []
            async for page in self._pages_of(row, refs.get(row.slug, {})):
                room -= page.size
                if page.corrections or (page.cited and room >= 0):
                    pages.append(page if room >= 0 else replace(page, cited=[]))
            entries.append(ListedDocument(row.slug, row.name, row.blob, pages))
        return entries

    def blobs_of(self, entry: ListedDocument) -> list[str]:
        return [entry.blob]

    async def before_import(
        self, source: ZipImport, entries: list[ListedDocument]
    ) -> list[ListedDocument]:
        """The workspace may know a PDF by another slug, or a slug as another PDF."""
        documents = [each for each in entries if each.blob in source.blobs]
        if not documents or not await self._workspaces.exists(source.workspace):
            return documents
        rows = await self._tables.read(
            document_rows.list_all, await self._workspaces.key_of(source.workspace)
        )
        known, taken = {row.blob: row.slug for row in rows}, {row.slug for row in rows}
        slugs, used = dict[str, str](), taken | {each.slug for each in documents}
        for each in documents:
            if each.blob not in known and each.slug in taken:
                others = (f"{each.slug[:_MAX_STEM_LENGTH]}-{number}" for number in count(2))
                known[each.blob] = next(other for other in others if other not in used)
                used.add(known[each.blob])
            slugs[each.slug] = known.get(each.blob, each.slug)
        if any(old != new for old, new in slugs.items()):
            await asyncio.to_thread(_rename, source.canvas, slugs)
        return [replace(each, slug=slugs[each.slug]) for each in documents]

    async def after_import(
        self, source: ZipImport, entries: list[ListedDocument], nodes: Sequence[AddNode]
    ) -> list[str]:
        """It ingests each PDF, and waits a while so that citations verify at once."""
        pdfs = (each.data or {} for each in nodes if each.node_type == NODE_TYPE)
        shown = {str(data.get("slug")) for data in pdfs}
        warnings, reading = [], []
        for each in entries:
            try:
                await _start_ingest(source, each, has_node=each.slug in shown)
                reading.append(each)
                warnings += await self._import_pages(source, each)
            except errors.PasswordRequired:
                warnings.append(
                    f"The PDF {excerpt(each.name)} has a password. Its citations work once you "
                    "have ingested it here with that password."
                    + " Then import the zip again for its corrected tables."
                    * any(page.corrections for page in each.pages)
                )
            except HubError as error:
                warnings.append(_citation_warning(each, error.message))
        with suppress(TimeoutError):
            async with asyncio.timeout(_MAX_WAIT_SECONDS):
                while reading:
                    found = await source.call("documents.get", {"slug": reading[-1].slug})
                    if found["status"] == "ingesting":
                        await asyncio.sleep(_POLL_SECONDS)
                        continue
                    if reading[-1].pages:
                        with suppress(HubError):  # It is tried again in the background.
                            await self._refresher.current(await self._row_of(source, reading[-1]))
                    if found["problem"]:
                        warnings.append(_citation_warning(reading[-1], found["problem"]))
                    reading.pop()
        if reading:
            warnings.append("PDFs are still being read. Their citations work once that is done.")
        self._refresher.wake()
        return warnings

    async def _pages_of(
        self, row: DocumentRow, refs: dict[int, list[SourceRef]]
    ) -> AsyncIterator[ListedPage]:
        corrected = await self._tables.read(correction_rows.corrected_numbers, row)
        for number in sorted(each for each in {*corrected, *refs} if each <= row.page_count):
            found = await self._tables.read(correction_rows.stored_pages, row, number, number)
            if number in found:
                yield await in_thread(zip_pages.listed, found[number], refs.get(number, []))

    async def _import_pages(self, source: ZipImport, entry: ListedDocument) -> list[str]:
        """Returns warnings."""
        row, problems = await self._row_of(source, entry), []
        for page in entry.pages[: self._corrections.settings.max_document_pages]:
            try:
                new = await in_thread(zip_pages.corrections_in, page, row.page_count)
                await self._corrections.add_unread(row, page.page, new)
            except HubError as error:
                what = f"Page {page.page} of the PDF {excerpt(entry.name)}"
                problems.append(f"{what} lacks its corrections or cited boxes. {error.message}")
        return problems[:_MAX_WARNINGS]

    async def _row_of(self, source: ZipImport, entry: ListedDocument) -> DocumentRow:
        key = await self._workspaces.key_of(source.workspace)
        if (row := await self._tables.run(document_rows.of_blob, key, entry.blob)) is None:
            raise errors.DocumentNotFound("It was redacted during the import.")
        return row


async def _start_ingest(source: ZipImport, document: ListedDocument, *, has_node: bool) -> None:
    """An ingest takes its slug from the PDF's node, so one that is only cited gets one briefly."""
    node = {"id": new_id(), "node_type": NODE_TYPE, "label": document.name}
    if not has_node:
        data = {"slug": document.slug, "blob": document.blob}
        await source.call("canvas.add_node", node | {"data": data})
    try:
        input = {"blob": document.blob, "name": document.name, "wait": False}
        if (slug := (await source.call("documents.ingest", input))["slug"]) != document.slug:
            raise errors.InvalidFile(
                f"It is cited as {document.slug}, but its slug here is {slug}."
            )
    finally:
        if not has_node:
            await source.call("canvas.remove_node", {"id": node["id"]})


def _citation_warning(document: ListedDocument, why: str) -> str:
    name = excerpt(document.name)
    return f"The citations of the PDF {name} do not work here. {why.removesuffix('.')}."


def _rename(canvas: JsonObject, slugs: dict[str, str]) -> None:
    pdfs = [map_in(it, "data") for it in _maps_in(canvas) if it.get("node_type") == NODE_TYPE]
    earlier = [entry for data in pdfs for entry in replaced_by(data)]
    for holder in [*pdfs, *earlier, *_citations_in(canvas)]:
        if isinstance(slug := holder.get("slug"), str):
            holder["slug"] = slugs.get(slug, slug)


def _citations_in(value: Any) -> Iterator[JsonObject]:
    return (ref for each in _maps_in(value) if isinstance(ref := each.get("source_ref"), dict))


def _maps_in(value: Any) -> Iterator[JsonObject]:
    waiting = [value]
    while waiting:
        if isinstance(part := waiting.pop(), dict):
            yield part
            waiting += part.values()
        elif isinstance(part, list):
            waiting += part
