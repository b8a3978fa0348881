"""Adds a zip's canvas and blobs to a workspace."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from hub.blobs import Blobs
from hub.blobs.media import claimed_type
from hub.canvas_files import files, parts
from hub.operations.canvas import blob_uses
from hub.operations.canvas.zip_format import BLOBS, CanvasZip
from hub.operations.canvas.zip_parts import ZipImport, ZipPart
from hub_protocol import Limits, errors
from hub_protocol.values import JsonObject

_MAX_SKIPPED_WARNINGS = 10


async def import_zip(
    path: Path,
    call: parts.Call,
    blobs: Blobs,
    limits: Limits,
    workspace: str,
    zip_parts: Sequence[ZipPart[Any]],
    *,
    replace: bool,
    guard: Callable[[AsyncIterator[bytes]], AsyncIterator[bytes]] = lambda blocks: blocks,
) -> JsonObject:
    """As `canvas.import`, with the count of `blobs`. A faulty zip changes nothing.

    Each blob's content passes through `guard`, which may raise to stop the import.
    """
    entry_types = {part.name: part.entry_type for part in zip_parts}
    capacity = blobs.workspaces.accounts.capacity
    # An export spells out every field of a node, so it weighs more than its workspace.
    max_weight = min(3 * capacity.max_workspace_bytes, capacity.max_loaded_bytes // 2)
    with closing(
        await asyncio.to_thread(CanvasZip, path, limits, entry_types, max_weight)
    ) as source:
        canvas = source.canvas
        importing = ZipImport(workspace, canvas, {blob.hash for blob in source.blobs}, call)
        prepared = [
            (part, await part.before_import(importing, entries))
            for part in zip_parts
            if (entries := source.parts.get(part.name))
        ]
        content = await asyncio.to_thread(files.read, canvas, limits.max_depth)
        types = [claimed_type(blob.media_type) for blob in source.blobs]
        with suppress(errors.WorkspaceExists):
            await call("workspaces.create", {"title": content.title})
        workspace_key = await blobs.key_of(workspace)
        for blob, media_type in zip(source.blobs, types, strict=True):
            blocks = guard(_off_the_loop(source.blocks_of(BLOBS + blob.hash)))
            await blobs.add(workspace_key, blocks, media_type)
    reply: JsonObject
    if await asyncio.to_thread(parts.fits_one_command, content, source.canvas_bytes, limits):
        reply = await call("canvas.import", {"document": canvas, "replace": replace})
    else:
        reply = await parts.import_in_parts(call, content, limits, replace=replace)
        reply["warnings"] = await blob_uses.warnings_for(content, blobs, workspace_key)
    skipped = [name for name, listed in source.parts.items() if listed and name not in entry_types]
    reply["warnings"] += map(_skipped_warning, skipped[:_MAX_SKIPPED_WARNINGS])
    for part, entries in prepared:
        reply["warnings"] += await part.after_import(importing, entries, content.nodes)
    if prepared:
        async with blobs.workspaces.use(workspace) as loaded, loaded.durable() as state:
            reply["version"] = state.version
    return reply | {"blobs": len(source.blobs)}


def _skipped_warning(name: str) -> str:
    return (
        f"The zip has data for the extension {errors.excerpt(name)}, which is disabled or not "
        "installed here. The nodes and files were imported without that data. To get it too, "
        "enable the extension and import the zip again, replacing the canvas."
    )


async def _off_the_loop(blocks: Iterator[bytes]) -> AsyncIterator[bytes]:
    while block := await asyncio.to_thread(next, blocks, b""):
        yield block
