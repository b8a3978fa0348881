"""The lines of `events.jsonl`: one event each, so that a line's number is its version."""

import re
import zlib
from binascii import hexlify
from collections.abc import Iterable, Sequence

import msgspec

from hub.storage.threads import Threads
from hub_protocol import Event
from hub_protocol.events import DATA_EDITED, YJS_UPDATED
from hub_protocol.work import checkpoint

MANY_EVENTS = 2500

_SEAL_LENGTH = len(b',"crc":"01234567"}\n')
_ANY_SEAL = re.compile(rb',"crc":"[0-9a-f]{8}"}\r?\n')

# Coding one may keep a thread in C for long, so the thread must let the event loop catch up.
LONG_LINE = 64 * 1024


class Commit(msgspec.Struct, frozen=True, gc=False):
    """A command's events. The last bears the command's id; `digest` stands for its content."""

    events: Sequence[Event]
    digest: str


class LogLine(Event, frozen=True, gc=False, forbid_unknown_fields=True):
    """An event as stored. Only a command's last line has a `digest`, which marks it complete.

    `format` is on a line that an older hub must refuse. It would skip the event, and then save a
    snapshot without it.
    """

    format: int | None = None
    digest: str | None = None
    crc: str | None = None

    def event(self) -> Event:
        return Event(*msgspec.structs.astuple(self)[:-3])


class BadLine(Exception):
    """The line is not what the hub wrote."""


_OF_FORMAT_4 = frozenset((DATA_EDITED, YJS_UPDATED))

_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(LogLine).decode


def encode_commits(commits: Iterable[Commit], offset: int) -> tuple[bytes, dict[str, int]]:
    """The lines to write at `offset`, and by command id where each command's last one starts."""
    lines, lines_at = [], {}
    for commit in commits:
        last = commit.events[-1]
        for event in commit.events:
            body = _encode(event)[:-1]
            if event.type in _OF_FORMAT_4:
                body += b',"format":4'
            if event is last:
                body += f',"digest":"{commit.digest}"'.encode()
                lines_at[event.id] = offset
            lines.append(line := seal(body))
            offset += len(line)
    return b"".join(lines), lines_at


async def encoded(
    commits: Sequence[Commit], offset: int, threads: Threads
) -> tuple[bytes, dict[str, int]]:
    """As `encode_commits`, in a thread if that would hold up the event loop."""
    if commits[-1].events[-1].version - commits[0].events[0].version < MANY_EVENTS:
        return encode_commits(commits, offset)
    return await threads.quick(encode_commits, commits, offset)


def encode_line(line: LogLine) -> bytes:
    """One that is written again, alone."""
    body = _encode(msgspec.structs.replace(line, crc=None))
    return seal(body[:-1])


def seal(body: bytes) -> bytes:
    """Close a JSON object with its checksum."""
    return b"".join((body, b',"crc":"', hexlify(zlib.crc32(body).to_bytes(4)), b'"}\n'))


def may_be_torn(raw: bytes) -> bool:
    """Whether a crash explains a bad line: it leaves one with no end, or with a hole of zeros."""
    return b"\0" in raw or _ANY_SEAL.search(raw[-_SEAL_LENGTH - 1 :]) is None


def is_sealed(raw: bytes) -> bool:
    """Whether a line ends in its own checksum."""
    return raw == seal(raw[:-_SEAL_LENGTH])


def decode_line(raw: bytes) -> LogLine:
    if raw.endswith(b"\r\n"):
        raw = raw[:-2] + b"\n"
    if not raw.endswith(b"\n"):
        raise BadLine("it is cut short")
    try:
        line = _decode(raw)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise BadLine(f"it is not an event ({error})") from None
    # A line with no checksum is one that an operator mended by hand.
    if line.crc is not None and not is_sealed(raw):
        raise BadLine("its checksum does not match")
    if len(raw) > LONG_LINE:
        checkpoint(len(raw))
    return line
