"""The notebooks folder, with a subfolder for each workspace that no path can leave. It blocks."""

import fcntl
import hashlib
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import BinaryIO

import msgspec

from hub.api import WorkspaceKey
from hub.api.files import write_atomically
from hub.extensions.notebooks.ipynb import check_file_size
from hub.extensions.notebooks.paths import SUFFIX, checked_path
from hub_protocol import errors
from hub_protocol.errors import excerpt

MAX_LISTED = 5000

_FORMAT = 1

FileSignature = tuple[int, int, int] | None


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


@contextmanager
def file_errors(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise errors.InvalidFile(
            f"The hub cannot use the file {excerpt(path)}: {error.strerror}."
        ) from None


class NotebookFolder:
    def __init__(self, root: Path) -> None:
        self._root = root.expanduser().absolute()

    def slugs(self) -> set[str]:
        with suppress(OSError):
            return {each.name for each in self._root.iterdir()}
        return set()

    def workspace_folder(self, workspace_key: WorkspaceKey) -> Path:
        """The files of a deleted workspace are moved to .deleted when another takes its slug."""
        folder, marker = (
            self._root / workspace_key.workspace,
            self._sync_folder(workspace_key) / "born",
        )
        marker.parent.mkdir(parents=True, exist_ok=True)
        with (self._sync_folder(workspace_key) / "lock").open("ab") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            created_at = float(marker.read_text()) if marker.exists() else None
            if created_at != workspace_key.created_at:
                if created_at is not None and folder.exists():
                    (aside := self._root / ".deleted").mkdir(exist_ok=True)
                    folder.rename(
                        aside / f"{workspace_key.workspace}-{created_at:.6f}-{time.time():.0f}"
                    )
                write_atomically(marker, [repr(workspace_key.created_at).encode()])
        folder.mkdir(exist_ok=True)
        return folder.resolve()

    def file(self, workspace_key: WorkspaceKey, path: str) -> "NotebookFile":
        path, folder = checked_path(path), self.workspace_folder(workspace_key)
        if not (real := (folder / path).resolve()).is_relative_to(folder):
            raise errors.ValidationError(
                f"{excerpt(path)} is a link that leads out of the notebooks folder."
            )
        name = hashlib.sha256(f"{workspace_key.created_at!r} {path}".encode()).hexdigest()[:32]
        return NotebookFile(real, self._sync_folder(workspace_key) / name)

    def kernel_folder(self, workspace_key: WorkspaceKey, path: str | None) -> Path:
        """Where a notebook's kernel runs."""
        folder = (
            self.workspace_folder(workspace_key)
            if path is None
            else self.file(workspace_key, path).path.parent
        )
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def signature(self, workspace_key: WorkspaceKey, path: str) -> FileSignature:
        with suppress(OSError, errors.ValidationError):
            found = (self._root / workspace_key.workspace / checked_path(path)).stat()
            return found.st_ino, found.st_size, found.st_mtime_ns
        return None

    def list_files(self, workspace_key: WorkspaceKey) -> list[str]:
        folder = self.workspace_folder(workspace_key)
        paths = (each.relative_to(folder) for each in folder.rglob(f"*{SUFFIX}") if each.is_file())
        shown = (each for each in paths if not any(part[0] == "." for part in each.parts))
        named = (str(PurePosixPath(each)) for each in shown)
        return sorted(islice((each for each in named if each.isprintable()), MAX_LISTED))

    def _sync_folder(self, workspace_key: WorkspaceKey) -> Path:
        return self._root / ".sync" / workspace_key.workspace


class NotebookFile:
    """Hold its `lock` for all but `read`."""

    def __init__(self, path: Path, sync_path: Path) -> None:
        self.path = path
        self._lock, self._base, self._next = (
            sync_path.with_suffix(it) for it in (".lock", ".base", ".next")
        )

    def lock(self) -> BinaryIO | None:
        """None if it is locked already. Closing the returned file releases the lock."""
        file = self._lock.open("ab")
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            return None
        return file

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

    def write_base(self, base: MergeBase) -> None:
        write_atomically(self._base, [msgspec.msgpack.encode(base)], private=True)

    def write(self, base: MergeBase, expected: bytes | None) -> bool:
        """False if someone has changed it from `expected` meanwhile."""
        write_atomically(self._next, [msgspec.msgpack.encode(base)], private=True)
        if self.read() != expected:
            return False
        self.path.parent.mkdir(parents=True, exist_ok=True)
        mode = None if expected is None else stat.S_IMODE(self.path.stat().st_mode)
        write_atomically(self.path, [base.content], private=mode is not None)
        if mode is not None:
            self.path.chmod(mode)
        self._next.replace(self._base)
        return True

    def rename_as_conflict(self) -> None:
        self.path.rename(self.path.with_suffix(f".conflict-{time.time_ns() // 1000}{SUFFIX}"))


def _read_base(path: Path) -> MergeBase | None:
    with suppress(FileNotFoundError, msgspec.DecodeError):
        base = msgspec.msgpack.decode(path.read_bytes(), type=MergeBase)
        return base if base.format == _FORMAT else None
    return None
