"""`commands.sqlite`: a cache of which command ids the log holds, so that memory need not."""

import logging
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple, TypeVar

from hub.storage.event_log import EventLog

logger = logging.getLogger(__name__)

_T = TypeVar("_T")

FORMAT = 1

# The end of a line holds its digest and checksum, which tells this log from a restored one.
_MARK_LENGTH = 64
# Many rows to a statement, as each statement must win back the interpreter lock.
_ROWS_PER_STATEMENT = 2000
_ROWS_PER_REBUILD_STEP = 50_000

_SCHEMA = f"""
PRAGMA journal_mode = WAL;
BEGIN;
CREATE TABLE commands (
    id BLOB PRIMARY KEY, version INTEGER NOT NULL, digest BLOB NOT NULL
) WITHOUT ROWID;
CREATE TABLE progress (version INTEGER NOT NULL, log_bytes INTEGER NOT NULL, mark BLOB NOT NULL);
INSERT INTO progress VALUES (0, 0, x'');
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Receipt(NamedTuple):
    """What is remembered of a committed command."""

    version: int
    digest: str


class CommandIndex:
    """Every method blocks. One `find` and one `add` may run at once, each on its own connection."""

    def __init__(self, path: Path, log: EventLog) -> None:
        """Open the index and bring it level with the log, from nothing if it does not fit it."""
        self._path = path
        self._log = log
        try:
            self._reader, version, offset = self._open()
        except sqlite3.DatabaseError as error:
            if path.exists() and path.stat().st_size:
                logger.warning("%s: rebuilding it: %s", path, error)
            discard_index(path)
            with closing(self._connect()) as connection:
                connection.executescript(_SCHEMA)
            self._reader, version, offset = self._open()
        try:
            self._catch_up(version, offset)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._reader.close()

    def find(self, command_ids: Sequence[str]) -> dict[str, Receipt]:
        found = {}
        for chunk in _chunks([command_id.encode() for command_id in command_ids]):
            query = f"SELECT * FROM commands WHERE id IN ({','.join('?' * len(chunk))})"
            for key, version, digest in self._reader.execute(query, chunk):
                found[key.decode()] = Receipt(version, digest.hex())
        return found

    def add(self, receipts: Mapping[str, Receipt], version: int, offset: int) -> None:
        """Record every command between the last call and this point in the log."""
        with closing(self._connect()) as connection, connection:
            connection.execute("PRAGMA synchronous = NORMAL")
            for chunk in _chunks(sorted(receipts)):
                values: list[bytes | int] = []
                for command_id in chunk:
                    receipt = receipts[command_id]
                    values += command_id.encode(), receipt.version, bytes.fromhex(receipt.digest)
                rows = ",".join(["(?,?,?)"] * len(chunk))
                connection.execute(f"INSERT OR IGNORE INTO commands VALUES {rows}", values)
            mark = self._log.bytes_before(offset, _MARK_LENGTH)
            connection.execute(
                "UPDATE progress SET version = ?, log_bytes = ?, mark = ?", (version, offset, mark)
            )

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self._path, check_same_thread=False)

    def _open(self) -> tuple[sqlite3.Connection, int, int]:
        connection = self._connect()
        try:
            if connection.execute("PRAGMA user_version").fetchone() != (FORMAT,):
                raise sqlite3.DatabaseError("it is in another format")
            progress = connection.execute("SELECT * FROM progress").fetchone()
            if not progress or self._log.bytes_before(progress[1], _MARK_LENGTH) != progress[2]:
                raise sqlite3.DatabaseError("it belongs to another log")
        except BaseException:
            connection.close()
            raise
        return connection, progress[0], progress[1]

    def _catch_up(self, version: int, start: int) -> None:
        end = self._log.end.offset
        receipts = {}
        for lines, offset in self._log.commands(version, start):
            if offset > end:  # What a failed append left, if it could not be cut off.
                break
            last = lines[-1]
            receipts[last.id] = Receipt(last.version, last.digest or "")
            if len(receipts) == _ROWS_PER_REBUILD_STEP or offset == end:
                self.add(receipts, last.version, offset)
                receipts = {}


def discard_index(path: Path) -> None:
    for suffix in ("-wal", "-shm", ""):
        path.with_name(path.name + suffix).unlink(missing_ok=True)


def _chunks(items: list[_T]) -> Iterator[list[_T]]:
    for start in range(0, len(items), _ROWS_PER_STATEMENT):
        yield items[start : start + _ROWS_PER_STATEMENT]
