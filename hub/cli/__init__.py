"""The `hub` command."""

from importlib.metadata import version
from typing import Annotated

import typer

from hub.cli import calls, canvas, documents, notebooks, simulation, transfer, upkeep, workflows
from hub.cli.demo import demo
from hub.cli.mcp import mcp
from hub.cli.migrate import migrate
from hub.cli.options import DataOption
from hub.cli.remote import JsonOption, TokenOption, UrlOption
from hub.cli.serve import serve
from hub.cli.tables import tables
from hub.cli.tokens import tokens
from hub.cli.workspaces import workspaces

__all__ = ["main"]

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    serve,
    demo,
    calls.watch,
    calls.call,
    calls.operations,
    workflows.run,
    transfer.export,
):
    app.command()(command)
app.command("import")(transfer.import_file)
for command in (documents.ingest, mcp, upkeep.verify, upkeep.backup, upkeep.restore, migrate):
    app.command()(command)
for command in (notebooks.kernel, notebooks.recover, simulation.trace):
    app.command()(command)
app.add_typer(workspaces, name="workspaces")
app.add_typer(canvas.nodes, name="nodes")
app.add_typer(canvas.edges, name="edges")
app.add_typer(documents.documents, name="documents")
app.add_typer(tables, name="tables")
app.add_typer(workflows.workflows, name="workflows")
app.add_typer(notebooks.notebooks, name="notebooks")
app.add_typer(simulation.simulation, name="simulation")
app.add_typer(tokens, name="tokens")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"Canvas Hub {version('canvas-hub')}")
        raise typer.Exit


@app.callback()
def _hub(
    context: typer.Context,
    url: UrlOption = None,
    token: TokenOption = None,
    data: DataOption = None,
    as_json: JsonOption = False,
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Canvas Hub: people, bots and agents edit one canvas together."""
    context.obj = {"url": url, "token": token, "data": data, "as_json": as_json}


def main() -> None:
    app(prog_name="hub")
