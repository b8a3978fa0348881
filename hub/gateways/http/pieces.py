"""JSON in pieces, so that a large reply takes turns with the rest of the hub."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from msgspec import Struct

from hub_protocol import JSON

_ITEMS_PER_PIECE = 1000
_MAX_DEPTH = 4
_MAX_FIELDS = 16


def json_pieces(value: Any, depth: int = _MAX_DEPTH) -> Iterator[bytes]:
    if not is_large(value, depth):
        yield JSON.encode(value)
    elif isinstance(value, list | dict) and len(value) > _ITEMS_PER_PIECE:
        is_map = isinstance(value, dict)
        items = iter(value.items() if isinstance(value, dict) else value)
        opening = b"{" if is_map else b"["
        while some := list(islice(items, _ITEMS_PER_PIECE)):
            yield opening + JSON.encode(dict(some) if is_map else some)[1:-1]
            opening = b","
        yield b"}" if is_map else b"]"
    else:
        for position, (name, field) in enumerate(_fields(value).items()):
            yield (b"," if position else b"{") + JSON.encode(name) + b":"
            yield from json_pieces(field, depth - 1)
        yield b"}"


def is_large(value: Any, depth: int = _MAX_DEPTH) -> bool:
    if isinstance(value, list | dict) and len(value) > _ITEMS_PER_PIECE:
        return True
    return depth > 0 and any(is_large(field, depth - 1) for field in _fields(value).values())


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
