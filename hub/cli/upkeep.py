"""`hub verify`, `hub backup` and `hub restore`. They work on the data folder, and need no token."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hub.cli.options import DataOption, fail, load_settings
from hub.cli.output import print_json, print_text, printable, remark
from hub.cli.remote import JsonOption
from hub.storage import DataFolder, DataFolderError, catalog, verification

if TYPE_CHECKING:
    from hub.storage.backup import Manifest


def verify(
    context: typer.Context,
    workspaces: Annotated[list[str] | None, typer.Argument(show_default="all")] = None,
    data: DataOption = None,
    as_json: JsonOption = False,
) -> None:
    """Replay every log and compare it with its snapshot. The hub may be running."""
    as_json, verdicts = as_json or context.obj["as_json"], []
    with _folder(context, data) as folder:
        folder.check_exists()
        known = catalog.slugs(folder.workspaces)
        if unknown := set(workspaces or ()).difference(known):
            raise DataFolderError(f"there is no workspace {min(unknown)}")
        for slug in workspaces or known:
            verdicts.append(verdict := verification.verify(folder.workspaces / slug))
            against = f"{verdict.compared} of its snapshots" if verdict.compared else "no snapshot"
            good = f"ok, {verdict.version} events replayed, compared with {against}"
            for line in () if as_json else verdict.problems or [good]:
                print_text(f"{slug}: {line}")
    if as_json:
        print_json(verdicts)
    if bad := sum(bool(each.problems) for each in verdicts):
        fail(f"{bad} of {len(verdicts)} workspaces did not verify")


def backup(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="The ZIP file to write.")],
    force: Annotated[bool, typer.Option("--force", help="Overwrite the file.")] = False,
    data: DataOption = None,
    as_json: JsonOption = False,
) -> None:
    """Copy every log, the side tables and the secrets into one file. The hub may be running."""
    from hub.storage.backup import back_up  # Here, as the side tables are slow to load.

    if file.is_dir():
        fail(f"{file} is a folder: name a file, such as {file / 'hub.zip'}")
    if not file.parent.is_dir():
        fail(f"there is no folder {file.parent}")
    if file.exists() and not force:
        fail(f"{file} exists: choose another name, or overwrite it with --force")
    with _folder(context, data) as folder:
        manifest = back_up(folder, file)
    _report(manifest, "Backed up", file, as_json or context.obj["as_json"])


def restore(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A file that hub backup wrote.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Set aside what the data folder holds.")
    ] = False,
    data: DataOption = None,
    as_json: JsonOption = False,
) -> None:
    """Bring a backup back into a data folder. No hub may be running on that one."""
    from hub.storage import backup

    if not file.is_file():
        fail(f"there is no file {file}")
    with _folder(context, data) as folder:
        manifest, aside = backup.restore(file, folder, replace=replace)
    if aside is not None:
        remark(f"What the folder held is in {aside}.")
    _report(manifest, "Restored", folder.path, as_json or context.obj["as_json"])


@contextmanager
def _folder(context: typer.Context, data: Path | None) -> Iterator[DataFolder]:
    try:
        yield DataFolder(load_settings(data=data or context.obj["data"]).data)
    except (DataFolderError, OSError, sqlite3.Error) as error:
        fail(printable(error))


def _report(manifest: "Manifest", done: str, place: Path, as_json: bool) -> None:
    count, events = len(manifest.workspaces), sum(manifest.workspaces.values())
    if as_json:
        print_json(manifest)
    else:
        print_text(f"{done} {count} workspace{'s' * (count != 1)}, {events} events, to {place}.")
    for slug, problem in manifest.damaged.items():
        remark(f"{slug} is damaged, and was copied as it is: {problem}")
    if manifest.damaged:
        raise typer.Exit(1)
