"""The `hub` command."""

from importlib.metadata import version
from typing import Annotated

import typer

from hub.cli.serve import serve
from hub.cli.tokens import tokens

__all__ = ["main"]

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(serve)
app.add_typer(tokens, name="tokens")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"Canvas Hub {version('canvas-hub')}")
        raise typer.Exit


@app.callback()
def _hub(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Canvas Hub: people, bots and agents edit one canvas together."""


def main() -> None:
    app(prog_name="hub")
