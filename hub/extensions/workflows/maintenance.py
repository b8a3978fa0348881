"""Marks runs that were cut off as failed, and deletes old runs."""

import logging
import time

from hub.api import Cluster, SideTables
from hub.api.jobs import pruning_interval
from hub.extensions.workflows import storage_limits, workflow_rows
from hub.extensions.workflows.settings import WorkflowSettings
from hub_protocol import HubError

logger = logging.getLogger(__name__)

RETRY_SECONDS = 1.0

_MAX_UNRECORDED = 10_000
# Pruning starts early once this part of a limit has been written since the last time.
_SLACK = 0.01
_PRUNING_PAUSE = 0.1


class RunRecovery:
    """A run lives in its call, so no other server can take it over. It is marked as failed."""

    def __init__(self, tables: SideTables, cluster: Cluster) -> None:
        self._tables = tables
        self._cluster = cluster
        self._unrecorded: set[str] = set()

    async def start(self) -> None:
        self._cluster.on_departure(self._fail_abandoned)
        try:
            await self._fail_abandoned()
        except HubError as error:
            logger.warning("Runs that the last stop cut off still show as running: %s", error)

    def add_unrecorded(self, call_id: str) -> None:
        """The call's run has ended, but its row may still say that it is running."""
        if len(self._unrecorded) < _MAX_UNRECORDED:
            self._unrecorded.add(call_id)

    async def fail_unrecorded(self) -> None:
        if call_ids := [*self._unrecorded]:
            await self._tables.run(workflow_rows.fail_calls, call_ids)
            self._unrecorded.difference_update(call_ids)

    async def _fail_abandoned(self) -> None:
        await self._tables.run(workflow_rows.fail_abandoned, self._cluster.live_servers())


class RunPruner:
    """Deletes old runs and conversations, and those past a limit."""

    def __init__(self, tables: SideTables, settings: WorkflowSettings) -> None:
        self._tables, self._settings = tables, settings
        self._most_rows = min(settings.max_recorded_runs, settings.max_conversations)
        self._most_bytes = min(settings.max_recorded_run_bytes, settings.max_conversation_bytes)
        self._written = 0.0
        self._due_at = 0.0

    def count_run(self, size: int) -> None:
        """A run has ended, and has stored `size` bytes."""
        self._written += max(1 / self._most_rows, size / self._most_bytes)

    async def prune(self) -> float:
        """Returns the seconds until it is to be called again."""
        interval = pruning_interval(self._settings.run_retention)
        if self._written >= _SLACK or time.monotonic() >= self._due_at:
            self._written, self._due_at = 0.0, time.monotonic() + interval
            if await self._tables.run(storage_limits.prune, time.time(), self._settings):
                self._due_at = 0.0
                return _PRUNING_PAUSE
        return min(RETRY_SECONDS, interval)
