"""Workspaces as folders: making, naming, listing and retiring them. Everything here blocks."""

import hashlib
import logging
import os
import re
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from hub.storage.durable import sync_folder, write_atomically
from hub_protocol.values import SLUG_PATTERN, is_slug

logger = logging.getLogger(__name__)

LOG = "events.jsonl"
META = "meta.json"
# About what a workspace takes apart from its log.
EMPTY_BYTES = 64 * 1024

_RETIRED_NAME = re.compile(rf"({SLUG_PATTERN})\.([0-9]{{19}})(?:\.([0-9a-f]{{24}}))?")
_EVENT_TIME = re.compile(rb'\n\{"id": ?"(?:[^"\\\n]|\\.)*", ?"ts": ?([0-9]+(?:\.[0-9]+)?),')
_TAIL_BYTES = (4 * 1024, 1024 * 1024)


class StoredMeta(msgspec.Struct, omit_defaults=True):
    """`key` is the idempotency key of the call that made the workspace."""

    title: str
    created_at: float
    key: str | None = None


class Retired(NamedTuple):
    """A deleted workspace. `name` is its store's own for it; `mark` stands for the delete's key."""

    name: str
    slug: str
    meta: StoredMeta
    retired_at: float
    mark: str | None


class StoredLog(NamedTuple):
    """A workspace, deleted or not, with the version and the time of its last event."""

    slug: str
    meta: StoredMeta
    version: int
    ts: float
    retired: Retired | None


def create(folder: Path, title: str | None = None, key: str | None = None) -> None:
    """Make an empty workspace. It appears whole or not at all."""
    draft = folder.with_name(f".new-{folder.name}")  # No slug starts with a dot.
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    write_atomically(draft / LOG, [])
    _write_meta(draft, StoredMeta(title or folder.name, time.time(), key))
    draft.rename(folder)
    sync_folder(folder.parent)
    logger.info("created workspace %s", folder.name)


def read_meta(folder: Path) -> StoredMeta:
    try:
        return msgspec.json.decode((folder / META).read_bytes(), type=StoredMeta)
    except (FileNotFoundError, msgspec.DecodeError, ValueError) as error:
        logger.warning(
            "%s cannot be read, so the workspace's slug is used as its title: %s",
            folder / META,
            error,
        )
        return StoredMeta(title=folder.name, created_at=0.0)


def retitle(folder: Path, title: str) -> None:
    _write_meta(folder, msgspec.structs.replace(read_meta(folder), title=title))


def slugs(workspaces: Path) -> list[str]:
    return sorted(
        each.name for each in workspaces.iterdir() if is_slug(each.name) and each.is_dir()
    )


def was_retired(slug: str, retired: Path, key: str) -> bool:
    names = (_RETIRED_NAME.fullmatch(each.name) for each in retired.glob(f"*.{mark_of(key)}"))
    return any(name and name[1] == slug for name in names)


def list_retired(retired: Path) -> list[Retired]:
    found = filter(None, map(retired_in, retired.glob("*/")))
    return sorted(found, key=lambda each: each.retired_at)


def retired_in(folder: Path) -> Retired | None:
    if (name := _RETIRED_NAME.fullmatch(folder.name)) is None:
        return None
    return Retired(name[0], name[1], read_meta(folder), int(name[2]) / 1e9, name[3])


def log_size(folder: Path) -> int:
    try:
        return (folder / LOG).stat().st_size
    except FileNotFoundError:
        return 0


def retired_size(slug: str, retired: Path) -> int:
    names = (_RETIRED_NAME.fullmatch(each.name) for each in retired.glob(f"{slug}.*"))
    return sum(EMPTY_BYTES + log_size(retired / it[0]) for it in names if it and it[1] == slug)


def erase(folder: Path) -> None:
    """The folder goes last, so that what a crash leaves is still listed, and can be erased."""
    with suppress(FileNotFoundError):
        shutil.rmtree(folder)
    sync_folder(folder.parent)


def retire(folder: Path, retired: Path, key: str | None) -> None:
    """Free the slug and keep the history."""
    retired.mkdir(exist_ok=True)
    sync_folder(retired.parent)
    # An idempotency key goes into the folder's name, so that one rename records both.
    mark = "" if key is None else f".{mark_of(key)}"
    aside = folder.rename(retired / f"{folder.name}.{time.time_ns()}{mark}")
    sync_folder(retired)
    sync_folder(folder.parent)
    logger.info("deleted workspace %s; its files are in %s", folder.name, aside)


def restore(aside: Path, folder: Path) -> None:
    aside.rename(folder)
    sync_folder(folder.parent)
    sync_folder(aside.parent)
    logger.info("restored workspace %s", folder.name)


def changed_at(folder: Path) -> float | None:
    """The time of the last event. The file's own would be that of a restore."""
    with suppress(FileNotFoundError), (folder / LOG).open("rb") as log:
        size = log.seek(0, os.SEEK_END)
        for length in _TAIL_BYTES:
            log.seek(max(size - length, 0))
            if times := _EVENT_TIME.findall(b"\n" * (size <= length) + log.read(length)):
                return float(times[-1])
        return os.fstat(log.fileno()).st_mtime if size else None
    return None


def mark_of(key: str) -> str:
    return hashlib.blake2s(key.encode(), digest_size=12).hexdigest()


def _write_meta(folder: Path, meta: StoredMeta) -> None:
    write_atomically(folder / META, [msgspec.json.encode(meta), b"\n"])
