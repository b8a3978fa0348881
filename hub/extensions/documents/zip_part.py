"""The documents in a workspace's zip: the slug, name and blob of each PDF that is used.

A zip holds no pages that were read from a PDF. The hub that imports it reads them for itself, so a
zip cannot make a false citation verify.
"""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from typing import Annotated, Any

from msgspec import Meta, Struct

from hub.api import SideTables, WorkspaceKey, Workspaces
from hub.api.files import ZipImport
from hub.extensions.documents import document_rows
from hub.extensions.documents.repository import NODE_TYPE
from hub_protocol import AddNode, Edge, HubError, Node, errors, new_id
from hub_protocol.errors import excerpt
from hub_protocol.values import JsonObject

_MAX_WAIT_SECONDS = 20.0
_POLL_SECONDS = 0.1
_MAX_STEM_LENGTH = 48


class ListedDocument(Struct, frozen=True):
    """A PDF, by the slug that its node and its citations have."""

    slug: str
    name: str
    blob: Annotated[str, Meta(pattern=r"\A[0-9a-f]{64}\Z")]


class DocumentsZipPart:
    """A `ZipPart`."""

    name = "documents"
    entry_type = ListedDocument

    def __init__(self, tables: SideTables, workspaces: Workspaces) -> None:
        self._tables = tables
        self._workspaces = workspaces

    async def export(self, key: WorkspaceKey, items: Sequence[Node | Edge]) -> list[ListedDocument]:
        """Those that have a node, or are cited."""

        def slugs() -> set[str]:
            pdfs = (it.data for it in items if isinstance(it, Node) and it.node_type == NODE_TYPE)
            cited = _citations_in([each.data for each in items])
            return {str(each.get("slug")) for each in (*pdfs, *cited)}

        rows = await self._tables.read(document_rows.list_all, key)
        used = await asyncio.to_thread(slugs) if rows else set()
        return [ListedDocument(row.slug, row.name, row.blob) for row in rows if row.slug in used]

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
        return [ListedDocument(slugs[each.slug], each.name, each.blob) for each in documents]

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
            except errors.PasswordRequired:
                warnings.append(
                    f"The PDF {excerpt(each.name)} has a password. Its citations work once you "
                    "have ingested it here with that password."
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
                    if found["problem"]:
                        warnings.append(_citation_warning(reading[-1], found["problem"]))
                    reading.pop()
        if reading:
            warnings.append("PDFs are still being read. Their citations work once that is done.")
        return warnings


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
    pdfs = (each.get("data") for each in _maps_in(canvas) if each.get("node_type") == NODE_TYPE)
    for holder in [*pdfs, *_citations_in(canvas)]:
        if isinstance(holder, dict) and isinstance(slug := holder.get("slug"), str):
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
