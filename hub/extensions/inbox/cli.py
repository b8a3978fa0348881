"""`hub inbox`."""

from typing import Annotated

import typer

from hub.api.cli import Remote, output, remote

commands = typer.Typer()
inbox = typer.Typer(no_args_is_help=True, help="Your mentions, replies and invitations.")
commands.add_typer(inbox, name="inbox")


@inbox.command("list")
@remote
def list_newest(
    hub: Remote,
    unread: Annotated[bool, typer.Option("--unread", help="Leave out what is read.")] = False,
    limit: Annotated[int, typer.Option(min=1, max=1000)] = 50,
) -> None:
    """List your inbox, the newest first."""
    columns: output.Columns = {
        "WHEN": lambda row: output.moment(row["at"]),
        "KIND": lambda row: row["kind"] + " (new)" * (not row["is_read"]),
        "FROM": "actor",
        "WORKSPACE": "workspace",
        "THREAD": "thread",
        "TEXT": "text",
    }
    hub.list(hub.call("inbox.list", unread=unread, limit=limit)["items"], columns)


@inbox.command("mark-read")
@remote
def mark_read(
    hub: Remote, thread: Annotated[str | None, typer.Option(help="Only this thread's.")] = None
) -> None:
    """Mark your inbox as read."""
    done = hub.call("inbox.mark_read", thread=thread)
    hub.say(done, f"Marked {done['marked']} as read.")
