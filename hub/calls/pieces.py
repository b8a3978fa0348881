"""Encodes in pieces, so that a large reply takes turns with the rest of the hub."""

import struct
from collections.abc import Iterator
from typing import Any

from msgspec import UNSET, Struct

from hub_protocol import JSON, Codec
from hub_protocol.work import checkpoint

PIECE_BYTES = 64 * 1024
_MANY_ITEMS = 1000
_FEW_ITEMS = 3
_MAX_DEPTH = 4
_MAX_FIELDS = 16
# The first bytes of MessagePack's containers with a length of four bytes.
_ARRAY_32, _MAP_32 = 0xDD, 0xDF


def json_pieces(value: Any) -> Iterator[bytes]:
    return encoded_pieces(value, JSON)


def encoded_pieces(value: Any, codec: Codec, *, wrapping: int = 0) -> Iterator[bytes]:
    """Each but the last has at least `PIECE_BYTES`. No variable keeps one that has been given."""
    held, size = list[bytes](), 0
    for part in _parts(value, codec, _MAX_DEPTH + wrapping):
        held.append(part)
        size += len(part)
        del part
        checkpoint()
        if size >= PIECE_BYTES:
            held, size = [b"".join(held)], 0
            yield held.pop()
    if held:
        yield b"".join(held)


def is_large(value: Any, depth: int = _MAX_DEPTH) -> bool:
    """Whether it may be. One node or event can take megabytes."""
    if _is_collection(value):
        return True
    return depth > 0 and any(is_large(field, depth - 1) for field in _fields(value).values())


def _parts(value: Any, codec: Codec, depth: int) -> Iterator[bytes]:
    encode, (comma, colon) = codec.encode, (b"", b"") if codec.binary else (b",", b":")
    if not is_large(value, depth):
        yield encode(value)
        return
    is_collection = _is_collection(value)
    items = value if is_collection else _fields(value)
    is_map = isinstance(items, dict)
    brackets = (b"{", b"}") if is_map else (b"[", b"]")
    yield (
        struct.pack("!BI", _MAP_32 if is_map else _ARRAY_32, len(items))
        if codec.binary
        else brackets[0]
    )
    for position, each in enumerate(items):
        start = comma if position else b""
        if not is_map:
            yield start + encode(each)
        elif is_collection:
            yield start + encode({each: items[each]})[1 : None if codec.binary else -1]
        else:
            yield start + encode(each) + colon
            yield from _parts(items[each], codec, depth - 1)
    if not codec.binary:
        yield brackets[1]


def _is_collection(value: Any) -> bool:
    if not isinstance(value, list | dict) or len(value) <= _FEW_ITEMS:
        return False
    items = value.values() if isinstance(value, dict) else value
    return len(value) > _MANY_ITEMS or all(isinstance(each, Struct | dict) for each in items)


def _fields(value: Any) -> dict[str, Any]:
    if isinstance(value, dict) and len(value) <= _MAX_FIELDS:
        return value
    if not isinstance(value, Struct) or value.__struct_config__.tag is not None:
        return {}
    return fields_of(value)


def fields_of(value: Struct) -> dict[str, Any]:
    """As they are encoded, less any tag."""
    names = zip(value.__struct_encode_fields__, value.__struct_fields__, strict=True)
    fields = {encoded: getattr(value, name) for encoded, name in names}
    if value.__struct_config__.omit_defaults:
        for name, default in zip([*fields][::-1], value.__struct_defaults__[::-1], strict=False):
            if fields[name] is default:
                del fields[name]
    return {name: field for name, field in fields.items() if field is not UNSET}
