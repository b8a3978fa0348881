"""The call benchmark's command line."""

import json
import os
import subprocess
import sys
from dataclasses import asdict
from typing import Annotated

import typer
import uvloop
from rich.console import Console
from typer import Option

from bench.call_run import measure_calls
from bench.console import exiting_on_failure
from bench.report import calls_table
from bench.target import started_hub

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def calls(
    rate: Annotated[int, Option(min=1, max=20_000, help="Calls a second, for latency.")] = 2000,
    in_flight: Annotated[int, Option(min=1, max=5000, help="Callers, for the top rate.")] = 64,
    # Longer, and a fast hub would pass max_recorded_calls and forget the run's first calls.
    duration: Annotated[float, Option(min=0.1, max=10, help="Seconds for each run.")] = 5.0,
    pin: Annotated[bool, Option(help="The hub on one core; caller and spoke on another.")] = True,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Call an operation in the hub and one in a spoke, then count the calls in the call graph."""
    with (
        exiting_on_failure(),
        started_hub(None, pin=pin) as target,
        subprocess.Popen(
            [sys.executable, "-m", "bench.spoke", target.url],
            env={**os.environ, "HUB_TOKEN": target.token},
        ) as spoke,
    ):
        try:
            results = uvloop.run(measure_calls(target, rate, in_flight, duration))
        finally:
            spoke.terminate()
    if as_json:
        print(json.dumps({"pinned": target.pinned, "runs": [*map(asdict, results)]}, indent=2))
    else:
        Console().print(calls_table(results))
    raise typer.Exit(int(any(each.failures or each.recorded != each.calls for each in results)))


app(prog_name="scripts/bench calls")
