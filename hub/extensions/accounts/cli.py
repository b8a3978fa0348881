"""`hub accounts`."""

import sys
from typing import Annotated, Any

import typer

from hub.api.cli import Remote, output, remote
from hub.api.client import blocking

commands = typer.Typer()
accounts = typer.Typer(no_args_is_help=True, help="Invite people, sign in, and manage accounts.")
commands.add_typer(accounts, name="accounts")

Person = Annotated[str, typer.Argument(help="Their username.")]


@accounts.command()
@remote
def invite(
    hub: Remote,
    email: Annotated[str | None, typer.Option(help="Their address, for their inbox.")] = None,
    username: Annotated[str | None, typer.Option(show_default="they choose")] = None,
    admin: Annotated[bool, typer.Option("--admin", help="Make them an admin.")] = False,
    expires_in: Annotated[int, typer.Option(min=1, help="Its life in seconds.")] = 7 * 86_400,
) -> None:
    """Print a link with which one person opens an account."""
    made = hub.call(
        "accounts.invite", email=email, username=username, is_admin=admin, expires_in=expires_in
    )
    _print_link(hub, made)


@accounts.command()
@remote
def accept(
    hub: Remote,
    link: Annotated[str, typer.Argument(help="An invitation, or a reset link.")],
    name: Annotated[str | None, typer.Option(help="As others see it.")] = None,
    username: Annotated[str | None, typer.Option(show_default="from the name")] = None,
) -> None:
    """Use a link to set a password, and print a token for HUB_TOKEN."""
    password = _password("New password", confirm=True)
    token = blocking.accept_invitation(link, password=password, name=name, username=username)
    hub.say({"token": token}, token)


@accounts.command("sign-in")
@remote
def sign_in(hub: Remote, username: str) -> None:
    """Ask for your password, or read it from standard input, and print a token for HUB_TOKEN."""
    token = blocking.sign_in(hub.url(), username, _password("Password"))
    hub.say({"token": token}, token)


@accounts.command("sign-out")
@remote
def sign_out(hub: Remote) -> None:
    """End the session that the token stands for."""
    blocking.sign_out(hub.url(), hub.address().token)
    hub.say({}, "Signed out.")


@accounts.command("change-password")
@remote
def change_password(hub: Remote) -> None:
    """Change your password, and end your other sessions."""
    old, new = _password("Present password"), _password("New password", confirm=True)
    done = hub.call("accounts.change_password", password=old, new_password=new)
    hub.say(done, "Changed your password, and ended your other sessions.")


@accounts.command("list")
@remote
def list_all(hub: Remote) -> None:
    """List the accounts."""
    columns: output.Columns = {
        "USERNAME": "id",
        "NAME": "name",
        "E-MAIL": "email",
        "STATUS": lambda row: "disabled" if row["disabled"] else "admin" * row["is_admin"],
        "LAST SIGN-IN": lambda row: output.moment(row["signed_in_at"]),
    }
    listing = hub.call("accounts.list")
    hub.list(listing["people"], columns)
    for each in listing["invitations"]:
        kind, whom = "reset link" if each["is_reset"] else "invitation", each["username"]
        output.remark(
            f"The {kind} {each['id']} is waiting for {whom or each['email'] or 'anyone'}."
        )


@accounts.command()
@remote
def withdraw(hub: Remote, invitation: Annotated[str, typer.Argument(help="Its id.")]) -> None:
    """Stop an invitation or a reset link from working."""
    hub.say(hub.call("accounts.withdraw", invitation=invitation), "Withdrew the link.")


@accounts.command()
@remote
def reset(hub: Remote, person: Person) -> None:
    """Print a link with which someone sets a new password."""
    _print_link(hub, hub.call("accounts.reset_password", person=person))


@accounts.command()
@remote
def update(
    hub: Remote,
    person: Person,
    email: str | None = None,
    admin: Annotated[bool | None, typer.Option(help="A change signs them out.")] = None,
) -> None:
    """Change someone's e-mail address, or whether they are an admin."""
    done = hub.call("accounts.update", person=person, email=email, is_admin=admin)
    hub.say(done, f"Updated {person}.")


@accounts.command()
@remote
def disable(hub: Remote, person: Person) -> None:
    """End all of someone's access. Their work stays."""
    done = hub.call("accounts.disable", person=person)
    taken = f" You now own {', '.join(done['taken_over'])}." if done["taken_over"] else ""
    hub.say(done, f"Disabled {person}.{taken}")


@accounts.command()
@remote
def enable(hub: Remote, person: Person) -> None:
    """Let someone sign in again."""
    hub.say(hub.call("accounts.enable", person=person), f"Enabled {person}.")


def _print_link(hub: Remote, made: dict[str, Any]) -> None:
    url = made["url"] or hub.url() + made["path"]
    hub.say(made | {"url": url}, url)
    if made["is_mailed"]:
        output.remark("It is being sent by e-mail too.")


def _password(prompt: str, *, confirm: bool = False) -> str:
    """Never an argument, which other users of the machine could see."""
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    return str(typer.prompt(prompt, hide_input=True, confirmation_prompt=confirm, err=True))
