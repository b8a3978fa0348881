"""The tables of the benchmarks of calls, history and the canvas."""

from collections.abc import Callable, Sequence

from rich import box
from rich.table import Table

from bench.call_run import CallResult
from bench.canvas_run import Frames
from bench.history_run import HistoryResult
from bench.tables import figure, table_of

_CALL_ROWS: dict[str, Callable[[CallResult], str]] = {
    "Load": lambda r: f"{r.offered:,}/s" if r.offered else f"{r.in_flight:,} callers",
    "Calls a second": lambda r: figure(r.calls_per_second),
    "Latency p50": lambda r: figure(r.p50_ms, 1, "ms"),
    "Latency p99": lambda r: figure(r.p99_ms, 1, "ms"),
    "Latency max": lambda r: figure(r.max_ms, 1, "ms"),
    "Hub CPU a call": lambda r: figure(r.server_cpu_us_per_call, 0, "µs"),
    "Failures": lambda r: ", ".join(f"{n} {code}" for code, n in r.failures.items()) or "0",
    "Recorded": lambda r: f"all {r.calls:,}" if r.recorded == r.calls else f"{r.recorded:,} ONLY",
}


_HISTORY_ROWS: dict[str, Callable[[HistoryResult], str]] = {
    "Log": lambda r: figure(r.log_mb, 0, "MB"),
    "Keyframes": lambda r: figure(r.keyframes_mb, 0, "MB"),
    "Page cache dropped": lambda r: "yes" if r.is_cache_dropped else "no",
    "Cold open": lambda r: figure(r.cold_open, 0, "ms"),
    "Jump p50": lambda r: figure(r.jump_p50, 0, "ms"),
    "Jump max": lambda r: figure(r.jump_max, 0, "ms"),
    "A node's last 100 events": lambda r: figure(r.node_history, 0, "ms"),
    "A node gone since the start": lambda r: figure(r.gone, 0, "ms"),
    "Undo, as the first write": lambda r: figure(r.undo, 0, "ms"),
    "Hub memory": lambda r: figure(r.memory_mb, 0, "MB"),
}


def history_table(results: Sequence[HistoryResult]) -> Table:
    return table_of([f"{each.events:,} events" for each in results], _HISTORY_ROWS, results)


def calls_table(results: Sequence[CallResult]) -> Table:
    return table_of([each.path.title() for each in results], _CALL_ROWS, results)


def frames_table(runs: Sequence[Frames]) -> Table:
    titles = ("Gesture", "Zoom", "Nodes in the page", "Frames a second", "p50", "p99", "That moved")
    table = Table(*titles, box=box.SIMPLE_HEAD)
    for run in runs:
        table.add_row(
            *(run.gesture, f"{run.zoom:.0%}", figure(run.nodes_in_page)),
            *(figure(run.frames_per_second, 1), figure(run.p50_ms, 1, "ms")),
            *(figure(run.p99_ms, 1, "ms"), f"{run.frames_that_moved} of {run.frames}"),
        )
    return table
