"""The comparison's command line."""

import json
import re
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from typer import Option

from bench.console import exiting_on_failure
from bench.peers.chart import chart_of
from bench.peers.contenders import CONTENDERS, other_version
from bench.peers.search import Search
from bench.peers.trial import Shape, Trial, try_rate
from bench.target import tune_driver

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)

_SHAPES = ["1x50", "200x5", "1x500"]


@app.command()
def peers(
    server: Annotated[list[str] | None, Option(help=f"Of {', '.join(CONTENDERS)}.")] = None,
    work: Annotated[
        list[str] | None, Option(help="Workspaces x editors.", show_default=", ".join(_SHAPES))
    ] = None,
    rate: Annotated[
        list[int] | None, Option(min=1, max=128_000, help="Try these, and do not search.")
    ] = None,
    duration: Annotated[float, Option(min=0.1, max=180, help="Seconds measured a trial.")] = 5.0,
    long: Annotated[
        float, Option(min=0, max=180, help="The same for the last trials of many rooms; 0: none.")
    ] = 60.0,
    against: Annotated[
        Path | None, Option(exists=True, help="A Python that has another version of the hub.")
    ] = None,
    json_path: Annotated[Path | None, Option("--json", help="Write every trial here.")] = None,
    chart: Annotated[Path | None, Option(help="Write an SVG picture here.")] = None,
) -> None:
    """Find the highest rate that each server holds. Peers are installed when first needed."""
    if unknown := set(server or ()) - CONTENDERS.keys():
        raise typer.BadParameter(f"there is no server {min(unknown)}", param_hint="--server")
    contenders = [CONTENDERS[name] for name in server or CONTENDERS]
    if against is not None:
        contenders.insert(1, other_version(against.absolute()))
    searches = {
        shape: {
            each.title: Search(
                partial(try_rate, each, shape),
                duration,
                each.first_rate,
                long if long and shape.workspaces > 1 else None,
                rate,
            )
            for each in contenders
            if work or shape.workspaces > 1 or not each.for_many_rooms
        }
        for shape in map(_shape_of, work or _SHAPES)
    }
    tune_driver()
    with exiting_on_failure():
        for shape, by_server in searches.items():
            for stage in (Search.steps, Search.long_steps):
                _take_turns(shape, {title: stage(each) for title, each in by_server.items()})

    Console().print(_table(searches))
    if json_path is not None:
        trials = {
            str(shape): {title: [*map(asdict, each.trials)] for title, each in by_server.items()}
            for shape, by_server in searches.items()
        }
        json_path.write_text(json.dumps(trials, indent=2) + "\n")
    if chart is not None:
        rates = {
            shape.title: {title: each.rate for title, each in by_server.items()}
            for shape, by_server in searches.items()
        }
        chart.write_text(chart_of(rates, CONTENDERS["hub"].title))


def _shape_of(text: str) -> Shape:
    if not (match := re.fullmatch(r"([1-9]\d{0,3})x([1-9]\d{0,3})", text)):
        raise typer.BadParameter(
            f"write {text} as workspaces x editors: 200x5", param_hint="--work"
        )
    return Shape(int(match[1]), int(match[2]))


def _take_turns(shape: Shape, unfinished: dict[str, Iterator[Trial]]) -> None:
    """A trial each in turn, so that a slow minute of the machine's is not one server's alone."""
    while unfinished:
        for title, steps in [*unfinished.items()]:
            if (trial := next(steps, None)) is None:
                del unfinished[title]
            else:
                typer.echo(f"{shape} {title}: {_line(trial)}", err=True)


def _line(trial: Trial) -> str:
    return (
        f"{trial.rate:,}/s for {trial.seconds:g} s {'held' if trial.is_held else 'missed'}, "
        f"p50 {trial.p50_ms:.1f} ms, p99 {trial.p99_ms:.0f} ms, "
        f"{trial.undelivered} undelivered, {trial.starved_editors} starved, "
        f"CPU {trial.server_cpu_percent:.0f} %, driver {trial.driver_cpu_percent:.0f} %"
    )


def _table(searches: dict[Shape, dict[str, Search]]) -> Table:
    headings = ("Work", "Server", "Edits a second", "p50", "p99", "CPU", "Driver CPU")
    table = Table(*headings, box=box.SIMPLE_HEAD)
    for shape, by_server in searches.items():
        for title, search in by_server.items():
            if (best := search.best) is None:
                table.add_row(str(shape), title, "none held")
            else:
                times = (f"{each:.1f} ms" for each in (best.p50_ms, best.p99_ms))
                loads = (f"{n:.0f} %" for n in (best.server_cpu_percent, best.driver_cpu_percent))
                table.add_row(str(shape), title, f"{best.rate:,}", *times, *loads)
    return table


app(prog_name="scripts/bench peers")
