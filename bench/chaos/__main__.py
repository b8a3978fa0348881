"""The chaos mode's command line."""

import json
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
import uvloop
from typer import Option

from bench.chaos.run import ChaosResult, ChaosRun, Plan
from bench.target import HarnessError
from hub_protocol import HubError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def chaos(
    kills: Annotated[int, Option(min=1, max=1000, help="Faults of the hub.")] = 100,
    cluster: Annotated[
        int, Option(min=0, max=16, help="Nodes behind nginx, on PostgreSQL and Redis; 2 or more.")
    ] = 0,
    workspaces: Annotated[int, Option(min=1, max=100)] = 3,
    editors: Annotated[int, Option(min=1, max=100, help="In each workspace.")] = 4,
    rate: Annotated[int, Option(min=10, max=20_000, help="Edits a second in all.")] = 2000,
    fault_rate: Annotated[
        float, Option(min=0, max=0.05, help="The chance that a frame meets each fault.")
    ] = 0.0005,
    seed: int = 1,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Kill a hub under load, behind a faulty proxy. Exits with 1 if an edit is lost or doubled."""
    if cluster == 1:
        raise typer.BadParameter("others must go on when one is killed", param_hint="--cluster")
    plan = Plan(kills, workspaces, editors, rate, fault_rate, seed, cluster)

    def on_kill(number: int) -> None:
        typer.echo(f"fault {number} of {kills}", err=True)

    try:
        with tempfile.TemporaryDirectory(prefix="hub-bench-") as folder:
            result = uvloop.run(ChaosRun(plan, Path(folder), on_kill).play())
    except* (HarnessError, HubError) as errors:
        typer.echo(f"bench: {errors.exceptions[0]!r}", err=True)
        raise typer.Exit(2) from None
    print(json.dumps(asdict(result), indent=2) if as_json else _summary(result))
    raise typer.Exit(1 if result.problems else 0)


def _summary(result: ChaosResult) -> str:
    return "\n".join(
        [
            f"{result.plan.kills} faults in {result.seconds:.0f} s, "
            f"{result.kills_with_writes_pending} of them with writes pending",
            f"{result.acknowledged:,} commands acknowledged, "
            f"{result.acknowledged_as_repeats:,} of them as repeats",
            *(f"{count:,} x {fault}" for fault, count in (result.strikes | result.faults).items()),
            *(result.problems or ["Nothing is lost or doubled, and every replica equals the hub."]),
        ]
    )


app(prog_name="scripts/bench chaos")
