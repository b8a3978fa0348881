"""One workspace's `events.jsonl`: the truth, from which all else is rebuilt."""

import logging
import mmap
import os
import re
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from hub.storage import durable
from hub.storage.log_file import LogFile
from hub.storage.log_head import (
    BAD_START,
    HEAD_BYTES,
    NO_EVENT,
    TrimmedCommand,
    decode_command,
    decode_head,
)
from hub.storage.log_lines import LONG_LINE, BadLine, LogLine, decode_line, is_sealed, may_be_torn
from hub_protocol import Event
from hub_protocol.errors import WorkspaceDamaged

logger = logging.getLogger(__name__)

_LINE_HEAD = re.compile(rb'\{"id":"(?:[^"\\]|\\.)*","ts":[0-9.e+]+,"version":([0-9]+),')

_BLOCK = 1024 * 1024


class Position(NamedTuple):
    """A point between two commands. `crc` covers every byte before it."""

    version: int = 0
    offset: int = 0
    crc: int = 0


class LogDamage(Exception):
    """A line is wrong in a way that no crash explains. An event's line goes by its version."""

    def __init__(self, line: int, problem: str, location: str = "events.jsonl line") -> None:
        super().__init__(f"{location} {line}: {problem}")
        self.line = line
        self.problem = problem

    def reported(self, slug: str) -> WorkspaceDamaged:
        logger.error("workspace %s is damaged and was left as it is: %s", slug, self)
        return WorkspaceDamaged(f"workspace {slug} is damaged: {self}", {"line": self.line})


class EventLog:
    """Every method blocks. One thread at a time may write; any number may read up to `end`."""

    def __init__(self, path: Path, *, writable: bool = True) -> None:
        self.path = path
        self._file = LogFile(path, os.O_RDWR if writable else os.O_RDONLY)
        self._has_partial_write = False
        try:
            self.head = decode_head(self.bytes_before(HEAD_BYTES, HEAD_BYTES))
        except BadLine as problem:
            self._file.close()
            raise LogDamage(1, str(problem)) from None
        self.end = Position(self.head.start, self.head.events_at)

    def close(self) -> None:
        with suppress(OSError), self._file as file:
            self._truncate_partial_write(file)
        self._file.close()

    def size(self) -> int:
        with self._file as file:
            return os.fstat(file).st_size

    def start(self) -> Position:
        """Where the events begin. It checks all that stands before them."""
        head = self.head
        if head.start and self._crc(Position(0, HEAD_BYTES), head.events_at) != head.parts_crc:
            raise LogDamage(1, BAD_START)
        if head.start and not any(self.commands(head.start, head.events_at)):
            raise LogDamage(head.start + 1, NO_EVENT)
        return Position(head.start, head.events_at, self._crc(Position(), head.events_at))

    def start_state_lines(self) -> Iterator[bytes]:
        """The state at the start of a trimmed history, as a snapshot."""
        return (raw for _, raw in self._raw_lines(HEAD_BYTES, self.head.state_bytes))

    def trimmed_commands(self) -> Iterator[tuple[int, TrimmedCommand]]:
        """Each with the offset of its line."""
        head = self.head
        try:
            for offset, raw in self._raw_lines(HEAD_BYTES + head.state_bytes, head.receipt_bytes):
                yield offset, decode_command(raw)
        except BadLine as problem:
            raise LogDamage(1, f"below it, a line is damaged: {problem}") from None

    def drop_cached_pages(self, offset: int) -> None:
        """Make what is read from `offset` on what a power cut would leave.

        A killed hub may have written lines that it never synced. And after a failed fsync, Linux
        keeps showing pages that no later fsync will write.
        """
        if offset < self.size():
            with self._file as file:
                durable.sync(file)
                if hasattr(os, "posix_fadvise"):
                    page = offset - offset % mmap.PAGESIZE
                    os.posix_fadvise(file, page, 0, os.POSIX_FADV_DONTNEED)

    def holds(self, position: Position) -> bool:
        """Whether the log starts with the very bytes that `position` was taken after."""
        fits = position.offset <= self.size()
        return fits and self._crc(Position(), position.offset) == position.crc

    def bytes_before(self, offset: int, count: int) -> bytes:
        with self._file as file:
            return os.pread(file, min(count, offset), max(offset - count, 0))

    def commands(self, version: int, offset: int) -> Iterator[tuple[list[LogLine], int, int]]:
        """Each complete command after a point, with the offsets of its last line and its end.

        It stops without complaint at a torn last line or an unfinished command.
        """
        lines: list[LogLine] = []
        with self.path.open("rb") as file:
            file.seek(offset)
            for raw in file:
                if not raw.endswith(b"\n") and is_sealed(raw + b"\n"):
                    raw += b"\n"  # An editor may have trimmed it; `settle` puts it back.
                version += 1
                offset += len(raw)
                try:
                    line = decode_line(raw)
                except BadLine as problem:
                    if file.read(1) or not may_be_torn(raw):
                        raise LogDamage(version, str(problem)) from None
                    return
                check_version(line, version)
                lines.append(line)
                if line.digest is not None:
                    yield lines, offset - len(raw), offset
                    lines = []
                elif line.causation_id is None:
                    raise LogDamage(version, "it ends a command but has no digest")

    def settle(self, start: Position, version: int, offset: int) -> None:
        """Make `offset` the end, setting aside whatever a crash left after it."""
        with self._file as file:
            self._settle(file, start, version, offset)

    def _settle(self, file: int, start: Position, version: int, offset: int) -> None:
        if offset > self.size():
            os.pwrite(file, b"\n", offset - 1)
        self.end = Position(version, offset, self._crc(start, offset))
        if (extra := self.size() - offset) > 0:
            aside = self.path.with_name(f"dropped-{version + 1}-{time.time_ns()}.txt")
            logger.warning(
                "%s: dropping %d unfinished bytes after line %d", self.path, extra, version
            )
            try:
                durable.write_atomically(aside, self._blocks(offset, offset + extra))
            except OSError as error:
                logger.warning(
                    "%s: could not save a copy of the unfinished bytes: %s", self.path, error
                )
            os.ftruncate(file, offset)
        durable.sync(file)

    def append(self, lines: bytes, version: int) -> Position:
        """Add lines durably and return the new `end`, or raise and leave the log as it was."""
        with self._file as file:
            try:
                self._truncate_partial_write(file)
                self._has_partial_write = True
                written = 0
                while written < len(lines):
                    rest = memoryview(lines)[written:]
                    written += os.pwrite(file, rest, self.end.offset + written)
                durable.sync(file)
            except OSError:
                # After a failed fsync the OS may mark the pages clean, so they must be rewritten.
                with suppress(OSError):
                    self._truncate_partial_write(file)
                raise
        self._has_partial_write = False
        return Position(version, self.end.offset + len(lines), zlib.crc32(lines, self.end.crc))

    def read(self, first: int, last: int, max_bytes: int | None) -> list[Event] | None:
        """The events from `first` to `last`, or None if they take more than `max_bytes`."""
        events = []
        size = 0
        with self.path.open("rb") as file:
            self._seek(file, first)
            for version in range(first, last + 1):
                raw = file.readline()
                size += len(raw)
                if max_bytes is not None and size > max_bytes:
                    return None
                line = decode_or_raise_damage(raw, version)
                check_version(line, version)
                events.append(line.event())
        return events

    def offset_of(self, version: int) -> int:
        """Where a line starts. That of the next version to come starts at the end."""
        with self.path.open("rb") as file:
            self._seek(file, version)
            return file.tell()

    def lines_at(self, offsets: Sequence[int]) -> Iterator[tuple[int, LogLine | TrimmedCommand]]:
        """The lines that start at these offsets. Raises `BadLine` where none does."""
        if offsets:
            with self.path.open("rb") as file:
                for offset in offsets:
                    file.seek(offset)
                    decode = decode_command if offset < self.head.events_at else decode_line
                    yield offset, decode(file.readline())

    def _seek(self, file: BinaryIO, version: int) -> None:
        """Go to a line by bisection: versions rise through the file, so it needs no index."""
        start, start_version, end = self.head.events_at, self.head.start + 1, self.end.offset
        log_end = end
        while end - start > 4096 and start_version < version:
            middle = (start + end) // 2
            file.seek(middle)
            candidate = middle + len(rest := file.readline(end - middle))
            if candidate < log_end and rest.endswith(b"\n"):
                found = _version_of_next_line(file, version)
                if found <= version:
                    start, start_version = candidate, found
                    continue
            end = middle
        file.seek(start)
        for _ in range(version - start_version):
            file.readline()

    def _raw_lines(self, offset: int, size: int) -> Iterator[tuple[int, bytes]]:
        end = offset + size
        with self.path.open("rb") as file:
            file.seek(offset)
            while offset < end and (raw := file.readline()):
                yield offset, raw
                offset += len(raw)

    def _truncate_partial_write(self, file: int) -> None:
        if self._has_partial_write:
            os.ftruncate(file, self.end.offset)
            durable.sync(file)
            self._has_partial_write = False

    def _blocks(self, start: int, end: int) -> Iterator[bytes]:
        for offset in range(start, end, _BLOCK):
            with self._file as file:
                block = os.pread(file, min(_BLOCK, end - offset), offset)
            yield block

    def _crc(self, start: Position, end: int) -> int:
        crc = start.crc
        for block in self._blocks(start.offset, end):
            crc = zlib.crc32(block, crc)
        return crc


def _version_of_next_line(file: BinaryIO, near: int) -> int:
    """A long line is not read whole, as a search passes many."""
    if not (raw := file.readline(LONG_LINE)).endswith(b"\n"):
        if head := _LINE_HEAD.match(raw):
            return int(head[1])
        raw += file.readline()
    return decode_or_raise_damage(raw, near).version


def decode_or_raise_damage(raw: bytes, version: int) -> LogLine:
    try:
        return decode_line(raw)
    except BadLine as problem:
        raise LogDamage(version, str(problem)) from None


def check_version(line: LogLine, expected: int) -> None:
    if line.version != expected:
        raise LogDamage(expected, f"it holds version {line.version}: lines are missing or repeated")
