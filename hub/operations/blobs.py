"""`blobs.*`, for gateways that carry only values. HTTP has routes that stream."""

import asyncio
import binascii
import codecs
from base64 import b64decode, b64encode
from contextlib import suppress
from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.blobs import Blob, Blobs, collecting
from hub.blobs.collecting import Collected
from hub.blobs.media import charset_of
from hub.calls.fields import Hash, Limit, Slug
from hub.calls.rights import READ, WRITE
from hub.storage import blob_rows
from hub.storage.extension_tables import ExtensionTables
from hub_protocol import Access, Context, Namespace, Tool, errors, is_binary_mime
from hub_protocol.identity import ADMIN_SCOPE
from hub_protocol.media import essence_of
from hub_protocol.operations import invalid_input

blobs = Namespace("blobs")

MAX_PART_BYTES = 4 * 1024 * 1024

_WEEK = 7 * 86_400
# Only the mark at the start of these says in which order their bytes are.
_MARK_BYTES = {"utf-16": 2, "utf-32": 4}


class Part(Blob, frozen=True, omit_defaults=True):
    """It has `text` or `base64`, by its media type. `next` is the offset of the rest, if any."""

    next: int | None
    text: str | None = None
    base64: str | None = None


class Held(Struct):
    """`next` is null on the last page; pass it as `after`."""

    blobs: list[Blob]
    next: str | None


@blobs.mutation(access=WRITE)
async def put(
    blob_service: Blobs,
    workspace: Slug,
    base64: Annotated[str | None, Field(description="The bytes")] = None,
    text: Annotated[str | None, Field(description="Or a text, which is kept as UTF-8")] = None,
    media_type: str | None = None,
) -> Blob:
    """Store a small file. POST a large one to /api/workspaces/{slug}/blobs."""
    if (base64 is None) == (text is None):
        raise invalid_input([([], "give either base64 or text")])
    if text is None:
        content = await asyncio.to_thread(_decoded, base64 or "")
    else:
        content, media_type = text.encode(), essence_of(media_type or "text/plain")
    return await blob_service.add_bytes(await blob_service.key_of(workspace), content, media_type)


@blobs.query(access=READ, errors=[errors.BlobNotFound], tool=Tool(listed=False, paged=True))
async def get(
    blob_service: Blobs,
    workspace: Slug,
    hash: Hash,
    offset: Annotated[int, Field(ge=0)] = 0,
    max_bytes: Annotated[int, Field(ge=4, le=MAX_PART_BYTES)] = MAX_PART_BYTES,
) -> Part:
    """Read a blob, or a part of it. GET /blob/{hash} gives all of it."""
    blob = await blob_service.held(await blob_service.key_of(workspace), hash)
    end = min(offset + max_bytes, blob.size)
    content = await blob_service.content(blob.hash, offset, end)
    text = None
    if not is_binary_mime(blob.media_type):
        with suppress(ValueError):  # Then it is not what it claims, and goes as bytes.
            decoder = codecs.getincrementaldecoder(charset := charset_of(blob.media_type))()
            if offset and (mark := _MARK_BYTES.get(codecs.lookup(charset).name)):
                decoder.decode(await blob_service.content(blob.hash, 0, min(mark, blob.size)))
            text = decoder.decode(content, final=end == blob.size)
            end -= len(decoder.getstate()[0])
    encoded = b64encode(content).decode() if text is None else None
    rest = end if end < blob.size else None
    return Part(blob.hash, blob.size, blob.media_type, rest, text, encoded)


@blobs.query(name="list", access=READ)
async def list_held(
    blob_service: Blobs, workspace: Slug, after: Hash | None = None, limit: Limit = 100
) -> Held:
    """List the blobs that a workspace holds, by hash."""
    workspace_key = await blob_service.key_of(workspace)
    rows = await blob_service.tables.run(blob_rows.held_by, workspace_key, after or "", limit + 1)
    return Held([*map(Blob.of, rows[:limit])], rows[limit - 1].hash if len(rows) > limit else None)


@blobs.mutation(access=WRITE, errors=[errors.BlobNotFound])
async def copy(context: Context, blob_service: Blobs, workspace: Slug, hash: Hash) -> Blob:
    """Have this workspace hold a blob that you can read in another."""
    blob = await blob_service.readable(context.identity, hash)
    return await blob_service.hold(await blob_service.key_of(workspace), blob)


@blobs.mutation(access=Access(scopes=(ADMIN_SCOPE,)))
async def collect(
    blob_service: Blobs,
    extensions: ExtensionTables,
    older_than: Annotated[float, Field(ge=0, description="Seconds since its upload")] = _WEEK,
) -> Collected:
    """Delete the blobs that no version of a workspace that holds them has ever named."""
    return await collecting.collect(blob_service, extensions, older_than)


def _decoded(base64: str) -> bytes:
    digits = "".join(base64.split()).replace("-", "+").replace("_", "/").rstrip("=")
    try:
        return b64decode(digits + "=" * (-len(digits) % 4), validate=True)
    except (binascii.Error, ValueError):
        raise invalid_input([(["base64"], "it is not base64")]) from None
