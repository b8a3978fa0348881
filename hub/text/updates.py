"""Reads a Yjs update (version 1) from outside, before the library does.

pycrdt takes any content, and recurses into nested values. It also lets an update cut an emoji in
two, and then numbers the characters differently from Yjs. Only what is plain text gets past here.
"""

import re
from dataclasses import dataclass, field

from hub_protocol.errors import ValidationError, excerpt
from hub_protocol.work import checkpoint

# A character's id: its writer, and how many UTF-16 units that writer had made before it.
CharacterId = tuple[int, int]

_DELETED, _STRING, _SKIP = 1, 4, 10
_HAS_LEFT, _HAS_RIGHT, _HAS_KEY = 0x80, 0x40, 0x20
_MAX_CLIENT = 2**53 - 1
_MAX_CLOCK = 2**31 - 1
_MAX_PARTS = 50_000
_TWO_UNITS = re.compile("[\U00010000-\U0010ffff]")


@dataclass
class UpdateSummary:
    """What an update makes, and what it takes for granted."""

    writers: set[int] = field(default_factory=set)
    # By writer, how far a document's clock must reach once it has the update.
    clocks: dict[int, int] = field(default_factory=dict)
    # The characters before which it parts the text, and those that are the end of a pair.
    cuts: set[CharacterId] = field(default_factory=set)
    second_halves: set[CharacterId] = field(default_factory=set)

    def reach(self, client: int, clock: int) -> None:
        if client > _MAX_CLIENT or clock > _MAX_CLOCK:
            raise _unreadable("a client id or a clock is too large")
        self.clocks[client] = max(self.clocks.get(client, 0), clock)


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    @property
    def is_at_end(self) -> bool:
        return self._at == len(self._data)

    def take(self, count: int) -> bytes:
        self._at += count
        if self._at > len(self._data):
            raise _unreadable("it is cut short")
        return self._data[self._at - count : self._at]

    def number(self) -> int:
        value = 0
        for shift in range(0, 56, 7):
            (byte,) = self.take(1)
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
        raise _unreadable("a number is too large")

    def text(self) -> str:
        try:
            return self.take(self.number()).decode()
        except UnicodeDecodeError:
            raise _unreadable("its text is not UTF-8") from None


def summarize(update: bytes, root: str, max_parts: float = _MAX_PARTS) -> UpdateSummary:
    reader, summary = _Reader(update), UpdateSummary()

    def count() -> range:
        nonlocal max_parts
        max_parts -= (found := reader.number())
        if max_parts < 0:
            raise _unreadable(f"it has over {_MAX_PARTS} parts; send it in several")
        return range(found)

    for _ in count():
        parts, client, clock = count(), reader.number(), reader.number()
        if client in summary.writers:
            raise _unreadable("it lists a client twice")
        summary.writers.add(client)
        summary.reach(client, clock)
        for _ in parts:
            checkpoint()
            clock += _read_part(reader, root, (client, clock), summary)
            summary.reach(client, clock)
    for _ in count():
        client = reader.number()
        for _ in count():
            checkpoint()
            start, length = reader.number(), reader.number()
            summary.cuts.update([(client, start), (client, start + length)])
            summary.reach(client, start + length)
    if not reader.is_at_end:
        raise _unreadable("there are bytes after its end")
    return summary


def clocks_in(state_vector: bytes) -> dict[int, int]:
    reader = _Reader(state_vector)
    return {reader.number(): reader.number() for _ in range(reader.number())}


def has_pairs(text: str) -> bool:
    return not text.isascii() and _TWO_UNITS.search(text) is not None


def _read_part(reader: _Reader, root: str, first: CharacterId, summary: UpdateSummary) -> int:
    """Returns its length."""
    (info,) = reader.take(1)
    if info == _SKIP:
        return reader.number()
    kind = info & 0x1F
    if kind not in (_DELETED, _STRING) or info & _HAS_KEY:
        raise _unreadable("it holds something other than plain text")
    for flag, step in ((_HAS_LEFT, 1), (_HAS_RIGHT, 0)):
        if info & flag:
            client, clock = reader.number(), reader.number()
            summary.cuts.add((client, clock + step))
            summary.reach(client, clock + 1)
    if not info & (_HAS_LEFT | _HAS_RIGHT) and (reader.number() != 1 or reader.text() != root):
        raise _unreadable(f"its text must be the shared type named {excerpt(root)}")
    if kind == _DELETED:
        length = reader.number()
    else:
        text = reader.text()
        pairs = [found.start() for found in _TWO_UNITS.finditer(text)]
        client, clock = first
        summary.second_halves.update((client, clock + at + n) for n, at in enumerate(pairs, 1))
        length = len(text) + len(pairs)
    if not length:
        raise _unreadable("a part of it is empty")
    return length


def _unreadable(problem: str) -> ValidationError:
    return ValidationError(f"edit_text: the update cannot be used: {problem}")
