"""Cleans up after kernels whose server has stopped, or whose agent no longer renews its lease."""

import time
from collections.abc import Collection, Hashable

from hub.api import SideTables
from hub.api.jobs import POLL_SECONDS, Claimed, LeasedQueue
from hub.extensions.notebooks import kernel_rows
from hub.extensions.notebooks.kernel_rows import KernelRow
from hub.extensions.notebooks.kernels import Kernels
from hub.extensions.notebooks.settings import NotebookSettings

_AT_ONCE = 4


class LostKernels(LeasedQueue[KernelRow]):
    """A job needs no lease of its own, as ending a kernel twice changes nothing."""

    def __init__(self, kernels: Kernels, tables: SideTables, settings: NotebookSettings) -> None:
        super().__init__("the cleanup after a lost kernel", at_once=_AT_ONCE)
        self._kernels = kernels
        self._tables = tables
        self._lease_seconds = settings.kernel_lease
        kernels.on_claim = self.wake

    async def claim(self, running: Collection[Hashable], room: int) -> Claimed[KernelRow]:
        lost, alive = await self._kernels.lost_and_alive()
        due = [row for row in lost if row.id not in running][:room]
        next_due = time.time() + POLL_SECONDS if lost or alive else None
        return Claimed({row.id: row for row in due}, next_due)

    async def run(self, job: KernelRow) -> None:
        await self._kernels.end_lost(job)

    async def recover(self, outage_seconds: float) -> None:
        """Agents could not renew their leases during the outage."""
        await self._tables.run(kernel_rows.extend_leases, time.time() + self._lease_seconds)
