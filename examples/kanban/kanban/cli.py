"""`hub kanban`. It is a client of the hub, so it does not import the rest of the extension."""

import typer

from hub.api.cli import Remote, Workspace, remote

commands = typer.Typer()
kanban = typer.Typer(no_args_is_help=True, help="Work with a kanban board.")
commands.add_typer(kanban, name="kanban")


@kanban.command()
@remote
def add(hub: Remote, workspace: Workspace, title: str) -> None:
    """Add a ticket."""
    created = hub.call("kanban.create", workspace=workspace, title=title)
    hub.say(created, f"Added the ticket {created['id']}.")
