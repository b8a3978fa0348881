"""One run: fill the workspaces, have the drivers work on a fixed schedule, then check it all."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import psutil

from hub_protocol import new_id

from ..latency import Latencies
from ..target import HarnessError, Target
from ..workload import Workload
from .checks import differences, faults
from .drivers import Drivers, started_drivers
from .filling import fill, joined
from .messages import Assignment, Outcome, Report, RoomOutcome
from .replica import Content
from .results import ActionResult, Latency, Result, driver_warnings, scaled
from .scenario import Scenario, blaming
from .timing import Timings

# The phase, how far along it is from 0 to 1, and a remark.
OnProgress = Callable[[str, float, str], None]

_PROGRESS_SECONDS = 0.25
_START_SECONDS = 0.1  # For every driver to hear of the start before it comes.
_JOIN_SECONDS = 120.0
_SETTLE_SECONDS = 30.0
_AGREE_SECONDS = 5.0


class _Reading(NamedTuple):
    at: float
    reports: list[Report]
    server_cpu: float | None
    service_cpu: dict[str, float]


class Run:
    def __init__(
        self, workload: Workload, scenario: Scenario, target: Target, on_progress: OnProgress
    ) -> None:
        self._workload = workload
        self._scenario = scenario
        self._target = target
        self._on_progress = on_progress
        prefix = f"bench-{new_id()[-8:]}"
        self._slugs = [f"{prefix}-{number}" for number in range(workload.workspaces)]
        self._first_versions: list[int] = []
        self._timings = Timings(workload)
        self._reports = [Report() for _ in range(workload.drivers)]
        self._outcomes: dict[int, Outcome] = {}
        self._peak_memory: dict[int, int] = {}

    def measure(self) -> Result:
        asyncio.run(self._fill())
        with started_drivers([*map(self._assignment, range(self._workload.drivers))]) as drivers:
            if not self._wait(drivers, "joining", self._share_live, _JOIN_SECONDS):
                reasons = (each.why_not_live for each in self._reports if each.why_not_live)
                raise HarnessError(f"an editor could not join: {next(reasons, 'no driver ran')}")
            start = self._follow_schedule(drivers)
            self._wait(drivers, "settling", self._share_settled, _SETTLE_SECONDS)
            end = self._read_meters()
            problems = asyncio.run(self._check(drivers))
        return self._result(start, end, problems)

    async def _fill(self) -> None:
        def report(number: int, done: float) -> None:
            self._on_progress("filling", (number + done) / len(self._slugs), "")

        for number, slug in enumerate(self._slugs):
            version = await fill(self._target, slug, self._workload.nodes, partial(report, number))
            self._first_versions.append(version)
            if self._scenario.setup is not None:
                async with joined(self._target, slug) as canvas:
                    with blaming(self._scenario.source):
                        await self._scenario.setup(canvas)

    def _assignment(self, driver: int) -> Assignment:
        target, cores = self._target, self._target.spare_cores
        urls = [each.url for each in target.nodes]
        core = cores[driver % len(cores)] if cores else None
        return Assignment(driver, self._workload, self._slugs, urls, target.token, core)

    def _listen(self, drivers: Drivers, patience: float = _PROGRESS_SECONDS) -> None:
        for number, message in drivers.receive(patience):
            if isinstance(message, Outcome):
                self._outcomes[number] = message
            else:
                self._reports[number] = message
                self._timings.take(number, message)

    def _follow_schedule(self, drivers: Drivers) -> _Reading:
        """Returns the meters as they were when the warm-up ended."""
        workload, timings = self._workload, self._timings
        self._on_progress("editing", 0, "")
        drivers.send(began := time.perf_counter() + _START_SECONDS)
        timings.measured_from = began + workload.warmup_actions / workload.rate
        start, next_progress = None, began
        while start is None or self._share_started() < 1:
            now = time.perf_counter()
            if start is None and now >= timings.measured_from:
                start = self._read_meters()
            if now >= next_progress:
                next_progress = now + _PROGRESS_SECONDS
                self._read_servers()
                self._on_progress("editing", self._share_started(), self._remark(start is None))
            self._listen(drivers, (next_progress if start else timings.measured_from) - now)
        return start

    def _remark(self, is_warming_up: bool) -> str:
        if is_warming_up:
            return "warming up"
        p99 = Latencies.merged(self._timings.by_action.values()).percentile(99)
        return "" if p99 is None else f"p99 {p99 * 1000:.1f} ms"

    def _wait(
        self, drivers: Drivers, phase: str, share: Callable[[], float], patience: float
    ) -> bool:
        deadline = time.perf_counter() + patience
        while (done := share()) < 1:
            if time.perf_counter() > deadline:
                return False
            self._on_progress(phase, done, "")
            self._listen(drivers)
        return True

    def _share_live(self) -> float:
        editors = self._workload.workspaces * self._workload.editors
        return sum(each.live for each in self._reports) / editors

    def _share_started(self) -> float:
        return sum(each.actions for each in self._reports) / self._workload.actions

    def _share_settled(self) -> float:
        left = self._timings.undelivered + sum(each.unanswered for each in self._reports)
        return min(max(1 - left / self._workload.actions, 0), self._share_live())

    def _read_meters(self) -> _Reading:
        meters = self._read_servers(), self._target.service_cpu()
        return _Reading(time.perf_counter(), [*self._reports], *meters)

    def _read_servers(self) -> float | None:
        """Notes their memory, and gives their CPU time."""
        if processes := [each.process for each in self._target.nodes if each.process]:
            with suppress(psutil.Error):  # It has gone; the check will say so.
                memory = sum(each.memory_info().rss for each in processes)
                tenth = min(int(self._share_started() * 10), 9)
                self._peak_memory[tenth] = max(self._peak_memory.get(tenth, 0), memory)
                return sum(sum(each.cpu_times()[:2]) for each in processes)
        return None

    async def _check(self, drivers: Drivers) -> list[str]:
        self._collect_outcomes(drivers)
        problems, deadline = [], None
        for number, slug in enumerate(self._slugs):
            self._on_progress("checking", number / len(self._slugs), "")
            async with joined(self._target, slug) as canvas:
                while True:
                    hub = Content(canvas.version, dict(canvas.nodes), dict(canvas.edges))
                    if not (found := [*differences(hub, self._parts(number))]):
                        break
                    # Presence, and events that the hub adds by itself, may be on their way.
                    deadline = deadline or time.perf_counter() + _AGREE_SECONDS
                    if time.perf_counter() > deadline:
                        break
                    await asyncio.to_thread(self._collect_outcomes, drivers)
                first, parts = self._first_versions[number], self._parts(number)
                found = await faults(canvas, first, parts, self._scenario) + found
            problems += [f"{slug}: {each}" for each in found]
        return problems

    def _collect_outcomes(self, drivers: Drivers) -> None:
        self._outcomes = {}
        drivers.send("outcome")
        while len(self._outcomes) < self._workload.drivers:
            self._listen(drivers)

    def _parts(self, workspace: int) -> list[RoomOutcome]:
        """In the order of their editors."""
        outcomes = (each for _, each in sorted(self._outcomes.items()))
        return [each.rooms[workspace] for each in outcomes if workspace in each.rooms]

    def _result(self, start: _Reading, end: _Reading, problems: list[str]) -> Result:
        timings, edits = self._timings, self._timings.edits
        rooms = [room for each in self._outcomes.values() for room in each.rooms.values()]
        timings.give_up([each for room in rooms for each in room.unanswered], end.at)
        latency = Latency.of(Latencies.merged(timings.edits_by_interval))
        span = max(timings.last_delivery - timings.measured_from, self._workload.duration)
        cpu = None
        if start.server_cpu is not None and end.server_cpu is not None:
            cpu = end.server_cpu - start.server_cpu
        reports = [*zip(start.reports, end.reports, strict=True)]
        driver_cpu = max((b.cpu - a.cpu) * 100 / max(b.at - a.at, 1e-3) for a, b in reports)
        tallies = [each.tally for each in self._outcomes.values()]
        lateness = Latency.of(Latencies.merged(each.lateness for each in tallies))
        performed = sum((each.actions for each in tallies), Counter[str]())
        storms = [each.slowest_storm for each in tallies if each.slowest_storm is not None]
        return Result(
            workload=self._workload,
            server_nodes=len(self._target.nodes),
            edits=edits,
            edits_per_second=edits / span,
            deliveries_per_second=sum(b.deliveries - a.deliveries for a, b in reports) / span,
            p50_ms=latency.p50_ms,
            p99_ms=latency.p99_ms,
            max_ms=latency.max_ms or 0,
            actions={
                name: ActionResult.of(performed[name], timings.by_action[name])
                for name in self._scenario.weights
            },
            timeline=[*map(Latency.of, timings.edits_by_interval)],
            server_cpu_percent=scaled(cpu, 100 / (end.at - start.at)),
            server_cpu_us_per_edit=scaled(cpu, 1e6 / edits) if edits else None,
            service_cpu_us_per_edit={
                name: (seconds - start.service_cpu[name]) * 1e6 / max(edits, 1)
                for name, seconds in end.service_cpu.items()
            },
            server_memory_mb=scaled(max(self._peak_memory.values(), default=None), 1e-6),
            server_memory_mb_by_tenth=[each * 1e-6 for each in self._peak_memory.values()],
            cursor_moves=sum(each.cursor_moves for each in tallies),
            presence_frames=sum(each.presence_frames for each in tallies),
            driver_cpu_percent=driver_cpu,
            driver_lateness=lateness,
            pinned=self._target.pinned,
            fsync_ms=self._target.fsync_ms,
            reconnects=sum(each.reconnects for each in tallies),
            catch_up_snapshots=sum(each.snapshots for each in tallies),
            slowest_storm_ms=scaled(max(storms, default=None), 1000),
            rejections=dict(sum((each.rejections for each in tallies), Counter[str]())),
            replicas=self._workload.workspaces * self._workload.editors,
            guests=sum(each.guests for each in tallies),
            replicas_equal=not problems,
            problems=problems,
            warnings=driver_warnings(driver_cpu, lateness.p99_ms, latency.p99_ms),
        )
