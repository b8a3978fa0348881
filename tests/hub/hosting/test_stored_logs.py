"""Watching the logs for changes."""

import asyncio
from types import SimpleNamespace

from hub.hosting.stored_logs import StoredLogs
from hub.storage.catalog import StoredLog
from hub.storage.workspace_key import WorkspaceKey


async def test_a_scan_that_a_commit_overtook_hides_no_event():
    key = WorkspaceKey("w", 1.0)

    async def older_listing():
        return [StoredLog("w", SimpleNamespace(created_at=1.0), 5, 2.0, None)]

    loaded = [SimpleNamespace(key=key, version=6)]
    registry = SimpleNamespace(changes=0, logs=older_listing, loaded=lambda: loaded)
    logs = StoredLogs(registry, is_alone=True)
    running = asyncio.create_task(logs.run())
    async with logs.watching() as watcher:
        for _ in range(2):
            assert (await watcher.next(5), logs.all[key].version) == (key, 5)
            assert (await watcher.next(5), logs.all[key].version) == (key, 6)
            await logs.scan()
    running.cancel()
