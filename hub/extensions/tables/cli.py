"""`hub tables`."""

from pathlib import Path
from typing import Annotated

import typer

from hub.api.cli import Remote, Workspace, output, remote
from hub.extensions.tables.sheet import DecimalMark

commands = typer.Typer()
tables = typer.Typer(no_args_is_help=True, help="Make tables of CSV files and workbooks.")
commands.add_typer(tables, name="tables")


@tables.command("import")
@remote
def import_file(
    hub: Remote,
    workspace: Workspace,
    file: Annotated[Path, typer.Argument(help="CSV, TSV or a workbook; - is standard input.")],
    sheet: Annotated[str | None, typer.Option(help="Its name, or its number from 1.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1252.")] = None,
    separator: Annotated[str | None, typer.Option(help="One character, or tab.")] = None,
    header: Annotated[bool | None, typer.Option(help="Whether it has headings.")] = None,
    decimal_mark: DecimalMark | None = None,
) -> None:
    """Put a table on a canvas, which is created if it is missing.

    Options that you leave out are detected from the file.
    """
    is_piped = file == Path("-")
    with hub.joined(workspace, create=True) as canvas:
        made = canvas.tables.import_file(
            Path("/dev/stdin") if is_piped else file,
            name="Table" if is_piped else None,
            sheet=sheet,
            encoding=encoding,
            separator="\t" if separator in ("tab", r"\t") else separator,
            header=header,
            decimal_mark=decimal_mark,
        )
    size = f"{made['rows']:,} by {made['columns']:,}"
    hub.say(made, f"Imported a table of {size} into {workspace} as {made['node']}.")
    for warning in made["warnings"]:
        output.remark(f"warning: {warning}")
