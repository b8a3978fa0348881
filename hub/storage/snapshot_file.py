"""`snapshot.json`: a cache of the state at one point in the log.

It is one JSON value, laid out with a node, edge or text to a line. That lets a thread read and
write it in pieces; one call into the codec for all of it would keep the event loop from running.
"""

import zlib
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from hub.storage.durable import write_atomically
from hub.storage.event_log import Position
from hub.storage.log_lines import LONG_LINE
from hub.storage.projection import NodeTexts, Projection, Texts
from hub.yjs.merging import compacted
from hub_protocol import Edge, Node, WorkspaceMeta
from hub_protocol.work import checkpoint
from hub_protocol.workspace import FrozenWorkspace

# Format 1 ends before the texts, and 2 before the Yjs docs. A state without docs is written as 2.
FORMAT = 3
_READABLE = (1, 2, FORMAT)

_NODES = b',"nodes":{\n'
_EDGES = b'},"edges":{\n'
_TEXTS = b'},"texts":{\n'
_YJS = b'},"yjs":{\n'
_SEAL = b'},"crc":"%08x"}\n'

_encode = msgspec.json.Encoder().encode


class Saved(NamedTuple):
    state: FrozenWorkspace
    position: Position
    texts: Texts
    yjs: Texts = {}  # noqa: RUF012

    @classmethod
    def of(cls, state: Projection, position: Position) -> "Saved":
        return cls(state.freeze(), position, dict(state.texts), dict(state.yjs))


class _Header(msgspec.Struct):
    format: int
    version: int
    event_id: str | None
    meta: WorkspaceMeta
    log_bytes: int
    log_crc: int


class BadSnapshot(Exception):
    """The file is not a whole snapshot in this format."""


def write_snapshot(path: Path, saved: Saved) -> None:
    write_atomically(path, encode_snapshot(saved))


def read_snapshot(path: Path, only: Collection[str] | None = None) -> Saved:
    with path.open("rb") as file:
        return decode_snapshot(file, only)


def encode_snapshot(saved: Saved) -> Iterator[bytes]:
    return _sealed(_lines(saved))


def decode_snapshot(file: Iterable[bytes], only: Collection[str] | None = None) -> Saved:
    """`only` leaves out whatever has another id, undecoded."""
    keys = None if only is None else tuple(_encode(each) + b":" for each in only)
    try:
        lines = _unsealed(iter(file))
        header = msgspec.json.decode(next(lines).removesuffix(_NODES) + b"}", type=_Header)
        if header.format not in _READABLE:
            raise BadSnapshot(f"it is in format {header.format}")
        nodes = tuple(_read_section(lines, Node, keys).values())
        edges = tuple(_read_section(lines, Edge, keys).values())
        texts, yjs = (_read_section(lines, dict[str, tuple[str, ...]], keys) for _ in range(2))
    except (msgspec.DecodeError, ValueError, RecursionError, StopIteration) as error:
        raise BadSnapshot(f"it cannot be read ({error})") from None
    frozen = FrozenWorkspace(header.meta, header.event_id, nodes, edges)
    return Saved(frozen, Position(header.version, header.log_bytes, header.log_crc), texts, yjs)


def _lines(saved: Saved) -> Iterator[bytes]:
    state, (version, offset, crc), texts, yjs = saved
    header = _Header(FORMAT if yjs else 2, version, state.event_id, state.meta, offset, crc)
    yield _encode(header)[:-1] + _NODES
    yield from _section(({node.id: node} for node in state.nodes), len(state.nodes))
    yield _EDGES
    yield from _section(({edge.id: edge} for edge in state.edges), len(state.edges))
    yield _TEXTS
    yield from _section(({key: each} for key, each in texts.items()), len(texts))
    if yjs:
        yield _YJS
        yield from _section(({key: _merged(each)} for key, each in yjs.items()), len(yjs))


def _merged(docs: NodeTexts) -> NodeTexts:
    return {field: compacted(each) if len(each) > 1 else each for field, each in docs.items()}


def _section(entries: Iterable[dict[str, Any]], count: int) -> Iterator[bytes]:
    for number, entry in enumerate(entries, 1):
        yield _encode(entry)[1:-1] + (b"\n" if number == count else b",\n")


def _read_section(
    lines: Iterator[bytes], model: Any, keys: tuple[bytes, ...] | None
) -> dict[str, Any]:
    decode = msgspec.json.Decoder(dict[str, model]).decode
    found = {}
    for line in lines:
        if line in (_EDGES, _TEXTS, _YJS):
            break
        if keys is None or line.startswith(keys):
            found.update(decode(b"{%b}" % line.rstrip(b",\n")))
    return found


def _sealed(lines: Iterator[bytes]) -> Iterator[bytes]:
    crc = 0
    for line in lines:
        crc = zlib.crc32(line, crc)
        yield line
        _pause_after(line)
    yield _SEAL % crc


def _unsealed(file: Iterator[bytes]) -> Iterator[bytes]:
    crc = 0
    for line in file:
        if line.startswith(b'},"crc"'):
            if line == _SEAL % crc and next(file, None) is None:
                return
            break
        crc = zlib.crc32(line, crc)
        yield line
        _pause_after(line)
    raise BadSnapshot("its checksum does not match")


def _pause_after(line: bytes) -> None:
    if len(line) > LONG_LINE:
        checkpoint(len(line))
