"""SDK clients edit without pause while the hub meets one fault after another."""

import asyncio
import random
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import AsyncExitStack, ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path

from bench.chaos.proxy import FaultyProxy
from bench.chaos.stages import ClusterStage, FolderStage, Stage
from bench.target import HarnessError, Target
from bench.workload import node_id
from hub.storage.receipts import FLUSH_AT
from hub_client import AddNode, Batch, Client, Command, Committed, MoveNode, UpdateNode, connect
from hub_protocol import new_id

# A client that is this far behind skips its turns, which bounds the run's memory.
_MOST_PENDING = 500
_ACKNOWLEDGED_PER_LIFE = 200
_LONGEST_AFTERLIFE = 0.5
# Such a life ends around the time when a snapshot and the index of command ids are written.
_LONG_LIFE_EVERY = 20
_PATIENCE = 120.0


@dataclass(frozen=True)
class Plan:
    """`editors` are for each workspace; `rate` is edits a second over all of them.

    With a `cluster` of nodes, each of the `kills` is one of several faults.
    """

    kills: int
    workspaces: int
    editors: int
    rate: int
    fault_rate: float
    seed: int
    cluster: int = 0


@dataclass(frozen=True)
class ChaosResult:
    plan: Plan
    seconds: float
    acknowledged: int
    acknowledged_as_repeats: int
    kills_with_writes_pending: int
    strikes: dict[str, int]
    faults: dict[str, int]
    problems: list[str]


class _Writer:
    def __init__(self, canvas: Client, number: int) -> None:
        self.canvas = canvas
        self.node = node_id(number)
        self.sent = 0
        self.repeats = 0
        self.acknowledged: dict[str, int] = {}
        self.failures: list[str] = []
        self._keys: list[str] = []

    def in_order_sent(self) -> dict[str, int]:
        return {key: self.acknowledged[key] for key in self._keys if key in self.acknowledged}

    async def edit(self, chance: random.Random) -> None:
        """The node's `x` counts the edits. Some make two events, which a kill must not part."""
        self.sent += 1
        command: Command = MoveNode(id=self.node, x=self.sent, y=0)
        if self.sent == 1:
            command = AddNode(id=self.node, x=self.sent, y=0)
        elif chance.random() < 0.2:
            command = Batch(commands=[UpdateNode(id=self.node, label=str(self.sent)), command])
        self._keys.append(key := new_id())
        (await self.canvas.submit(command, key=key)).add_done_callback(partial(self._note, key))

    def _note(self, key: str, write: asyncio.Future[Committed]) -> None:
        if (error := write.exception()) is not None:
            self.failures.append(f"a write to {self.node} failed: {error!r}")
        else:
            self.acknowledged[key] = write.result().version
            self.repeats += write.result().duplicate


class ChaosRun:
    def __init__(self, plan: Plan, folder: Path, on_kill: Callable[[int], None]) -> None:
        self._plan = plan
        self._folder = folder
        self._on_kill = on_kill
        self._chance = random.Random(plan.seed)
        self._shown = defaultdict[str, set[tuple[int, str]]](set)
        self._rooms: dict[str, list[_Writer]] = {}
        self._writers: list[_Writer] = []
        self._kills_with_writes_pending = 0

    async def play(self) -> ChaosResult:
        began = time.perf_counter()
        async with AsyncExitStack() as on_exit:
            stage = await asyncio.to_thread(self._set_stage, on_exit.enter_context(ExitStack()))
            faults, problems = await self._perform(stage)
            for slug, writers in self._rooms.items():
                told = [each.in_order_sent() for each in writers]
                problems += await stage.audit(slug, told, self._shown[slug])
        return ChaosResult(
            plan=self._plan,
            seconds=time.perf_counter() - began,
            acknowledged=_acknowledged(self._writers),
            acknowledged_as_repeats=sum(each.repeats for each in self._writers),
            kills_with_writes_pending=self._kills_with_writes_pending,
            strikes=dict(stage.strikes),
            faults=dict(sorted(faults.items())),
            problems=problems,
        )

    def _set_stage(self, stack: ExitStack) -> Stage:
        if self._plan.cluster:
            return ClusterStage(self._plan.cluster, self._chance, stack)
        return FolderStage(self._folder, stack)

    async def _perform(self, stage: Stage) -> tuple[Counter[str], list[str]]:
        async with AsyncExitStack() as on_exit:
            proxy = FaultyProxy(stage.port, self._chance)
            await self._join(await on_exit.enter_async_context(proxy.serving()), stage.hub, on_exit)
            proxy.fault_rate = self._plan.fault_rate
            async with asyncio.TaskGroup() as group:
                watching = [
                    group.create_task(self._watch(slug, each)) for slug, each in self._seats()
                ]
                editing = group.create_task(self._edit())
                for number in range(1, self._plan.kills + 1):
                    await self._build_up(is_long_life=number % _LONG_LIFE_EVERY == 0)
                    await stage.strike(number, self._everyone_goes_on)
                    self._on_kill(number)
                editing.cancel()
                proxy.fault_rate = 0
                proxy.cut()  # Or a client whose last patch was dropped would wait for a heartbeat.
                problems = await self._compare_replicas(stage.hub)
                for task in watching:
                    task.cancel()
        return proxy.faults, problems

    def _seats(self) -> list[tuple[str, _Writer]]:
        return [(slug, each) for slug, writers in self._rooms.items() for each in writers]

    async def _watch(self, slug: str, writer: _Writer) -> None:
        async for event in writer.canvas.events():
            if event.type != "Resynced":
                self._shown[slug].add((event.version, event.id))

    async def _everyone_goes_on(self) -> None:
        sent = [(each, each.sent) for each in self._writers]
        if not await _comes_true(lambda: all(len(each.acknowledged) > n for each, n in sent)):
            raise HarnessError("an editor could not go on during a fault")

    async def _join(self, url: str, hub: Target, on_exit: AsyncExitStack) -> None:
        for slug in (f"chaos-{number}" for number in range(self._plan.workspaces)):
            for number in range(self._plan.editors):
                canvas = connect(url, slug, token=hub.token_for(slug), create=True)
                self._writers.append(_Writer(await on_exit.enter_async_context(canvas), number))
                self._rooms.setdefault(slug, []).append(self._writers[-1])

    async def _edit(self) -> None:
        began = time.perf_counter()
        for number in count():
            await asyncio.sleep(max(began + number / self._plan.rate - time.perf_counter(), 0))
            if (writer := self._chance.choice(self._writers)).canvas.pending < _MOST_PENDING:
                await writer.edit(self._chance)

    async def _build_up(self, *, is_long_life: bool) -> None:
        writers = next(iter(self._rooms.values())) if is_long_life else self._writers
        enough = _acknowledged(writers) + (FLUSH_AT if is_long_life else _ACKNOWLEDGED_PER_LIFE)
        while (so_far := _acknowledged(writers)) < enough:
            if not await _comes_true(partial(_has_passed, writers, so_far)):
                raise HarnessError("the hub stopped acknowledging edits")
        await asyncio.sleep(self._chance.random() * _LONGEST_AFTERLIFE)
        self._kills_with_writes_pending += any(each.canvas.pending for each in self._writers)

    async def _compare_replicas(self, hub: Target) -> list[str]:
        problems = []
        if not await _comes_true(lambda: not any(each.canvas.pending for each in self._writers)):
            problems.append("some writes were never answered")
        for slug, writers in self._rooms.items():
            async with connect(hub.url, slug, token=hub.token) as truth:
                await _comes_true(partial(_have_reached, writers, truth.version))
                for each in writers:
                    problems += each.failures[:1]
                    if dict(each.canvas.nodes) != dict(truth.nodes):
                        problems.append(f"{slug}: the editor of {each.node} did not converge")
                    if getattr(truth.nodes.get(each.node), "x", 0) != each.sent:
                        problems.append(f"{slug}: {each.node} is not where it was last put")
        return problems


def _acknowledged(writers: list[_Writer]) -> int:
    return sum(len(each.acknowledged) for each in writers)


def _has_passed(writers: list[_Writer], acknowledged: int) -> bool:
    return _acknowledged(writers) > acknowledged


def _have_reached(writers: list[_Writer], version: int) -> bool:
    return all(each.canvas.version >= version for each in writers)


async def _comes_true(condition: Callable[[], bool]) -> bool:
    deadline = time.perf_counter() + _PATIENCE
    while not condition():
        if time.perf_counter() > deadline:
            return False
        await asyncio.sleep(0.01)
    return True
