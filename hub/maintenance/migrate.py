"""Copies a data folder into a cluster's database and blob store."""

import asyncio
import sqlite3
from collections.abc import Callable
from typing import TYPE_CHECKING

from sqlalchemy import Connection

from hub.backends import database_config, shared_blobs
from hub.config import ADMIN_TOKEN_FILE, JWT_SECRET_FILE, HubSettings
from hub.errors import StorageError
from hub.hosting.loading import load_extensions
from hub.maintenance.database import in_database
from hub.storage import DataFolder
from hub.storage.blob_checks import MISSING, hashes_in, missing_from
from hub.storage.blob_copying import copy_blob

if TYPE_CHECKING:
    from hub.storage.postgres.folder_import import Moved

_VARIABLES = {ADMIN_TOKEN_FILE: "HUB_TOKEN", JWT_SECRET_FILE: "HUB_JWT_SECRET"}


def migrate(settings: HubSettings, remark: Callable[[str], None]) -> tuple["Moved", list[str]]:
    """Returns what was copied, and what the operator must still do."""
    folder = DataFolder(settings.data)

    def move(connection: Connection) -> "Moved":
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
        if settings.blobs is not None:  # First, so that the database never names a missing blob.
            asyncio.run(_copy_blobs(folder, hashes, settings))
        moved = in_database(settings, move)
        moved.blobs = 0 if settings.blobs is None else len(hashes)
    finally:
        folder.release()
    advice = []
    if given := [variable for name, variable in _VARIABLES.items() if name not in moved.secrets]:
        advice.append(
            f"Give every server the {' and '.join(given)} that the hub had: the folder has none."
        )
    if hashes and settings.blobs is None:
        advice.append(
            f"The blobs stay in {folder.blobs}: keep it, and give it to every server as --blobs."
        )
    return moved, advice


async def _copy_blobs(folder: DataFolder, hashes: list[str], settings: HubSettings) -> None:
    database_config(settings)
    target = shared_blobs(settings)
    try:
        for hash in hashes:
            await copy_blob(folder.blobs, hash, target)
    finally:
        await target.close()
