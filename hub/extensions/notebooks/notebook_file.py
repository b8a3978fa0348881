"""One notebook's file, with its lock and its merge base. It blocks."""

import fcntl
import glob
import os
import stat
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import msgspec

from hub.api.files import write_atomically
from hub.extensions.notebooks.ipynb import check_file_size
from hub.extensions.notebooks.paths import SUFFIX
from hub_protocol import errors
from hub_protocol.errors import excerpt

_FORMAT = 1


class StaleCopyGuard(msgspec.Struct, frozen=True):
    """After a redaction the file carries `mark`, until `expires_at`.

    A file without it was written from an older copy. Its version of the `nodes`, whose cells have
    the `cell_ids` there, must not come back.
    """

    mark: str
    nodes: list[str]
    cell_ids: list[str]
    expires_at: float


class MergeBase(msgspec.Struct, frozen=True):
    """A file as it was when it and its notebook last agreed.

    `cells` are the nodes of its cells, and `rendered` the hash of what we would have written then.
    `cursor` is that position in the workspace's log.
    """

    notebook: str
    cells: list[str]
    rendered: str
    content: bytes
    stamp: str
    cursor: str
    format: int = _FORMAT
    guard: StaleCopyGuard | None = None

    @property
    def live_guard(self) -> StaleCopyGuard | None:
        return self.guard if self.guard and self.guard.expires_at > time.time() else None


class NotebookFile:
    """Hold its `lock` for all but `read`."""

    def __init__(self, path: Path, sync_path: Path) -> None:
        self.path = path
        self._lock, self._base, self._next = (
            sync_path.with_suffix(it) for it in (".lock", ".base", ".next")
        )

    def lock(self) -> BinaryIO | None:
        """None if it is locked already. Give the result to `unlock`."""
        file = self._lock.open("ab")
        with suppress(BlockingIOError, FileNotFoundError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if os.path.samestat(os.fstat(file.fileno()), self._lock.stat()):
                return file
        file.close()
        return None

    def unlock(self, lock: BinaryIO) -> None:
        """A path that was only asked for leaves nothing behind."""
        with lock, suppress(OSError):
            if not self._base.exists():
                self._lock.unlink()

    def read(self) -> bytes | None:
        try:
            found = self.path.stat()
        except FileNotFoundError:
            return None
        if not stat.S_ISREG(found.st_mode):
            raise errors.InvalidFile(f"{excerpt(self.path.name)} is not a regular file.")
        check_file_size(found.st_size)
        return self.path.read_bytes()

    def read_base(self, notebook: str, content: bytes | None) -> MergeBase | None:
        """`content` tells whether a save that was cut off had got as far as the file."""
        if (pending := _read_base(self._next)) is not None and pending.content == content:
            self._next.replace(self._base)
        self._next.unlink(missing_ok=True)
        base = _read_base(self._base)
        return base if base is not None and base.notebook == notebook else None

    def bases(self) -> list[MergeBase]:
        """Also that of a save that was cut off. They may be read without the lock."""
        return [*filter(None, map(_read_base, (self._base, self._next)))]

    def write_base(self, base: MergeBase) -> None:
        write_atomically(self._base, [msgspec.msgpack.encode(base)], private=True)

    def write(self, base: MergeBase, expected: bytes | None) -> bool:
        """False if someone has changed it from `expected` meanwhile."""
        write_atomically(self._next, [msgspec.msgpack.encode(base)], private=True)
        if is_written := self._replace(base.content, expected):
            self._next.replace(self._base)
        return is_written

    def write_unmerged(self, base: MergeBase, content: bytes, expected: bytes | None) -> bool:
        """As `write`, for a file that has changes since its base."""
        if is_written := self._replace(content, expected):
            self.write_base(base)
        return is_written

    def copies(self) -> Iterator[Path]:
        """Jupyter's checkpoint, and the files that were set aside."""
        stem, folder = self.path.stem, self.path.parent
        yield from (folder / ".ipynb_checkpoints").glob(f"{glob.escape(stem)}-checkpoint{SUFFIX}")
        yield from folder.glob(f"{glob.escape(stem)}.conflict-*{SUFFIX}")

    def remove_drafts(self) -> None:
        """Those that a crash has left."""
        for path in self.path, self._base, self._next:
            path.with_name(f"{path.name}.tmp").unlink(missing_ok=True)

    def remove_base(self) -> None:
        self.remove_drafts()
        for path in self._base, self._next:
            path.unlink(missing_ok=True)

    def _replace(self, content: bytes, expected: bytes | None) -> bool:
        if self.read() != expected:
            return False
        self.path.parent.mkdir(parents=True, exist_ok=True)
        mode = None if expected is None else stat.S_IMODE(self.path.stat().st_mode)
        write_atomically(self.path, [content], private=mode is not None)
        if mode is not None:
            self.path.chmod(mode)
        return True

    def rename_as_conflict(self) -> None:
        self.path.rename(self.path.with_suffix(f".conflict-{time.time_ns() // 1000}{SUFFIX}"))


def _read_base(path: Path) -> MergeBase | None:
    with suppress(FileNotFoundError, msgspec.DecodeError):
        base = msgspec.msgpack.decode(path.read_bytes(), type=MergeBase)
        return base if base.format == _FORMAT else None
    return None
