"""Whether a data folder has its blobs, whole. Everything here blocks. The hub may run."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from hub.storage.blob_store import HASH, META, draft_at, name_of
from hub.storage.data_folder import SIDE_TABLES_FILE, DataFolder
from hub_protocol.errors import StorageUnavailable

MISSING = "a workspace holds it, but it is missing: upload it again"


def hashes_in(folder: Path) -> Iterator[str]:
    for path in sorted(folder.glob(f"??/*{META}")):
        if HASH.fullmatch(hash := path.parent.name + path.stem):
            yield hash


def damage_to(folder: Path, hash: str) -> str | None:
    try:
        is_sound = draft_at(folder / name_of(hash)).hash == hash
    except StorageUnavailable as error:
        return error.message
    return None if is_sound else "its content does not have its hash: upload it again"


def problems_in(folder: DataFolder) -> Iterator[tuple[str, str]]:
    for hash in hashes_in(folder.blobs):
        problem = damage_to(folder.blobs, hash)
        if problem is not None and (folder.blobs / (name_of(hash) + META)).exists():
            yield hash, problem
    yield from ((hash, MISSING) for hash in missing_from(folder))


def missing_from(folder: DataFolder) -> list[str]:
    lacking = _held(folder).difference(hashes_in(folder.blobs))
    return sorted(lacking and lacking & _held(folder))  # Unless it was collected meanwhile.


def _held(folder: DataFolder) -> set[str]:
    """None by side tables that are too old to have them, or are damaged."""
    if (path := folder.path / SIDE_TABLES_FILE).exists():
        with closing(sqlite3.connect(path)) as tables, suppress(sqlite3.DatabaseError):
            return {hash for (hash,) in tables.execute("SELECT hash FROM blob_holdings")}
    return set()
