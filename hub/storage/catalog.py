"""Workspaces as folders: making, naming, listing and retiring them. Everything here blocks."""

import hashlib
import logging
import shutil
import time
from pathlib import Path

import msgspec

from hub.storage.durable import sync_folder, write_atomically
from hub_protocol.values import is_slug

logger = logging.getLogger(__name__)

LOG = "events.jsonl"
META = "meta.json"


class StoredMeta(msgspec.Struct, omit_defaults=True):
    """`key` is the idempotency key of the call that made the workspace."""

    title: str
    created_at: float
    key: str | None = None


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
        logger.warning("%s: using the slug as the title: %s", folder / META, error)
        return StoredMeta(title=folder.name, created_at=0.0)


def retitle(folder: Path, title: str) -> None:
    _write_meta(folder, msgspec.structs.replace(read_meta(folder), title=title))


def slugs(workspaces: Path) -> list[str]:
    return sorted(
        each.name for each in workspaces.iterdir() if is_slug(each.name) and each.is_dir()
    )


def was_retired(slug: str, retired: Path, key: str) -> bool:
    return any(retired.glob(f"{slug}.*{_mark_of(key)}"))


def retire(folder: Path, retired: Path, key: str | None) -> None:
    """Free the slug and keep the history."""
    retired.mkdir(exist_ok=True)
    sync_folder(retired.parent)
    aside = folder.rename(retired / f"{folder.name}.{time.time_ns()}{_mark_of(key)}")
    sync_folder(retired)
    sync_folder(folder.parent)
    logger.info("deleted workspace %s; its files are in %s", folder.name, aside)


def _mark_of(key: str | None) -> str:
    """An idempotency key goes into the folder's name, so that one rename records both."""
    return "" if key is None else f".{hashlib.blake2s(key.encode(), digest_size=12).hexdigest()}"


def _write_meta(folder: Path, meta: StoredMeta) -> None:
    write_atomically(folder / META, [msgspec.json.encode(meta), b"\n"])
