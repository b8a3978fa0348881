"""Holds the blobs of a workspace to their quota."""

import time

from hub.storage import blob_rows
from hub.storage.side_tables import SideTables
from hub_protocol.errors import LimitExceeded

# Adding up a workspace's blobs for each upload would make many small uploads slow.
_TRUSTED_SECONDS = 5.0
_MAX_REMEMBERED = 1024


class BlobQuota:
    """The blobs of deleted workspaces count for their slug, until those are erased."""

    def __init__(self, tables: SideTables, max_bytes: int) -> None:
        self._tables = tables
        self._max_bytes = max_bytes
        # By slug, about how much it has, and until when that may be believed.
        self._used: dict[str, tuple[int, float]] = {}

    async def take(self, slug: str, size: int) -> None:
        size += blob_rows.OVERHEAD_BYTES
        used, until = self._used.get(slug, (0, 0.0))
        if time.monotonic() > until or used + size > self._max_bytes:
            used = (await self._tables.run(blob_rows.sizes, [slug])).get(slug, 0)
            until = time.monotonic() + _TRUSTED_SECONDS
        if used + size > self._max_bytes:
            what = (
                "the workspace has no room for the file, so an admin must collect its unused ones"
            )
            raise LimitExceeded.of("max_workspace_blob_bytes", self._max_bytes, what)
        if len(self._used) >= _MAX_REMEMBERED:
            self._used.clear()
        self._used[slug] = used + size, until
