"""The scratch folders of backups and restores. Everything here blocks.

A draft may hold secrets that were deleted since, so one that a killed process left is removed.
Its maker holds a lock in it, which the OS drops with the process. A draft outside the data folder
has a note there with its path, so that the next start finds it.
"""

import fcntl
import logging
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hub.storage.durable import write_atomically

logger = logging.getLogger(__name__)

BACKUP = ".hub-backup-"
RESTORE = ".restoring-"
PREFIXES = (BACKUP, RESTORE)

_LOCK = "lock"
_CONTENT = "content"
_NOTE = ".path"
# Older releases took no lock, and some volumes have none. There, only a long silence tells.
_SILENCE_SECONDS = 24 * 3600
_START_SECONDS = 5.0


@contextmanager
def draft_folder(prefix: str, parent: Path, data: Path) -> Iterator[Path]:
    """An empty, private folder below `parent`, for work on the data folder `data`."""
    _remove_abandoned_of(data)
    _remove_abandoned_in(parent)
    draft = Path(tempfile.mkdtemp(prefix=prefix, dir=parent)).absolute()
    note = data / f"{draft.name}{_NOTE}"
    with ExitStack() as stack:
        stack.callback(_remove_note, note)
        stack.callback(shutil.rmtree, draft, ignore_errors=True)
        lock = stack.enter_context((draft / f"{_LOCK}.new").open("xb"))
        with suppress(OSError):  # It gets its name once it is held, so it is never seen free.
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            Path(lock.name).rename(draft / _LOCK)
        if draft.parent != data:
            with suppress(OSError):  # A full or read-only data folder must not stop a backup.
                write_atomically(note, [os.fsencode(draft)])
        (draft / _CONTENT).mkdir()
        stack.callback(shutil.rmtree, draft / _CONTENT, ignore_errors=True)
        yield draft / _CONTENT


def is_in_draft(path: Path) -> bool:
    return any(part.startswith(PREFIXES) for part in path.parts)


def remove_at_start(data: Path) -> None:
    """For the holder of the data folder's lock. No restore runs without that lock."""
    for draft in data.glob(f"{RESTORE}*"):
        shutil.rmtree(draft, ignore_errors=True)
    # A backup may have been killed because its volume hangs, which must not stop the start.
    removal = threading.Thread(target=_remove_abandoned_of, args=(data,), daemon=True)
    removal.start()
    removal.join(_START_SECONDS)


def _remove_abandoned_of(data: Path) -> None:
    _remove_abandoned_in(data)
    for note in _named_as_drafts(data):
        if note.suffix == _NOTE:
            with suppress(OSError, ValueError):
                draft = Path(os.fsdecode(note.read_bytes()))
                if draft.name == note.stem:  # A damaged note must not name anything else.
                    _remove_if_abandoned(draft)
                if draft.name != note.stem or not draft.exists():
                    _remove_note(note)


def _remove_abandoned_in(parent: Path) -> None:
    for draft in _named_as_drafts(parent):
        _remove_if_abandoned(draft)


def _named_as_drafts(parent: Path) -> list[Path]:
    try:
        return [each for each in parent.iterdir() if each.name.startswith(PREFIXES)]
    except OSError:  # One may be allowed to write to a folder, and not to list it.
        return []


def _remove_if_abandoned(draft: Path) -> None:
    try:
        if draft.is_symlink() or not draft.is_dir() or not _is_abandoned(draft):
            return
    except OSError:  # It is in use, another user's, or gone already.
        return
    shutil.rmtree(draft / _CONTENT, ignore_errors=True)  # First, in case this is killed too.
    shutil.rmtree(draft, ignore_errors=True)
    if os.path.lexists(draft):
        logger.warning("Cannot remove the abandoned draft %s, which may hold secrets.", draft)


def _is_abandoned(draft: Path) -> bool:
    try:
        lock = os.open(draft / _LOCK, os.O_RDWR | os.O_NOFOLLOW)
    except FileNotFoundError:
        changed_at = max(each.lstat().st_mtime for each in (draft, *draft.rglob("*")))
        return time.time() - changed_at > _SILENCE_SECONDS
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    finally:
        os.close(lock)
    return True


def _remove_note(note: Path) -> None:
    with suppress(OSError):
        note.unlink()
