"""`hub comments`."""

from typing import Annotated, Any

import typer

from hub.api.cli import Remote, Workspace, output, remote

commands = typer.Typer()
comments = typer.Typer(no_args_is_help=True, help="Read and write a workspace's comments.")
commands.add_typer(comments, name="comments")

Body = Annotated[str, typer.Argument(help="Each @id in it is notified.")]
Thread = Annotated[str, typer.Argument(help="The thread's id.")]
Comment = Annotated[str, typer.Argument(help="The comment's id.")]


@comments.command("list")
@remote
def list_all(
    hub: Remote,
    workspace: Workspace,
    node: Annotated[str | None, typer.Option(help="Only the threads on this node.")] = None,
    resolved: Annotated[bool | None, typer.Option("--resolved/--open", show_default="both")] = None,
) -> None:
    """Print the threads, the oldest first."""
    threads, after = [], None
    while True:
        page = hub.call(
            "comments.list", workspace=workspace, node=node, resolved=resolved, after=after
        )
        threads += page["threads"]
        if (after := page["next"]) is None:
            break
    if hub.as_json:
        hub.show(threads)
    for thread in () if hub.as_json else threads:
        output.print_text(f"{thread['id']}  {_about(thread)}")
        for each in thread["comments"]:
            output.print_text(
                f"  {each['author']}, {output.moment(each['posted_at'])}, {each['id']}"
            )
            for line in (each["body"] or "(deleted)").splitlines():
                output.print_text(f"    {line}")


@comments.command()
@remote
def add(
    hub: Remote,
    workspace: Workspace,
    body: Body,
    node: str | None = None,
    row: Annotated[str | None, typer.Option(help="The id of a row of that table.")] = None,
    quote: Annotated[str | None, typer.Option(help="Some of that node's text.")] = None,
    document: Annotated[str | None, typer.Option(help="A PDF's slug.")] = None,
    page: Annotated[int, typer.Option(min=1, help="Of that PDF.")] = 1,
    x: float | None = None,
    y: float | None = None,
) -> None:
    """Start a thread, and print its id."""
    made = hub.call(
        "comments.create",
        workspace=workspace,
        body=body,
        node=node,
        row=row,
        text=None if quote is None else {"quote": quote},
        place=None if document is None else {"slug": document, "page": page},
        x=x,
        y=y,
    )
    hub.say(made, made["thread"])


@comments.command()
@remote
def reply(hub: Remote, workspace: Workspace, thread: Thread, body: Body) -> None:
    """Reply in a thread, and print the comment's id."""
    made = hub.call("comments.create", workspace=workspace, thread=thread, body=body)
    hub.say(made, made["comment"])


@comments.command()
@remote
def edit(hub: Remote, workspace: Workspace, comment: Comment, body: Body) -> None:
    """Change a comment of your own."""
    hub.say(hub.call("comments.edit", workspace=workspace, comment=comment, body=body), "Edited.")


@comments.command()
@remote
def delete(
    hub: Remote,
    workspace: Workspace,
    comment: Comment,
    moderate: Annotated[bool, typer.Option("--moderate", help="As an owner, anyone's.")] = False,
) -> None:
    """Delete a comment of your own."""
    done = hub.call("comments.delete", workspace=workspace, comment=comment, moderate=moderate)
    hub.say(done, "Deleted.")


@comments.command()
@remote
def resolve(hub: Remote, workspace: Workspace, thread: Thread) -> None:
    """Mark a thread as settled."""
    hub.say(hub.call("comments.resolve", workspace=workspace, thread=thread), "Resolved.")


@comments.command()
@remote
def reopen(hub: Remote, workspace: Workspace, thread: Thread) -> None:
    """Open a resolved thread again."""
    hub.say(hub.call("comments.reopen", workspace=workspace, thread=thread), "Reopened.")


def _about(thread: dict[str, Any]) -> str:
    anchor = thread["anchor"]
    parts = [f"{name} {anchor[name]}" for name in ("node", "row", "x", "y") if name in anchor]
    parts += [repr(anchor["text"]["quote"][:60])] if "text" in anchor else []
    parts += ["{slug} page {page}".format_map(anchor["place"])] if "place" in anchor else []
    parts += ["which is gone"] * anchor.get("is_detached", False)
    return ", ".join(parts or ["the workspace"]) + (" (resolved)" if thread["resolved"] else "")
