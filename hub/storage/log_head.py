"""What stands before the events in a log that was redacted or trimmed.

First comes one line of a fixed length. After a trim, the state at the start of history follows in
the format of a snapshot, and then one line for each command that was trimmed away.
"""

import zlib
from typing import IO

import msgspec

from hub.storage.log_lines import BadLine, is_sealed, seal

FORMAT = 1
HEAD_BYTES = 256
BAD_START = "the checksum of the start of history, below it, does not match"
NO_EVENT = "it is missing, though a trimmed log has at least one event"

_MARK = b'{"head":'
# Enough to tell a repeat from another command, and too little to guess the command's content.
_SHORT_DIGEST = 4


class LogHead(msgspec.Struct, frozen=True):
    """History begins with the state at the version `start`, whose time was `start_ts`.

    `redacted` is the version of the last redaction, and `rewritten` of the last redaction or trim.
    """

    start: int = 0
    start_ts: float | None = None
    redacted: int = 0
    rewritten: int = 0

    @property
    def oldest_resumable(self) -> int:
        """A client at an earlier version needs a snapshot."""
        return max(self.redacted, self.start and self.start + 1)


class FileHead(LogHead, frozen=True):
    """With the sizes of the two parts that follow it, and their checksum."""

    state_bytes: int = 0
    receipt_bytes: int = 0
    parts_crc: int = 0

    @property
    def events_at(self) -> int:
        return HEAD_BYTES + self.state_bytes + self.receipt_bytes if self.rewritten else 0


class TrimmedCommand(msgspec.Struct, frozen=True, array_like=True, gc=False):
    id: str
    version: int
    digest: str


_decode_command = msgspec.json.Decoder(TrimmedCommand).decode


def shortened(digest: str) -> str:
    return digest[:_SHORT_DIGEST]


def encode_head(head: FileHead) -> bytes:
    body = msgspec.json.encode({"head": FORMAT, **msgspec.structs.asdict(head)})[:-1]
    return seal(body.ljust(HEAD_BYTES - len(seal(b""))))


def decode_head(first_bytes: bytes) -> FileHead:
    """Most logs have none, which is a head of zeros."""
    if not first_bytes.startswith(_MARK):
        return FileHead()
    if not is_sealed(first_bytes):
        raise BadLine("its checksum does not match")
    if not first_bytes.startswith(b"%b%d," % (_MARK, FORMAT)):
        raise BadLine("it is from a newer hub. Upgrade Canvas Hub")
    return msgspec.json.decode(first_bytes, type=FileHead)


def encode_command(command: TrimmedCommand) -> bytes:
    return msgspec.json.encode(command) + b"\n"


def decode_command(raw: bytes) -> TrimmedCommand:
    try:
        return _decode_command(raw)
    except (msgspec.DecodeError, ValueError) as error:
        raise BadLine(f"it is not a trimmed command ({error})") from None


class PartWriter:
    """Writes the parts after the head's line, and keeps their checksum."""

    def __init__(self, file: IO[bytes]) -> None:
        self.crc = 0
        self._file = file

    def write(self, chunk: bytes) -> int:
        self.crc = zlib.crc32(chunk, self.crc)
        return self._file.write(chunk)
