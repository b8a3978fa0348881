"""`snapshot.json`: a cache of the state at one point in the log.

It is one JSON document, laid out with a node or edge to a line. That lets a thread read and write
it in pieces; one call into the codec for all of it would keep the event loop from running.
"""

import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, TypeVar

import msgspec

from hub.storage.durable import write_atomically
from hub.storage.event_log import Position
from hub_protocol import Edge, Node, WorkspaceMeta
from hub_protocol.workspace import FrozenWorkspace

FORMAT = 1

_BETWEEN = b'},"edges":{\n'
_SEAL = b'},"crc":"%08x"}\n'
_OPENING = b',"nodes":{\n'

_Item = TypeVar("_Item", Node, Edge)
_encode = msgspec.json.Encoder().encode


class _Header(msgspec.Struct):
    format: int
    version: int
    event_id: str | None
    meta: WorkspaceMeta
    log_bytes: int
    log_crc: int


class BadSnapshot(Exception):
    """The file is not a whole snapshot in this format."""


def write_snapshot(path: Path, frozen: FrozenWorkspace, position: Position) -> None:
    write_atomically(path, _sealed(_lines(frozen, position)))


def read_snapshot(path: Path) -> tuple[FrozenWorkspace, Position]:
    try:
        with path.open("rb") as file:
            lines = _unsealed(file)
            header = msgspec.json.decode(next(lines).removesuffix(_OPENING) + b"}", type=_Header)
            if header.format != FORMAT:
                raise BadSnapshot(f"it is in format {header.format}")
            nodes = tuple(_read_items(lines, Node))
            edges = tuple(_read_items(lines, Edge))
    except (msgspec.DecodeError, ValueError, RecursionError, StopIteration) as error:
        raise BadSnapshot(f"it cannot be read ({error})") from None
    frozen = FrozenWorkspace(header.meta, header.event_id, nodes, edges)
    return frozen, Position(header.version, header.log_bytes, header.log_crc)


def _lines(frozen: FrozenWorkspace, position: Position) -> Iterator[bytes]:
    header = _Header(
        FORMAT, position.version, frozen.event_id, frozen.meta, position.offset, position.crc
    )
    yield _encode(header)[:-1] + _OPENING
    yield from _item_lines(frozen.nodes)
    yield _BETWEEN
    yield from _item_lines(frozen.edges)


def _item_lines(items: Sequence[Node | Edge]) -> Iterator[bytes]:
    for item in items:
        yield _encode({item.id: item})[1:-1] + (b"\n" if item is items[-1] else b",\n")


def _read_items(lines: Iterator[bytes], model: type[_Item]) -> Iterator[_Item]:
    decode = msgspec.json.Decoder(dict[str, model]).decode  # type: ignore[valid-type]
    for line in lines:
        if line == _BETWEEN:
            return
        yield from decode(b"{%b}" % line.rstrip(b",\n")).values()


def _sealed(lines: Iterator[bytes]) -> Iterator[bytes]:
    crc = 0
    for line in lines:
        crc = zlib.crc32(line, crc)
        yield line
    yield _SEAL % crc


def _unsealed(file: BinaryIO) -> Iterator[bytes]:
    crc = 0
    for line in file:
        if line.startswith(b'},"crc"'):
            if line == _SEAL % crc and not file.read(1):
                return
            break
        crc = zlib.crc32(line, crc)
        yield line
    raise BadSnapshot("its checksum does not match")
