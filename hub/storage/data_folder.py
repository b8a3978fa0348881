"""The data folder: its format version, its lock and its secrets."""

import fcntl
import os
import secrets
from contextlib import suppress
from pathlib import Path

import msgspec

from hub.errors import DataFolderError
from hub.local_hub import ADDRESS_FILE, read_value
from hub.storage.drafts import remove_at_start
from hub.storage.durable import sync_folder, write_atomically

FORMAT = 4
FORMAT_FILE = "format.json"
LOCK_FILE = "hub.lock"
RESERVE_FILE = "revocations.reserve"
SIDE_TABLES_FILE = "side.sqlite"


class _Format(msgspec.Struct):
    format: int


class DataFolder:
    """A folder of hub data. Every method blocks."""

    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().absolute()
        self.workspaces = self.path / "workspaces"
        self.retired = self.path / "retired"
        self.blobs = self.path / "blobs"
        self._lock: int | None = None

    def claim(self) -> bool:
        """Hold the folder against other processes until `release`. True if it had to be set up."""
        try:
            self.lock()
            self._mark_format()
            is_new = not self.workspaces.exists()
            self.workspaces.mkdir(exist_ok=True)
            sync_folder(self.path)
            sync_folder(self.path.parent)
        except OSError as error:
            self.release()
            raise DataFolderError(f"cannot use {self.path} as a data folder: {error}") from error
        except DataFolderError:
            self.release()
            raise
        return is_new

    def release(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def read_secret(self, name: str) -> str | None:
        return read_value(self.path / name)

    def secret(self, name: str) -> str:
        """The secret kept under this name, made at random on first use."""
        if (secret := self.read_secret(name)) is None:
            secret = secrets.token_hex(32)
            try:
                write_atomically(self.path / name, [f"{secret}\n".encode()], private=True)
            except OSError as error:
                raise DataFolderError(f"cannot write {self.path / name}: {error}") from error
        return secret

    def announce(self, url: str | None) -> None:
        """Leave the hub's address for the command line, or take it away."""
        with suppress(OSError):  # A full disk must not stop the start.
            if url is None:
                (self.path / ADDRESS_FILE).unlink()
            else:
                write_atomically(self.path / ADDRESS_FILE, [f"{url}\n".encode()])

    def is_writable(self) -> bool:
        probe = self.path / "probe"
        try:
            write_atomically(probe, [bytes(4096)])
            probe.unlink()
        except OSError:
            return False
        return True

    def check_exists(self) -> None:
        """For reading it without the lock."""
        if not self.workspaces.is_dir():
            raise DataFolderError(f"{self.path} is not a hub's data folder. Name one with --data.")
        self.read_format()

    def lock(self) -> None:
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        # The OS drops the lock with the process, so a killed hub leaves nothing to clear.
        self._lock = os.open(self.path / LOCK_FILE, os.O_RDWR | os.O_CREAT, 0o600)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            owner = os.read(self._lock, 32).decode(errors="replace").strip() or "unknown"
            raise DataFolderError(
                f"the data folder {self.path} is locked: another hub (process {owner}) is using "
                "it. Stop that one, or choose another folder with --data"
            ) from None
        with suppress(OSError):  # The number is a courtesy; a full disk must not stop the start.
            os.ftruncate(self._lock, 0)
            os.write(self._lock, f"{os.getpid()}\n".encode())
        remove_at_start(self.path)

    def read_format(self) -> int | None:
        """None if the folder has none yet. Raises for one that this hub cannot read."""
        marker = self.path / FORMAT_FILE
        try:
            found = msgspec.json.decode(marker.read_bytes(), type=_Format).format
        except FileNotFoundError:
            return None
        except msgspec.DecodeError as error:
            raise DataFolderError(f"{marker} does not name a format: {error}") from None
        if not 1 <= found <= FORMAT:
            raise DataFolderError(
                f"the data folder {self.path} is in format {found}, and this hub reads formats up "
                f"to {FORMAT}. Upgrade Canvas Hub"
            )
        return found

    def _mark_format(self) -> None:
        # Each format only adds to the last. The mark keeps out a hub that would misread that.
        if self.read_format() != FORMAT:
            marker = msgspec.json.encode(_Format(FORMAT))
            write_atomically(self.path / FORMAT_FILE, [marker, b"\n"])
