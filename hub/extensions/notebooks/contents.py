"""Stores a notebook's large outputs as blobs, and reads them back to write its file."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress

from hub.api import Blobs, WorkspaceKey
from hub.api.files import HASH
from hub.extensions.notebooks import ipynb
from hub.extensions.notebooks.cells import FORMAT, Notebook
from hub_protocol import errors, outputs
from hub_protocol.values import JsonObject

_MAX_BYTES = 256 * 1024 * 1024


async def store_blobs(blobs: Blobs, workspace_key: WorkspaceKey, parsed: ipynb.ParsedFile) -> None:
    for data, media_type in parsed.blobs.values():
        await blobs.add_bytes(workspace_key, data, media_type)


async def _fetch_blobs(
    blobs: Blobs, workspace_key: WorkspaceKey, values: list[JsonObject]
) -> dict[str, bytes]:
    """Only what the workspace holds, as anyone can write a hash into a node."""
    found, size = dict[str, bytes](), 0
    for hash in await asyncio.to_thread(lambda: dict.fromkeys(outputs.hashes_in(values))):
        with suppress(errors.BlobNotFound):
            blob = await blobs.held(workspace_key, hash)
            if (size := size + blob.size) > _MAX_BYTES:
                raise errors.LimitExceeded.of(
                    "max_export_bytes", _MAX_BYTES, "The notebook's outputs are too large"
                )
            found[hash] = await blobs.content(blob.hash, 0, blob.size)
    return found


def _blob_hashes_in(value: object) -> Iterator[str]:
    if isinstance(value, dict) and {"blob", "size"} <= value.keys():
        yield from HASH.findall(str(value["blob"]))
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _blob_hashes_in(each)


async def render_file(blobs: Blobs, workspace_key: WorkspaceKey, notebook: Notebook) -> bytes:
    if isinstance(format := notebook.node.data.get("format"), int) and format > FORMAT:
        raise errors.InvalidFile(
            f"The notebook is in format {format}, which is newer than this hub. Upgrade Canvas Hub."
        )
    values = [notebook.node.data, *(cell.data for cell in notebook.cells)]
    content = await _fetch_blobs(blobs, workspace_key, values)
    if lost := await asyncio.to_thread(lambda: {*_blob_hashes_in(values)} - content.keys()):
        raise errors.BlobNotFound(
            f"An output or attachment is in the blob {min(lost)}, which the workspace does not "
            "have. Upload it, or clear that cell's outputs."
        )
    cells = [(cell.id, cell.data) for cell in notebook.cells]
    return await asyncio.to_thread(ipynb.render, notebook.node.data, cells, content.get)
