"""`hub members`, `hub links` and `hub audit`."""

from typing import Annotated, Any, Literal

import typer

from hub.cli.output import Columns, moment
from hub.cli.remote import Remote, Workspace, remote
from hub_protocol.identity import Role

members = typer.Typer(no_args_is_help=True, help="Who has which role in a workspace.")
links = typer.Typer(no_args_is_help=True, help="Links for guests, who need no account.")

User = Annotated[str, typer.Argument(help="A person's id, or '*' for everyone on the hub.")]
Execute = Annotated[bool, typer.Option("--execute", help="Also allow running code.")]
Lifetime = Annotated[
    int | None, typer.Option(min=1, help="Its life in seconds.", show_default="until revoked")
]


def role_of(row: dict[str, Any]) -> str:
    return f"{row['role']}, runs code" if row["execute"] else str(row["role"])


@members.command("list")
@remote
def list_members(hub: Remote, workspace: Workspace) -> None:
    """List a workspace's members."""
    columns: Columns = {
        "USER": "user",
        "NAME": lambda row: (row["name"] or "") + " (disabled)" * row["disabled"],
        "ROLE": role_of,
    }
    hub.list(hub.call("members.list", workspace=workspace)["members"], columns)


@members.command("set")
@remote
def set_role(
    hub: Remote, workspace: Workspace, user: User, role: Role, execute: Execute = False
) -> None:
    """Add a member, or change a member's role."""
    done = hub.call("members.set", workspace=workspace, user=user, role=role, execute=execute)
    is_unknown = any(it["user"] == user != "*" and not it["name"] for it in done["members"])
    hub.say(done, f"{user} is now {role} in {workspace}." + " No account has this id." * is_unknown)


@members.command()
@remote
def remove(hub: Remote, workspace: Workspace, user: User) -> None:
    """Take a member's role away."""
    done = hub.call("members.remove", workspace=workspace, user=user)
    hub.say(done, f"{user} has no role of their own in {workspace}.")


@links.command()
@remote
def create(
    hub: Remote,
    workspace: Workspace,
    role: Literal["viewer", "commenter", "proposer", "editor"] = "viewer",
    execute: Execute = False,
    expires_in: Lifetime = None,
    label: Annotated[str | None, typer.Option(help="Whom it is for.")] = None,
) -> None:
    """Print a new guest link. It is shown this once."""
    made = hub.call(
        "links.create",
        workspace=workspace,
        role=role,
        execute=execute,
        expires_in=expires_in,
        label=label,
    )
    url = f"{hub.url()}/w/{workspace}?token={made['token']}"
    hub.say(made | {"url": url}, url)


@links.command("list")
@remote
def list_links(hub: Remote, workspace: Workspace) -> None:
    """List a workspace's links that still work."""
    columns: Columns = {
        "TOKEN ID": "token_id",
        "FOR": "label",
        "ROLE": role_of,
        "MADE BY": "created_by",
        "EXPIRES": lambda row: moment(row["expires_at"]),
    }
    hub.list(hub.call("links.list", workspace=workspace)["links"], columns)


@links.command()
@remote
def revoke(hub: Remote, workspace: Workspace, token_id: str) -> None:
    """Withdraw a link, and disconnect its guests."""
    hub.say(hub.call("links.revoke", workspace=workspace, token_id=token_id), "Revoked the link.")


@remote
def audit(
    hub: Remote,
    person: Annotated[str | None, typer.Option(help="Only what concerns this id.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=1000)] = 50,
) -> None:
    """List sign-ins and changes of rights, the newest first."""
    columns: Columns = {"WHEN": lambda row: moment(row["at"])}
    named = {name.upper(): name for name in ("actor", "action", "subject", "workspace", "detail")}
    hub.list(hub.call("audit.list", person=person, limit=limit)["entries"], {**columns, **named})
