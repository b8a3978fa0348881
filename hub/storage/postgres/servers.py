"""The table `nodes`: a server is there while it renews its row, by the database's clock."""

import logging

from hub.storage.postgres.connecting import APPLICATION
from hub.storage.postgres.database import Database

logger = logging.getLogger(__name__)

_HEARTBEAT = """
WITH renewed AS (
    INSERT INTO nodes VALUES ($1, now()) ON CONFLICT (id) DO UPDATE SET seen_at = now()
)
SELECT EXISTS (SELECT FROM nodes WHERE id = $1), array_agg(topic), array_agg(count) FROM changes
"""
_OTHERS = "SELECT id FROM nodes WHERE id <> $1"
_EXPIRED = "SELECT id FROM nodes WHERE seen_at < now() - make_interval(secs => $1)"
_REMOVE = "DELETE FROM nodes WHERE id = $1"
# The server ends a session that is idle in a transaction for a lease. It does not notice one
# whose server froze in the middle of a statement, or of reading a long answer.
_END_FROZEN = f"""
SELECT pg_terminate_backend(pid) FROM pg_stat_activity
WHERE datname = current_database() AND usename = current_user AND application_name = '{APPLICATION}'
    AND backend_xid IS NOT NULL AND wait_event_type = 'Client'
    AND state_change < now() - make_interval(secs => $1)
"""


class ServerRegistry:
    def __init__(self, database: Database) -> None:
        self._pool = database.heartbeat_pool
        self._readers = database.readers
        self._lease = database.config.lease

    async def heartbeat(self, server: str) -> tuple[bool, dict[str, int]]:
        if await self._pool.fetch(_END_FROZEN, self._lease):
            logger.warning(
                "Ended the database transaction of a server that had become unresponsive."
            )
        ((was_listed, topics, counts),) = await self._pool.fetch(_HEARTBEAT, server)
        return was_listed, dict(zip(topics, counts, strict=True))

    async def others(self, server: str) -> set[str]:
        return {id for (id,) in await self._readers.fetch(_OTHERS, server)}

    async def expired(self, seconds: float) -> list[str]:
        return [id for (id,) in await self._pool.fetch(_EXPIRED, seconds)]

    async def remove(self, server: str) -> None:
        await self._pool.fetch(_REMOVE, server)
