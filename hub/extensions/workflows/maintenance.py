"""Marks runs that were cut off as failed, and deletes old runs."""

import logging
import time

from hub.api import Cluster, SideTables
from hub.api.jobs import pruning_interval
from hub.extensions.workflows import workflow_rows
from hub.extensions.workflows.settings import WorkflowSettings
from hub_protocol import HubError

logger = logging.getLogger(__name__)

RETRY_SECONDS = 1.0

_MAX_UNRECORDED = 10_000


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


async def prune_runs(tables: SideTables, settings: WorkflowSettings) -> float:
    """Returns the seconds until it is due again."""
    before = time.time() - settings.run_retention
    has_more = await tables.run(workflow_rows.prune, before, settings.max_recorded_runs)
    return RETRY_SECONDS if has_more else pruning_interval(settings.run_retention)
