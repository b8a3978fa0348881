"""The notebooks folder, with a subfolder for each workspace that no path can leave. It blocks."""

import fcntl
import hashlib
import os
import shutil
import time
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path, PurePosixPath

from hub.api import HubSettings, WorkspaceKey
from hub.api.files import write_atomically
from hub.extensions.notebooks.notebook_file import NotebookFile
from hub.extensions.notebooks.paths import SUFFIX, checked_path
from hub.extensions.notebooks.settings import NotebookSettings
from hub_protocol import errors
from hub_protocol.errors import excerpt

MAX_LISTED = 5000

# The folder is measured only when a file grows into another block of this size.
_BLOCK_BYTES = 16 * 1024

FileSignature = tuple[int, int, int] | None


@contextmanager
def file_errors(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise errors.InvalidFile(
            f"The hub cannot use the file {excerpt(path)}: {error.strerror}."
        ) from None


class NotebookFolder:
    def __init__(self, settings: NotebookSettings, hub: HubSettings) -> None:
        self._root = (settings.notebooks or hub.data / "notebooks").expanduser().absolute()
        self._settings = settings
        self._data = hub.data.expanduser()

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
        with self._locked(workspace_key):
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

    def file(self, workspace_key: WorkspaceKey, path: str) -> NotebookFile:
        path, folder = checked_path(path), self.workspace_folder(workspace_key)
        if not (real := (folder / path).resolve()).is_relative_to(folder):
            raise errors.ValidationError(
                f"{excerpt(path)} is a link that leads out of the notebooks folder."
            )
        name = _sync_name(workspace_key, path)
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
        paths = _paths_in(self.workspace_folder(workspace_key))
        return sorted(islice(filter(str.isprintable, paths), MAX_LISTED))

    def check_room(self, workspace_key: WorkspaceKey, was: int | None, size: int) -> None:
        """For a file that `was` of another size, or missing. One that does not grow always fits."""
        if was is not None and size // _BLOCK_BYTES <= was // _BLOCK_BYTES:
            return
        folder, settings = self.workspace_folder(workspace_key), self._settings
        count, total = 0, size - (was or 0)
        for path in _paths_in(folder):
            with suppress(OSError):
                count, total = count + 1, total + (folder / path).stat().st_size
        if was is None and count >= (most := settings.max_notebook_files):
            what = "The workspace's notebooks folder has too many files"
            raise errors.LimitExceeded.of("max_notebook_files", most, what)
        if total > (most := settings.max_notebook_folder_bytes):
            what = "The workspace's notebooks folder is full"
            raise errors.LimitExceeded.of("max_notebook_folder_bytes", most, what)

    def synced_files(
        self, workspace_key: WorkspaceKey, known: Iterable[str] = ()
    ) -> list[tuple[str | None, NotebookFile]]:
        """Each that has a merge base or a lock, with its path. That is None if its file is gone."""
        sync_folder = self._sync_folder(workspace_key)
        names = {each.name.partition(".")[0] for each in sync_folder.glob("*.*")}
        if not names:
            return []
        folder = self._root / workspace_key.workspace
        paths = {_sync_name(workspace_key, path): path for path in (*_paths_in(folder), *known)}
        found: list[tuple[str | None, NotebookFile]] = []
        for name in sorted(names):
            if path := paths.get(name):
                with suppress(errors.ValidationError):
                    found.append((path, self.file(workspace_key, path)))
                    continue
            found.append((None, NotebookFile(sync_folder / f"{name}{SUFFIX}", sync_folder / name)))
        return found

    def locked_files(self, workspace_key: WorkspaceKey) -> list[NotebookFile]:
        """Those of this slug that someone may be holding the lock of, good only for that lock."""
        locks = self._sync_folder(workspace_key).glob("*.lock")
        return [NotebookFile(each, each) for each in locks]

    def erase(self, workspace_key: WorkspaceKey) -> list[Path]:
        """Its files and their merge bases. A later workspace with that slug keeps its own.

        Outside the data folder the files are the operator's, and it returns the folders that stay.
        """
        slug, sync_folder = workspace_key.workspace, self._sync_folder(workspace_key)
        is_ours, folders = self._root.resolve().is_relative_to(self._data.resolve()), list[Path]()
        if (marker := sync_folder / "born").exists():
            with self._locked(workspace_key):
                owner = WorkspaceKey(slug, float(marker.read_text()))
                if owner == workspace_key and is_ours:
                    _remove(self._root / slug)
                    _remove(sync_folder)
                elif owner == workspace_key:
                    folders.append(self._root / slug)
            for path, file in self.synced_files(owner):
                if path is None or owner == workspace_key:
                    file.remove_base()
        folders += (self._root / ".deleted").glob(f"{slug}-{workspace_key.created_at:.6f}-*")
        for folder in folders if is_ours else ():
            _remove(folder)
        return [each.relative_to(self._root) for each in folders if each.exists()]

    @contextmanager
    def _locked(self, workspace_key: WorkspaceKey) -> Iterator[None]:
        with (self._sync_folder(workspace_key) / "lock").open("ab") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _sync_folder(self, workspace_key: WorkspaceKey) -> Path:
        return self._root / ".sync" / workspace_key.workspace


def _sync_name(workspace_key: WorkspaceKey, path: str) -> str:
    name = f"{workspace_key.created_at!r} {unicodedata.normalize('NFC', path)}"
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:32]


def _paths_in(folder: Path) -> Iterator[str]:
    """Of the notebooks that are not hidden."""
    for parent, folders, files in os.walk(folder):
        folders[:] = [each for each in folders if each[0] != "."]
        for name in files:
            if name[0] != "." and name.lower().endswith(SUFFIX):
                yield str(PurePosixPath(parent, name).relative_to(folder))


def _remove(folder: Path) -> None:
    """What a link leads to is not the hub's."""
    if folder.is_symlink():
        folder.unlink()
    elif folder.exists():
        shutil.rmtree(folder)
