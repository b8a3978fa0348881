"""Reads a Yjs update (version 1) from outside before the library does, and writes one back.

pycrdt recurses into nested values without a limit, and so could end the process. It also lets an
update cut an emoji in two, and then numbers the characters differently from Yjs.
"""

import math
import re
from collections.abc import Collection, Iterator

from msgspec import Struct
from msgspec.structs import replace

from hub.yjs.binary import Reader, Unreadable, block, numbers
from hub_protocol.work import checkpoint

# Its writer, and how many units that writer had made before it. A character is one or two units.
UnitId = tuple[int, int]

MAX_DEPTH = 64
COLLECTED, DELETED, STRING, SKIP = 0, 1, 4, 10

_BINARY, _EMBED, _FORMAT, _TYPE, _VALUES, _SUBDOCUMENT = 3, 5, 6, 7, 8, 9
_HAS_LEFT, _HAS_RIGHT, _HAS_KEY = 0x80, 0x40, 0x20
_XML_ELEMENT, _XML_HOOK, _LAST_TYPE = 3, 5, 6
_BYTES, _LIST, _MAP, _TEXT, _INTEGER = 116, 117, 118, 119, 125
_FIXED_SIZES = {120: 0, 121: 0, 122: 8, 123: 8, 124: 4, 126: 0, 127: 0}
_MAX_CLIENT, _MAX_CLOCK = 2**53 - 1, 2**31 - 1
_TWO_UNITS = re.compile("[\U00010000-\U0010ffff]")


class Part(Struct, gc=False):
    """A run of one writer's units. It lies beside `left` or `right`, or else in its `parent`.

    A parent is a nested type, or the name of a root. `head` and `content` are its bytes.
    """

    clock: int
    length: int
    kind: int
    head: bytes
    content: bytes
    left: UnitId | None = None
    right: UnitId | None = None
    parent: UnitId | str | None = None
    has_key: bool = False
    # The clocks of the second halves of its characters.
    halves: tuple[int, ...] = ()


class Update(Struct, gc=False):
    """By writer, its parts in order, and the ranges of its clocks that are deleted."""

    parts: dict[int, list[Part]]
    deleted: dict[int, list[tuple[int, int]]]

    def cuts(self) -> Iterator[UnitId]:
        """The units before which it parts a run."""
        for parts in self.parts.values():
            checkpoint()
            for part in parts:
                if part.left is not None:
                    yield part.left[0], part.left[1] + 1
                if part.right is not None:
                    yield part.right
        for client, ranges in self.deleted.items():
            yield from ((client, clock) for each in ranges for clock in each)

    def halves(self) -> set[UnitId]:
        return {(id, it) for id, parts in self.parts.items() for p in parts for it in p.halves}

    def mended(self, cuts: Collection[UnitId]) -> "Update":
        """As Yjs does it: a character that is cut in two becomes two replacement characters."""
        parts = {
            client: [_mended(client, it, cuts) if it.halves else it for it in each]
            for client, each in self.parts.items()
        }
        return Update(parts, self.deleted)

    def encode(self) -> bytes:
        pieces = [numbers(len(self.parts))]
        for client, parts in self.parts.items():
            checkpoint()
            pieces.append(numbers(len(parts), client, parts[0].clock))
            pieces += (part.head + part.content for part in parts)
        pieces.append(numbers(len(self.deleted)))
        for client, ranges in self.deleted.items():
            pieces.append(numbers(client, len(ranges)))
            pieces += (numbers(start, end - start) for start, end in ranges)
        return b"".join(pieces)


def parse(data: bytes, max_parts: float = math.inf) -> Update:
    reader, update, room = Reader(data), Update({}, {}), max_parts

    def count() -> range:
        nonlocal room
        room -= (found := reader.number())
        if room < 0:
            raise Unreadable(f"it has over {max_parts} parts; send it in several")
        return range(found)

    for _ in count():
        places, client, clock, parts = count(), reader.number(), reader.number(), []
        for _ in places:
            checkpoint()
            parts.append(part := _read_part(reader, clock))
            clock += part.length
        _check_id(client, clock)
        if client in update.parts:
            raise Unreadable("it lists a client twice")
        if parts:
            update.parts[client] = parts
    for _ in count():
        client = reader.number()
        for _ in count():
            checkpoint()
            start = reader.number()
            _check_id(client, end := start + reader.number())
            if end > start:
                update.deleted.setdefault(client, []).append((start, end))
    reader.end()
    return update


def has_pairs(text: str) -> bool:
    return not text.isascii() and _TWO_UNITS.search(text) is not None


def _check_id(client: int, clock: int) -> None:
    if client > _MAX_CLIENT or clock > _MAX_CLOCK:
        raise Unreadable("a client id or a clock is too large")


def _read_part(reader: Reader, clock: int) -> Part:
    start, info, number = reader.at, reader.byte(), reader.number
    part = Part(clock, 1, info & 0x1F, b"", b"", has_key=bool(info & _HAS_KEY))
    if info not in (COLLECTED, SKIP):
        if info & _HAS_LEFT:
            part.left = number(), number()
        if info & _HAS_RIGHT:
            part.right = number(), number()
        if not info & (_HAS_LEFT | _HAS_RIGHT):
            part.parent = reader.text() if number() == 1 else (number(), number())
            if part.has_key:
                reader.text()
    middle = reader.at
    if part.kind == STRING:
        text = reader.text()
        if not text.isascii():
            pairs = enumerate(_TWO_UNITS.finditer(text), clock + 1)
            part.halves = tuple(found.start() + offset for offset, found in pairs)
        part.length = len(text) + len(part.halves)
    elif info in (COLLECTED, SKIP) or part.kind == DELETED:
        part.length = number()
    else:
        part.length = _skip_content(reader, part.kind)
    if not part.length:
        raise Unreadable("a part of it is empty")
    part.head, part.content = reader.data[start:middle], reader.data[middle : reader.at]
    return part


def _skip_content(reader: Reader, kind: int) -> int:
    """It gives the length in units."""
    if kind == _VALUES:
        for _ in range(count := reader.number()):
            _skip_value(reader, 0)
        return count
    if kind == _BINARY:
        reader.block()
    elif kind in (_EMBED, _FORMAT):
        for _ in range(1 + (kind == _FORMAT)):
            reader.text()
    elif kind == _SUBDOCUMENT:
        reader.text()
        _skip_value(reader, 0)
    elif kind != _TYPE or (shared_type := reader.number()) > _LAST_TYPE:
        raise Unreadable("it holds a kind of content that Yjs 13 does not write")
    elif shared_type == _XML_HOOK:  # The library would read its name as the next part.
        raise Unreadable("Y.XmlHook is not supported, so use a Y.XmlElement or a Y.Map")
    elif shared_type == _XML_ELEMENT:
        reader.text()
    return 1


def _skip_value(reader: Reader, depth: int) -> None:
    if (tag := reader.byte()) in _FIXED_SIZES:
        reader.take(_FIXED_SIZES[tag])
    elif tag == _INTEGER:
        reader.number()
    elif tag == _TEXT:
        reader.text()
    elif tag == _BYTES:
        reader.block()
    elif tag not in (_LIST, _MAP):
        raise Unreadable("it holds an unknown kind of value")
    elif depth >= MAX_DEPTH:
        raise Unreadable(f"a value is nested more than {MAX_DEPTH} levels deep")
    else:
        for _ in range(reader.number()):
            if tag == _MAP:
                reader.text()
            _skip_value(reader, depth + 1)
    if not reader.at & 0x3F:
        checkpoint()


def _mended(client: int, part: Part, cuts: Collection[UnitId]) -> Part:
    halves = iter(part.halves)
    text = _TWO_UNITS.sub(
        lambda found: "\ufffd\ufffd" if (client, next(halves)) in cuts else found[0],
        Reader(part.content).text(),
    )
    whole = tuple(each for each in part.halves if (client, each) not in cuts)
    return replace(part, content=block(text.encode()), halves=whole)
