"""Writes that survive a power cut."""

import errno
import fcntl
import os
from collections.abc import Iterable
from pathlib import Path

# How a volume, such as a network share, says that it has no F_FULLFSYNC. After any other error an
# fsync could report success for pages that were lost.
_UNSUPPORTED = (errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOTTY, errno.EINVAL, errno.ENOSYS)


def sync(descriptor: int) -> None:
    """Return once the file's content is on the disk itself, or as near as its volume allows."""
    if hasattr(fcntl, "F_FULLFSYNC"):  # On macOS, fsync stops at the drive's cache.
        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Make the names in a folder durable; syncing a file does not."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        sync(descriptor)
    finally:
        os.close(descriptor)


def write_atomically(path: Path, chunks: Iterable[bytes], *, private: bool = False) -> None:
    """Replace a file so that a reader, or a crash, finds all of the old or all of the new."""
    draft = path.with_name(path.name + ".tmp")
    mode = 0o600 if private else 0o666
    try:
        draft.unlink(missing_ok=True)
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.writelines(chunks)
            file.flush()
            sync(file.fileno())
        draft.replace(path)
    except OSError:
        draft.unlink(missing_ok=True)
        raise
    sync_folder(path.parent)
