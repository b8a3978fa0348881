"""Calls through the SDK, to an operation in the hub and to one in a spoke."""

import asyncio
import itertools
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Literal

from bench.latency import Latencies
from bench.target import HarnessError, Target
from hub_client import Connection, HubError, connect_calls

Path = Literal["local", "spoke"]

OPERATIONS: dict[Path, str] = {"local": "canvas.get_node", "spoke": "bench.add"}

_WORKSPACE = "calls"
_WARM_UP_CALLS = 200
_START_SECONDS = 60.0
_TICK_SECONDS = 0.001
_MAX_IN_FLIGHT = 5000


@dataclass(frozen=True)
class CallResult:
    """With no `offered` rate, `in_flight` callers each call again as soon as they are answered."""

    path: Path
    offered: int | None
    in_flight: int | None
    calls: int
    calls_per_second: float
    p50_ms: float | None
    p99_ms: float | None
    max_ms: float
    server_cpu_us_per_call: float
    failures: dict[str, int]
    recorded: int


class CallRun:
    def __init__(self, connection: Connection, target: Target, path: Path) -> None:
        self._connection = connection
        self._target = target
        self._path = path
        self._latencies = Latencies()
        self._failures = Counter[str]()
        self._numbers = itertools.count()

    async def at_rate(self, rate: int, duration: float) -> CallResult:
        """Open loop: a call is due at its time whatever became of the ones before it."""

        async def drive() -> None:
            began, made, total = time.perf_counter(), 0, max(round(rate * duration), 1)
            room = asyncio.Semaphore(_MAX_IN_FLIGHT)
            async with asyncio.TaskGroup() as group:
                while made < total:
                    due = min(int((time.perf_counter() - began) * rate) + 1, total)
                    for number in range(made, due):
                        await room.acquire()
                        call = group.create_task(self._timed_call(began + number / rate))
                        call.add_done_callback(lambda _: room.release())
                    made = due
                    await asyncio.sleep(_TICK_SECONDS)

        return await self._measure(drive, rate, None)

    async def flat_out(self, in_flight: int, duration: float) -> CallResult:
        async def caller(end: float) -> None:
            while (now := time.perf_counter()) < end:
                await self._timed_call(now)

        async def drive() -> None:
            end = time.perf_counter() + duration
            await asyncio.gather(*(caller(end) for _ in range(in_flight)))

        return await self._measure(drive, None, in_flight)

    async def _measure(
        self, drive: Callable[[], Awaitable[None]], offered: int | None, in_flight: int | None
    ) -> CallResult:
        for _ in range(_WARM_UP_CALLS):
            await self._call()
        began_at, began, cpu = time.time(), time.perf_counter(), self._target.cpu()
        await drive()
        elapsed, cpu = time.perf_counter() - began, self._target.cpu() - cpu
        latencies = self._latencies
        p50, p99 = (latencies.percentile(percent) for percent in (50, 99))
        return CallResult(
            path=self._path,
            offered=offered,
            in_flight=in_flight,
            calls=latencies.count,
            calls_per_second=latencies.count / elapsed,
            p50_ms=p50 and p50 * 1000,
            p99_ms=p99 and p99 * 1000,
            max_ms=latencies.worst * 1000,
            server_cpu_us_per_call=cpu * 1e6 / max(latencies.count, 1),
            failures=dict(self._failures),
            recorded=await self._recorded_since(began_at),
        )

    async def _timed_call(self, due: float) -> None:
        try:
            is_right = await self._call()
        except HubError as error:
            self._failures[error.code] += 1
            return
        if is_right:
            self._latencies.add(time.perf_counter() - due)
        else:
            self._failures["wrong answer"] += 1

    async def _call(self) -> bool:
        operation, number = OPERATIONS[self._path], next(self._numbers)
        if self._path == "spoke":
            return bool(await self._connection.call(operation, {"a": number, "b": 1}) == number + 1)
        found = await self._connection.call(operation, {"workspace": _WORKSPACE, "id": "a"})
        return bool(found["node"]["id"] == "a")

    async def _recorded_since(self, moment: float) -> int:
        """Read back from the call graph, so that a hub cannot gain by dropping records."""
        search = {"operation": OPERATIONS[self._path], "status": "completed", "limit": 1000}
        count, cursor = 0, None
        while True:
            page = await self._connection.call("calls.list", search | {"cursor": cursor})
            ours = sum(each["requested_at"] >= moment for each in page["calls"])
            count, cursor = count + ours, page["next_cursor"]
            if cursor is None or not ours:
                return count


async def measure_calls(
    target: Target, rate: int, in_flight: int, duration: float
) -> list[CallResult]:
    async with connect_calls(target.url, token=target.token) as connection:
        await connection.call("workspaces.create", {"workspace": _WORKSPACE})
        await connection.call("canvas.add_node", {"workspace": _WORKSPACE, "id": "a"})
        await _wait_for_spoke(connection)
        results = []
        for path in OPERATIONS:
            results.append(await CallRun(connection, target, path).at_rate(rate, duration))
            results.append(await CallRun(connection, target, path).flat_out(in_flight, duration))
        return results


async def _wait_for_spoke(connection: Connection) -> None:
    patience = time.monotonic() + _START_SECONDS
    while not (await connection.call("spokes.list"))["spokes"]:
        if time.monotonic() > patience:
            raise HarnessError("the spoke did not start")
        await asyncio.sleep(0.05)
