"""`hub verify`, `hub backup` and `hub restore`. They work on the storage, and need no token."""

import sqlite3
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hub.cli.database import in_database
from hub.cli.options import DatabaseOption, DataOption, fail, settings_for
from hub.cli.output import print_json, print_text, printable, remark
from hub.cli.remote import JsonOption
from hub.storage import DataFolder, blob_checks, catalog, verification
from hub.storage.data_folder import StorageError
from hub.storage.verification import Verdict

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from hub.storage.backup import Manifest


def verify(
    context: typer.Context,
    workspaces: Annotated[list[str] | None, typer.Argument(show_default="all")] = None,
    data: DataOption = None,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Replay every log and compare it with its snapshot. The hub may be running."""
    as_json, verdicts = as_json or context.obj["as_json"], []
    settings, bad_blobs = settings_for(data or context.obj["data"], database=database), []

    def verify_each(known: Collection[str], verdict_of: Callable[[str], Verdict]) -> None:
        if unknown := set(workspaces or ()).difference(known):
            raise StorageError(f"there is no workspace {min(unknown)}")
        for slug in workspaces or known:
            verdicts.append(verdict := verdict_of(slug))
            against = f"{verdict.compared} of its snapshots" if verdict.compared else "no snapshot"
            good = f"ok, {verdict.version} events replayed, compared with {against}"
            for line in () if as_json else verdict.problems or [good]:
                print_text(f"{slug}: {line}")

    def verify_database(connection: "Connection") -> None:
        from hub.storage.postgres import schema
        from hub.storage.postgres.verification import live_workspaces, verify

        schema.check_holds_a_hub(connection)
        ids = live_workspaces(connection)
        verify_each(ids, lambda slug: verify(connection, slug, ids[slug]))

    with _explaining():
        if settings.database is not None:
            in_database(settings, verify_database)
        else:
            (folder := DataFolder(settings.data)).check_exists()
            root = folder.workspaces
            verify_each(catalog.slugs(root), lambda slug: verification.verify(root / slug))
            for hash, problem in () if workspaces else blob_checks.problems_in(folder):
                bad_blobs.append(hash)
                remark(f"blob {hash}: {problem}")
    if as_json:
        print_json(verdicts)
    if bad := sum(bool(each.problems) for each in verdicts):
        fail(f"{bad} of {len(verdicts)} workspaces did not verify")
    if bad_blobs:
        fail(f"{len(bad_blobs)} of the blobs did not verify")


def backup(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="The ZIP file to write.")],
    force: Annotated[bool, typer.Option("--force", help="Overwrite the file.")] = False,
    data: DataOption = None,
    as_json: JsonOption = False,
) -> None:
    """Copy the logs, blobs, side tables and secrets into one file. The hub may be running."""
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
    settings = settings_for(data or context.obj["data"])
    if settings.database is not None:
        fail("HUB_DATABASE is set: a cluster takes pg_dump and pg_restore. Or name a --data folder")
    with _explaining():
        yield DataFolder(settings.data)


@contextmanager
def _explaining() -> Iterator[None]:
    try:
        yield
    except (StorageError, OSError, sqlite3.Error) as error:
        fail(printable(error))


def _report(manifest: "Manifest", done: str, place: Path, as_json: bool) -> None:
    count, events = len(manifest.workspaces), sum(manifest.workspaces.values())
    if as_json:
        print_json(manifest)
    else:
        content = f"{count} workspace{'s' * (count != 1)}, {events} events, "
        if manifest.blobs:
            content += f"{manifest.blobs} blob{'s' * (manifest.blobs != 1)}, "
        print_text(f"{done} {content}to {place}.")
    for slug, problem in manifest.damaged.items():
        remark(f"{slug} is damaged, and was copied as it is: {problem}")
    if manifest.damaged:
        raise typer.Exit(1)
