"""`hub tokens personal`."""

from typing import Annotated

import typer

from hub.cli.output import Columns, moment
from hub.cli.remote import Remote, remote
from hub.cli.sharing import Execute, Lifetime, role_of
from hub_protocol.identity import Role

personal = typer.Typer(no_args_is_help=True, help="Tokens for your own bots, with your rights.")


@personal.command()
@remote
def create(
    hub: Remote,
    name: Annotated[str, typer.Argument(help="The bot's. It acts as <your id>/<name>.")],
    role: Annotated[Role, typer.Option(help="The highest that it gets of your roles.")] = "editor",
    execute: Execute = False,
    workspace: Annotated[list[str] | None, typer.Option(help="Only here. May be repeated.")] = None,
    expires_in: Lifetime = None,
) -> None:
    """Print a new personal token. It is shown this once."""
    made = hub.call(
        "tokens.create_personal",
        name=name,
        role=role,
        execute=execute,
        workspaces=workspace or None,
        expires_in=expires_in,
    )
    hub.say(made, made["token"])


@personal.command("list")
@remote
def list_own(hub: Remote) -> None:
    """List your personal tokens that still work."""
    columns: Columns = {
        "TOKEN ID": "token_id",
        "BOT": "id",
        "AT MOST": role_of,
        "WORKSPACES": lambda row: ", ".join(row["workspaces"] or ["all of yours"]),
        "EXPIRES": lambda row: moment(row["expires_at"]),
    }
    hub.list(hub.call("tokens.list_personal")["tokens"], columns)


@personal.command()
@remote
def revoke(hub: Remote, token_id: str) -> None:
    """Withdraw one of your personal tokens."""
    revoked = hub.call("tokens.revoke_personal", token_id=token_id)
    hub.say(revoked, f"Revoked the token of {revoked['id']}.")
