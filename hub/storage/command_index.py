"""`commands.sqlite`: a cache of where in the log each command id is, so that memory need not know.

A row is an id's hash and the offset of its line; the line itself has the last word.

Rows with random keys would each dirty a page of their own in one large table. So they enter a
table of bounded size, whose overflow moves on in key order, many rows to a page.
"""

import hashlib
import logging
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from itertools import islice, pairwise
from pathlib import Path
from typing import TypeVar

import msgspec

from hub.storage.bloom_filter import MAX_FILTERED, BloomFilter
from hub.storage.event_log import EventLog
from hub.storage.log_lines import BadLine

logger = logging.getLogger(__name__)

_T = TypeVar("_T")

FORMAT = 1
MAX_FRESH_ROWS = 150_000

# The end of a line holds its digest and checksum, which tells this log from a restored one.
_MARK_LENGTH = 64
# Many rows to a statement, as each statement must win back the interpreter lock.
_ROWS_PER_STATEMENT = 2000
_ROWS_PER_REBUILD_STEP = 50_000
_HASH_BYTES = 6
# A long log needs many lookups, so its index keeps a connection for them. That also spares them a
# wait: the last connection to close locks the file while it empties the write-ahead log.
KEEP_OPEN_FROM = 50_000
_kept_connections = threading.BoundedSemaphore(16)

_SCHEMA = f"""
PRAGMA journal_mode = WAL;
BEGIN;
CREATE TABLE fresh (hash BLOB, line_at INTEGER, PRIMARY KEY (hash, line_at)) WITHOUT ROWID;
CREATE TABLE settled (hash BLOB, line_at INTEGER, PRIMARY KEY (hash, line_at)) WITHOUT ROWID;
CREATE TABLE progress (version INTEGER, log_bytes INTEGER, mark BLOB, settled_to BLOB);
INSERT INTO progress VALUES (0, 0, x'', x'');
PRAGMA user_version = {FORMAT};
COMMIT;
"""
# From the hashes in one blob and a JSON list of offsets, so that no row passes through Python.
_INSERT = f"""
INSERT OR IGNORE INTO fresh
SELECT substr(?, key * {_HASH_BYTES} + 1, {_HASH_BYTES}), value FROM json_each(?) ORDER BY 1
"""


class Receipt(msgspec.Struct, frozen=True, gc=False):
    """What is remembered of a committed command. A redaction or a trim shortens its digest."""

    version: int
    digest: str

    def is_of(self, digest: str) -> bool:
        return digest.startswith(self.digest)


class ForeignIndex(sqlite3.DatabaseError):
    """The index does not fit the log, and must be built again."""


class CommandIndex:
    """All but `candidates` block. Most connect anew each time, and so hold no file open."""

    def __init__(self, path: Path, log: EventLog) -> None:
        """Open the index and bring it level with the log, from nothing if it does not fit it."""
        self._path = path
        self._log = log
        self._filter: BloomFilter | None = None
        self._kept: sqlite3.Connection | None = None
        self._using_kept = threading.Lock()
        try:
            version, offset = self._progress()
        except sqlite3.DatabaseError as error:
            if path.exists() and path.stat().st_size:
                logger.warning(
                    "The index %s cannot be used, and is being rebuilt from the log: %s",
                    path,
                    error,
                )
            discard_index(path)
            with closing(self._connect()) as connection:
                connection.executescript(_SCHEMA)
            version, offset = self._progress()
        self._catch_up(version, offset)

    def fill_filter(self) -> None:
        """Until it is done, and where there are too many ids to filter, each is a candidate."""
        filter = BloomFilter()
        with closing(self._connect()) as connection:
            (version,) = connection.execute("SELECT version FROM progress").fetchone()
            if version <= MAX_FILTERED:
                for hashes in _all_hashes(connection, steps=version // _ROWS_PER_STATEMENT + 1):
                    filter.add(hashes)
                self._filter = filter

    def candidates(self, command_ids: Sequence[str]) -> list[bytes]:
        """The hashes of those that the index may have."""
        if (filter := self._filter) is not None and filter.is_empty():
            return []
        hashes = list(map(_hash, command_ids))
        return hashes if filter is None else filter.candidates(hashes)

    def find(self, candidates: list[bytes], unindexed: Mapping[str, int]) -> dict[str, Receipt]:
        """The receipts of these commands. `unindexed` has the lines of some not yet added."""
        hashes_by_offset = {offset: _hash(command_id) for command_id, offset in unindexed.items()}
        for hashes in _chunks(candidates):
            marks = ",".join("?" * len(hashes))
            query = " UNION ALL ".join(
                f"SELECT line_at, hash FROM {table} WHERE hash IN ({marks})"
                for table in ("fresh", "settled")
            )
            with self._lookup_connection() as connection:
                hashes_by_offset.update(connection.execute(query, hashes * 2))
        return dict(self._receipts_at(hashes_by_offset))

    def add(self, lines_at: Mapping[str, int], version: int, offset: int) -> None:
        """Record every command between the last call and this point in the log."""
        hashes = list(map(_hash, lines_at))
        if version > MAX_FILTERED:
            self._filter = None
        elif self._filter is not None:
            self._filter.add(hashes)
        offsets = msgspec.json.encode([*lines_at.values()]).decode()
        with closing(self._connect()) as connection, connection:
            connection.execute("PRAGMA synchronous = NORMAL")
            connection.execute(_INSERT, (b"".join(hashes), offsets))
            _settle_overflow(connection)
            mark = self._log.bytes_before(offset, _MARK_LENGTH)
            connection.execute(
                "UPDATE progress SET version = ?, log_bytes = ?, mark = ?", (version, offset, mark)
            )

    def close(self) -> None:
        with self._using_kept:
            if (kept := self._kept) is not None:
                self._kept = None
                _kept_connections.release()
                kept.close()

    @contextmanager
    def _lookup_connection(self) -> Iterator[sqlite3.Connection]:
        with self._using_kept:
            connection = self._kept or self._connect()
            if self._kept is None and self._log.end.version >= KEEP_OPEN_FROM:
                self._kept = connection if _kept_connections.acquire(blocking=False) else None
            try:
                yield connection
            finally:
                if self._kept is None:
                    connection.close()

    def _receipts_at(self, hashes_by_offset: Mapping[int, bytes]) -> Iterable[tuple[str, Receipt]]:
        try:
            for offset, line in self._log.lines_at(sorted(hashes_by_offset)):
                if line.digest is None or _hash(line.id) != hashes_by_offset[offset]:
                    raise BadLine("it is another command's")
                yield line.id, Receipt(line.version, line.digest)
        except BadLine as problem:
            raise ForeignIndex(f"a line is not as the index has it: {problem}") from None

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self._path, check_same_thread=False)

    def _progress(self) -> tuple[int, int]:
        with closing(self._connect()) as connection:
            if connection.execute("PRAGMA user_version").fetchone() != (FORMAT,):
                raise ForeignIndex("it is in another format")
            progress = connection.execute("SELECT * FROM progress").fetchone()
            if not progress or self._log.bytes_before(progress[1], _MARK_LENGTH) != progress[2]:
                raise ForeignIndex("it belongs to another log")
        return progress[0], progress[1]

    def _catch_up(self, version: int, start: int) -> None:
        end, head = self._log.end.offset, self._log.head
        if start < head.events_at:
            trimmed = self._log.trimmed_commands()
            while some := {it.id: at for at, it in islice(trimmed, _ROWS_PER_REBUILD_STEP)}:
                self.add(some, 0, 0)
            version, start = head.start, head.events_at
        lines_at = {}
        for lines, last_line_at, offset in self._log.commands(version, start):
            if offset > end:  # What a failed append left, if it could not be cut off.
                break
            lines_at[lines[-1].id] = last_line_at
            if len(lines_at) == _ROWS_PER_REBUILD_STEP or offset == end:
                self.add(lines_at, lines[-1].version, offset)
                lines_at = {}


def discard_index(path: Path) -> None:
    for suffix in ("-wal", "-shm", ""):
        path.with_name(path.name + suffix).unlink(missing_ok=True)


def _hash(command_id: str) -> bytes:
    return hashlib.blake2s(command_id.encode()).digest()[:_HASH_BYTES]


def _all_hashes(connection: sqlite3.Connection, steps: int) -> Iterator[list[bytes]]:
    """Many to a row, as each row must win back the interpreter lock."""
    bounds = [(step * 65536 // steps).to_bytes(2) for step in range(1, steps)]
    for span in pairwise([b"", *bounds, b"\xff" * (_HASH_BYTES + 1)]):
        for table in ("fresh", "settled"):
            query = f"SELECT group_concat(hex(hash)) FROM {table} WHERE hash >= ? AND hash < ?"
            if joined := connection.execute(query, span).fetchone()[0]:
                yield list(map(bytes.fromhex, joined.split(",")))


def _settle_overflow(connection: sqlite3.Connection) -> None:
    """Move the next rows along from `fresh` to `settled`, going round the keys in turn."""
    excess = connection.execute("SELECT count(*) FROM fresh").fetchone()[0] - MAX_FRESH_ROWS
    (after,) = connection.execute("SELECT settled_to FROM progress").fetchone()
    while excess > 0:
        upcoming = "SELECT hash FROM fresh WHERE hash > ? ORDER BY hash LIMIT ?"
        (last,) = connection.execute(
            f"SELECT max(hash) FROM ({upcoming})", (after, excess)
        ).fetchone()
        if last is not None:
            span = "FROM fresh WHERE hash > ? AND hash <= ?"
            connection.execute(f"INSERT OR IGNORE INTO settled SELECT * {span}", (after, last))
            excess -= connection.execute(f"DELETE {span}", (after, last)).rowcount
        after = last or b""
    connection.execute("UPDATE progress SET settled_to = ?", (after,))


def _chunks(items: list[_T]) -> Iterator[list[_T]]:
    for start in range(0, len(items), _ROWS_PER_STATEMENT):
        yield items[start : start + _ROWS_PER_STATEMENT]
