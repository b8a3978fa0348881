"""Writes a canvas and its blobs as a zip, a block at a time."""

import asyncio
import hashlib
import io
import logging
from collections.abc import AsyncGenerator, Iterable, Sequence
from contextlib import aclosing
from typing import Any
from zipfile import ZIP64_LIMIT, ZIP_DEFLATED, ZipFile

from msgspec.structs import asdict

from hub.blobs import Blob, Blobs
from hub.operations.canvas import blob_uses
from hub.operations.canvas.zip_format import (
    BLOBS,
    CANVAS,
    MANIFEST,
    NAME,
    VERSION,
    ListedBlob,
    Manifest,
)
from hub.operations.canvas.zip_parts import ZipPart
from hub_protocol import JSON
from hub_protocol.errors import BlobNotFound
from hub_protocol.values import JsonObject

logger = logging.getLogger(__name__)


class _OutputBuffer(io.RawIOBase):
    """What `zipfile` has written since it was last taken."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, piece: Any) -> int:
        self._pieces.append(bytes(piece))
        return len(piece)

    def flush(self) -> None:
        """An abandoned `ZipFile` calls it when it is collected, which may be after this was."""

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)


async def zip_blocks(
    blobs: Blobs,
    workspace: str,
    canvas: JsonObject,
    text: Iterable[bytes],
    parts: Sequence[ZipPart[Any]],
) -> AsyncGenerator[bytes, None]:
    """`canvas` is what `canvas.export` gives, and `text` is its JSON in pieces."""
    workspace_key = await blobs.key_of(workspace)
    items = [*canvas["nodes"].values(), *canvas["edges"].values()]
    hashes, entries = await asyncio.to_thread(blob_uses.hashes_in, items), {}
    for part in parts:
        entries[part.name] = await part.export(workspace_key, items)
        hashes.update(hash for entry in entries[part.name] for hash in part.blobs_of(entry))
    held = await blob_uses.held_among(blobs, workspace_key, hashes)
    manifest, output, pieces = Manifest(NAME, VERSION, []), _OutputBuffer(), iter(text)
    archive = ZipFile(output, "w", ZIP_DEFLATED)
    with archive.open(CANVAS, "w") as member:
        while await asyncio.to_thread(lambda: member.write(next(pieces, b""))):
            yield output.take()
    archive.compresslevel = 0  # Most blobs are compressed already.
    for blob in held:
        async with aclosing(_add_blob(archive, manifest, blobs, blob)) as steps:
            async for _ in steps:
                yield output.take()
    fields = asdict(manifest) | entries
    await asyncio.to_thread(lambda: archive.writestr(MANIFEST, JSON.encode(fields), None, 6))
    await asyncio.to_thread(archive.close)
    yield output.take()


async def _add_blob(
    archive: ZipFile, manifest: Manifest, blobs: Blobs, blob: Blob
) -> AsyncGenerator[None, None]:
    """One that the store has lost or damaged is not listed, and an import then warns of it."""
    digest, is_huge = hashlib.sha256(), blob.size > ZIP64_LIMIT // 2
    async with aclosing(blobs.store.read(blob.hash, 0, blob.size)) as blocks:
        with archive.open(BLOBS + blob.hash, "w", force_zip64=is_huge) as member:

            def add(block: bytes) -> None:
                digest.update(block)
                member.write(block)

            try:
                async for block in blocks:
                    await asyncio.to_thread(add, block)
                    yield
            except BlobNotFound:
                return
    if digest.hexdigest() == blob.hash:
        manifest.blobs.append(ListedBlob(blob.hash, blob.size, blob.media_type))
    else:
        logger.error("the blob %s is damaged in the store; upload it again", blob.hash)
