"""`hub documents changes`, `accept` and `dismiss`."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from hub.api.cli import Remote, Workspace, output, remote
from hub_protocol import errors

commands = typer.Typer()

Revision = Annotated[str, typer.Argument(help="The new revision's slug.")]


class OnEdit(StrEnum):
    skip = "skip"
    overwrite = "overwrite"
    keep = "keep"


@commands.command()
@remote
def changes(
    hub: Remote,
    workspace: Workspace,
    slug: Revision,
    unchanged: Annotated[bool, typer.Option("--unchanged", help="List those too.")] = False,
) -> None:
    """List the cited values that a revision has changed."""
    found = hub.call("documents.changes", workspace=workspace, slug=slug)
    if hub.as_json:
        hub.show(found)
    else:
        print_changes(found, with_unchanged=unchanged)


@commands.command()
@remote
def accept(
    hub: Remote,
    workspace: Workspace,
    slug: Revision,
    ids: Annotated[
        list[str] | None,
        typer.Argument(help="By default all. ID:2 takes an uncertain change's second candidate."),
    ] = None,
    edited: Annotated[
        OnEdit, typer.Option(help="What to do with a text that someone has edited.")
    ] = OnEdit.skip,
) -> None:
    """Bring cited values to a new revision, and exit with 1 if any had to be skipped."""
    numbers = {id: number for id, _, number in (each.partition(":") for each in ids or ())}
    if not all(it.isdecimal() and int(it) for it in numbers.values() if it):
        raise errors.ValidationError("A candidate is chosen by its number from 1, as in ID:1.")
    chosen: dict[str, Any] = {
        "ids": [*numbers] or None,
        "candidates": {id: int(number) - 1 for id, number in numbers.items() if number},
        "edited": edited.value,
    }
    result = hub.call("documents.accept_changes", workspace=workspace, slug=slug, **chosen)
    _report(hub, "Accepted", result)


@commands.command()
@remote
def dismiss(hub: Remote, workspace: Workspace, slug: Revision, ids: list[str]) -> None:
    """Go on citing the earlier revision for these values."""
    result = hub.call("documents.dismiss_changes", workspace=workspace, slug=slug, ids=ids)
    _report(hub, "Dismissed", result)


def print_changes(found: Any, *, with_unchanged: bool = False) -> None:
    columns: output.Columns = {
        "id": "id",
        "status": lambda each: each["status"] + ", kept" * each["kept"],
        "value": lambda each: each["name"] or each["node"],
        "was": "was",
        "now": _now,
    }
    if listed := found["changes"] + found["unchanged"] * with_unchanged:
        output.print_table(listed, columns)
    counts = f"Changes: {len(found['changes'])}. Unchanged: {len(found['unchanged'])}."
    more = " More are listed once these are accepted." * found.get("truncated", False)
    output.print_text(counts + more)


def _now(change: Any) -> str:
    options = (
        f"{number}: {each['now']}" + (f" ({each['name']})" if each["name"] else "")
        for number, each in enumerate(change["candidates"], 1)
    )
    now = change["now"] or " or ".join(options) or change["reason"] or ""
    return now if change["edited"] is None else f"{now} (the canvas says {change['edited']})"


def _report(hub: Remote, verb: str, result: Any) -> None:
    hub.say(result, f"{verb}: {len(result['settled'])}.")
    if not hub.as_json:
        for each in result["overwritten"]:
            output.print_text(f"Overwrote {each['id']}, which said {each['edited']}")
        for each in result["skipped"]:
            output.print_text(f"Skipped {each['id']}. {each['message']}")
    if result["skipped"]:
        raise typer.Exit(1)
