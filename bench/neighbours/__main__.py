"""The neighbours benchmark's command line."""

import json
from dataclasses import asdict
from typing import Annotated

import typer
from typer import Argument, Option

from bench.console import exiting_on_failure
from bench.neighbours.cases import ABUSES
from bench.neighbours.real_use import REAL_USE
from bench.neighbours.run import Result, run_case
from bench.target import tune_driver

CASES = {case.__name__: case for case in (*ABUSES, *REAL_USE)}

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def neighbours(
    cases: Annotated[list[str] | None, Argument(help=f"Some of {', '.join(CASES)}.")] = None,
    cluster: Annotated[
        bool, Option("--cluster", help="Use two servers on PostgreSQL and Redis.")
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Run each case against a hub capped at 1 GB. It exits with 1 if one misses an aim."""
    if unknown := set(cases or ()) - CASES.keys():
        raise typer.BadParameter(f"there is no case {min(unknown)}")
    tune_driver()
    results = []
    with exiting_on_failure():
        for name in cases or CASES:
            results.append(run_case(CASES[name], on_cluster=cluster))
            if not as_json:
                print(_described(results[-1]), flush=True)
    if as_json:
        print(json.dumps([*map(asdict, results)], indent=2))
    raise typer.Exit(any(each.faults for each in results))


def _described(result: Result) -> str:
    outcomes = ", ".join(f"{count:,} {name}" for name, count in result.outcomes.items())
    lines = [
        f"{result.case}: {result.title}",
        f"  {outcomes}",
        f"  peak {result.peak_mb:.0f} MB, "
        f"costliest request {result.request_cpu_seconds:.2f} s of CPU, "
        f"slowest of {result.neighbour_edits} edits next door {result.neighbour_wait_ms:.0f} ms",
        *(f"  FAULT: {fault}" for fault in result.faults),
    ]
    return "\n".join(lines)


app(prog_name="scripts/bench neighbours")
