"""The header of a WebSocket frame."""

import struct
from functools import lru_cache

# From RFC 6455: the first byte of a whole message, and the bits of the second.
TEXT, BINARY = WHOLE_MESSAGES = 0x81, 0x82
FINAL = 0x80
MASKED, _LENGTH = 0x80, 0x7F
_LENGTH_BYTES = {126: 2, 127: 8}


@lru_cache(maxsize=1024)
def frame_header(first: int, length: int) -> bytes:
    if length < 126:
        return struct.pack("!BB", first, length)
    if length < 65536:
        return struct.pack("!BBH", first, 126, length)
    return struct.pack("!BBQ", first, 127, length)


def payload_span(data: bytes, at: int) -> tuple[int, int] | None:
    """Where the payload of the frame at `at` starts and ends; None if its length is yet to come."""
    start = at + 2
    if start > len(data):
        return None
    second = data[at + 1]
    if (length := second & _LENGTH) in _LENGTH_BYTES:
        start += _LENGTH_BYTES[length]
        if start > len(data):
            return None
        length = int.from_bytes(data[at + 2 : start])
    if second & MASKED:
        start += 4
    return start, start + length
