"""`hub verify`, `backup`, `restore` and `migrate`. They work on the storage, and need no token."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hub.cli.options import (
    BlobsOption,
    DatabaseOption,
    DataOption,
    fail,
    load_settings,
    require_posix,
    settings_for,
)
from hub.cli.output import print_json, print_text, printable, remark
from hub.cli.remote import JsonOption
from hub.config import HubSettings, SettingsError
from hub.errors import StorageError
from hub_protocol import HubError

if TYPE_CHECKING:
    from hub.maintenance.backup import Manifest


def verify(
    context: typer.Context,
    workspaces: Annotated[list[str] | None, typer.Argument(show_default="all")] = None,
    data: DataOption = None,
    database: DatabaseOption = None,
    as_json: JsonOption = False,
) -> None:
    """Replay every log and compare it with its snapshot. The hub may be running."""
    require_posix("`hub verify`")
    from hub.maintenance.verify import VerificationResult, blob_problems, verify_workspaces

    as_json, results = as_json or context.obj["as_json"], []
    settings, bad_blobs = settings_for(data or context.obj["data"], database=database), []

    def report(slug: str, result: VerificationResult) -> None:
        results.append(result)
        against = f"{result.compared} of its snapshots" if result.compared else "no snapshot"
        good = f"ok, {result.version} events replayed, compared with {against}"
        for line in () if as_json else result.problems or [good]:
            print_text(f"{slug}: {line}")

    with _explaining():
        verify_workspaces(settings, workspaces or (), report)
        for hash, problem in () if workspaces else blob_problems(settings):
            bad_blobs.append(hash)
            remark(f"blob {hash}: {problem}")
    if as_json:
        print_json(results)
    if bad := sum(bool(each.problems) for each in results):
        fail(f"{bad} of {len(results)} workspaces did not verify")
    if bad_blobs:
        fail(f"{len(bad_blobs)} of the blobs did not verify")


def backup(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="The ZIP file to write.")],
    force: Annotated[bool, typer.Option("--force", help="Overwrite the file.")] = False,
    data: DataOption = None,
    as_json: JsonOption = False,
) -> None:
    """Copy the logs, blobs, secrets and all other data into one file. The hub may be running."""
    require_posix("`hub backup`")
    from hub.maintenance.backup import back_up

    if file.is_dir():
        fail(f"{file} is a folder: name a file, such as {file / 'hub.zip'}")
    if not file.parent.is_dir():
        fail(f"there is no folder {file.parent}")
    if file.exists() and not force:
        fail(f"{file} exists: choose another name, or overwrite it with --force")
    with _explaining():
        manifest = back_up(_folder_settings(context, data), file)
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
    require_posix("`hub restore`")
    from hub.maintenance.backup import restore

    if not file.is_file():
        fail(f"there is no file {file}")
    settings = _folder_settings(context, data)
    with _explaining():
        manifest, aside = restore(settings, file, replace=replace, warn=remark)
    if aside is not None:
        remark(f"What the folder held is in {aside}.")
    folder = settings.data.expanduser().absolute()
    _report(manifest, "Restored", folder, as_json or context.obj["as_json"])


def migrate(
    context: typer.Context,
    data: DataOption = None,
    database: DatabaseOption = None,
    blobs: BlobsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Copy a stopped hub's data folder into an empty PostgreSQL database, and verify the copy."""
    require_posix("`hub migrate`")
    from hub.maintenance.migrate import migrate

    data = data or context.obj["data"]
    settings = load_settings(HubSettings, data=data, database=database, blobs=blobs)
    if settings.database is None:
        fail("name the database to copy into, as --database or HUB_DATABASE")
    with _explaining():
        moved, advice = migrate(settings, remark)
    if as_json or context.obj["as_json"]:
        print_json(moved)
    else:
        count, events = len(moved.workspaces), sum(moved.workspaces.values())
        print_text(
            f"Copied and verified {count} workspace{'s' * (count != 1)} with {events} events, "
            f"{moved.retired} deleted, {moved.blobs} blobs, "
            f"and {sum(moved.rows.values())} rows of side tables."
        )
    for line in advice:
        remark(line)


def _folder_settings(context: typer.Context, data: Path | None) -> HubSettings:
    settings = settings_for(data or context.obj["data"])
    if settings.database is not None:
        fail(
            "HUB_DATABASE is set, but this command works only on a data folder. For a cluster, "
            "use pg_dump and pg_restore. For a folder, name it with --data."
        )
    return settings


@contextmanager
def _explaining() -> Iterator[None]:
    try:
        yield
    except (StorageError, SettingsError, HubError, OSError, sqlite3.Error) as error:
        fail(printable(error))


def _report(manifest: "Manifest", done: str, target: Path, as_json: bool) -> None:
    count, events = len(manifest.workspaces), sum(manifest.workspaces.values())
    if as_json:
        print_json(manifest)
    else:
        content = f"{count} workspace{'s' * (count != 1)}, {events} events, "
        if manifest.blobs:
            content += f"{manifest.blobs} blob{'s' * (manifest.blobs != 1)}, "
        if manifest.files:
            content += f"{manifest.files} other file{'s' * (manifest.files != 1)}, "
        print_text(f"{done} {content}to {target}.")
    for slug, problem in manifest.damaged.items():
        remark(f"{slug} is damaged, and was copied as it is: {problem}")
    for what, problem in manifest.left_out.items():
        remark(f"The backup does not include {what}: {problem}")
    if manifest.damaged or manifest.left_out:
        raise typer.Exit(1)
