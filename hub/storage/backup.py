"""Writes a data folder as one ZIP file. Everything here blocks.

A backup needs nothing of a running hub. An open log only grows, so its whole commands up to any
point are a state that it has been in; SQLite copies itself. Caches are left out.
"""

import os
import shutil
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

import msgspec

from hub.storage import catalog, drafts, durable, recovery, side_tables
from hub.storage.backup_format import (
    BLOCK,
    CORE_MEMBER,
    FILES_PREFIX,
    FORMAT,
    MANIFEST,
    SECRETS,
    Manifest,
    is_extension_path,
)
from hub.storage.blob_checks import MISSING, damage_to, hashes_in, missing_from
from hub.storage.blob_store import META, name_of
from hub.storage.data_folder import FORMAT_FILE, DataFolder
from hub.storage.event_log import LogDamage
from hub.storage.log_head import BAD_START, HEAD_BYTES, NO_EVENT, decode_head
from hub.storage.log_lines import BadLine, decode_line, is_sealed, may_be_torn
from hub.storage.revocation_copying import copy_with_revocations
from hub.storage.snapshot_file import BadSnapshot, read_snapshot


def back_up(
    folder: DataFolder,
    target: Path,
    extension_paths: Iterable[Path] = (),
    left_out: Mapping[str, str] | None = None,
) -> Manifest:
    """The file appears whole or not at all. Only its owner may read it, as it holds the secrets.

    `extension_paths` are more files or folders to include. `left_out` is added to the manifest.
    """
    folder.check_exists()
    manifest = Manifest(FORMAT, time.time(), {}, {}, left_out=dict(left_out or {}))
    with drafts.draft_folder(drafts.BACKUP, target.parent, folder.path) as scratch:
        draft = scratch / "backup.zip"
        draft.touch(0o600)
        with draft.open("wb") as file:
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as out:
                for slug in catalog.slugs(folder.workspaces):
                    _add_workspace(out, folder.workspaces / slug, manifest)
                # These come second, so that a workspace deleted meanwhile is in one of the two.
                for retired in sorted(folder.retired.glob("*/")):
                    _add_workspace(out, retired, Manifest(FORMAT, 0, {}, {}))
                try:
                    _add_side_tables(out, folder.path / side_tables.FILE, scratch / "side")
                except sqlite3.DatabaseError as error:
                    if isinstance(error, sqlite3.OperationalError):
                        raise
                    manifest.damaged[f"./{side_tables.FILE}"] = str(error)
                    out.write(folder.path / side_tables.FILE, side_tables.FILE)
                _add_extension_files(out, folder.path, extension_paths, manifest)
                _add_blobs(out, folder.blobs, manifest)  # After all that may name one.
                for hash in missing_from(folder):
                    manifest.damaged[f"{folder.blobs.name}/{name_of(hash)}"] = MISSING
                for name in (FORMAT_FILE, *SECRETS):
                    with suppress(FileNotFoundError):
                        out.write(folder.path / name, name)
                out.writestr(MANIFEST, msgspec.json.encode(manifest))
            file.flush()
            durable.sync(file.fileno())
        draft.replace(target)
    durable.sync_folder(target.parent)
    return manifest


def _add_workspace(archive: ZipFile, workspace: Path, manifest: Manifest) -> None:
    name = f"{workspace.parent.name}/{workspace.name}"
    if not CORE_MEMBER.fullmatch(f"{name}/{catalog.LOG}"):
        return
    reached = _snapshot_version(workspace)  # Read first, so that a sound log has got there.
    try:
        log = (workspace / catalog.LOG).open("rb")
    except FileNotFoundError:
        if workspace.exists():
            manifest.damaged[workspace.name] = f"{catalog.LOG} is missing"
        return
    with log:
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
    try:
        head = decode_head(os.pread(log.fileno(), HEAD_BYTES, 0))
    except BadLine as problem:
        raise LogDamage(1, str(problem)) from None
    yield head.start, log.read(min(HEAD_BYTES, head.events_at))
    crc = 0
    while part := log.read(min(BLOCK, head.events_at - log.tell())):
        crc = zlib.crc32(part, crc)
        yield head.start, part
    if crc != head.parts_crc:
        raise LogDamage(1, BAD_START)
    block, whole, version, given = bytearray(), 0, head.start, log.tell()
    for number, raw in enumerate(iter(log.readline, b""), head.start + 1):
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
            if whole >= BLOCK:
                yield version, bytes(block)
                block, whole, given = bytearray(), 0, log.tell()
    if head.start and version == head.start:
        log.seek(given)
        raise LogDamage(version + 1, NO_EVENT)
    yield version, bytes(block[:whole])


def _add_side_tables(archive: ZipFile, path: Path, copy: Path) -> None:
    if path.exists():
        copy_with_revocations(path, copy)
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


def _add_extension_files(
    archive: ZipFile, folder: Path, paths: Iterable[Path], manifest: Manifest
) -> None:
    def leave_out(path: object, problem: object) -> None:
        # A name that is not UTF-8 cannot be written to JSON as it is.
        manifest.left_out[str(path).encode(errors="replace").decode()] = str(problem)

    files: dict[str, Path] = {}
    for path in (folder / each for each in paths):
        if not (path.is_relative_to(folder) and is_extension_path(str(path.relative_to(folder)))):
            leave_out(path, "it is outside the data folder, or is one of the hub's own files")
            continue
        for file in _files_in(path, lambda error: leave_out(error.filename, error.strerror)):
            # Backups may be written into this very folder.
            if not drafts.is_in_draft(file.relative_to(folder)):
                files[f"{FILES_PREFIX}{file.relative_to(folder)}"] = file
    for name, file in sorted(files.items()):
        try:
            name.encode()
            member = ZipInfo.from_file(file, name, strict_timestamps=False)
            source = file.open("rb")
        except FileNotFoundError:
            continue  # It was deleted meanwhile.
        except (OSError, UnicodeEncodeError) as error:
            leave_out(
                file, error.strerror if isinstance(error, OSError) else "its name is not UTF-8"
            )
            continue
        member.compress_type = ZIP_DEFLATED
        with source, archive.open(member, "w", force_zip64=True) as target:
            shutil.copyfileobj(source, target, BLOCK)
        manifest.files += 1


def _files_in(path: Path, on_error: Callable[[OSError], None]) -> Iterator[Path]:
    """Regular files only. A link inside a folder is not followed, as it may lead anywhere."""
    if path.is_file():
        yield path
    elif path.is_dir():
        for parent, _, names in os.walk(path, onerror=on_error):
            files = (Path(parent, name) for name in names)
            yield from (each for each in files if not each.is_symlink() and each.is_file())
