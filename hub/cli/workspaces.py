"""`hub workspaces`."""

from typing import Annotated

import typer
from rich.filesize import decimal

from hub.cli.options import fail
from hub.cli.output import Columns, moment
from hub.cli.remote import KeyOption, Remote, Workspace, remote

workspaces = typer.Typer(
    no_args_is_help=True, help="List, make, rename, delete and erase workspaces."
)


@workspaces.command("list")
@remote
def list_all(
    hub: Remote,
    retired: Annotated[bool, typer.Option("--retired", help="The deleted ones.")] = False,
) -> None:
    """List the workspaces that the token may read."""
    heading, field = ("DELETED", "retired_at") if retired else ("CREATED", "created_at")
    columns: Columns = {"SLUG": "slug", "TITLE": "title", heading: lambda row: moment(row[field])}
    if retired:
        hub.list(hub.call("workspaces.list_retired")["workspaces"], columns)
    else:
        columns = {
            **columns,
            "HISTORY": lambda row: decimal(row["history_bytes"]),
            "FILES": lambda row: decimal(row["blob_bytes"]),
        }
        hub.list(hub.call("workspaces.list", sizes=True)["workspaces"], columns)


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
    """Delete a workspace. Its history is kept until it is erased."""
    hub.say(hub.call("workspaces.delete", workspace=workspace), f"Deleted {workspace}.")


@workspaces.command()
@remote
def erase(
    hub: Remote,
    workspace: Workspace,
    yes: Annotated[bool, typer.Option("--yes", help="It cannot be undone.")] = False,
) -> None:
    """Destroy the history of a deleted workspace, for good."""
    if not yes:
        fail("Erasing cannot be undone. Add --yes to go ahead.")
    erased = hub.call("workspaces.erase", workspace=workspace)
    hub.say(erased, " ".join([f"Erased {workspace}.", *erased.get("warnings", ())]))
