"""What a PDF's node and its citations need beside the file: a document of their slug.

A zip holds no pages that were read from a PDF. The hub that imports it reads them for itself, so a
zip cannot make a false citation verify.
"""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from typing import Any

from hub.blobs import Blobs
from hub.extensions.documents import document_rows
from hub.operations.canvas.files import Content
from hub.operations.canvas.parts import Call
from hub.operations.canvas.zip_format import ListedDocument
from hub.storage.workspace_key import WorkspaceKey
from hub_protocol import Edge, HubError, Node, errors, new_id
from hub_protocol.errors import excerpt
from hub_protocol.values import JsonObject

_NODE_TYPE = "pdf:document"
_PATIENCE_SECONDS = 20.0
_POLL_SECONDS = 0.1
_MAX_STEM_LENGTH = 48


async def used_by(
    items: Sequence[Node | Edge], blobs: Blobs, place: WorkspaceKey
) -> list[ListedDocument]:
    """Those that have a node, or are cited."""

    def slugs() -> set[str]:
        pdfs = (it.data for it in items if isinstance(it, Node) and it.node_type == _NODE_TYPE)
        cited = _citations_in([each.data for each in items])
        return {str(each.get("slug")) for each in (*pdfs, *cited)}

    rows = await blobs.tables.run(document_rows.listed, place)
    used = await asyncio.to_thread(slugs) if rows else set()
    return [ListedDocument(row.slug, row.name, row.blob) for row in rows if row.slug in used]


async def fit_slugs(
    documents: Sequence[ListedDocument], canvas: JsonObject, blobs: Blobs, workspace: str
) -> list[ListedDocument]:
    """The workspace may know a PDF by another slug, or a slug as another PDF. It edits `canvas`."""
    if not documents or not await blobs.directory.exists(workspace):
        return [*documents]
    rows = await blobs.tables.run(document_rows.listed, await blobs.key_of(workspace))
    known, taken = {row.blob: row.slug for row in rows}, {row.slug for row in rows}
    slugs, unfree = dict[str, str](), taken | {each.slug for each in documents}
    for each in documents:
        if each.blob not in known and each.slug in taken:
            others = (f"{each.slug[:_MAX_STEM_LENGTH]}-{number}" for number in count(2))
            known[each.blob] = next(other for other in others if other not in unfree)
            unfree.add(known[each.blob])
        slugs[each.slug] = known.get(each.blob, each.slug)
    if any(old != new for old, new in slugs.items()):
        await asyncio.to_thread(_rename, canvas, slugs)
    return [ListedDocument(slugs[each.slug], each.name, each.blob) for each in documents]


async def ingest(call: Call, documents: Sequence[ListedDocument], content: Content) -> list[str]:
    """Gives warnings. It waits a while for the pages, so that citations verify at once."""
    pdfs = (each.data or {} for each in content.nodes if each.node_type == _NODE_TYPE)
    shown = {str(data.get("slug")) for data in pdfs}
    warnings, reading = [], []
    for each in documents:
        try:
            await _start(call, each, has_node=each.slug in shown)
            reading.append(each)
        except errors.PasswordRequired:
            warnings.append(
                f"The PDF {excerpt(each.name)} has a password. Its citations work once you have "
                "ingested it here with that password."
            )
        except HubError as error:
            warnings.append(_unread(each, error.message))
    with suppress(TimeoutError):
        async with asyncio.timeout(_PATIENCE_SECONDS):
            while reading:
                found = await call("documents.get", {"slug": reading[-1].slug})
                if found["status"] == "ingesting":
                    await asyncio.sleep(_POLL_SECONDS)
                    continue
                if found["problem"]:
                    warnings.append(_unread(reading[-1], found["problem"]))
                reading.pop()
    if reading:
        warnings.append("PDFs are still being read. Their citations work once that is done.")
    return warnings


async def _start(call: Call, document: ListedDocument, *, has_node: bool) -> None:
    """An ingest takes its slug from the PDF's node, so one that is only cited gets one briefly."""
    node = {"id": new_id(), "node_type": _NODE_TYPE, "label": document.name}
    if not has_node:
        data = {"slug": document.slug, "blob": document.blob}
        await call("canvas.add_node", node | {"data": data})
    try:
        input = {"blob": document.blob, "name": document.name, "wait": False}
        if (slug := (await call("documents.ingest", input))["slug"]) != document.slug:
            raise errors.InvalidFile(f"it is known here as {slug}, and cited as {document.slug}")
    finally:
        if not has_node:
            await call("canvas.remove_node", {"id": node["id"]})


def _unread(document: ListedDocument, why: str) -> str:
    return f"The citations of the PDF {excerpt(document.name)} do not work here: {why}."


def _rename(canvas: JsonObject, slugs: dict[str, str]) -> None:
    pdfs = (each.get("data") for each in _maps_in(canvas) if each.get("node_type") == _NODE_TYPE)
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
