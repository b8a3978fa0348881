"""The scale benchmark's command line."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from bench.console import exiting_on_failure, print_figures
from bench.scale import measures, on_cluster
from bench.target import tune_driver

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def scale(
    edits: Annotated[int, Option(min=0, max=10_000, help="On a quiet hub.")] = 300,
    sessions: Annotated[int, Option(min=0, max=25_000, help="Left idle.")] = 10_000,
    nodes: Annotated[int, Option(min=0, max=10**6, help="In the large workspace.")] = 100_000,
    cluster: Annotated[
        bool, Option("--cluster", help="Take the first two on PostgreSQL and Redis.")
    ] = False,
    rest: Annotated[
        float, Option(min=0.1, max=20, help="Seconds that a cluster is watched while idle.")
    ] = 20,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Measure a quiet edit, idle sessions, and stalls from a large workspace. 0 leaves one out."""
    tune_driver()
    figures: measures.Figures = {}
    sizes = {
        measures.quiet: edits and max(edits, 2),
        measures.idle: sessions,
        measures.large: nodes,
    }
    with exiting_on_failure():
        if cluster:
            figures |= on_cluster.quiet(edits) if edits else {}
            figures |= on_cluster.idle(sessions, rest) if sessions else {}
        for measure, size in sizes.items():
            if size and not cluster:
                with tempfile.TemporaryDirectory(prefix="hub-bench-") as folder:
                    figures |= measure(Path(folder), size)
    print_figures(figures, as_json=as_json)


app(prog_name="scripts/bench scale")
