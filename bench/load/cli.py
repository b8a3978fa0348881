"""The harness's command line."""

import json
import math
import os
import signal
import sys
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Annotated, Literal

import psutil
import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from typer import Option

from hub.extras import require_extra
from hub_protocol import HubError

from ..cluster import started_cluster
from ..console import exiting_on_failure
from ..tables import table_of
from ..target import HarnessError, Target, started_hub, tune_driver
from ..workload import Workload
from .html_report import html_report
from .results import Result
from .run import Run
from .scenario import Scenario, load_scenario
from .summary import headings, rows_for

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
        Option(min=0, max=16, help="Start this many servers on PostgreSQL and Redis, not one hub."),
    ] = 0,
    scenario: Annotated[
        str, Option(help="What the editors do: moves, mixed, or a Python file of yours.")
    ] = "moves",
    mix: Annotated[
        str | None, Option(help="Other weights for its actions, such as move=3,typing=1.")
    ] = None,
    drivers: Annotated[int, Option(min=1, max=64, help="Processes that share the editors.")] = 1,
    workspaces: Annotated[int, Option(min=1)] = 1,
    editors: Annotated[int, Option(min=1, help="Sessions in each workspace.")] = 50,
    nodes: Annotated[list[int], Option(min=1, help="In each workspace. Repeat to compare.")] = [
        1000
    ],
    rate: Annotated[list[int], Option(min=1, help="Actions a second. Repeat to compare.")] = [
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
    pin: Annotated[bool, Option(help="One core for a started hub, the rest for drivers.")] = True,
    data: Annotated[
        Path | None,
        Option(exists=True, file_okay=False, help="Where a started hub's temporary data goes."),
    ] = None,
    json_path: Annotated[
        Path | None, Option("--json", help="Write JSON here too; - is stdout.")
    ] = None,
    html_path: Annotated[
        Path | None, Option("--html", help="Write a report with latency plots here.")
    ] = None,
) -> None:
    """Drive real sessions on a fixed schedule, then check that every replica equals the hub."""
    if min(nodes) < editors:
        raise typer.BadParameter("each editor needs a node of its own", param_hint="--nodes")
    if url is not None and not token:
        raise typer.BadParameter("--url needs a token, or HUB_TOKEN", param_hint="--token")
    if url is not None and cluster:
        raise typer.BadParameter("it starts servers, so leave out --url", param_hint="--cluster")
    if drivers > workspaces * editors:
        raise typer.BadParameter("each driver needs an editor", param_hint="--drivers")
    if not all(map(math.isfinite, (duration, warmup, storm_every or 0))):
        raise typer.BadParameter("a time must be a number of seconds")
    json_to_stdout = json_path == Path("-")
    _require_writable(None if json_to_stdout else json_path, "--json")
    _require_writable(html_path, "--html")
    weights = _weights_in(mix)

    def target() -> AbstractContextManager[Target]:
        if url is None:
            return started_cluster(cluster) if cluster else started_hub(data, pin=pin)
        return nullcontext(Target(url, token or "", None if pid is None else psutil.Process(pid)))

    tune_driver()
    errors = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    for ending in (signal.SIGTERM, signal.SIGHUP):  # So that what it started is ended.
        if signal.getsignal(ending) != signal.SIG_IGN:
            signal.signal(ending, signal.default_int_handler)
    results, could_finish = [], True
    try:
        if cluster:
            require_extra("cluster", ["asyncpg", "redis"], "--cluster")
        with redirect_stdout(sys.stderr):  # A scenario may print.
            loaded = load_scenario(scenario, weights)
            for node_count, action_rate in product(nodes, rate):
                workload = Workload(
                    workspaces=workspaces,
                    editors=editors,
                    nodes=node_count,
                    rate=action_rate,
                    duration=duration,
                    warmup=warmup,
                    codec=codec,
                    storm_every=storm_every,
                    seed=seed,
                    cursor_rate=cursor_rate,
                    scenario=scenario,
                    mix=loaded.weights,
                    drivers=drivers,
                )
                with target() as hub:
                    results.append(_measure(workload, loaded, hub, errors))
    except (HarnessError, HubError, psutil.Error, OSError, ValueError) as error:
        errors.print(f"bench: {error}")
        could_finish = False

    if results:  # The runs before one that failed are kept.
        _publish(results, json_path, html_path, errors)
    if not could_finish:
        raise typer.Exit(2)
    raise typer.Exit(0 if all(result.replicas_equal for result in results) else 1)


def _require_writable(path: Path | None, flag: str) -> None:
    """Before the run, whose results would otherwise be lost."""
    if path is not None:
        is_possible = not path.is_dir() and path.parent.is_dir()
        if not (is_possible and os.access(path if path.exists() else path.parent, os.W_OK)):
            raise typer.BadParameter(f"cannot write {path}", param_hint=flag)


def _weights_in(mix: str | None) -> dict[str, float]:
    try:
        pairs = (each.split("=") for each in mix.split(",")) if mix else ()
        return {name.strip(): float(weight) for name, weight in pairs}
    except ValueError:
        raise typer.BadParameter("write it as move=3,typing=1", param_hint="--mix") from None


def _publish(
    results: list[Result], json_path: Path | None, html_path: Path | None, errors: Console
) -> None:
    json_to_stdout = json_path == Path("-")
    Console(stderr=json_to_stdout).print(table_of(headings(results), rows_for(results), results))
    for heading, result in zip(headings(results), results, strict=True):
        for warning in result.warnings:
            errors.print(f"{heading}: {warning}", style="yellow")
        for problem in result.problems:
            errors.print(problem, style="bold red")
    document = json.dumps({"runs": [asdict(result) for result in results]}, indent=2)
    with exiting_on_failure():
        if json_to_stdout:
            print(document)
        elif json_path is not None:
            json_path.write_text(document + "\n")
        if html_path is not None:
            html_path.write_text(html_report(results), encoding="utf-8")


def _measure(workload: Workload, scenario: Scenario, target: Target, console: Console) -> Result:
    columns = TextColumn("{task.description:<9}"), BarColumn(), TaskProgressColumn()
    remark_column = TextColumn("{task.fields[remark]}")
    # No refresh thread: it would take a core from a driver at random.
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

        return Run(workload, scenario, target, on_progress).measure()
