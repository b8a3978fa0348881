"""What the benchmarks' command lines share."""

import json
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from hub_protocol import HubError

from .target import HarnessError


@contextmanager
def exiting_on_failure() -> Iterator[None]:
    """A run that could not be made exits with 2, as 1 means that it found a fault."""
    try:
        yield
    except (HarnessError, HubError, OSError) as error:
        typer.echo(f"bench: {error}", err=True)
        raise typer.Exit(2) from None


def print_figures(figures: dict[str, float], *, as_json: bool) -> None:
    lines = (f"{value:>10,.2f}  {name}" for name, value in figures.items())
    print(json.dumps(figures, indent=2) if as_json else "\n".join(lines))
