"""The canvas benchmark's command line."""

import asyncio
import json
from dataclasses import asdict
from typing import Annotated

import typer
from rich.console import Console
from typer import Option

from bench.canvas_run import measure_canvas
from bench.chromium import chromium_path
from bench.console import exiting_on_failure
from bench.report import frames_table
from bench.target import started_hub

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def canvas(
    nodes: Annotated[int, Option(min=1000, max=100_000)] = 5000,
    zoom: Annotated[list[float] | None, Option(min=0.2, max=2, show_default="1, 0.5, 0.2")] = None,
    duration: Annotated[float, Option(min=0.1, max=15, help="Seconds for each gesture.")] = 4.0,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Open a large canvas in Chromium, move a node from a bot, then drag and pan."""
    with exiting_on_failure(), started_hub(None, pin=False) as target:
        zooms = zoom or [1, 0.5, 0.2]
        result = asyncio.run(measure_canvas(target, chromium_path(), nodes, zooms, duration))
    redraws = result.redraws
    if as_json:
        print(json.dumps(asdict(result), indent=2))
    else:
        print(f"{result.nodes:,} nodes and {result.edges:,} edges, in Chromium {result.browser}.")
        print(
            f"In {redraws.moves} remote moves, the moved node was drawn {redraws.moved_node_drawn} "
            f"times, and other nodes {redraws.other_nodes_drawn} times."
        )
        Console().print(frames_table(result.runs))
    is_alone = (redraws.moved_node_drawn, redraws.other_nodes_drawn) == (redraws.moves, 0)
    raise typer.Exit(0 if is_alone else 1)


if __name__ == "__main__":
    app(prog_name="scripts/bench canvas")
