"""`hub ingest` and `hub documents`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from hub.api.cli import Remote, Workspace, explaining, output, remote
from hub.api.client import blocking
from hub.extensions.documents.corrections import cli as corrections_cli
from hub.extensions.documents.revisions import commands as revision_commands
from hub_protocol import errors
from hub_protocol.values import is_slug, sendable

commands = typer.Typer()
documents = typer.Typer(no_args_is_help=True, help="Read, search and check a workspace's PDFs.")
commands.add_typer(documents, name="documents")
documents.add_typer(corrections_cli.commands)
documents.add_typer(revision_commands.commands)

DEFAULT_WORKSPACE = "documents"

Slug = Annotated[str, typer.Argument(help="The document's slug.")]

_PASSWORD_TRIES = 3


@commands.command()
@remote
def ingest(
    hub: Remote,
    files: Annotated[list[Path], typer.Argument(help="PDFs. A workspace's slug may come first.")],
    workspace: Annotated[
        str | None,
        typer.Option(
            "--workspace", "-w", help="Created if missing.", show_default=DEFAULT_WORKSPACE
        ),
    ] = None,
    password: Annotated[
        str | None,
        typer.Option(envvar="HUB_PDF_PASSWORD", help="Without it, you are prompted."),
    ] = None,
    replaces: Annotated[
        str | None, typer.Option(help="The slug of the revision that this PDF replaces.")
    ] = None,
) -> None:
    """Upload PDFs and have them read. One that fails does not stop the others."""
    first, *others = files
    is_file = (first.exists() and not first.is_dir()) or first.suffix.lower() == ".pdf"
    if workspace is None and others and not is_file:
        if not is_slug(str(first)):
            raise errors.InvalidSlug(
                f"{errors.excerpt(str(first))} is neither a file nor a valid workspace slug."
            )
        workspace, files = str(first), others
    if replaces is not None and len(files) > 1:
        raise errors.ValidationError("With --replaces, give one PDF.")
    failures = 0
    with hub.joined(workspace or DEFAULT_WORKSPACE, create=True) as canvas:
        for file in files:
            try:
                with explaining(hub.as_json):
                    _report(hub, canvas.meta.slug, _ingest_asking(canvas, file, password, replaces))
            except typer.Exit:
                failures += 1
    if failures:
        raise typer.Exit(1)


@documents.command("list")
@remote
def list_documents(hub: Remote, workspace: Workspace) -> None:
    """List the PDFs on a canvas."""
    columns: output.Columns = {
        "slug": lambda each: each["slug"],
        "name": lambda each: each["name"],
        "pages": lambda each: each["page_count"],
        "status": lambda each: each["problem"] or each["status"],
        "reading": lambda each: "outdated" if each.get("outdated") else "",
    }
    hub.list(hub.call("documents.list", workspace=workspace)["documents"], columns)


@documents.command()
@remote
def search(hub: Remote, workspace: Workspace, words: list[str], limit: int = 10) -> None:
    """Search the PDFs on a canvas. The best hit comes first."""
    found = hub.call("documents.search", workspace=workspace, query=" ".join(words), limit=limit)
    columns: output.Columns = {
        "document": lambda hit: hit["source_ref"]["slug"] + " (replaced)" * ("replaced" in hit),
        "region": lambda hit: hit["source_ref"]["region_id"],
        "text": lambda hit: " ".join(hit["text"].split()),
    }
    if found.get("partial") and not hub.as_json:
        output.print_text("No passage has all of the words. These hits are partial.")
        columns = {**columns, "missing": lambda hit: ", ".join(hit["missing"])}
    hub.list(found["hits"], columns)


@documents.command()
@remote
def markdown(hub: Remote, workspace: Workspace, slug: Slug) -> None:
    """Print a document as Markdown."""
    with hub.joined(workspace) as canvas:
        text = canvas.documents.markdown(slug)
    _print_content(hub, {"text": text}, text)


@documents.command()
@remote
def csv(hub: Remote, workspace: Workspace, slug: Slug, region: str) -> None:
    """Print one of a document's tables as CSV."""
    table = hub.call("documents.export_csv", workspace=workspace, slug=slug, region_id=region)
    _print_content(hub, table, table["csv"])


@documents.command()
@remote
def audit(
    hub: Remote,
    workspace: Workspace,
    strict: Annotated[
        bool, typer.Option("--strict", help="Also exit with 1 if a value is not checked.")
    ] = False,
) -> None:
    """List the cited values that are not verified. Exit with 1 if one differs or is invented."""
    with hub.joined(workspace) as canvas:
        listed = canvas.documents.audit(unverified=True)
    if not listed:
        hub.say([], "No citation is unverified.")
        return
    columns: output.Columns = {
        "where": lambda each: f"{each['kind']} {each['id']}",
        "row": "row",
        "column": "col",
        "state": lambda each: each.get("state", "differs").replace("unchecked", "not checked"),
        "problem": "message",
    }
    hub.list(listed, columns)
    if strict or any(each["reason"] or each["state"] == "differs" for each in listed):
        raise typer.Exit(1)


def _ingest_asking(
    canvas: blocking.BlockingClient, file: Path, password: str | None, replaces: str | None
) -> Any:
    tries_left = _PASSWORD_TRIES if password is None and sys.stdin.isatty() else 0
    while True:
        try:
            return _ingest(canvas, file, password, replaces)
        except errors.HubError as error:
            is_locked = isinstance(error, errors.PasswordRequired | errors.WrongPassword)
            if not (is_locked and tries_left):
                error.message = sendable(f"{file}: {error.message}")
                raise
        tries_left -= 1
        password = typer.prompt(f"Password of {output.printable(file)}", hide_input=True, err=True)


def _ingest(
    canvas: blocking.BlockingClient, file: Path, password: str | None, replaces: str | None
) -> Any:
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    console = Console(stderr=True)
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(output.printable(file.name), total=None)
        return canvas.documents.ingest(
            file,
            password=password,
            replaces=replaces,
            on_progress=lambda done, pages: bar.update(task, completed=done, total=pages),
        )


def _report(hub: Remote, workspace: str, document: Any) -> None:
    pages, tables = document["page_count"], document["tables"]
    counts = f"{pages:,} page{'s' * (pages != 1)}, {tables:,} table{'s' * (tables != 1)}"
    sentence = f"{document['name']} is {document['slug']} in {workspace}: {counts}."
    hub.say(document, f"{sentence} {document['warning'] or ''}".strip())
    if "changes" in document and not hub.as_json:
        revision_commands.print_changes(document)


def _print_content(hub: Remote, data: Any, text: str) -> None:
    if hub.as_json:
        hub.show(data)
    elif sys.stdout.isatty():
        for line in text.splitlines():
            output.print_text(line)
    else:
        sys.stdout.buffer.write(text.encode())
