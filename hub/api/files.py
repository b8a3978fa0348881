"""For files on their way into and out of the blob store, and into and out of a workspace's zip."""

from hub.blobs.media import charset_of
from hub.operations.canvas.zip_parts import ZIP_PARTS, ZipImport, ZipPart
from hub.storage.blob_queries import holds_blobs, stored_blobs
from hub.storage.blob_store import HASH, Draft, blocks_of, draft_at, write_draft
from hub.storage.durable import write_atomically

__all__ = [
    "HASH",
    "ZIP_PARTS",
    "Draft",
    "ZipImport",
    "ZipPart",
    "blocks_of",
    "charset_of",
    "draft_at",
    "holds_blobs",
    "stored_blobs",
    "write_atomically",
    "write_draft",
]
