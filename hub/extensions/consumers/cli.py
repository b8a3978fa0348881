"""`hub consumers`."""

import typer

from hub.api.cli import Remote, output, remote

commands = typer.Typer()
consumers = typer.Typer(no_args_is_help=True, help="The cursors that the hub keeps for you.")
commands.add_typer(consumers, name="consumers")


@consumers.command("list")
@remote
def list_own(hub: Remote) -> None:
    """List your consumers."""
    columns: output.Columns = {
        "NAME": "name",
        "LAST USED": lambda row: output.moment(row["used_at"]),
        "WORKSPACES": lambda row: len(row["versions"]),
    }
    hub.list(hub.call("consumers.list")["consumers"], columns)


@consumers.command()
@remote
def delete(hub: Remote, name: str) -> None:
    """Forget a consumer. If it reads again, it is a new one."""
    hub.say(hub.call("consumers.delete", name=name), f"Deleted {name}.")
