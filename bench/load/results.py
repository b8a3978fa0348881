"""The figures of a run. `--json` writes them as they are here."""

from dataclasses import dataclass

from ..latency import Latencies
from ..workload import Workload

# Evenly spaced on a scale that gives each further nine the same room.
_PERCENTILES = [100 - 100 / 10 ** (step / 20) for step in range(1, 101)]
_BUSY_PERCENT = 90
_NOTABLE_LATENESS_MS = 5


@dataclass(frozen=True)
class Latency:
    count: int
    p50_ms: float | None
    p99_ms: float | None
    max_ms: float | None

    @classmethod
    def of(cls, latencies: Latencies) -> "Latency":
        figures = (scaled(latencies.percentile(each), 1000) for each in (50, 99, 100))
        return cls(latencies.count, *figures)


@dataclass(frozen=True)
class ActionResult:
    """`percentiles_ms` pairs each percentile that the samples can show with its latency."""

    performed: int
    latency: Latency
    percentiles_ms: list[tuple[float, float]]

    @classmethod
    def of(cls, performed: int, latencies: Latencies) -> "ActionResult":
        shown = (each for each in _PERCENTILES if latencies.count * (100 - each) >= 99.99)
        curve = [(each, (latencies.percentile(each) or 0) * 1000) for each in shown]
        return cls(performed, Latency.of(latencies), curve)


@dataclass(frozen=True)
class Result:
    """A figure that could not be measured is None. The server's are summed over a cluster's."""

    workload: Workload
    server_nodes: int
    edits: int
    edits_per_second: float
    deliveries_per_second: float
    p50_ms: float | None
    p99_ms: float | None
    max_ms: float
    actions: dict[str, ActionResult]
    timeline: list[Latency]
    server_cpu_percent: float | None
    server_cpu_us_per_edit: float | None
    service_cpu_us_per_edit: dict[str, float]
    server_memory_mb: float | None
    server_memory_mb_by_tenth: list[float]
    cursor_moves: int
    presence_frames: int
    driver_cpu_percent: float
    driver_lateness: Latency
    pinned: bool
    fsync_ms: float | None
    reconnects: int
    catch_up_snapshots: int
    slowest_storm_ms: float | None
    rejections: dict[str, int]
    replicas: int
    guests: int
    replicas_equal: bool
    problems: list[str]
    warnings: list[str]


def driver_warnings(cpu_percent: float, late_ms: float | None, p99_ms: float | None) -> list[str]:
    """`late_ms` is the p99 of how late the drivers started their actions."""
    signs = []
    if cpu_percent >= _BUSY_PERCENT:
        signs.append(f"a driver used {cpu_percent:.0f} % of a core")
    if late_ms is not None and late_ms > max(_NOTABLE_LATENESS_MS, (p99_ms or 0) / 4):
        signs.append(f"1 % of the actions started {late_ms:,.0f} ms late or more")
    if not signs:
        return []
    return [
        f"The harness was a bottleneck: {', and '.join(signs)}. The latencies include its own "
        "delay. Lower --rate, or use more --drivers on free cores."
    ]


def scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor
