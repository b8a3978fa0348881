"""The history benchmark's command line."""

import json
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from typer import Option

from bench.console import exiting_on_failure
from bench.history_run import HistoryRun
from bench.report import history_table

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def history(
    events: Annotated[
        list[int] | None,
        Option(max=10**8, help="Repeat to compare.", show_default="100,000 and 1,000,000"),
    ] = None,
    nodes: Annotated[int, Option(min=1, max=10**6)] = 1000,
    jumps: Annotated[int, Option(min=0, max=10_000, help="To random versions.")] = 100,
    text: Annotated[bool, Option(help="Append to texts too, which makes the state grow.")] = True,
    seed: int = 1,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Grow a log through a real hub, kill the hub, and time a cold open and jumps into the past."""
    events = events or [100_000, 1_000_000]
    if min(events) <= nodes + 2:
        raise typer.BadParameter("the log must be longer than --nodes", param_hint="--events")
    with exiting_on_failure(), tempfile.TemporaryDirectory(prefix="hub-bench-") as folder:
        run = HistoryRun(Path(folder), nodes, jumps, seed, has_text=text)
        results = [run.measure(length) for length in sorted(set(events))]
    if as_json:
        print(json.dumps({"runs": [*map(asdict, results)]}, indent=2))
    else:
        Console().print(history_table(results))


app(prog_name="scripts/bench history")
