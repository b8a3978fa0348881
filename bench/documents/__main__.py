"""The command line of the benchmark of ingest."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from bench.console import exiting_on_failure, print_figures
from bench.documents import measures
from bench.documents.reports import write_report

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def documents(
    files: Annotated[
        list[Path] | None, Argument(exists=True, dir_okay=False, show_default="made-up reports")
    ] = None,
    reports: Annotated[int, Option(min=0, max=100, help="Of ten pages, if no file is named.")] = 10,
    pages: Annotated[int, Option(min=0, max=10_000, help="In the long document.")] = 1000,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Time ingest beside pdfplumber, and watch memory and edits during a long one."""
    figures: dict[str, float] = {}
    with exiting_on_failure(), tempfile.TemporaryDirectory(prefix="hub-bench-") as scratch:
        (short := Path(scratch, "short")).mkdir()
        (long := Path(scratch, "long")).mkdir()
        files = files or [write_report(short / f"{n}.pdf", 10, n + 1) for n in range(reports)]
        if files:
            figures |= measures.beside_pdfplumber(short, files)
        if pages:
            figures |= measures.long_document(long, pages)
    print_figures(figures, as_json=as_json)


app(prog_name="scripts/bench documents")
