"""One run: fill the workspaces, join, edit on a fixed schedule, then check every replica."""

import asyncio
import random
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import cycle

import psutil

from bench.editor import Editor
from bench.room import Positions, Room, Tally
from bench.target import HarnessError, Target
from bench.workload import Workload, node_id
from hub_client import AddNode, connect
from hub_client.transport import socket_url
from hub_protocol import new_id
from hub_protocol.codecs import CODECS

# The phase, how far along it is from 0 to 1, and a remark.
OnProgress = Callable[[str, float, str], None]

_TICK_SECONDS = 0.001
_MAX_EDITS_PER_TICK = 1000
_REPORT_SECONDS = 0.25
_JOIN_SECONDS = 120.0
_SETTLE_SECONDS = 30.0
_SEED_BATCH = 1000


@dataclass(frozen=True)
class Result:
    """A figure that could not be measured is None. The server's are summed over its nodes."""

    workload: Workload
    server_nodes: int
    edits: int
    edits_per_second: float
    deliveries_per_second: float
    p50_ms: float | None
    p99_ms: float | None
    max_ms: float
    server_cpu_percent: float | None
    server_cpu_us_per_edit: float | None
    service_cpu_us_per_edit: dict[str, float]
    server_memory_mb: float | None
    server_memory_mb_by_tenth: list[float]
    cursor_moves: int
    presence_frames: int
    driver_cpu_percent: float
    pinned: bool
    fsync_ms: float | None
    reconnects: int
    catch_up_snapshots: int
    slowest_storm_ms: float | None
    rejections: dict[str, int]
    replicas: int
    replicas_equal: bool
    problems: list[str]


@dataclass(frozen=True)
class _Reading:
    at: float
    deliveries: int
    driver_cpu: float
    server_cpu: float | None
    service_cpu: dict[str, float]


class Run:
    def __init__(self, workload: Workload, target: Target, on_progress: OnProgress) -> None:
        self._workload = workload
        self._target = target
        self._on_progress = on_progress
        self._tally = Tally()
        self._rooms: list[Room] = []
        self._editors: list[Editor] = []
        self._peak_memory: dict[int, int] = {}
        self._storms: list[float] = []

    async def measure(self) -> Result:
        await self._fill()
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(editor.stay_connected()) for editor in self._editors]
            joined = await self._wait("joining", self._share_live, _JOIN_SECONDS)
            if joined:
                beside = [*map(group.create_task, (self._raise_storms(), self._move_cursors()))]
                start = await self._edit_on_schedule()
                for task in beside:
                    task.cancel()
                await self._wait("settling", self._share_delivered, _SETTLE_SECONDS)
                end = self._read_meters()
            else:
                problem = next(each.problem for each in self._editors if not each.is_live)
            for task in tasks:
                task.cancel()
        if not joined:
            raise HarnessError(f"an editor could not join: {problem}")
        return self._result(start, end, await self._check())

    async def _fill(self) -> None:
        workload, target = self._workload, self._target
        prefix = f"bench-{new_id()[-8:]}"

        def report(number: int, done: float) -> None:
            self._on_progress("filling", (number + done) / workload.workspaces, "")

        for number in range(workload.workspaces):
            slug = f"{prefix}-{number}"
            version = await fill(target, slug, workload.nodes, partial(report, number))
            codec = CODECS[workload.codec]
            self._rooms.append(Room(slug, workload.editors, codec, self._tally, version))
        self._editors = [
            Editor(room, number, workload.nodes, socket_url(node.url, room.slug), target.token)
            for number, node in zip(range(workload.editors), cycle(target.nodes))
            for room in self._rooms
        ]

    async def _edit_on_schedule(self) -> _Reading:
        """Open loop: an edit is due at its time whatever became of the ones before it."""
        workload, tally = self._workload, self._tally
        chance = random.Random(workload.seed)
        warmup, total = workload.warmup_edits, workload.edits
        began = next_report = time.perf_counter()
        tally.measured_from = began + warmup / workload.rate
        start = None
        while tally.sent < total:
            now = time.perf_counter()
            due = min(int((now - began) * workload.rate) + 1, total)
            for number in range(tally.sent, min(due, tally.sent + _MAX_EDITS_PER_TICK)):
                if number == warmup:
                    start = self._read_meters()
                editor = self._editors[number % len(self._editors)]
                editor.edit(began + number / workload.rate, chance)
            if now >= next_report:
                next_report = now + _REPORT_SECONDS
                self._read_nodes()
                p99 = tally.latencies.percentile(99)
                remark = "warming up" if p99 is None else f"p99 {p99 * 1000:.1f} ms"
                self._on_progress("editing", tally.sent / total, remark)
            await asyncio.sleep(_TICK_SECONDS if tally.sent == due else 0)
        assert start is not None
        return start

    async def _raise_storms(self) -> None:
        while (interval := self._workload.storm_every) is not None:
            await asyncio.sleep(interval)
            began = time.perf_counter()
            for editor in self._editors:
                editor.cut()
            try:
                await self._wait(None, self._share_live, _JOIN_SECONDS)
            finally:
                self._storms.append(time.perf_counter() - began)

    async def _move_cursors(self) -> None:
        rate = self._workload.cursor_rate * len(self._editors)
        began, tally = time.perf_counter(), self._tally
        while rate:
            await asyncio.sleep(_TICK_SECONDS)
            due = int((time.perf_counter() - began) * rate)
            for number in range(tally.cursor_moves, due):
                self._editors[number % len(self._editors)].point_at(number % 997, number % 991)
            tally.cursor_moves = due

    async def _wait(self, phase: str | None, share: Callable[[], float], patience: float) -> bool:
        deadline = time.perf_counter() + patience
        while (done := share()) < 1:
            if time.perf_counter() > deadline:
                return False
            if phase is not None:
                self._on_progress(phase, done, "")
            await asyncio.sleep(0.005)
        return True

    def _share_live(self) -> float:
        return sum(editor.is_live for editor in self._editors) / len(self._editors)

    def _share_delivered(self) -> float:
        return self._tally.delivered / self._tally.sent

    def _read_meters(self) -> _Reading:
        meters = self._read_nodes(), self._target.service_cpu()
        return _Reading(time.perf_counter(), self._tally.deliveries, time.process_time(), *meters)

    def _read_nodes(self) -> float | None:
        """Notes their memory, and gives their CPU time."""
        if processes := [each.process for each in self._target.nodes if each.process]:
            with suppress(psutil.Error):  # It has gone; the check will say so.
                memory = sum(each.memory_info().rss for each in processes)
                tenth = min(int(self._tally.sent / self._workload.edits * 10), 9)
                self._peak_memory[tenth] = max(self._peak_memory.get(tenth, 0), memory)
                return sum(sum(each.cpu_times()[:2]) for each in processes)
        return None

    async def _check(self) -> list[str]:
        problems = []
        for number, room in enumerate(self._rooms):
            self._on_progress("checking", number / len(self._rooms), "")
            async with connect(self._target.url, room.slug, token=self._target.token) as canvas:
                positions = {node.id: (node.x, node.y) for node in canvas.nodes.values()}
                editors = self._editors[number :: len(self._rooms)]
                problems += differences(room, editors, canvas.version, positions)
        return problems

    def _result(self, start: _Reading, end: _Reading, problems: list[str]) -> Result:
        tally, latencies = self._tally, self._tally.latencies
        edits = latencies.count
        for due in (due for room in self._rooms for due in room.undelivered()):
            latencies.add(end.at - due)  # An edit that never came took at least this long.
        span = max(tally.last_delivery - tally.measured_from, self._workload.duration)
        elapsed = end.at - start.at
        cpu = None
        if start.server_cpu is not None and end.server_cpu is not None:
            cpu = end.server_cpu - start.server_cpu
        return Result(
            workload=self._workload,
            server_nodes=len(self._target.nodes),
            edits=edits,
            edits_per_second=edits / span,
            deliveries_per_second=(end.deliveries - start.deliveries) / span,
            p50_ms=_scaled(latencies.percentile(50), 1000),
            p99_ms=_scaled(latencies.percentile(99), 1000),
            max_ms=latencies.worst * 1000,
            server_cpu_percent=_scaled(cpu, 100 / elapsed),
            server_cpu_us_per_edit=_scaled(cpu, 1e6 / edits) if edits else None,
            service_cpu_us_per_edit={
                name: (seconds - start.service_cpu[name]) * 1e6 / max(edits, 1)
                for name, seconds in end.service_cpu.items()
            },
            server_memory_mb=_scaled(max(self._peak_memory.values(), default=None), 1e-6),
            server_memory_mb_by_tenth=[each * 1e-6 for each in self._peak_memory.values()],
            cursor_moves=tally.cursor_moves,
            presence_frames=tally.presence_frames,
            driver_cpu_percent=(end.driver_cpu - start.driver_cpu) * 100 / elapsed,
            pinned=self._target.pinned,
            fsync_ms=self._target.fsync_ms,
            reconnects=tally.reconnects,
            catch_up_snapshots=tally.snapshots,
            slowest_storm_ms=_scaled(max(self._storms, default=None), 1000),
            rejections=dict(tally.rejections),
            replicas=len(self._editors),
            replicas_equal=not problems,
            problems=problems,
        )


async def fill(target: Target, slug: str, nodes: int, on_progress: Callable[[float], None]) -> int:
    """Make a workspace of this many nodes. Returns its version."""
    async with connect(target.url, slug, token=target.token, create=True) as canvas:
        size = min(_SEED_BATCH, canvas.limits.max_batch_commands)
        for first in range(0, nodes, size):
            await canvas.batch(
                AddNode(id=node_id(n), label=f"Node {n}", x=n % 100 * 240, y=n // 100 * 160)
                for n in range(first, min(first + size, nodes))
            )
            on_progress(first / nodes)
        return canvas.version


def differences(room: Room, editors: list[Editor], version: int, positions: Positions) -> list[str]:
    """How the hub's state differs from what was sent, and from each editor's replica."""
    problems = []
    if (committed := version - room.first_version) != room.sent:
        problems.append(f"{room.slug}: {room.sent} edits were sent and {committed} committed")
    if misplaced := sum(positions.get(node) != place for node, place in room.expected.items()):
        problems.append(f"{room.slug}: {misplaced} nodes are not where they were last put")
    if unequal := sum((each.version, each.positions) != (version, positions) for each in editors):
        problems.append(f"{room.slug}: {unequal} replicas differ from the hub")
    return problems


def _scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor
