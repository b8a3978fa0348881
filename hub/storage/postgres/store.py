"""The event log in PostgreSQL: the cluster's adapter of `ports.py`."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from hub.storage.catalog import EMPTY_BYTES, Retired, StoredLog, StoredMeta, mark_of
from hub.storage.dialects import escape, unescape
from hub.storage.history import HistoryReader
from hub.storage.log_head import LogHead
from hub.storage.ports import SharedLog
from hub.storage.postgres.batch_writer import BatchWriter
from hub.storage.postgres.database import Database
from hub.storage.postgres.event_rows import LOG_HEAD
from hub.storage.postgres.history import PostgresHistory
from hub.storage.postgres.log import Loaded, PostgresLog, reporting_damage
from hub.storage.postgres.rewrite import Fetch, rewrite_log
from hub.storage.postgres.row_lock import row_lock
from hub.storage.projection import Projection
from hub.storage.rewriting import Rewrite, Rewritten
from hub.storage.threads import Threads
from hub_protocol import WorkspaceMeta
from hub_protocol.errors import StorageUnavailable, WorkspaceExists, WorkspaceNotFound
from hub_protocol.values import check_slug

logger = logging.getLogger(__name__)

_T = TypeVar("_T")

_LIVE = "slug = $1 AND retired_at IS NULL"
_LAST_TS = "(SELECT ts FROM events WHERE workspace = id AND version = workspaces.version)"
_SELECT = f"SELECT id, title, created_at, version, creation_key, {_LAST_TS}, {LOG_HEAD}"
_FIND = f"{_SELECT} FROM workspaces WHERE {_LIVE}"
_FIND_BY_ID = f"{_SELECT} FROM workspaces WHERE id = $1"
_LOGS = f"""
SELECT id, slug, title, created_at, retired_at, retirement_mark, version, {_LAST_TS}
FROM workspaces WHERE id > $1 ORDER BY id LIMIT $2
"""
_CREATE = """
INSERT INTO workspaces (slug, title, created_at, creation_key) VALUES ($1, $2, $3, $4)
ON CONFLICT DO NOTHING RETURNING id
"""
_LIST = """
SELECT slug, title, created_at FROM workspaces
WHERE retired_at IS NULL AND slug > $1 ORDER BY slug LIMIT $2
"""
_RETIRE = f"UPDATE workspaces SET retired_at = $2, retirement_mark = $3 WHERE {_LIVE} RETURNING id"
_WAS_RETIRED = """
SELECT FROM workspaces WHERE slug = $1 AND retired_at IS NOT NULL AND retirement_mark = $2
"""
_LIST_RETIRED = """
SELECT id, slug, title, created_at, retired_at, retirement_mark FROM workspaces
WHERE retired_at IS NOT NULL ORDER BY retired_at
"""
_ERASE = "DELETE FROM workspaces WHERE id = $1 AND retired_at IS NOT NULL"
_RESTORE = """
UPDATE workspaces SET retired_at = NULL, retirement_mark = NULL
WHERE id = $1 AND retired_at IS NOT NULL AND NOT EXISTS (
    SELECT FROM workspaces AS other WHERE other.slug = workspaces.slug AND other.retired_at IS NULL
) RETURNING id
"""
_CHANGED_AT = f"SELECT slug, {_LAST_TS} FROM workspaces WHERE slug = ANY($1) AND retired_at IS NULL"
_OUTDATED = """
SELECT place FROM unnest($1::bigint[], $2::bigint[], $3::text[])
    WITH ORDINALITY AS loaded (id, version, title, place)
WHERE (
    SELECT (version, title) = (loaded.version, loaded.title) AND retired_at IS NULL
    FROM workspaces WHERE id = loaded.id
) IS NOT TRUE
"""
_SIZE = """
(SELECT coalesce(max(log_bytes), 0) + (
    SELECT coalesce(sum(octet_length(line) + 1), 0) FROM events
    WHERE workspace = id AND events.version > coalesce(max(newest.version), 0)
) FROM (SELECT * FROM snapshots WHERE workspace = id ORDER BY 2 DESC LIMIT 1) AS newest)::bigint
"""
_SIZES = f"SELECT slug, {_SIZE} FROM workspaces WHERE slug = ANY($1) AND retired_at IS NULL"
_RETIRED_SIZE = f"""
SELECT coalesce(sum({EMPTY_BYTES} + {_SIZE}), 0) FROM workspaces
WHERE slug = $1 AND retired_at IS NOT NULL
"""
_IS_WRITABLE = "SELECT current_setting('transaction_read_only') = 'off'"

_ROWS_PER_LIST = 2000
_ERASE_SECONDS = 3600.0
_PROBE_SECONDS = 2.0


class PostgresStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._threads = Threads()
        self._batches = BatchWriter(database)

    async def open(self, slug: str, *, create: bool) -> tuple[PostgresLog, Projection]:
        check_slug(slug)
        rows = await self._database.readers.fetch(_FIND, slug)
        if create and not rows:
            await self._add(slug, None, None)
            rows = await self._database.readers.fetch(_FIND, slug)
        if not rows:
            raise WorkspaceNotFound(f"there is no workspace {slug}; create it first")
        id, ts = rows[0]["id"], rows[0]["ts"]
        history = _history_of(slug, rows[0], self._database.fetch_from_thread)
        async with reporting_damage(self._database, id, slug, history.head):
            state, end, snapshot_version = await self._threads.slow(history.project)
        loaded = Loaded(id, state, end, ts, snapshot_version, history.head)
        return PostgresLog(self._database, self._threads, self._batches, loaded), state

    async def create(self, slug: str, title: str | None, key: str | None) -> None:
        check_slug(slug)
        if not await self._add(slug, title, key):
            rows = await self._database.readers.fetch(_FIND, slug)
            if key is None or [row["creation_key"] for row in rows] != [escape(key)]:
                raise WorkspaceExists(f"there is a workspace {slug} already")

    async def exists(self, slug: str) -> bool:
        return bool(await self._database.readers.fetch(_FIND, slug))

    async def listed(self, is_wanted: Callable[[str], bool]) -> dict[str, StoredMeta]:
        found, after = {}, ""
        while rows := await self._database.readers.fetch(_LIST, after, _ROWS_PER_LIST):
            for after, title, created_at in rows:
                if is_wanted(after):
                    found[after] = StoredMeta(unescape(title), created_at)
        return found

    async def retire(self, slug: str, key: str | None) -> None:
        check_slug(slug)
        mark = None if key is None else mark_of(key)
        if await self._database.writers.fetch(_RETIRE, slug, time.time(), mark):
            logger.info("deleted workspace %s; its log is kept", slug)
        elif key is None or not await self.was_retired(slug, key):
            raise WorkspaceNotFound(f"there is no workspace {slug}")

    async def was_retired(self, slug: str, key: str) -> bool:
        return bool(await self._database.readers.fetch(_WAS_RETIRED, slug, mark_of(key)))

    async def retired(self) -> list[Retired]:
        rows = await self._database.readers.fetch(_LIST_RETIRED)
        return [
            Retired(str(id), slug, StoredMeta(unescape(title), created_at), retired_at, mark)
            for id, slug, title, created_at, retired_at, mark in rows
        ]

    async def logs(self) -> list[StoredLog]:
        found, readers = list[StoredLog](), self._database.readers
        rows = await readers.fetch(_LOGS, 0, _ROWS_PER_LIST)
        while rows:
            for id, slug, title, created_at, retired_at, mark, version, ts in rows:
                meta = StoredMeta(unescape(title), created_at)
                retired = retired_at and Retired(str(id), slug, meta, retired_at, mark)
                found.append(StoredLog(slug, meta, version, ts or 0.0, retired))
            rows = await readers.fetch(_LOGS, id, len(rows)) if len(rows) == _ROWS_PER_LIST else []
        return found

    async def look_back_retired(
        self, retired: Retired, question: Callable[[HistoryReader], _T]
    ) -> _T:
        if not (rows := await self._database.readers.fetch(_FIND_BY_ID, id := int(retired.name))):
            raise StorageUnavailable(f"the deleted workspace {retired.slug} is being erased")
        history = _history_of(retired.slug, rows[0], self._database.fetch_from_thread)
        async with reporting_damage(self._database, id, retired.slug, history.head):
            return await self._threads.history(question, history)

    async def restore(self, retired: Retired) -> None:
        if await self._database.writers.fetch(_RESTORE, int(retired.name)):
            logger.info("restored workspace %s", retired.slug)
        elif await self.exists(retired.slug):
            raise WorkspaceExists(f"there is a workspace {retired.slug} already")
        else:
            raise WorkspaceNotFound(f"the deleted workspace {retired.slug} has been erased")

    async def erase(self, retired: Retired) -> None:
        await self._database.writers.fetch(_ERASE, int(retired.name), timeout=_ERASE_SECONDS)

    async def rewrite(self, slug: str, rewrite: Rewrite) -> Rewritten:
        database = self._database
        gone = WorkspaceNotFound(f"there is no workspace {slug}")
        if not (rows := await database.readers.fetch(_FIND, slug)):
            raise gone
        async with row_lock(database, id := rows[0]["id"], 0) as lock:

            def fetch(sql: str, *args: object) -> list[Any]:
                fetching = lock.fetch(sql, *args)
                return asyncio.run_coroutine_threadsafe(fetching, database.loop).result()

            if lock.head is None or lock.head.is_retired:
                raise gone
            history = _history_of(slug, (await lock.fetch(_FIND, slug))[0], fetch)
            async with reporting_damage(database, id, slug, history.head):
                rewritten = await self._threads.slow(
                    rewrite_log, fetch, id, history, rewrite, lock.head.now
                )
            await lock.commit()
        return rewritten

    async def sizes(self, slugs: Sequence[str]) -> dict[str, int]:
        return dict(await self._database.readers.fetch(_SIZES, slugs))

    async def changed_at(self, slugs: Sequence[str]) -> dict[str, float | None]:
        return dict(await self._database.readers.fetch(_CHANGED_AT, slugs))

    async def retired_size(self, slug: str) -> int:
        return int((await self._database.readers.fetch(_RETIRED_SIZE, slug))[0][0])

    async def outdated(self, logs: Sequence[SharedLog]) -> list[SharedLog]:
        known = [log for log in logs if isinstance(log, PostgresLog)]
        rows = await self._database.readers.fetch(
            _OUTDATED,
            [log.id for log in known],
            [log.end.version for log in known],
            [escape(log.meta.title) for log in known],
        )
        return [known[position - 1] for (position,) in rows]

    async def is_ready(self) -> bool:
        try:
            async with asyncio.timeout(_PROBE_SECONDS):
                ((is_writable,),) = await self._database.heartbeat_pool.fetch(_IS_WRITABLE)
        except (TimeoutError, StorageUnavailable):
            return False
        return bool(is_writable)

    async def close(self) -> None:
        await self._batches.close()
        await asyncio.to_thread(self._threads.close)

    async def _add(self, slug: str, title: str | None, key: str | None) -> bool:
        values = slug, escape(title or slug), time.time(), key and escape(key)
        if is_new := bool(await self._database.writers.fetch(_CREATE, *values)):
            logger.info("created workspace %s", slug)
        return is_new


def _history_of(slug: str, found: Any, fetch: Fetch) -> PostgresHistory:
    id, title, created_at, version, _, _, *head = found
    meta = WorkspaceMeta(slug=slug, title=unescape(title), created_at=created_at, version=version)
    return PostgresHistory(fetch, id, meta, LogHead(*head))
