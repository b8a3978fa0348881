"""Commits the org chart's changes, and notices agents that have gone silent.

Deadlines are rows, so that they hold for workspaces that are not loaded, and across restarts.
"""

import logging
import time
from collections.abc import Callable, Collection, Hashable
from contextlib import AbstractAsyncContextManager
from typing import Any, NamedTuple, cast

from hub.api import (
    HubSettings,
    LoadedWorkspace,
    SideTables,
    Transaction,
    WorkspaceKey,
    Workspaces,
    Written,
)
from hub.api.jobs import Claimed, FairSlots, LeasedQueue, Requester
from hub.api.sql import WorkspaceTurns
from hub.extensions.agents import rows
from hub.extensions.agents.chart import LIVE, Chart, changes_of, is_charted
from hub.extensions.agents.rows import Heartbeat
from hub.extensions.agents.settings import AgentSettings
from hub_protocol import HubError, Identity, errors
from hub_protocol.frames import Signal
from hub_protocol.values import JsonObject

logger = logging.getLogger(__name__)

HUB_ACTOR = "hub"
TASK_UPDATED = "TASK_UPDATED"

_AT_ONCE = 16
_LEASE_SECONDS = 5.0
_RETRY_LATER_SECONDS = 300.0


class Deadline(NamedTuple):
    """One that has passed. Its row stays due at `leased_until` unless a heartbeat comes."""

    workspace: WorkspaceKey
    node_id: str
    leased_until: float


class AgentMonitor(LeasedQueue[Deadline]):
    def __init__(
        self, workspaces: Workspaces, tables: SideTables, settings: AgentSettings, hub: HubSettings
    ) -> None:
        super().__init__("the check of a silent agent", at_once=_AT_ONCE)
        self.workspaces, self.tables, self.settings = workspaces, tables, settings
        self.retention = hub.activity_retention
        self._slots = FairSlots("agent_reports", size=2, max_waiting=2048)
        self._turns = WorkspaceTurns()

    def turn(self, workspace: str, actor: str | None) -> AbstractAsyncContextManager[None]:
        """To use the side tables, whose thread would otherwise serve a flood first."""
        return self._slots.slot(Requester(workspace, actor))

    async def write(
        self,
        workspace: LoadedWorkspace,
        steps: Callable[[Chart], None],
        *,
        identity: Identity,
        key: str | None,
        content: JsonObject,
        provision_timeout: float | None = None,
    ) -> Written:
        """`content` tells a repeat under `key` from another use of it."""
        timeouts = {
            "WORKSPACE_PROVISIONING": provision_timeout or self.settings.agent_provision_timeout,
            "WORKSPACE_ONLINE": self.settings.agent_offline_after,
        }

        async def change(transaction: Transaction) -> None:
            transaction.apply(changes := changes_of(transaction.canvas, steps))
            # The deadline is stored first: one too many does no harm, and one too few would.
            for event_type, seconds in timeouts.items():
                ids = [each.payload["id"] for each in changes if each.type == event_type]
                await self._set_deadlines(workspace.key, ids, seconds)

        done = await self.workspaces.transact(
            identity, workspace, change, key=key, content=("agents", content)
        )
        for event in () if done.duplicate else done.events:
            if event.type in ("WORKSPACE_OFFLINE", "WORKSPACE_PROVISIONING"):
                await self.set_heartbeat(
                    workspace, identity.id, event.payload["id"], current_task=None
                )
        return done.written

    async def heartbeats(self, key: WorkspaceKey, node_id: str | None) -> dict[str, Heartbeat]:
        query = self.tables.read if node_id is None else self.tables.run
        return await query(rows.heartbeats_in, key, node_id)

    async def set_heartbeat(
        self, workspace: LoadedWorkspace, actor: str | None, node_id: str, **fields: Any
    ) -> None:
        row = fields | {"updated_at": time.time()}
        async with self.turn(workspace.slug, actor):
            old = await self.tables.run(rows.swap_heartbeat, workspace.key, node_id, row)
        if "due_at" in fields:
            self.wake(fields["due_at"])
        if (task := fields.get("current_task", old.current_task)) != old.current_task:
            payload = {"node": node_id, "current_task": task}
            workspace.signal(Signal(name=TASK_UPDATED, payload=payload, key=node_id))

    async def expect_registrations(self, key: WorkspaceKey, node_ids: Collection[str]) -> None:
        await self._set_deadlines(key, node_ids, self.settings.agent_provision_timeout)

    async def recover(self, outage_seconds: float) -> None:
        """No agent could have been heard meanwhile."""
        grace = min(outage_seconds, self.settings.agent_offline_after)
        await self.tables.run(rows.postpone_until, time.time() + grace)

    async def claim(self, running: Collection[Hashable], room: int) -> Claimed[Deadline]:
        busy = [cast(Deadline, each).workspace.workspace for each in running]
        leased, next_due = await self.tables.run(
            rows.lease_overdue, self._turns, busy, _LEASE_SECONDS, room
        )
        return Claimed({job: job for job in map(Deadline._make, leased)}, next_due)

    async def run(self, job: Deadline) -> None:
        retry_at = None
        try:
            async with self.workspaces.use(job.workspace) as workspace:
                await self._time_out(workspace, job)
                async with workspace.durable() as state:
                    is_removed = job.node_id not in state.nodes
            if is_removed:
                await self.tables.run(rows.forget, *job)
        except errors.WorkspaceNotFound:
            pass
        except HubError as error:
            logger.warning("cannot time out an agent in %s yet: %s", job.workspace.workspace, error)
            retry_at = time.time() + (_LEASE_SECONDS if error.retryable else _RETRY_LATER_SECONDS)
        await self.tables.run(rows.move_deadline, *job, retry_at)

    async def _set_deadlines(
        self, key: WorkspaceKey, node_ids: Collection[str], seconds: float
    ) -> None:
        ids, fields = [*node_ids], {"due_at": time.time() + seconds, "updated_at": time.time()}
        for at in range(0, len(ids), rows.ROWS_AT_ONCE):
            await self.tables.run(
                rows.set_heartbeats, key, ids[at : at + rows.ROWS_AT_ONCE], fields
            )
            self.wake(fields["due_at"])

    async def _time_out(self, workspace: LoadedWorkspace, deadline: Deadline) -> None:
        node_id = deadline.node_id

        def steps(chart: Chart) -> None:
            if is_charted(chart.state.nodes.get(node_id)):
                status = chart.node(node_id).data["status"]
                if status == "provisioning":
                    chart.set_status(node_id, "failed", "it did not register in time")
                elif status in LIVE:
                    silence = f"{self.settings.agent_offline_after:g} s"
                    chart.set_status(node_id, "offline", f"no heartbeat for {silence}")

        async def change(transaction: Transaction) -> None:
            # A heartbeat may have come while this waited for the lock.
            last = (await self.heartbeats(workspace.key, node_id)).get(node_id, Heartbeat())
            if last.due_at == deadline.leased_until:
                transaction.apply(changes_of(transaction.canvas, steps))

        if (await self.workspaces.transact(HUB_ACTOR, workspace, change)).events:
            await self.set_heartbeat(workspace, None, node_id, current_task=None)
