"""Runs the chart's steps through the pipeline, and notices agents that have gone silent.

Deadlines are rows, so that they hold for workspaces that are not loaded, and across restarts.
Every node of a cluster watches them, and the one that moves a row looks into it.
"""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from hub.api import WorkspaceKey
from hub.extensions.agents import rows as agent_rows
from hub.extensions.agents.chart import LIVE, Chart, changes_of, is_charted
from hub.extensions.agents.rows import Pulse
from hub.storage.projection import Projection
from hub.storage.side_tables import SideTables
from hub.workspaces import LoadedWorkspace, WorkspaceRegistry
from hub.workspaces.deciding import Decision
from hub.workspaces.writing import Write, Written, commit
from hub_protocol import HubError, Identity, errors
from hub_protocol.frames import Signal
from hub_protocol.values import JsonObject

logger = logging.getLogger(__name__)

HUB_ACTOR = "hub"
TASK_UPDATED = "TASK_UPDATED"

_DUE_PER_ROUND = 200
_RETRY_SECONDS = 5.0
_LONGEST_SLEEP = 30.0
_MAX_ARRIVALS = 100_000


@dataclass(frozen=True)
class Thresholds:
    """Times are in seconds."""

    offline_after: float
    provision_timeout: float
    degraded_at: float
    recovered_below: float
    retention: float


class Watch:
    def __init__(
        self, directory: WorkspaceRegistry, tables: SideTables, thresholds: Thresholds
    ) -> None:
        self.directory = directory
        self.tables = tables
        self.thresholds = thresholds
        self._arrivals: set[tuple[WorkspaceKey, str]] = set()
        self._wakes_at = 0.0
        self._alarm = asyncio.Event()

    async def write(
        self,
        workspace: LoadedWorkspace,
        steps: Callable[[Chart], None],
        *,
        actor: str,
        key: str | None = None,
        content: JsonObject | None = None,
        provision_timeout: float | None = None,
    ) -> Written:
        """`content` tells a repeat under `key` from another use of it."""

        async def plan(state: Projection) -> Decision:
            changes = changes_of(state, steps)
            # The deadline is stored first: one too many does no harm, and one too few would.
            for event_type, patience in (
                ("WORKSPACE_PROVISIONING", provision_timeout or self.thresholds.provision_timeout),
                ("WORKSPACE_ONLINE", self.thresholds.offline_after),
            ):
                ids = [each.payload["id"] for each in changes if each.type == event_type]
                await self.expect(workspace.key, ids, patience)
            return Decision(changes, source="agents")

        write = Write.planned("agents", content or {}, plan)
        written = await commit(workspace, write, identity=Identity(id=actor), key=key)
        for event in () if written.duplicate else written.events:
            if event.type in ("WORKSPACE_OFFLINE", "WORKSPACE_PROVISIONING"):
                await self.set_pulse(workspace, event.payload["id"], current_task=None)
        return written

    async def pulses(self, workspace: LoadedWorkspace, node_id: str | None) -> dict[str, Pulse]:
        return await self.tables.run(agent_rows.pulses_in, workspace.key, node_id)

    async def set_pulse(self, workspace: LoadedWorkspace, node_id: str, **fields: Any) -> None:
        row = fields | {"updated_at": time.time()}
        old = await self.tables.run(agent_rows.swap_pulse, workspace.key, node_id, row)
        self._wake_by(fields.get("due_at"))
        if (task := fields.get("current_task", old.current_task)) != old.current_task:
            payload = {"node": node_id, "current_task": task}
            workspace.presence.signal(Signal(name=TASK_UPDATED, payload=payload, key=node_id))

    async def expect(self, place: WorkspaceKey, node_ids: Collection[str], patience: float) -> None:
        if node_ids:
            fields = {"due_at": time.time() + patience, "updated_at": time.time()}
            await self.tables.run(agent_rows.set_pulses, place, node_ids, fields)
            self._wake_by(fields["due_at"])

    def note_arrival(self, place: WorkspaceKey, node_id: str) -> None:
        """A node is about to come in as provisioning, by an ordinary command."""
        if len(self._arrivals) < _MAX_ARRIVALS:
            self._arrivals.add((place, node_id))
            self._alarm.set()

    async def run(self, *, was_down: bool, longest_sleep: float = _LONGEST_SLEEP) -> None:
        """No deadline that another node sets wakes this one, so a cluster's sleeps are short."""
        deaf_since = -math.inf if was_down else None
        while True:
            self._alarm.clear()
            self._wakes_at = float("inf")
            began = time.time()
            try:
                if deaf_since is not None:  # No agent could have been heard meanwhile.
                    grace = min(began - deaf_since, self.thresholds.offline_after)
                    await self.tables.run(agent_rows.put_off_until, time.time() + grace)
                    deaf_since = None
                wakes_at = await self._sweep()
            except errors.StorageUnavailable:
                deaf_since = began if deaf_since is None else deaf_since
                wakes_at = time.time() + _RETRY_SECONDS
            self._wakes_at = min(wakes_at, time.time() + longest_sleep)
            with suppress(TimeoutError):
                async with asyncio.timeout(self._wakes_at - time.time()):
                    await self._alarm.wait()

    def _wake_by(self, due_at: float | None) -> None:
        if due_at is not None and due_at < self._wakes_at:
            self._alarm.set()

    async def _sweep(self) -> float:
        """Returns when the next deadline is."""
        while self._arrivals:
            place = next(iter(self._arrivals))[0]
            arrived = {each for each in self._arrivals if each[0] == place}
            ids = [node_id for _, node_id in arrived]
            await self.expect(place, ids, self.thresholds.provision_timeout)
            self._arrivals -= arrived
        while upcoming := await self.tables.run(agent_rows.soonest_due, _DUE_PER_ROUND):
            for due_at, place, node_id in upcoming:
                if due_at > time.time():
                    return due_at
                # Should this node die now, the row comes due again.
                held = time.time() + _RETRY_SECONDS
                if await self.tables.run(agent_rows.move_due, place, node_id, due_at, held):
                    again = await self._look_into(place, node_id, held)
                    await self.tables.run(agent_rows.move_due, place, node_id, held, again)
        return float("inf")

    async def _look_into(self, place: WorkspaceKey, node_id: str, due_at: float) -> float | None:
        """Returns when to try again, if it could not be done."""
        try:
            async with self.directory.use(place.workspace) as workspace:
                if workspace.key == place:
                    await self._give_up_on(workspace, node_id, due_at)
        except errors.WorkspaceNotFound:
            pass
        except HubError as error:
            logger.warning("an agent's time-out in %s must wait: %s", place.workspace, error)
            return time.time() + (_RETRY_SECONDS if error.retryable else 60 * _RETRY_SECONDS)
        return None

    async def _give_up_on(self, workspace: LoadedWorkspace, node_id: str, due_at: float) -> None:
        def steps(chart: Chart) -> None:
            if is_charted(chart.state.nodes.get(node_id)):
                status = chart.node(node_id).data["status"]
                if status == "provisioning":
                    chart.go(node_id, "failed", "it did not register in time")
                elif status in LIVE:
                    silence = f"{self.thresholds.offline_after:g} s"
                    chart.go(node_id, "offline", f"no heartbeat for {silence}")

        async def plan(state: Projection) -> Decision:
            # A heartbeat may have come while this waited for its turn.
            pulse = (await self.pulses(workspace, node_id)).get(node_id, Pulse())
            return Decision(
                changes_of(state, steps) if pulse.due_at == due_at else [], source="agents"
            )

        write = Write.planned("agents", {}, plan)
        if (await commit(workspace, write, identity=Identity(id=HUB_ACTOR), key=None)).events:
            await self.set_pulse(workspace, node_id, current_task=None)
