"""`hub workspaces`."""

from typing import Annotated

import typer

from hub.cli.output import moment
from hub.cli.remote import KeyOption, Remote, Workspace, remote

workspaces = typer.Typer(no_args_is_help=True, help="List, make, rename and delete workspaces.")


@workspaces.command("list")
@remote
def list_all(hub: Remote) -> None:
    """List the workspaces that the token may read."""
    found = hub.call("workspaces.list")["workspaces"]
    hub.list(
        found,
        {"SLUG": "slug", "TITLE": "title", "CREATED": lambda each: moment(each["created_at"])},
    )


@workspaces.command()
@remote
def create(
    hub: Remote,
    workspace: Workspace,
    title: Annotated[str | None, typer.Option(show_default="the slug")] = None,
    key: KeyOption = None,
) -> None:
    """Make an empty workspace."""
    hub.say(
        hub.call("workspaces.create", key, workspace=workspace, title=title), f"Made {workspace}."
    )


@workspaces.command()
@remote
def rename(hub: Remote, workspace: Workspace, title: str) -> None:
    """Change a workspace's title. Its slug stays."""
    hub.say(
        hub.call("workspaces.update", workspace=workspace, title=title), f"Renamed {workspace}."
    )


@workspaces.command()
@remote
def delete(hub: Remote, workspace: Workspace) -> None:
    """Delete a workspace. Its files move to the data folder's retired/."""
    hub.say(hub.call("workspaces.delete", workspace=workspace), f"Deleted {workspace}.")
