"""For files on their way into and out of the blob store."""

from hub.blobs.media import charset_of
from hub.storage.blob_store import HASH, Draft, blocks_of, draft_at, write_draft
from hub.storage.durable import write_atomically

__all__ = [
    "HASH",
    "Draft",
    "blocks_of",
    "charset_of",
    "draft_at",
    "write_atomically",
    "write_draft",
]
