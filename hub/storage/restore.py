"""Brings a backup back into a data folder. Everything here blocks."""

import logging
import shutil
import stat
import time
import zlib
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from zipfile import BadZipFile, ZipFile, ZipInfo

import msgspec

from hub.errors import DataFolderError
from hub.storage import catalog, drafts, durable, recovery
from hub.storage.backup_format import (
    BLOCK,
    CORE_MEMBER,
    FILES_PREFIX,
    FORMAT,
    MANIFEST,
    Manifest,
    is_content,
    is_extension_path,
)
from hub.storage.blob_checks import damage_to, hashes_in
from hub.storage.blob_store import name_of
from hub.storage.data_folder import RESERVE_FILE, DataFolder
from hub.storage.event_log import LogDamage
from hub.storage.file_history import FileHistory
from hub.storage.keyframes import Keyframes
from hub.storage.revocation_copying import carry_over
from hub.storage.snapshot_file import Saved, write_snapshot
from hub_protocol.errors import excerpt

logger = logging.getLogger(__name__)

_MAX_MANIFEST_BYTES = 64 * 1024 * 1024


def restore(
    source: Path, folder: DataFolder, *, replace: bool, warn: Callable[[str], None] = logger.warning
) -> tuple[Manifest, Path | None]:
    """Nothing in the folder changes until all of the backup has been read and replayed.

    Also returns where the folder's former content went.
    """
    folder.lock()
    try:
        if _content_of(folder) and not replace:
            raise DataFolderError(
                f"{folder.path} is not empty. Choose another folder with --data, or set its "
                "content aside with --replace"
            )
        # Inside the folder, as that may be a mounted volume with nothing writable beside it.
        with drafts.draft_folder(drafts.RESTORE, folder.path, folder.path) as scratch:
            manifest = _unpack(source, scratch)
            warnings = carry_over(folder, DataFolder(scratch), manifest.created_at)
            former = _content_of(folder)
            aside = folder.path / f"replaced-{time.time_ns()}" if former else None
            if aside is not None:
                aside.mkdir()
                for each in former:
                    each.rename(aside / each.name)
            # The revocations first, so that a crash cannot leave the rest without them.
            for each in sorted(scratch.iterdir(), key=lambda it: it.name != RESERVE_FILE):
                each.rename(folder.path / each.name)
        durable.sync_folder(folder.path)
        for warning in warnings:
            warn(warning)
        return manifest, aside
    finally:
        folder.release()


def _content_of(folder: DataFolder) -> list[Path]:
    return [each for each in folder.path.iterdir() if is_content(each.name)]


def _check_blobs(folder: Path, manifest: Manifest) -> None:
    hashes = list(hashes_in(folder))
    if len(hashes) < manifest.blobs:
        raise DataFolderError(f"the backup has only {len(hashes)} of its {manifest.blobs} blobs")
    for hash in hashes:
        if (problem := damage_to(folder, hash)) is not None:
            manifest.damaged[f"{folder.name}/{name_of(hash)}"] = problem


def _unpack(source: Path, into: Path) -> Manifest:
    files: list[Path] = []
    try:
        with ZipFile(source) as archive:
            manifest = _manifest_of(archive)
            members = [each for each in archive.infolist() if not each.is_dir()]
            if sum(each.file_size for each in members) > shutil.disk_usage(into).free:
                raise DataFolderError(f"There is not enough disk space to unpack {source}.")
            for member in members:
                if CORE_MEMBER.fullmatch(member.filename):
                    (into / member.filename).parent.mkdir(parents=True, exist_ok=True)
                    with archive.open(member) as content:
                        blocks = iter(partial(content.read, BLOCK), b"")
                        durable.write_atomically(into / member.filename, blocks, private=True)
                elif (path := _extension_path(member)) is not None:
                    _unpack_extension_file(archive, member, into / path)
                    files.append(path)
                elif member.filename != MANIFEST:
                    raise BadZipFile(f"it holds {excerpt(member.filename)}, which no backup does")
    except (BadZipFile, zlib.error, EOFError, RuntimeError, msgspec.DecodeError) as error:
        raise DataFolderError(f"{source} is not a whole backup of a hub: {error}") from None
    if len(files) < manifest.files:
        raise DataFolderError(
            f"the backup has only {len(files)} of its {manifest.files} other files"
        )
    for parent in {parent for path in files for parent in path.parents}:
        durable.sync_folder(into / parent)
    unpacked = DataFolder(into)
    unpacked.workspaces.mkdir(exist_ok=True)
    unpacked.read_format()
    present = set(catalog.slugs(unpacked.workspaces))
    for slug in manifest.workspaces.keys() - manifest.damaged.keys():
        if slug not in present:
            raise DataFolderError(f"{source} lacks the workspace {excerpt(slug)}")
        _replay(unpacked.workspaces / slug, manifest)
    _check_blobs(unpacked.blobs, manifest)
    for each in filter(Path.exists, (unpacked.workspaces, unpacked.retired, unpacked.blobs)):
        durable.sync_folder(each)
    return manifest


def _extension_path(member: ZipInfo) -> Path | None:
    path = member.filename.removeprefix(FILES_PREFIX)
    return Path(path) if path != member.filename and is_extension_path(path) else None


def _unpack_extension_file(archive: ZipFile, member: ZipInfo, path: Path) -> None:
    """It always becomes a regular file that only its owner can read, whatever the ZIP says."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch(0o700 if member.external_attr >> 16 & stat.S_IXUSR else 0o600, exist_ok=False)
    with archive.open(member) as source, path.open("wb") as target:
        shutil.copyfileobj(source, target, BLOCK)
        target.flush()
        durable.sync(target.fileno())


def _manifest_of(archive: ZipFile) -> Manifest:
    if MANIFEST not in archive.namelist():
        raise BadZipFile(f"it has no {MANIFEST}")
    with archive.open(MANIFEST) as member:
        content = member.read(_MAX_MANIFEST_BYTES)
    if (found := msgspec.json.decode(content, type=dict).get("format")) not in range(1, FORMAT + 1):
        raise DataFolderError(f"the backup is in format {found}. Upgrade Canvas Hub")
    return msgspec.json.decode(content, type=Manifest)


def _replay(workspace: Path, manifest: Manifest) -> None:
    """It also makes the snapshot and the keyframes, so that the hub starts at full speed."""
    slug = workspace.name
    try:
        log, state, _ = recovery.recover(workspace)
    except LogDamage as damage:
        manifest.damaged[slug] = str(damage)
        return
    with closing(log):
        if state.version != (listed := manifest.workspaces[slug]):
            raise DataFolderError(f"the backup has {slug} at version {state.version}, not {listed}")
        write_snapshot(workspace / recovery.SNAPSHOT, Saved.of(state, log.end))
        FileHistory(log, Keyframes(workspace), state.meta).state_at(state.version)
