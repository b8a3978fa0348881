"""Recovery from a changed log and snapshot.

An input is two bytes, the log, a separator and the snapshot. The two bytes say what to do with the
checksums of each file, as hardly a change would get past them otherwise.
"""

import re
import tempfile
import zlib
from base64 import b64encode
from collections.abc import Iterator
from io import BytesIO
from itertools import product
from pathlib import Path

from fuzz.sample import CHANGES, Sample, content_of
from hub.storage.catalog import LOG
from hub.storage.event_log import LogDamage, Position
from hub.storage.recovery import SNAPSHOT, recover
from hub.storage.snapshot_file import Saved, write_snapshot

SEPARATOR = b"\n~\n"
AS_IT_IS, SEALED_AGAIN, UNSEALED = range(3)

_LINE_SEAL = re.compile(rb',"crc":"[^"]*"}\n')
_SNAPSHOT_SEAL = b'},"crc"'
_LOG_MARK = re.compile(rb'"log_bytes":(-?\d{1,20}),"log_crc":\d+')
_EMPTY_UPDATE = b64encode(b"\0\0").decode()


def check(data: bytes) -> bool:
    """Returns whether the workspace opened."""
    log_treatment, snapshot_treatment = data[:2].ljust(2, b"\0")
    log, _, snapshot = data[2:].partition(SEPARATOR)
    log = _treated_log(log, log_treatment % 3)
    if snapshot and snapshot_treatment % 2 == SEALED_AGAIN:
        snapshot = _sealed_over(log, snapshot)

    with tempfile.TemporaryDirectory() as path:
        folder = Path(path)
        (folder / LOG).write_bytes(log)
        if snapshot:
            (folder / SNAPSHOT).write_bytes(snapshot)
        (folder / "keyframes").mkdir()
        (folder / "keyframes" / "1-1.json").write_bytes(b"{}")
        before = _files_in(folder)
        try:
            first = _recovered(folder)
        except LogDamage:
            assert _files_in(folder) == before, "a refusal changed a file"
            return False
        mended = _files_in(folder)
        assert _recovered(folder) == first, "the second recovery gave another state"
        assert _files_in(folder) == mended, "the second recovery changed a file"
        return True


def seeds() -> Iterator[bytes]:
    for start, treatment in product(range(0, len(CHANGES), 4), range(3)):
        sample = Sample.opened()
        sample.log = _treated_log(sample.log, treatment)
        snapshots = [b"", _snapshot_of(sample, padding=0), _snapshot_of(sample, padding=63)]
        for name, payload in CHANGES[start : start + 4]:
            sample.run(name, payload)
        for snapshot in snapshots:
            yield (
                bytes([treatment, min(treatment, SEALED_AGAIN)]) + sample.log + SEPARATOR + snapshot
            )


def _snapshot_of(sample: Sample, padding: int) -> bytes:
    """With enough `padding`, a text's next edit makes the replay merge its updates."""
    state = sample.state
    updates = (*state.updates_of("typed", "text"), *[_EMPTY_UPDATE] * padding)
    position = Position(state.version, len(sample.log), zlib.crc32(sample.log))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / SNAPSHOT
        write_snapshot(path, Saved(state.freeze(), position, {"typed": {"text": updates}}))
        return path.read_bytes()


def _treated_log(log: bytes, treatment: int) -> bytes:
    return b"".join(_treated_line(line, treatment) for line in BytesIO(log))


def _treated_line(line: bytes, treatment: int) -> bytes:
    if treatment == AS_IT_IS or (seal := _LINE_SEAL.search(line)) is None:
        return line
    body = line[: seal.start()]
    return body + (b"}\n" if treatment == UNSEALED else b',"crc":"%08x"}\n' % zlib.crc32(body))


def _sealed_over(log: bytes, snapshot: bytes) -> bytes:
    def mark(found: re.Match[bytes]) -> bytes:
        covered = log[: max(int(found[1]), 0)]
        return b'"log_bytes":%b,"log_crc":%d' % (found[1], zlib.crc32(covered))

    body = _LOG_MARK.sub(mark, snapshot.partition(_SNAPSHOT_SEAL)[0])
    return body + _SNAPSHOT_SEAL + b':"%08x"}\n' % zlib.crc32(body)


def _recovered(folder: Path) -> object:
    log, state, _ = recover(folder)
    log.close()
    return content_of(state), log.end


def _files_in(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
