"""`hub webhooks`."""

from typing import Annotated

import typer

from hub.api.cli import Remote, output, remote

commands = typer.Typer()
webhooks = typer.Typer(no_args_is_help=True, help="Post events to other servers.")
commands.add_typer(webhooks, name="webhooks")

Webhook = Annotated[str, typer.Argument(help="Its id.")]
Only = Annotated[str | None, typer.Option(help="A slug.", show_default="all")]


@webhooks.command()
@remote
def create(
    hub: Remote,
    address: Annotated[str, typer.Argument(metavar="URL", help="Where to post them.")],
    workspace: Only = None,
    type: Annotated[list[str] | None, typer.Option(help="Repeatable.", show_default="all")] = None,
) -> None:
    """Add a webhook, and print its id and its secret. The secret is shown this once."""
    made = hub.call("webhooks.create", url=address, workspace=workspace, types=type or None)
    hub.say(made, f"{made['webhook']} {made['secret']}")


@webhooks.command("list")
@remote
def list_all(hub: Remote) -> None:
    """List the webhooks, with their state and their last error."""
    columns: output.Columns = {
        "ID": "webhook",
        "URL": "url",
        "WORKSPACE": lambda row: row["workspace"] or "*",
        "STATE": "state",
        "BEHIND": "behind",
        "LAST ERROR": "last_error",
    }
    hub.list(hub.call("webhooks.list")["webhooks"], columns)


@webhooks.command()
@remote
def pause(hub: Remote, webhook: Webhook) -> None:
    """Stop sending. The events wait in their logs."""
    hub.say(hub.call("webhooks.pause", webhook=webhook), f"Paused {webhook}.")


@webhooks.command()
@remote
def resume(hub: Remote, webhook: Webhook) -> None:
    """Go on from where it stopped. For one that is failing, try again now."""
    hub.say(hub.call("webhooks.resume", webhook=webhook), f"Resumed {webhook}.")


@webhooks.command()
@remote
def replay(
    hub: Remote,
    webhook: Webhook,
    workspace: Only = None,
    after: Annotated[int | None, typer.Option(help="A version.", show_default="the start")] = None,
) -> None:
    """Send events again."""
    done = hub.call("webhooks.replay", webhook=webhook, workspace=workspace, after=after)
    hub.say(done, f"Replaying {webhook}.")


@webhooks.command()
@remote
def delete(hub: Remote, webhook: Webhook) -> None:
    """Stop sending for good."""
    hub.say(hub.call("webhooks.delete", webhook=webhook), f"Deleted {webhook}.")
