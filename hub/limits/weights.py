"""Estimates the memory that a value takes once decoded, from its JSON. Limits count these bytes."""

import re
from typing import Any

from hub_protocol import JSON, Edge, Node
from hub_protocol.counting import count_json
from hub_protocol.work import checkpoint

_PER_VALUE, _PER_CONTAINER, _PER_ENTRY = 48, 96, 32
_PER_ITEM = 128
_FROM_NOT_ASCII = re.compile(rb'[\x80-\xff][^"]*')
# Below this size a message is not worth weighing, and counts as `SMALL_WEIGHT`.
SMALL_BYTES, SMALL_WEIGHT = 256, 2048


def weigh(value: Any) -> int:
    return weigh_json(JSON.encode(value))


def weigh_message(value: Any, size: int) -> int:
    """`size` is its length in either codec."""
    return SMALL_WEIGHT if size <= SMALL_BYTES else SMALL_WEIGHT + weigh(value)


def weigh_json(text: bytes) -> int:
    values, containers, entries = count_json(text)
    overhead = _PER_VALUE * values + _PER_CONTAINER * containers + _PER_ENTRY * entries
    return overhead + len(text) + (0 if text.isascii() else _widening(text))


def _widening(text: bytes) -> int:
    """One character outside ASCII may double a Python string, and one emoji quadruples it."""
    extra, text = 0, text.replace(b"\\\\", b"").replace(b'\\"', b"")
    for found in _FROM_NOT_ASCII.finditer(text):
        checkpoint()
        start, end = text.rfind(b'"', 0, found.start()) + 1, found.end()
        extra += (end - start) * (3 if text.find(b"\xf0", start, end) >= 0 else 1)
    return extra


def weigh_item(item: Node | Edge | None) -> int:
    if item is None:
        return 0
    return _PER_ITEM + weigh((item.label, item.data))
