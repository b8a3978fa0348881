"""Counts the values of a message without decoding it, as decoding is what takes the memory."""

from typing import NamedTuple

from hub_protocol.errors import LimitExceeded
from hub_protocol.work import checkpoint

_BLOCK = 128 * 1024


class Counts(NamedTuple):
    """`values` counts an empty list or map twice. `entries` are the values that have a key."""

    values: int
    containers: int
    entries: int


def count_json(text: bytes) -> Counts:
    """Of UTF-8. What is not JSON gets counts too."""
    commas = containers = entries = 0
    is_in_string = is_escaped = False
    for start in range(0, len(text), _BLOCK):
        if start:
            checkpoint()
        block = text[start + is_escaped : start + _BLOCK]
        if b"\\" in block:
            block = block.replace(b"\\\\", b"").replace(b'\\"', b"")
        is_escaped = block.endswith(b"\\")
        pieces = block.split(b'"')
        outside = b"".join(pieces[is_in_string::2])
        is_in_string ^= len(pieces) % 2 == 0
        commas += outside.count(b",")
        containers += outside.count(b"[") + outside.count(b"{")
        entries += outside.count(b":")
    return Counts(commas + containers + 1, containers, entries)


def count_msgpack(data: bytes, most: int) -> int:
    """As `count_json` counts values. It stops once there are more than `most`."""
    at, size, count, steps = 0, len(data), 1, 0
    while at < size and count <= most:
        kind, width, length = _MSGPACK_TYPES[data[at]]
        at += 1
        if width:
            length += int.from_bytes(data[at : at + width])
            at += width
        if kind == _SCALAR:
            at += length
        else:
            count += length or 1
        steps += 1
        if not steps % 1024:
            checkpoint()
            if steps > 2 * count:  # The message has ended, and the decoder will refuse the rest.
                break
    return count


def check_count(data: bytes | str, max_values: int, *, is_json: bool = True) -> None:
    if len(data) < max_values:
        return
    raw = data.encode(errors="replace") if isinstance(data, str) else data
    if (count_json(raw).values if is_json else count_msgpack(raw, max_values)) > max_values:
        raise LimitExceeded.of("max_values", max_values, "the message has too many values")


_SCALAR, _CONTAINER = range(2)
# By first byte: its kind, how many bytes give a length, and what to add to that length.
_MSGPACK_TYPES = [(_SCALAR, 0, 0)] * 256
_MSGPACK_TYPES[0x80:0xA0] = [(_CONTAINER, 0, length) for length in range(16)] * 2
_MSGPACK_TYPES[0xA0:0xC0] = [(_SCALAR, 0, length) for length in range(32)]
_MSGPACK_TYPES[0xC4:0xCA] = [(_SCALAR, width, tag) for tag in (0, 1) for width in (1, 2, 4)]
_MSGPACK_TYPES[0xCA:0xD9] = [
    (_SCALAR, 0, length) for length in (4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 2, 3, 5, 9, 17)
]
_MSGPACK_TYPES[0xD9:0xDC] = [(_SCALAR, width, 0) for width in (1, 2, 4)]
_MSGPACK_TYPES[0xDC:0xE0] = [(_CONTAINER, width, 0) for width in (2, 4)] * 2
