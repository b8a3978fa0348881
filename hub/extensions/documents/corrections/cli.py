"""The commands of `hub documents` that read a document again, or correct one of its tables."""

from typing import Annotated

import typer

from hub.api.cli import Remote, Workspace, remote

commands = typer.Typer()

Slug = Annotated[str, typer.Argument(help="The document's slug.")]


@commands.command()
@remote
def reread(
    hub: Remote,
    workspace: Workspace,
    slugs: Annotated[
        list[str] | None, typer.Argument(help="Without any, all that are outdated.")
    ] = None,
) -> None:
    """Read documents again that an older reader has read. Their citations still resolve."""
    with hub.joined(workspace) as canvas:
        wanted = slugs or [each["slug"] for each in canvas.documents.list() if each["outdated"]]
        read = [canvas.documents.reread(slug) for slug in wanted]
    if not read:
        hub.say([], "No document is outdated.")
        return
    hub.list(
        read,
        {
            "slug": lambda each: each["slug"],
            "pages": lambda each: each["page_count"],
            "tables": lambda each: each["tables"],
            "result": lambda each: each["warning"] or "up to date",
        },
    )


@commands.command()
@remote
def correct(
    hub: Remote,
    workspace: Workspace,
    slug: Slug,
    page: int,
    box: Annotated[
        tuple[float, float, float, float],
        typer.Option(help="The table's left, top, right and bottom, in points."),
    ],
    column: Annotated[
        list[float] | None, typer.Option(help="The x of a boundary between columns. Repeat it.")
    ] = None,
    header_rows: Annotated[int | None, typer.Option(help="How many rows are headings.")] = None,
) -> None:
    """Say where a table is on a page. The reader finds the columns and headings you leave out."""
    with hub.joined(workspace) as canvas:
        table = canvas.documents.correct_table(
            slug, page, box, columns=column or None, header_rows=header_rows
        )
    hub.say(table, f"The corrected table is {table['id']}.")


@commands.command()
@remote
def remove_correction(hub: Remote, workspace: Workspace, slug: Slug, region: str) -> None:
    """Take a table's correction back."""
    removed = hub.call(
        "documents.remove_correction", workspace=workspace, slug=slug, region_id=region
    )
    hub.say(removed, "The table is as the reader found it.")
