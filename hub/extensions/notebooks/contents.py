"""A notebook's content, between its nodes and the blob store."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress

from hub.blobs import Blobs
from hub.extensions.notebooks import ipynb
from hub.extensions.notebooks.cells import FORMAT, Book
from hub.storage.blob_store import HASH
from hub.storage.workspace_key import WorkspaceKey
from hub_protocol import errors, outputs
from hub_protocol.values import JsonObject

_MAX_BYTES = 256 * 1024 * 1024


async def keep(blobs: Blobs, place: WorkspaceKey, parsed: ipynb.Parsed) -> None:
    for data, media_type in parsed.blobs.values():
        await blobs.add_bytes(place, data, media_type)


async def _fetched(blobs: Blobs, place: WorkspaceKey, values: list[JsonObject]) -> dict[str, bytes]:
    """Only what the workspace holds, as anyone can write a hash into a node."""
    found, size = dict[str, bytes](), 0
    for hash in await asyncio.to_thread(lambda: dict.fromkeys(outputs.hashes_in(values))):
        with suppress(errors.BlobNotFound):
            blob = await blobs.held(place, hash)
            if (size := size + blob.size) > _MAX_BYTES:
                raise errors.LimitExceeded.of(
                    "max_export_bytes", _MAX_BYTES, "its outputs are too large"
                )
            found[hash] = await blobs.content(blob.hash, 0, blob.size)
    return found


def _stored_in(value: object) -> Iterator[str]:
    if isinstance(value, dict) and {"blob", "size"} <= value.keys():
        yield from HASH.findall(str(value["blob"]))
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _stored_in(each)


async def file_of(blobs: Blobs, place: WorkspaceKey, book: Book) -> bytes:
    if isinstance(format := book.notebook.data.get("format"), int) and format > FORMAT:
        raise errors.InvalidFile(f"the notebook is in format {format}. Upgrade Canvas Hub")
    values = [book.notebook.data, *(cell.data for cell in book.cells)]
    content = await _fetched(blobs, place, values)
    if lost := await asyncio.to_thread(lambda: {*_stored_in(values)} - content.keys()):
        raise errors.BlobNotFound(
            f"the workspace lacks the blob {min(lost)} of an output or attachment: upload it, or "
            "clear that cell's outputs"
        )
    cells = [(cell.id, cell.data) for cell in book.cells]
    return await asyncio.to_thread(ipynb.render, book.notebook.data, cells, content.get)
