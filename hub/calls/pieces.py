"""JSON in pieces, so that a large reply takes turns with the rest of the hub."""

from collections.abc import Iterator
from typing import Any

from msgspec import Struct

from hub_protocol import JSON
from hub_protocol.work import checkpoint

PIECE_BYTES = 64 * 1024
_MANY_ITEMS = 1000
_FEW_ITEMS = 3
_MAX_DEPTH = 4
_MAX_FIELDS = 16


def json_pieces(value: Any) -> Iterator[bytes]:
    """Each but the last has at least `PIECE_BYTES`. No variable keeps one that has been given."""
    held, size = list[bytes](), 0
    for part in _parts(value, _MAX_DEPTH):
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


def _parts(value: Any, depth: int) -> Iterator[bytes]:
    encode = JSON.encode
    if not is_large(value, depth):
        yield encode(value)
    elif not _is_collection(value):
        for position, (name, field) in enumerate(_fields(value).items()):
            yield (b"," if position else b"{") + encode(name) + b":"
            yield from _parts(field, depth - 1)
        yield b"}"
    elif isinstance(value, dict):
        for position, (name, item) in enumerate(value.items()):
            yield (b"," if position else b"{") + encode({name: item})[1:-1]
        yield b"}"
    else:
        for position, item in enumerate(value):
            yield (b"," if position else b"[") + encode(item)
        yield b"]"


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
    names = zip(value.__struct_encode_fields__, value.__struct_fields__, strict=True)
    fields = {encoded: getattr(value, name) for encoded, name in names}
    if value.__struct_config__.omit_defaults:
        for name, default in zip([*fields][::-1], value.__struct_defaults__[::-1], strict=False):
            if fields[name] is default:
                del fields[name]
    return fields
