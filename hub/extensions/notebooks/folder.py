"""The notebooks folder: one for each workspace, which no path can leave. It blocks."""

import fcntl
import hashlib
import stat
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count, islice
from pathlib import Path, PurePosixPath
from typing import BinaryIO

import msgspec

from hub.extensions.notebooks.ipynb import check_file_size
from hub.storage.durable import write_atomically
from hub.storage.workspace_key import WorkspaceKey
from hub_protocol import errors
from hub_protocol.errors import excerpt

SUFFIX = ".ipynb"
MAX_LISTED = 5000

_FORMAT = 1
_MAX_NAME_BYTES = 200

Signature = tuple[int, int, int] | None


class Base(msgspec.Struct, frozen=True):
    """A file as it was when it and its notebook last agreed.

    `cells` are the nodes of its cells, and `rendered` the hash of what we would have written then.
    `cursor` is that place in the workspace's log.
    """

    notebook: str
    cells: list[str]
    rendered: str
    content: bytes
    stamp: str
    cursor: str
    format: int = _FORMAT


def checked_path(path: str) -> str:
    """In its one spelling."""
    parts = [
        it for it in unicodedata.normalize("NFC", path).replace("\\", "/").split("/") if it != "."
    ]
    is_plain = all(
        part and part[0] != "." and part.isprintable() and len(part.encode()) <= _MAX_NAME_BYTES
        for part in parts
    )
    if not parts or not is_plain or len(parts) > 16:
        raise errors.ValidationError(
            f"{excerpt(path)} is no path in the notebooks folder: write it as folder/name.ipynb"
        )
    joined = "/".join(parts)
    return joined if joined.lower().endswith(SUFFIX) else joined + SUFFIX


def paths_like(name: str) -> Iterator[str]:
    """For a title or a file's name, whatever it holds."""
    stem = unicodedata.normalize("NFC", name).replace("\\", "/").rpartition("/")[2]
    stem = "".join(each for each in stem.removesuffix(SUFFIX) if each.isprintable())
    stem = stem.encode()[:150].decode(errors="ignore").strip(". ") or "Untitled"
    yield stem + SUFFIX
    yield from (f"{stem}-{number}{SUFFIX}" for number in count(2))


@contextmanager
def explained(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise errors.InvalidFile(f"cannot use the file {excerpt(path)}: {error.strerror}") from None


class Folder:
    def __init__(self, root: Path) -> None:
        self._root = root.expanduser().absolute()

    def slugs(self) -> set[str]:
        with suppress(OSError):
            return {each.name for each in self._root.iterdir()}
        return set()

    def home(self, place: WorkspaceKey) -> Path:
        """The files of a deleted workspace are put aside when another takes its slug."""
        home, mark = self._root / place.workspace, self._own(place) / "born"
        mark.parent.mkdir(parents=True, exist_ok=True)
        with (self._own(place) / "lock").open("ab") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            created_at = float(mark.read_text()) if mark.exists() else None
            if created_at != place.created_at:
                if created_at is not None and home.exists():
                    (aside := self._root / ".deleted").mkdir(exist_ok=True)
                    home.rename(aside / f"{place.workspace}-{created_at:.6f}-{time.time():.0f}")
                write_atomically(mark, [repr(place.created_at).encode()])
        home.mkdir(exist_ok=True)
        return home.resolve()

    def file(self, place: WorkspaceKey, path: str) -> "File":
        path, home = checked_path(path), self.home(place)
        if not (real := (home / path).resolve()).is_relative_to(home):
            raise errors.ValidationError(f"{excerpt(path)} is a link out of the notebooks folder")
        name = hashlib.sha256(f"{place.created_at!r} {path}".encode()).hexdigest()[:32]
        return File(real, self._own(place) / name)

    def working(self, place: WorkspaceKey, path: str | None) -> Path:
        """Where a notebook's kernel runs."""
        folder = self.home(place) if path is None else self.file(place, path).path.parent
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def signature(self, place: WorkspaceKey, path: str) -> Signature:
        with suppress(OSError, errors.ValidationError):
            found = (self._root / place.workspace / checked_path(path)).stat()
            return found.st_ino, found.st_size, found.st_mtime_ns
        return None

    def listed(self, place: WorkspaceKey) -> list[str]:
        home = self.home(place)
        paths = (each.relative_to(home) for each in home.rglob(f"*{SUFFIX}") if each.is_file())
        shown = (each for each in paths if not any(part[0] == "." for part in each.parts))
        named = (str(PurePosixPath(each)) for each in shown)
        return sorted(islice((each for each in named if each.isprintable()), MAX_LISTED))

    def _own(self, place: WorkspaceKey) -> Path:
        return self._root / ".sync" / place.workspace


class File:
    """Hold its `lock` for all but `read`."""

    def __init__(self, path: Path, own: Path) -> None:
        self.path = path
        self._lock, self._base, self._next = (
            own.with_suffix(it) for it in (".lock", ".base", ".next")
        )

    def lock(self) -> BinaryIO | None:
        """None while another has it. Closing the file gives it up."""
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
            raise errors.InvalidFile(f"{excerpt(self.path.name)} is not a file")
        check_file_size(found.st_size)
        return self.path.read_bytes()

    def base(self, notebook: str, content: bytes | None) -> Base | None:
        """`content` tells whether a save that was cut off had got as far as the file."""
        if (begun := _base_in(self._next)) is not None and begun.content == content:
            self._next.replace(self._base)
        self._next.unlink(missing_ok=True)
        base = _base_in(self._base)
        return base if base is not None and base.notebook == notebook else None

    def agree(self, base: Base) -> None:
        write_atomically(self._base, [msgspec.msgpack.encode(base)], private=True)

    def write(self, base: Base, expected: bytes | None) -> bool:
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

    def put_aside(self) -> None:
        self.path.rename(self.path.with_suffix(f".conflict-{time.time_ns() // 1000}{SUFFIX}"))


def _base_in(path: Path) -> Base | None:
    with suppress(FileNotFoundError, msgspec.DecodeError):
        base = msgspec.msgpack.decode(path.read_bytes(), type=Base)
        return base if base.format == _FORMAT else None
    return None
