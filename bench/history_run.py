"""Grows one workspace's log, and at each length kills the hub and times the way back."""

import os
import random
import time
from collections.abc import Awaitable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import TypeVar

import uvloop

from bench.target import HarnessError, Target, hub_on
from bench.workload import node_id
from hub_client import AddNode, Client, Command, MoveNode, SpliceText, UpdateNode, connect
from hub_protocol import Node

_T = TypeVar("_T")

_SLUG = "history"
_GONE = "gone"
_STATES_KEPT = 20


@dataclass(frozen=True)
class HistoryResult:
    """Times are in milliseconds. `memory_mb` is the most that the hub held after its restart."""

    events: int
    nodes: int
    log_mb: float
    keyframes_mb: float
    is_cache_dropped: bool
    cold_open: float
    jumps: int
    jump_p50: float
    jump_max: float
    node_history: float
    gone: float
    undo: float
    memory_mb: float


class HistoryRun:
    def __init__(self, folder: Path, nodes: int, jumps: int, seed: int, *, has_text: bool) -> None:
        self._has_text = has_text
        self._folder = folder
        self._nodes = nodes
        self._jumps = jumps
        self._chance = random.Random(seed)
        self._known: dict[int, dict[str, Node]] = {}

    def measure(self, events: int) -> HistoryResult:
        with hub_on(self._folder, pin=True) as hub:
            uvloop.run(self._grow(hub, events))
            assert hub.process is not None
            hub.process.kill()
        is_cache_dropped = _drop_page_cache(self._folder)
        with hub_on(self._folder, pin=True) as hub:
            return uvloop.run(self._look_back(hub, is_cache_dropped))

    async def _grow(self, hub: Target, events: int) -> None:
        async with connect(hub.url, _SLUG, token=hub.token, create=True) as canvas:
            if not canvas.version:
                await canvas.add_node(_GONE)
                await canvas.remove_node(_GONE)
                for number in range(self._nodes):
                    await canvas.submit(AddNode(id=node_id(number), label=f"Node {number}"))
                await canvas.flush()
            # What a live replica had at these versions is what a jump there must give.
            ahead = range(canvas.version + 1, events)
            for stop in [
                *sorted(self._chance.sample(ahead, min(_STATES_KEPT, len(ahead)))),
                events,
            ]:
                for _ in range(stop - canvas.version):
                    await canvas.submit(self._edit())
                await canvas.flush()
                self._known[canvas.version] = dict(canvas.nodes)

    def _edit(self) -> Command:
        chance = self._chance
        id, kind = node_id(chance.randrange(self._nodes)), chance.random()
        if kind < 0.7:
            return MoveNode(id=id, x=chance.random() * 10_000, y=chance.random() * 10_000)
        if kind < 0.9 or not self._has_text:
            return UpdateNode(id=id, data={"reading": chance.random()})
        return SpliceText(id=id, text=chance.choice(("pump ", "valve ", "海 ", "🐟 ")))

    async def _look_back(self, hub: Target, is_cache_dropped: bool) -> HistoryResult:
        assert hub.process is not None
        began = time.perf_counter()
        async with connect(hub.url, _SLUG, token=hub.token) as canvas:
            cold_open, events = (time.perf_counter() - began) * 1000, canvas.version
            if dict(canvas.nodes) != self._known[max(self._known)]:
                raise HarnessError("the state after the restart is not the one before it")
            versions = [*self._known, *self._chance.choices(range(events), k=self._jumps)]
            self._chance.shuffle(versions)
            jumps, memory = [], 0
            for version in versions:
                jumps.append(await self._jump(canvas, version))
                memory = max(memory, hub.process.memory_info().rss)
            node_history, _ = await _timed(canvas.history.events(node=node_id(0), order="newest"))
            gone, _ = await _timed(canvas.history.node(_GONE))
            undo, _ = await _timed(canvas.undo())
            memory = max(memory, hub.process.memory_info().rss)
        workspace = self._folder / "workspaces" / _SLUG
        return HistoryResult(
            events=events,
            nodes=self._nodes,
            log_mb=(workspace / "events.jsonl").stat().st_size / 1e6,
            keyframes_mb=sum(each.stat().st_size for each in workspace.glob("keyframes/*")) / 1e6,
            is_cache_dropped=is_cache_dropped,
            cold_open=cold_open,
            jumps=len(jumps),
            jump_p50=median(jumps),
            jump_max=max(jumps),
            node_history=node_history,
            gone=gone,
            undo=undo,
            memory_mb=memory / 1e6,
        )

    async def _jump(self, canvas: Client, version: int) -> float:
        taken, state = await _timed(canvas.history.state(version))
        if state.version != version or state.nodes != self._known.get(version, state.nodes):
            raise HarnessError(f"the state at version {version} is not what it was then")
        return taken


async def _timed(work: Awaitable[_T]) -> tuple[float, _T]:
    began = time.perf_counter()
    outcome = await work
    return (time.perf_counter() - began) * 1000, outcome


def _drop_page_cache(folder: Path) -> bool:
    if not hasattr(os, "posix_fadvise"):
        return False
    for path in filter(Path.is_file, folder.rglob("*")):
        with path.open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return True
