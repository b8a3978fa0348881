"""`hub tokens`."""

from typing import Annotated, get_args

import typer

from hub import access
from hub.cli.options import DataOption, fail, load_settings
from hub.settings import JWT_SECRET_FILE, Settings
from hub.storage import DataFolder, DataFolderError
from hub_protocol import Identity
from hub_protocol.identity import Right
from hub_protocol.values import is_id, is_slug

tokens = typer.Typer(no_args_is_help=True, help="Tokens for people and bots.")


@tokens.command()
def sign(
    identity: Annotated[str, typer.Argument(metavar="ID", help="The holder, shown as the actor.")],
    workspace: Annotated[list[str], typer.Option(help="A slug, or * for all. May be repeated.")],
    rights: Annotated[str, typer.Option(help="Any of read, write and execute.")] = "read,write",
    expires_in: Annotated[int, typer.Option(min=1, help="Its life in seconds.")] = 86_400,
    data: DataOption = None,
) -> None:
    """Print a JWT signed with the hub's secret. The hub need not be running."""
    granted = rights.replace(",", " ").split()
    if not is_id(identity):
        fail("ID must be 1 to 128 characters")
    if "read" not in granted or not set(granted) <= set(get_args(Right)):
        fail(f"--rights is {rights!r}; it must hold read, and may hold write and execute")
    for slug in workspace:
        if slug != "*" and not is_slug(slug):
            fail(f"--workspace {slug!r} is neither a slug nor *")
    claims = Identity(id=identity, resources={f"workspace:{slug}": granted for slug in workspace})
    typer.echo(access.sign(_secret(load_settings(data=data)), claims, expires_in))


def _secret(settings: Settings) -> str:
    if settings.jwt_secret:
        return settings.jwt_secret.get_secret_value()
    folder = DataFolder(settings.data)
    try:
        secret = folder.read_secret(JWT_SECRET_FILE)
    except DataFolderError as error:
        fail(error)
    if secret is None:
        fail(f"no secret in {folder.path}: pass the hub's folder as --data, or set HUB_JWT_SECRET")
    return secret
