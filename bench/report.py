"""Results as a table, a column to a run."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from rich import box
from rich.table import Table
from rich.text import Text

from bench.call_run import CallResult
from bench.canvas_run import Frames
from bench.history_run import HistoryResult
from bench.run import Result

_Result = TypeVar("_Result")


def _table(
    headings: list[str], rows: dict[str, Callable[[_Result], str]], results: Sequence[_Result]
) -> Table:
    table = Table("", box=box.SIMPLE_HEAD)
    for heading in headings:
        table.add_column(heading, justify="right")
    for title, cell in rows.items():
        table.add_row(title, *(Text(cell(result)) for result in results))
    return table


def _figure(value: float | None, digits: int = 0, unit: str = "") -> str:
    return "not measured" if value is None else f"{value:,.{digits}f} {unit}".strip()


_ROWS: dict[str, Callable[[Result], str]] = {
    "Workspaces x editors": lambda r: f"{r.workload.workspaces:,} x {r.workload.editors:,}",
    "Nodes in each": lambda r: _figure(r.workload.nodes),
    "Hub processes": lambda r: _figure(r.server_nodes),
    "Codec": lambda r: r.workload.codec,
    "Edits a second, offered": lambda r: _figure(r.workload.rate),
    "Edits a second, delivered": lambda r: _figure(r.edits_per_second),
    "Deliveries a second": lambda r: _figure(r.deliveries_per_second),
    "Latency p50": lambda r: _figure(r.p50_ms, 1, "ms"),
    "Latency p99": lambda r: _figure(r.p99_ms, 1, "ms"),
    "Latency max": lambda r: _figure(r.max_ms, 1, "ms"),
    "Hub CPU": lambda r: _figure(r.server_cpu_percent, 0, "%"),
    "Hub CPU an edit": lambda r: _figure(r.server_cpu_us_per_edit, 1, "µs"),
    "Hub memory, peak": lambda r: _figure(r.server_memory_mb, 0, "MB"),
    "Hub memory, by tenth": lambda r: " ".join(map(_figure, r.server_memory_mb_by_tenth)),
    "Cursor moves sent": lambda r: _figure(r.cursor_moves),
    "Presence frames received": lambda r: _figure(r.presence_frames),
    "Hub on one core": lambda r: "yes" if r.pinned else "not pinned",
    "One fsync": lambda r: _figure(r.fsync_ms, 2, "ms"),
    "Driver CPU": lambda r: _figure(r.driver_cpu_percent, 0, "%"),
    "Reconnects": lambda r: _figure(r.reconnects),
    "Catch-up snapshots": lambda r: _figure(r.catch_up_snapshots),
    "Rejections": lambda r: ", ".join(f"{n} {code}" for code, n in r.rejections.items()) or "0",
}


_CALL_ROWS: dict[str, Callable[[CallResult], str]] = {
    "Load": lambda r: f"{r.offered:,}/s" if r.offered else f"{r.in_flight:,} callers",
    "Calls a second": lambda r: _figure(r.calls_per_second),
    "Latency p50": lambda r: _figure(r.p50_ms, 1, "ms"),
    "Latency p99": lambda r: _figure(r.p99_ms, 1, "ms"),
    "Latency max": lambda r: _figure(r.max_ms, 1, "ms"),
    "Hub CPU a call": lambda r: _figure(r.server_cpu_us_per_call, 0, "µs"),
    "Failures": lambda r: ", ".join(f"{n} {code}" for code, n in r.failures.items()) or "0",
    "Recorded": lambda r: f"all {r.calls:,}" if r.recorded == r.calls else f"{r.recorded:,} ONLY",
}


_HISTORY_ROWS: dict[str, Callable[[HistoryResult], str]] = {
    "Log": lambda r: _figure(r.log_mb, 0, "MB"),
    "Keyframes": lambda r: _figure(r.keyframes_mb, 0, "MB"),
    "Page cache dropped": lambda r: "yes" if r.is_cache_dropped else "no",
    "Cold open": lambda r: _figure(r.cold_open, 0, "ms"),
    "Jump p50": lambda r: _figure(r.jump_p50, 0, "ms"),
    "Jump max": lambda r: _figure(r.jump_max, 0, "ms"),
    "A node's last 100 events": lambda r: _figure(r.node_history, 0, "ms"),
    "A node gone since the start": lambda r: _figure(r.gone, 0, "ms"),
    "Undo, as the first write": lambda r: _figure(r.undo, 0, "ms"),
    "Hub memory": lambda r: _figure(r.memory_mb, 0, "MB"),
}


def history_table(results: Sequence[HistoryResult]) -> Table:
    return _table([f"{each.events:,} events" for each in results], _HISTORY_ROWS, results)


def calls_table(results: Sequence[CallResult]) -> Table:
    return _table([each.path.title() for each in results], _CALL_ROWS, results)


def frames_table(runs: Sequence[Frames]) -> Table:
    titles = ("Gesture", "Zoom", "Nodes in the page", "Frames a second", "p50", "p99", "That moved")
    table = Table(*titles, box=box.SIMPLE_HEAD)
    for run in runs:
        table.add_row(
            *(run.gesture, f"{run.zoom:.0%}", _figure(run.nodes_in_page)),
            *(_figure(run.frames_per_second, 1), _figure(run.p50_ms, 1, "ms")),
            *(_figure(run.p99_ms, 1, "ms"), f"{run.frames_that_moved} of {run.frames}"),
        )
    return table


def results_table(results: Sequence[Result]) -> Table:
    table = _table([f"Run {number + 1}" for number in range(len(results))], _ROWS, results)
    for name in results[0].service_cpu_us_per_edit:
        costs = (_figure(r.service_cpu_us_per_edit[name], 1, "µs") for r in results)
        table.add_row(f"{name} CPU an edit", *costs)
    if any(result.workload.storm_every for result in results):
        table.add_row("Slowest storm", *(_figure(r.slowest_storm_ms, 0, "ms") for r in results))
    if len(results) > 1 and (first := results[0].server_cpu_us_per_edit):
        ratios = (r.server_cpu_us_per_edit and r.server_cpu_us_per_edit / first for r in results)
        table.add_row("CPU an edit, against run 1", *(_figure(ratio, 2, "x") for ratio in ratios))
    verdicts = (
        Text(f"all {r.replicas:,}", "green") if r.replicas_equal else Text("NO", "bold red")
        for r in results
    )
    table.add_row("Replicas equal the hub", *verdicts)
    return table
