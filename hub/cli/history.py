"""`hub history`."""

import sys
from typing import Annotated, Any

import typer

from hub.cli.options import fail
from hub.cli.output import printable
from hub.cli.remote import KeyOption, Remote, Workspace, remote
from hub_protocol.errors import excerpt

history = typer.Typer(no_args_is_help=True, help="Destroy parts of a workspace's history.")

YesOption = Annotated[bool, typer.Option("--yes", help="Do not ask. It cannot be undone.")]


@history.command()
@remote
def redact(
    hub: Remote,
    workspace: Workspace,
    id: Annotated[str, typer.Argument(help="The node's id. It may have been deleted.")],
    edge: Annotated[bool, typer.Option("--edge", help="The id is an edge's.")] = False,
    yes: YesOption = False,
    key: KeyOption = None,
) -> None:
    """Destroy what a node held in the past. What it holds now stays."""
    kind = "edge" if edge else "node"
    item = f"the {kind} {excerpt(id)} in {workspace}"
    if not yes:
        _confirm(f"This destroys all that {item} held in the past. What it holds now stays.")
    done = hub.call("history.redact", key, workspace=workspace, **{kind: id})
    _report(hub, done, f"Redacted {item}.")


@history.command()
@remote
def trim(
    hub: Remote,
    workspace: Workspace,
    before: Annotated[int, typer.Option(min=0, help="The earliest version to keep.")],
    yes: YesOption = False,
    key: KeyOption = None,
) -> None:
    """Make a version the start of history, and free the space of all before it."""
    if not yes:
        _confirm(f"This destroys the history of {workspace} before version {before}.")
    done = hub.call("history.trim", key, workspace=workspace, before=before)
    _report(hub, done, f"The history of {workspace} now starts at version {done['start']}.")


def _confirm(consequence: str) -> None:
    warning = printable(f"{consequence} It cannot be undone.")
    if not sys.stdin.isatty():
        fail(f"{warning} Add --yes to go ahead.")
    typer.confirm(f"{warning} Go ahead?", abort=True, err=True)


def _report(hub: Remote, done: dict[str, Any], outcome: str) -> None:
    freed = [f"Freed {done['freed_bytes']:,} bytes."] if done["freed_bytes"] > 0 else []
    hub.say(done, " ".join([outcome, *freed, *done["warnings"]]))
