"""`hub migrate`."""

import asyncio
import sqlite3
from typing import TYPE_CHECKING

import typer

from hub.cli.database import in_database
from hub.cli.options import BlobsOption, DatabaseOption, DataOption, fail, load_settings
from hub.cli.output import print_json, print_text, printable, remark
from hub.cli.remote import JsonOption
from hub.config import ADMIN_TOKEN_FILE, JWT_SECRET_FILE, SettingsError
from hub.settings import Settings
from hub.storage import DataFolder
from hub.storage.blob_checks import MISSING, hashes_in, missing_from
from hub.storage.blob_moving import copy_blob
from hub.storage.data_folder import StorageError
from hub_protocol import HubError

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from hub.storage.postgres.folder_import import Moved

_VARIABLES = {ADMIN_TOKEN_FILE: "HUB_TOKEN", JWT_SECRET_FILE: "HUB_JWT_SECRET"}


def migrate(
    context: typer.Context,
    data: DataOption = None,
    database: DatabaseOption = None,
    blobs: BlobsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Copy a stopped hub's data folder into an empty PostgreSQL database, and verify the copy."""
    settings = load_settings(data=data or context.obj["data"], database=database, blobs=blobs)
    if settings.database is None:
        fail("name the database to copy into, as --database or HUB_DATABASE")
    folder = DataFolder(settings.data)

    def move(connection: "Connection") -> "Moved":
        from hub.hosting.loading import load_extensions
        from hub.storage.postgres.folder_import import move_in

        try:
            return move_in(
                connection, folder, list(_VARIABLES), load_extensions(settings).tables(), remark
            )
        except sqlite3.Error as error:
            raise StorageError(f"cannot read the side tables in {folder.path}: {error}") from None

    try:
        folder.check_exists()
        folder.lock()
        hashes = list(hashes_in(folder.blobs))
        for hash in missing_from(folder):
            remark(f"blob {hash}: {MISSING}")
        if settings.blobs is not None:  # First, so that the database never names one in vain.
            asyncio.run(_copy_blobs(folder, hashes, settings))
        moved = in_database(settings, move)
        moved.blobs = 0 if settings.blobs is None else len(hashes)
    except (StorageError, SettingsError, OSError, HubError) as error:
        fail(printable(error))
    finally:
        folder.release()
    if as_json or context.obj["as_json"]:
        print_json(moved)
    else:
        count, events = len(moved.workspaces), sum(moved.workspaces.values())
        print_text(
            f"Copied and verified {count} workspace{'s' * (count != 1)} with {events} events, "
            f"{moved.retired} deleted, {moved.blobs} blobs, "
            f"and {sum(moved.rows.values())} rows of side tables."
        )
    if given := [variable for name, variable in _VARIABLES.items() if name not in moved.secrets]:
        remark(f"Give every node the {' and '.join(given)} that the hub had: the folder has none.")
    if hashes and settings.blobs is None:
        remark(f"The blobs stay in {folder.blobs}: keep it, and give it to every node as --blobs.")


async def _copy_blobs(folder: DataFolder, hashes: list[str], settings: Settings) -> None:
    from hub.backends import database_config, shared_blobs  # Here, as it is slow to load.

    database_config(settings)
    target = shared_blobs(settings)
    try:
        for hash in hashes:
            await copy_blob(folder.blobs, hash, target)
    finally:
        await target.close()
