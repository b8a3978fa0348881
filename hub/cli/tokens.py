"""`hub tokens`."""

import time
from typing import Annotated, Any, get_args

import typer

from hub.cli import output
from hub.cli.options import DataOption, fail, settings_for
from hub.cli.personal_tokens import personal
from hub.cli.remote import Remote, explaining, remote
from hub.cli.secrets import read_secret
from hub.config import JWT_SECRET_FILE, HubSettings
from hub.errors import StorageError
from hub_protocol import Identity
from hub_protocol.errors import ValidationError
from hub_protocol.identity import Right
from hub_protocol.values import is_id, is_slug

tokens = typer.Typer(no_args_is_help=True, help="Tokens for people and bots.")
tokens.add_typer(personal, name="personal")

Holder = Annotated[str, typer.Argument(metavar="ID", help="The holder, shown as the actor.")]
Slugs = Annotated[list[str] | None, typer.Option(help="A slug, or * for all. May be repeated.")]
Rights = Annotated[str, typer.Option(help="Any of read, comment, write and execute.")]
Scopes = Annotated[
    list[str] | None,
    typer.Option(help="admin, member, metrics or spoke:<namespace>. May be repeated."),
]


@tokens.command()
@remote
def create(
    hub: Remote,
    identity: Holder,
    workspace: Slugs = None,
    rights: Rights = "read,write",
    scope: Scopes = None,
    expires_in: Annotated[
        int | None, typer.Option(min=1, help="Its life in seconds.", show_default="until revoked")
    ] = None,
    link: Annotated[
        bool, typer.Option("--link", help="Revoke it when its workspace is deleted.")
    ] = False,
) -> None:
    """Print a new token. It is shown this once."""
    wanted = _identity(identity, workspace, rights, scope)
    fields = {"id": wanted.id, "scopes": wanted.scopes, "resources": wanted.resources}
    created = hub.call("tokens.create", None, **fields, expires_in=expires_in, link=link or None)
    hub.say(created, created["token"])


@tokens.command("list")
@remote
def list_all(hub: Remote) -> None:
    """List the tokens that the hub made or revoked."""
    columns: output.Columns = {
        "TOKEN ID": "token_id",
        "HOLDER": "id",
        "GRANTS": _grants,
        "STATUS": _status,
    }
    listing = hub.call("tokens.list")
    hub.list(listing["tokens"], columns)
    for each in listing.get("revoked_actors", ()):
        until = output.moment(each["revoked_at"])
        output.remark(f"Every token issued for {each['id']} until {until} is revoked.")


@tokens.command()
@remote
def revoke(
    hub: Remote,
    which: Annotated[str | None, typer.Argument(help="Its id, or the token itself.")] = None,
    actor: Annotated[
        str | None, typer.Option(metavar="ID", help="Revoke every token issued so far for this id.")
    ] = None,
) -> None:
    """Withdraw a token, or all of someone's, and close their sockets and streams."""
    if which is None and actor is not None:
        revoked = hub.call("tokens.revoke", None, actor=actor)
        hub.say(revoked, f"Revoked every token issued so far for {revoked['id']}.")
        return
    if which is None or actor is not None:
        raise ValidationError("Name either one token, or a holder with --actor.")
    is_whole = which.startswith("eyJ") and which.count(".") == 2
    revoked = hub.call("tokens.revoke", None, **{"token" if is_whole else "token_id": which})
    hub.say(revoked, f"Revoked the token {revoked['token_id']} of {revoked['id']}.")


@tokens.command()
def sign(
    context: typer.Context,
    identity: Holder,
    workspace: Slugs = None,
    rights: Rights = "read,write",
    scope: Scopes = None,
    expires_in: Annotated[int, typer.Option(min=1, help="Its life in seconds.")] = 86_400,
    data: DataOption = None,
) -> None:
    """Print a JWT signed with the hub's secret. It needs no running hub, and is not listed."""
    from hub.access import claims  # Here, as the JWT library is slow to load.

    with explaining(as_json=False):
        grant = claims.new_grant(_identity(identity, workspace, rights, scope), expires_in)
    typer.echo(claims.sign(_secret(settings_for(data or context.obj["data"])), grant))


def _identity(id: str, slugs: list[str] | None, rights: str, scopes: list[str] | None) -> Identity:
    granted = rights.replace(",", " ").split()
    if not is_id(id):
        raise ValidationError("ID must be 1 to 128 characters")
    if not slugs and not scopes:
        raise ValidationError("The token would grant nothing. Pass --workspace or --scope.")
    if "read" not in granted or not set(granted) <= set(get_args(Right)):
        raise ValidationError(
            f"--rights is {rights!r}; it must hold read, and may hold comment, write and execute"
        )
    for slug in slugs or ():
        if slug != "*" and not is_slug(slug):
            raise ValidationError(f"--workspace {slug!r} is neither a slug nor *")
    resources = {f"workspace:{slug}": granted for slug in slugs or ()}
    return Identity(id=id, scopes=scopes or [], resources=resources)


def _grants(token: dict[str, Any]) -> str:
    held = token["resources"].items()
    grants = [f"{name.removeprefix('workspace:')} ({', '.join(rights)})" for name, rights in held]
    if most := token.get("delegation"):
        grants.append(f"what {most['owner']} may, up to {most['role']}")
    return "; ".join([*token["scopes"], *grants, *["link"] * token.get("link", False)])


def _status(token: dict[str, Any]) -> str:
    if token["revoked_at"] is not None:
        return f"revoked {output.moment(token['revoked_at'])}"
    if (expiry := token["expires_at"]) is None:
        return "valid"
    return (
        f"{'valid until' if expiry > time.time() else 'expired'} {output.moment(min(expiry, 2e11))}"
    )


def _secret(settings: HubSettings) -> str:
    if settings.jwt_secret:
        return settings.jwt_secret.get_secret_value()
    try:
        secret, location = read_secret(settings, JWT_SECRET_FILE)
    except StorageError as error:
        fail(error)
    if secret is None:
        fail(
            f"There is no JWT secret in {location}. Pass the hub's folder as --data, or set "
            "HUB_JWT_SECRET."
        )
    return secret
