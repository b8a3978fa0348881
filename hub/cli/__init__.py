"""The `hub` command."""

from importlib.metadata import version
from typing import Annotated

import typer

from hub.cli import calls, canvas, maintenance, sharing, transfer
from hub.cli.bench import PASS_FLAGS_ON, bench
from hub.cli.extension_commands import ExtensibleGroup
from hub.cli.history import history
from hub.cli.mcp import mcp
from hub.cli.options import DataOption
from hub.cli.remote import JsonOption, TokenOption, UrlOption
from hub.cli.serve import serve
from hub.cli.tokens import tokens
from hub.cli.workspaces import workspaces

__all__ = ["main"]

app = typer.Typer(
    cls=ExtensibleGroup, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
for command in (serve, calls.watch, calls.call, calls.operations, transfer.export):
    app.command()(command)
app.command("import")(transfer.import_file)
for command in (
    mcp,
    sharing.audit,
    maintenance.verify,
    maintenance.backup,
    maintenance.restore,
    maintenance.migrate,
):
    app.command()(command)
app.command(context_settings=PASS_FLAGS_ON, add_help_option=False)(bench)
app.add_typer(workspaces, name="workspaces")
app.add_typer(canvas.nodes, name="nodes")
app.add_typer(canvas.edges, name="edges")
app.add_typer(history, name="history")
app.add_typer(tokens, name="tokens")
app.add_typer(sharing.members, name="members")
app.add_typer(sharing.links, name="links")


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
