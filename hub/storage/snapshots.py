"""When to save a workspace's state: rarely enough that the cost for each event is constant."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from hub.storage.event_log import Position
from hub.storage.projection import Projection
from hub.storage.snapshot_file import Saved
from hub_protocol.errors import StorageUnavailable

logger = logging.getLogger(__name__)

SNAPSHOT_EVERY = 10_000
SNAPSHOT_EVERY_BYTES = 8 * 1024 * 1024


class Snapshots:
    """`write` stores one and returns its size. `version` is that of the one that was loaded."""

    def __init__(
        self, write: Callable[[Saved], Awaitable[int]], version: int | None, end: Position
    ) -> None:
        self._write = write
        self._saved_version = self._tried_version = version
        self._tried_offset = end.offset
        self._size = 0
        self._saving: asyncio.Task[None] | None = None

    def start_if_due(self, state: Projection, end: Position) -> None:
        interval = max(SNAPSHOT_EVERY, len(state.nodes) + len(state.edges))
        due = self._tried_version is None or state.version - self._tried_version >= interval
        due = due or end.offset - self._tried_offset >= max(SNAPSHOT_EVERY_BYTES, self._size)
        if due and (self._saving is None or self._saving.done()):
            self._tried_version, self._tried_offset = state.version, end.offset
            self._saving = asyncio.create_task(self._save(Saved.of(state, end)))

    async def finish(self, state: Projection | None, end: Position) -> None:
        """Wait for the one under way, and save `state` if it is newer."""
        if self._saving is not None:
            await self._saving
        if state is not None and self._saved_version != state.version:
            await self._save(Saved.of(state, end))

    async def _save(self, saved: Saved) -> None:
        slug = saved.state.meta.slug
        try:
            self._size = await self._write(saved)
        except (OSError, StorageUnavailable) as error:
            logger.warning(
                "%s: no snapshot was written, so its load will be slower: %s", slug, error
            )
        except Exception:
            logger.exception("%s: no snapshot was written", slug)
        else:
            self._saved_version = saved.position.version
