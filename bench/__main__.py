"""The harness's command line."""

import json
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Annotated, Literal

import psutil
import typer
import uvloop
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from typer import Option

from bench.cluster import started_cluster
from bench.report import results_table
from bench.run import Result, Run
from bench.target import HarnessError, Target, started_hub, tune_driver
from bench.workload import Workload
from hub_protocol import HubError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def bench(
    url: Annotated[
        str | None, Option(help="A running hub of yours. Without it, one is started.")
    ] = None,
    token: Annotated[str | None, Option(envvar="HUB_TOKEN", help="For --url.")] = None,
    pid: Annotated[int | None, Option(help="For --url: its process, for CPU and memory.")] = None,
    cluster: Annotated[
        int,
        Option(min=0, max=16, help="Start this many nodes on PostgreSQL and Redis, not one hub."),
    ] = 0,
    workspaces: Annotated[int, Option(min=1)] = 1,
    editors: Annotated[int, Option(min=1, help="Sessions in each workspace.")] = 50,
    nodes: Annotated[list[int], Option(min=1, help="In each workspace. Repeat to compare.")] = [
        1000
    ],
    rate: Annotated[list[int], Option(min=1, help="Edits a second in all. Repeat to compare.")] = [
        10_000
    ],
    duration: Annotated[float, Option(min=0.1, max=86_400, help="Seconds measured.")] = 10.0,
    warmup: Annotated[float, Option(min=0, max=3600, help="Seconds of load before that.")] = 1.0,
    codec: Literal["msgpack", "json"] = "msgpack",
    storm_every: Annotated[
        float | None, Option(min=0.1, help="Cut every socket this often, in seconds.")
    ] = None,
    cursor_rate: Annotated[
        int, Option(min=0, max=120, help="Each editor moves its cursor this often a second.")
    ] = 0,
    seed: int = 1,
    pin: Annotated[bool, Option(help="Give a started hub one core and the driver another.")] = True,
    data: Annotated[
        Path | None,
        Option(exists=True, file_okay=False, help="Where a started hub's temporary data goes."),
    ] = None,
    json_path: Annotated[
        Path | None, Option("--json", help="Write JSON here too; - is stdout.")
    ] = None,
) -> None:
    """Drive real sessions on a fixed schedule, then check that every replica equals the hub."""
    if min(nodes) < editors:
        raise typer.BadParameter("each editor needs a node of its own", param_hint="--nodes")
    if url is not None and not token:
        raise typer.BadParameter("--url needs a token, or HUB_TOKEN", param_hint="--token")

    def target() -> AbstractContextManager[Target]:
        if url is None:
            return started_cluster(cluster) if cluster else started_hub(data, pin=pin)
        return nullcontext(Target(url, token or "", None if pid is None else psutil.Process(pid)))

    tune_driver()
    errors = Console(stderr=True, markup=False, highlight=False)
    results = []
    try:
        for node_count, edit_rate in product(nodes, rate):
            workload = Workload(
                workspaces,
                editors,
                node_count,
                edit_rate,
                duration,
                warmup,
                codec,
                storm_every,
                seed,
                cursor_rate,
            )
            with target() as hub:
                results.append(_measure(workload, hub, errors))
    except (HarnessError, HubError, psutil.Error, ValueError) as error:
        errors.print(f"bench: {error}")
        raise typer.Exit(2) from None

    document = json.dumps({"runs": [asdict(result) for result in results]}, indent=2)
    json_to_stdout = json_path == Path("-")
    Console(stderr=json_to_stdout).print(results_table(results))
    if json_to_stdout:
        print(document)
    elif json_path is not None:
        json_path.write_text(document + "\n")
    for problem in (problem for result in results for problem in result.problems):
        errors.print(problem)
    raise typer.Exit(0 if all(result.replicas_equal for result in results) else 1)


def _measure(workload: Workload, target: Target, console: Console) -> Result:
    columns = TextColumn("{task.description:<9}"), BarColumn(), TaskProgressColumn()
    remark_column = TextColumn("{task.fields[remark]}")
    # No refresh thread: it would take the interpreter from the driver at random.
    with Progress(
        *columns, remark_column, console=console, transient=True, auto_refresh=False
    ) as bar:
        task = bar.add_task("starting", total=1, remark="")
        shown = ("", 0)

        def on_progress(phase: str, done: float, remark: str) -> None:
            nonlocal shown
            step = (phase, int(done * (100 if console.is_terminal else 4)))
            if step != shown:
                shown = step
                bar.update(task, description=phase, completed=done, remark=remark, refresh=True)
                if not console.is_terminal:
                    console.print(f"{phase} {done:.0%} {remark}".strip())

        return uvloop.run(Run(workload, target, on_progress).measure())


app(prog_name="scripts/bench")
