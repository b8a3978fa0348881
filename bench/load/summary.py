"""The rows of the table of results, for the terminal and the HTML report."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from ..tables import figure
from .results import Result

Rows = dict[str, Callable[[Result], str]]

_ROWS: Rows = {
    "Scenario": lambda r: Path(r.workload.scenario).name,
    "Workspaces x editors": lambda r: f"{r.workload.workspaces:,} x {r.workload.editors:,}",
    "Nodes in each": lambda r: figure(r.workload.nodes),
    "Hub processes": lambda r: figure(r.server_nodes),
    "Codec": lambda r: r.workload.codec,
    "Actions a second, offered": lambda r: figure(r.workload.rate),
    "Edits a second, delivered": lambda r: figure(r.edits_per_second),
    "Deliveries a second": lambda r: figure(r.deliveries_per_second),
    "Latency p50": lambda r: figure(r.p50_ms, 1, "ms"),
    "Latency p99": lambda r: figure(r.p99_ms, 1, "ms"),
    "Latency max": lambda r: figure(None if r.p50_ms is None else r.max_ms, 1, "ms"),
    "Hub CPU": lambda r: figure(r.server_cpu_percent, 0, "%"),
    "Hub CPU an edit": lambda r: figure(r.server_cpu_us_per_edit, 1, "µs"),
    "Hub memory, peak": lambda r: figure(r.server_memory_mb, 0, "MB"),
    "Hub memory over time, MB": lambda r: (
        " ".join(map(figure, r.server_memory_mb_by_tenth)) or figure(None)
    ),
    "Cursor moves sent": lambda r: figure(r.cursor_moves),
    "Presence frames received": lambda r: figure(r.presence_frames),
    "Hub on one core": lambda r: "yes" if r.pinned else "not pinned",
    "One fsync": lambda r: figure(r.fsync_ms, 2, "ms"),
    "Drivers": lambda r: figure(r.workload.drivers),
    "Driver CPU, the busiest": lambda r: figure(r.driver_cpu_percent, 0, "%"),
    "Driver lateness p99": lambda r: figure(r.driver_lateness.p99_ms, 1, "ms"),
    "Reconnects": lambda r: figure(r.reconnects),
    "Catch-up snapshots": lambda r: figure(r.catch_up_snapshots),
    "Rejections": lambda r: ", ".join(f"{n} {code}" for code, n in r.rejections.items()) or "0",
}


def headings(results: Sequence[Result]) -> list[str]:
    return [f"Run {number + 1}" for number in range(len(results))]


def rows_for(results: Sequence[Result]) -> Rows:
    rows, first = dict(_ROWS), results[0]
    if not first.workload.cursor_rate:
        del rows["Cursor moves sent"]
    for name in first.service_cpu_us_per_edit:
        rows[f"{name} CPU an edit"] = partial(_service_cpu, name)
    if first.workload.storm_every:
        rows["Slowest storm"] = lambda r: figure(r.slowest_storm_ms, 0, "ms")
    if len(results) > 1 and (base := first.server_cpu_us_per_edit):
        rows["CPU an edit, against run 1"] = lambda r: figure(
            r.server_cpu_us_per_edit and r.server_cpu_us_per_edit / base, 2, "x"
        )
    for name in first.actions if len(first.actions) > 1 else ():
        rows[f"{name}, count"] = partial(_count, name)
        if any(each.actions[name].latency.count for each in results):
            rows[f"{name}, p50 / p99"] = partial(_latency, name)
    rows["Replicas"] = lambda r: f"{r.replicas + r.guests:,}"
    rows["Checks"] = lambda r: "all passed" if r.replicas_equal else "FAILED"
    return rows


def _service_cpu(name: str, result: Result) -> str:
    return figure(result.service_cpu_us_per_edit[name], 1, "µs")


def _count(name: str, result: Result) -> str:
    return figure(result.actions[name].performed)


def _latency(name: str, result: Result) -> str:
    if not (latency := result.actions[name].latency).count:
        return figure(None)
    return f"{figure(latency.p50_ms, 1)} / {figure(latency.p99_ms, 1, 'ms')}"
