"""A data folder as one ZIP file, and back. Everything here blocks.

A backup needs nothing of a running hub. A log only grows, so its whole commands up to any point
are a state that it has been in; SQLite copies itself. Caches are left out.
"""

import os
import re
import shutil
import sqlite3
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

import msgspec

from hub.storage import catalog, durable, recovery, side_tables
from hub.storage.blob_checks import MISSING, damage_to, hashes_in, missing_from
from hub.storage.blob_store import META, name_of
from hub.storage.data_folder import FORMAT_FILE, LOCK_FILE, DataFolder, DataFolderError
from hub.storage.event_log import LogDamage
from hub.storage.file_history import FileHistory
from hub.storage.keyframes import Keyframes
from hub.storage.log_lines import BadLine, decode_line, is_sealed, may_be_torn
from hub.storage.snapshot_file import BadSnapshot, Saved, read_snapshot, write_snapshot
from hub_protocol.errors import excerpt
from hub_protocol.values import SLUG_PATTERN

FORMAT = 2
MANIFEST = "backup.json"

_SECRETS = ("admin-token", "jwt-secret")
_MEMBER = re.compile(
    rf"(workspaces/{SLUG_PATTERN}|retired/{SLUG_PATTERN}\.[0-9a-f.]+)"
    r"/(events\.jsonl|meta\.json|snapshot\.json)|format\.json|side\.sqlite|admin-token|jwt-secret"
    r"|blobs/[0-9a-f]{2}/[0-9a-f]{62}(\.meta)?"
)
_MAX_MANIFEST_BYTES = 64 * 1024 * 1024
_BLOCK = 1024 * 1024


class Manifest(msgspec.Struct):
    """`workspaces` has the version of each. `damaged` says what is wrong with any that is."""

    format: int
    created_at: float
    workspaces: dict[str, int]
    damaged: dict[str, str]
    blobs: int = 0


def back_up(folder: DataFolder, target: Path) -> Manifest:
    """The file appears whole or not at all. Only its owner may read it, as it holds the secrets."""
    folder.check_exists()
    manifest = Manifest(FORMAT, time.time(), {}, {})
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".hub-backup-") as scratch:
        draft = Path(scratch, "backup.zip")
        draft.touch(0o600)
        with draft.open("wb") as file:
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as out:
                for slug in catalog.slugs(folder.workspaces):
                    _add_workspace(out, folder.workspaces / slug, manifest)
                # These come second, so that a workspace deleted meanwhile is in one of the two.
                for retired in sorted(folder.retired.glob("*/")):
                    _add_workspace(out, retired, Manifest(FORMAT, 0, {}, {}))
                try:
                    _add_side_tables(out, folder.path / side_tables.FILE, Path(scratch, "side"))
                except sqlite3.DatabaseError as error:
                    if isinstance(error, sqlite3.OperationalError):
                        raise
                    manifest.damaged[f"./{side_tables.FILE}"] = str(error)
                    out.write(folder.path / side_tables.FILE, side_tables.FILE)
                _add_blobs(out, folder.blobs, manifest)  # After all that may name one.
                for hash in missing_from(folder):
                    manifest.damaged[f"{folder.blobs.name}/{name_of(hash)}"] = MISSING
                for name in (FORMAT_FILE, *_SECRETS):
                    with suppress(FileNotFoundError):
                        out.write(folder.path / name, name)
                out.writestr(MANIFEST, msgspec.json.encode(manifest))
            file.flush()
            durable.sync(file.fileno())
        draft.replace(target)
    durable.sync_folder(target.parent)
    return manifest


def restore(source: Path, folder: DataFolder, *, replace: bool) -> tuple[Manifest, Path | None]:
    """Nothing in the folder changes until all of the backup has been read and replayed.

    Also returns where the folder's former content went.
    """
    folder.lock()
    try:
        former = [each for each in folder.path.iterdir() if _is_content(each.name)]
        if former and not replace:
            raise DataFolderError(
                f"{folder.path} is not empty. Choose another folder with --data, or set its "
                "content aside with --replace"
            )
        # Inside the folder, as that may be a mounted volume with nothing writable beside it.
        with tempfile.TemporaryDirectory(dir=folder.path, prefix=".restoring-") as scratch:
            manifest = _unpack(source, Path(scratch))
            aside = folder.path / f"replaced-{time.time_ns()}" if former else None
            if aside is not None:
                aside.mkdir()
                for each in former:
                    each.rename(aside / each.name)
            for each in list(Path(scratch).iterdir()):
                each.rename(folder.path / each.name)
        durable.sync_folder(folder.path)
        return manifest, aside
    finally:
        folder.release()


def _is_content(name: str) -> bool:
    return name not in (LOCK_FILE, "lost+found") and not name.startswith(
        ("replaced-", ".restoring-")
    )


def _add_workspace(archive: ZipFile, workspace: Path, manifest: Manifest) -> None:
    name = f"{workspace.parent.name}/{workspace.name}"
    if not _MEMBER.fullmatch(f"{name}/{catalog.LOG}"):
        return
    try:
        log = (workspace / catalog.LOG).open("rb")
    except FileNotFoundError:
        if workspace.exists():
            manifest.damaged[workspace.name] = f"{catalog.LOG} is missing"
        return
    with log:
        reached = _snapshot_version(workspace)  # Read first, so that a sound log has got there.
        with suppress(FileNotFoundError):
            archive.write(workspace / catalog.META, f"{name}/{catalog.META}")
        with archive.open(f"{name}/{catalog.LOG}", "w", force_zip64=True) as member:
            manifest.workspaces[workspace.name] = 0
            try:
                for version, content in _whole_commands(log):
                    member.write(content)
                    manifest.workspaces[workspace.name] = version
            except LogDamage as damage:  # An operator may yet mend it, so all of it is kept.
                manifest.damaged[workspace.name] = str(damage)
                shutil.copyfileobj(log, member)
    if reached > manifest.workspaces[workspace.name]:
        problem = f"{recovery.SNAPSHOT} is at version {reached}: the log has lost events"
        manifest.damaged.setdefault(workspace.name, problem)
        archive.write(workspace / recovery.SNAPSHOT, f"{name}/{recovery.SNAPSHOT}")


def _snapshot_version(workspace: Path) -> int:
    try:
        return read_snapshot(workspace / recovery.SNAPSHOT, only=()).position.version
    except (BadSnapshot, OSError):
        return 0


def _whole_commands(log: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """Blocks that end with a command, and the version there. Damage leaves `log` after the last."""
    end = os.fstat(log.fileno()).st_size
    block, whole, version, given = bytearray(), 0, 0, 0
    for number, raw in enumerate(iter(log.readline, b""), 1):
        if not raw.endswith(b"\n") and is_sealed(raw + b"\n"):
            raw += b"\n"
        line = None
        try:
            if (line := decode_line(raw)).version != number:
                raise BadLine(f"it holds version {line.version}: lines are missing or repeated")
            if line.digest is None and line.causation_id is None:
                raise BadLine("it ends a command but has no digest")
        except BadLine as problem:
            if line is None and log.tell() >= end and may_be_torn(raw):
                break
            log.seek(given)
            raise LogDamage(number, str(problem)) from None
        block += raw
        if line.digest is not None:
            whole, version = len(block), number
            if log.tell() >= end:
                break
            if whole >= _BLOCK:
                yield version, bytes(block)
                block, whole, given = bytearray(), 0, log.tell()
    yield version, bytes(block[:whole])


def _add_side_tables(archive: ZipFile, path: Path, copy: Path) -> None:
    if path.exists():
        side_tables.copy_sqlite(path, copy)
        archive.write(copy, side_tables.FILE)


def _add_blobs(archive: ZipFile, folder: Path, manifest: Manifest) -> None:
    for hash in hashes_in(folder):
        name, problem = name_of(hash), damage_to(folder, hash)
        with suppress(FileNotFoundError):  # It may have been collected meanwhile.
            for each in (name, name + META):  # Most are compressed already.
                archive.write(folder / each, f"{folder.name}/{each}", ZIP_STORED)
            manifest.blobs += 1
        if problem is not None and (folder / (name + META)).exists():
            manifest.damaged[f"{folder.name}/{name}"] = problem


def _check_blobs(folder: Path, manifest: Manifest) -> None:
    hashes = list(hashes_in(folder))
    if len(hashes) < manifest.blobs:
        raise DataFolderError(f"the backup has only {len(hashes)} of its {manifest.blobs} blobs")
    for hash in hashes:
        if (problem := damage_to(folder, hash)) is not None:
            manifest.damaged[f"{folder.name}/{name_of(hash)}"] = problem


def _unpack(source: Path, into: Path) -> Manifest:
    try:
        with ZipFile(source) as archive:
            manifest = _manifest_of(archive)
            members = [each for each in archive.infolist() if not each.is_dir()]
            if sum(each.file_size for each in members) > shutil.disk_usage(into).free:
                raise DataFolderError(f"there is no room to unpack {source}")
            for member in members:
                if _MEMBER.fullmatch(member.filename):
                    (into / member.filename).parent.mkdir(parents=True, exist_ok=True)
                    with archive.open(member) as content:
                        blocks = iter(partial(content.read, _BLOCK), b"")
                        durable.write_atomically(into / member.filename, blocks, private=True)
                elif member.filename != MANIFEST:
                    raise BadZipFile(f"it holds {excerpt(member.filename)}, which no backup does")
    except (BadZipFile, zlib.error, EOFError, RuntimeError, msgspec.DecodeError) as error:
        raise DataFolderError(f"{source} is not a whole backup of a hub: {error}") from None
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


def _manifest_of(archive: ZipFile) -> Manifest:
    if MANIFEST not in archive.namelist():
        raise BadZipFile(f"it has no {MANIFEST}")
    with archive.open(MANIFEST) as member:
        content = member.read(_MAX_MANIFEST_BYTES)
    if (found := msgspec.json.decode(content, type=dict).get("format")) not in (1, FORMAT):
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
        write_snapshot(workspace / recovery.SNAPSHOT, Saved(state.freeze(), log.end, state.texts))
        FileHistory(log, Keyframes(workspace), state.meta).state_at(state.version)
