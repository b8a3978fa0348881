"""Adds a zip's canvas and blobs to a workspace."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import closing, suppress
from pathlib import Path

from hub.blobs import Blobs
from hub.blobs.media import claimed_type
from hub.operations.canvas import blob_uses, files, parts, zip_documents
from hub.operations.canvas.zip_format import BLOBS, CanvasZip
from hub_protocol import Limits, errors
from hub_protocol.values import JsonObject


async def import_zip(
    path: Path, call: parts.Call, blobs: Blobs, limits: Limits, workspace: str, *, replace: bool
) -> JsonObject:
    """As `canvas.import`, with the count of `blobs`. A faulty zip changes nothing."""
    with closing(await asyncio.to_thread(CanvasZip, path, limits)) as source:
        canvas, packed = source.canvas, {blob.hash for blob in source.blobs}
        documents = [each for each in source.manifest.documents if each.blob in packed]
        documents = await zip_documents.fit_slugs(documents, canvas, blobs, workspace)
        content = await asyncio.to_thread(files.read, canvas, limits.max_depth)
        types = [claimed_type(blob.media_type) for blob in source.blobs]
        with suppress(errors.WorkspaceExists):
            await call("workspaces.create", {"title": content.title})
        place = await blobs.key_of(workspace)
        for blob, media_type in zip(source.blobs, types, strict=True):
            await blobs.add(place, _off_the_loop(source.blocks_of(BLOBS + blob.hash)), media_type)
    reply: JsonObject
    if parts.fits_one_command(content, source.canvas_bytes, limits):
        reply = await call("canvas.import", {"document": canvas, "replace": replace})
    else:
        reply = await parts.import_in_parts(call, content, limits, replace=replace)
        reply["warnings"] = await blob_uses.warnings_for(content, blobs, place)
    if documents:
        reply["warnings"] += await zip_documents.ingest(call, documents, content)
        async with blobs.directory.use(workspace) as loaded, loaded.durable() as state:
            reply["version"] = state.version
    return reply | {"blobs": len(source.blobs)}


async def _off_the_loop(blocks: Iterator[bytes]) -> AsyncIterator[bytes]:
    while block := await asyncio.to_thread(next, blocks, b""):
        yield block
