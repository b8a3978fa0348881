"""Writes a workspace's `events.jsonl` anew. It blocks, and the workspace must not be open.

The rename of the new log is the one step that counts. All that is deleted before it is a cache.
"""

import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import IO

import msgspec

from hub.storage import durable, recovery, rewriting
from hub.storage.catalog import LOG
from hub.storage.clock import time_after
from hub.storage.command_index import discard_index
from hub.storage.event_log import EventLog, Position
from hub.storage.file_history import FileHistory
from hub.storage.keyframes import Keyframes
from hub.storage.log_head import (
    HEAD_BYTES,
    FileHead,
    LogHead,
    PartWriter,
    TrimmedCommand,
    encode_command,
    encode_head,
    shortened,
)
from hub.storage.log_lines import LogLine, encode_commits, encode_line
from hub.storage.projection import Projection
from hub.storage.rewriting import Redact, Redactor, Rewrite, Rewritten
from hub.storage.snapshot_file import Saved, encode_snapshot, write_snapshot

_BLOCK = 1024 * 1024


def rewrite_log(folder: Path, rewrite: Rewrite) -> Rewritten:
    log, state, _ = recovery.recover(folder)
    draft, what = folder / recovery.DRAFT, rewrite.what
    try:
        with closing(log), draft.open("w+b") as file:
            history = FileHistory(log, Keyframes(folder), state.meta)
            redactor = None
            if isinstance(what, Redact):
                redactor = Redactor(what, history, state, rewrite.copy_removers)
                start = history.start
            else:
                start = rewriting.new_start(history, what.before)
            head = rewriting.head_after(history, what, start)
            _write_head(file, log, history, head, redactor)
            _copy_events(file, log, start, redactor.lines() if redactor else iter(()))
            last_ts = history.line(state.version).ts if state.version else None
            commit = rewriting.record(rewrite, history, state, start, time_after(last_ts))
            file.write(encode_commits([commit], 0)[0])
            end = Position(state.version, file.tell(), _crc_of(file))
            file.flush()
            durable.sync(file.fileno())
        _discard_caches(folder, and_dropped_lines=redactor is not None)
        draft.replace(folder / LOG)
    except Exception:
        draft.unlink(missing_ok=True)
        raise
    durable.sync_folder(folder)
    _save_snapshot(folder, state, end, redactor)
    hashes = frozenset(redactor.hashes if redactor else ())
    return Rewritten(state.version, start, max(log.end.offset - end.offset, 0), hashes)


def _write_head(
    file: IO[bytes], log: EventLog, history: FileHistory, head: LogHead, redactor: Redactor | None
) -> None:
    file.write(bytes(HEAD_BYTES))
    parts, state_bytes, receipt_bytes = PartWriter(file), 0, 0
    if head.start:
        # The commands are known before the state that they lead to, which is written first.
        with tempfile.TemporaryFile(dir=log.path.parent) as commands:
            commands.writelines(encode_command(each) for _, each in log.trimmed_commands())
            state = history.start_state()
            for line in rewriting.trimmed_lines(history, state, head.start):
                if line.digest is not None:
                    command = TrimmedCommand(line.id, line.version, shortened(line.digest))
                    commands.write(encode_command(command))
            saved = Saved.of(state, Position(head.start))
            saved = redactor.state(saved) if redactor else rewriting.without_deleted_text(saved)
            state_bytes = sum(map(parts.write, encode_snapshot(saved)))
            commands.seek(0)
            receipt_bytes = sum(map(parts.write, iter(partial(commands.read, _BLOCK), b"")))
    file.seek(0)
    sizes = {"state_bytes": state_bytes, "receipt_bytes": receipt_bytes, "parts_crc": parts.crc}
    file.write(encode_head(FileHead(**msgspec.structs.asdict(head), **sizes)))
    file.seek(HEAD_BYTES + state_bytes + receipt_bytes)


def _copy_events(file: IO[bytes], log: EventLog, start: int, changed: Iterator[LogLine]) -> None:
    with log.path.open("rb") as old:
        old.seek(log.offset_of(start + 1))
        version = start
        for line in changed:
            for _ in range(line.version - version - 1):
                file.write(old.readline())
            old.readline()
            file.write(encode_line(line))
            version = line.version
        shutil.copyfileobj(old, file, _BLOCK)


def _crc_of(file: IO[bytes]) -> int:
    file.seek(crc := 0)
    for block in iter(partial(file.read, _BLOCK), b""):
        crc = zlib.crc32(block, crc)
    return crc


def _discard_caches(folder: Path, *, and_dropped_lines: bool) -> None:
    Keyframes(folder).discard()
    discard_index(folder / recovery.INDEX)
    dropped = folder.glob("dropped-*") if and_dropped_lines else ()
    for path in [*folder.glob(f"{recovery.SNAPSHOT}*"), *dropped]:
        path.unlink()
    durable.sync_folder(folder)


def _save_snapshot(
    folder: Path, state: Projection, end: Position, redactor: Redactor | None
) -> None:
    saved = Saved.of(state, end)
    saved = redactor.state(saved) if redactor else rewriting.without_deleted_text(saved)
    with suppress(OSError):  # The next load is only slower.
        write_snapshot(folder / recovery.SNAPSHOT, saved)
