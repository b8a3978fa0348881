"""`hub workspaces`."""

from typing import Annotated

import typer
from rich.filesize import decimal

from hub.cli.options import fail
from hub.cli.output import Columns, moment
from hub.cli.remote import KeyOption, Remote, Workspace, remote
from hub_protocol.identity import MEMBER_SCOPE

workspaces = typer.Typer(
    no_args_is_help=True, help="List, search, make, rename, delete, restore and erase workspaces."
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
        is_member = MEMBER_SCOPE in hub.connection.identity.scopes
        hub.list(
            hub.call("workspaces.list_deleted" if is_member else "workspaces.list_retired")[
                "workspaces"
            ],
            columns,
        )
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
def restore(hub: Remote, workspace: Workspace) -> None:
    """Bring back a deleted workspace, with its members."""
    hub.say(hub.call("workspaces.restore", workspace=workspace), f"Restored {workspace}.")


@workspaces.command()
@remote
def search(hub: Remote, text: str) -> None:
    """Find text in every workspace that the token may read. It shows a few nodes of each."""
    rows, after = [], ""
    while after is not None:
        page = hub.call("workspaces.search", text=text, after=after)
        rows += [
            it | {"workspace": each["slug"]} for each in page["workspaces"] for it in each["nodes"]
        ]
        after = page["next"]
    hub.list(rows, {"WORKSPACE": "workspace", "NODE": "id", "LABEL": "label", "TEXT": "excerpt"})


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
