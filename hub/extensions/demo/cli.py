"""`hub demo`: an ordinary client that builds one workspace with every feature on it."""

import asyncio
import sys
from contextlib import suppress
from typing import Annotated
from urllib.parse import quote

import typer

from hub.api.cli import GIVE_UP_SECONDS, Remote, output, remote, stop_on_signals
from hub.api.client import connect
from hub.extensions.demo import inspector, story
from hub_protocol import errors

commands = typer.Typer()


@commands.command()
@remote
def demo(
    hub: Remote,
    workspace: Annotated[str, typer.Argument(help="The slug of a new workspace.")] = "pump",
    bot: Annotated[
        bool | None,
        typer.Option(help="Stay as a live bot, until Ctrl+C.", show_default="at a terminal"),
    ] = None,
) -> None:
    """Build a workspace that goes from a datasheet to a plot, with a notebook and a workflow."""
    url, token = hub.address()
    with suppress(errors.WorkspaceExists):
        hub.call("workspaces.create", workspace=workspace, title="From a datasheet to a plot")

    async def run() -> None:
        joining = connect(
            url, workspace, token=token, name="Inspector", give_up_after=GIVE_UP_SECONDS
        )
        async with joining as canvas:
            if not canvas.nodes:
                await story.build(canvas, output.remark)
            elif story.GUIDE not in canvas.nodes:
                raise errors.WorkspaceExists(
                    f"The workspace {workspace} is not empty. Give the slug of a new one."
                )
            # A log is no place for the token.
            key = f"?token={quote(token)}" if sys.stdout.isatty() else ""
            output.print_text(f"Open {url.rstrip('/')}/w/{workspace}{key}")
            if sys.stdout.isatty() if bot is None else bot:
                output.remark("The inspector is watching. Ctrl+C stops it.")
                await inspector.inspect(canvas)

    stop_on_signals()
    with suppress(KeyboardInterrupt):
        asyncio.run(run())
