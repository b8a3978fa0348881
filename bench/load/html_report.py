"""The results as one HTML file, with no script and nothing to fetch."""

import math
import os
import platform
from collections.abc import Sequence
from datetime import UTC, datetime
from html import escape
from importlib.metadata import version
from pathlib import Path

from ..tables import figure
from .plots import Point, plot
from .results import Result
from .summary import headings, rows_for

_METHOD = (
    "Each action is due at a fixed time, whether or not earlier ones have been answered. An edit's "
    "latency runs from that time until the last editor of its workspace has it. A join's runs "
    "until the new session has the whole canvas."
)


def html_report(results: Sequence[Result]) -> str:
    about = (
        f"Harness {version('canvas-hub')}, on {platform.system()} with {os.cpu_count()} cores, "
        f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
    )
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Canvas Hub load report</title>
<style>{Path(__file__).with_name("report.css").read_text()}</style>
<main>
<h1>Canvas Hub load report</h1>
<p class="about">{escape(about)}</p>
<p>{_METHOD}</p>
{_comparison(results)}
{"".join(map(_section, headings(results), results))}
<section><h2>All figures</h2>{_table(results)}</section>
</main>
</html>
"""


def _section(heading: str, result: Result) -> str:
    work = result.workload
    what = (
        f"{Path(work.scenario).name}: {work.rate:,} actions a second for {work.duration:g} s. "
        f"Workspaces: {work.workspaces:,}. Editors in each: {work.editors:,}. "
        f"Nodes in each: {work.nodes:,}."
    )
    passed = (
        f"All {result.replicas + result.guests:,} replicas equal the hub, and every acknowledged "
        "edit is in the log once."
    )
    notes = [("failed", f"Failed: {each}") for each in result.problems] or [("passed", passed)]
    notes += [("warning", each) for each in result.warnings]
    figures = {
        "Edits a second": figure(result.edits_per_second),
        "p50": figure(result.p50_ms, 1, "ms"),
        "p99": figure(result.p99_ms, 1, "ms"),
        "Hub CPU": figure(result.server_cpu_percent, 0, "%"),
    }
    return "".join(
        [
            f'<section><h2>{heading}</h2><p class="about">{escape(what)}</p>',
            *(f'<p class="note {kind}">{escape(text)}</p>' for kind, text in notes),
            "<dl>",
            *(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in figures.items()),
            f'</dl><div class="plots">{_over_time(result)}{_by_percentile(result)}</div></section>',
        ]
    )


def _over_time(result: Result) -> str:
    count = len(result.timeline)
    points = [((number + 0.5) / count, each) for number, each in enumerate(result.timeline)]
    lines = {
        "p50": [(at, each.p50_ms) for at, each in points],
        "p99": [(at, each.p99_ms) for at, each in points],
        "max": [(at, each.max_ms) for at, each in points],
    }
    ticks = {step / 4: f"{result.workload.duration * step / 4:.5g}" for step in range(5)}
    return plot("Latency of edits over time", lines, ticks, "When the edit was due, in seconds")


def _by_percentile(result: Result) -> str:
    def nines(percentile: float) -> float:
        return round(-math.log10(1 - percentile / 100), 6)

    curves = {name: each.percentiles_ms for name, each in result.actions.items()}
    most = math.ceil(max((nines(at) for curve in curves.values() for at, _ in curve), default=1))
    lines: dict[str, list[Point]] = {
        name: [(nines(at) / most, ms) for at, ms in curve] for name, curve in curves.items()
    }
    shown = [50, *(100 - 100 / 10**count for count in range(1, most + 1))]
    ticks = {nines(each) / most: f"{each:g}" for each in shown[most > 4 :]}
    return plot("Latency of each action", lines, ticks, "Percentile")


def _comparison(results: Sequence[Result]) -> str:
    if len(results) < 2:
        return ""
    places = [(number + 0.5) / len(results) for number in range(len(results))]
    lines = {
        "p50": [*zip(places, (each.p50_ms for each in results), strict=True)],
        "p99": [*zip(places, (each.p99_ms for each in results), strict=True)],
    }
    if len({each.workload.nodes for each in results}) == 1:
        across, labels = "Actions a second", [each.workload.rate for each in results]
    elif len({each.workload.rate for each in results}) == 1:
        across, labels = "Nodes in each workspace", [each.workload.nodes for each in results]
    else:
        across, labels = "Run, as described below", [*range(1, len(results) + 1)]
    ticks = dict(zip(places, map(figure, labels), strict=True))
    return f"<section>{plot('Latency of edits in each run', lines, ticks, across)}</section>"


def _table(results: Sequence[Result]) -> str:
    head = "".join(f'<th scope="col">{each}</th>' for each in headings(results))
    body = "".join(
        f'<tr><th scope="row">{escape(title)}</th>'
        + "".join(f"<td>{escape(cell(result))}</td>" for result in results)
        + "</tr>"
        for title, cell in rows_for(results).items()
    )
    return f'<div class="table" tabindex="0"><table><tr><td></td>{head}</tr>{body}</table></div>'
