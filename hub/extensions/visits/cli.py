"""`hub changes`."""

from typing import Annotated

import typer

from hub.api.cli import Remote, Workspace, output, remote

commands = typer.Typer()


@commands.command()
@remote
def changes(
    hub: Remote,
    workspace: Workspace,
    seen: Annotated[bool, typer.Option("--seen", help="Count this as a visit.")] = False,
) -> None:
    """List the nodes that others have changed since your last visit."""
    news = hub.call("visits.changes", workspace=workspace)
    columns: output.Columns = {
        "NODE": "id",
        "LABEL": "label",
        "CHANGE": "change",
        "BY": lambda row: ", ".join(row["actors"]),
    }
    hub.list(news["changes"]["nodes"], columns)
    if news["visit"] is None:
        output.remark("You have not visited this workspace before.")
    if seen:
        hub.call("visits.record", workspace=workspace, version=news["version"])
