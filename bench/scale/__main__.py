"""The scale benchmark's command line."""

import json
import tempfile
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from bench.scale import measures, on_cluster
from bench.target import HarnessError, tune_driver
from hub_protocol import HubError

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
    try:
        if cluster:
            figures |= on_cluster.quiet(edits) if edits else {}
            figures |= on_cluster.idle(sessions, rest) if sessions else {}
        for measure, size in sizes.items():
            if size and not cluster:
                with tempfile.TemporaryDirectory(prefix="hub-bench-") as folder:
                    figures |= measure(Path(folder), size)
    except (HarnessError, HubError, OSError) as error:
        typer.echo(f"bench: {error}", err=True)
        raise typer.Exit(2) from None
    lines = (f"{value:>10,.2f}  {name}" for name, value in figures.items())
    print(json.dumps(figures, indent=2) if as_json else "\n".join(lines))


app(prog_name="scripts/bench scale")
