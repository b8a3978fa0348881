"""The values that pass between steps: JSON, of a bounded size and depth."""

import math
import re
from contextlib import suppress
from typing import Any, NamedTuple

import msgspec

from hub.extensions.workflows.reasoning import without_reasoning
from hub_protocol import HubError
from hub_protocol.errors import LimitExceeded, ValidationError
from hub_protocol.values import MAX_SAFE_INTEGER, check_value, normal_form, too_deep

MAX_VALUE_BYTES = 4 * 1024 * 1024
MAX_VALUE_DEPTH = 32
MAX_CONTAINERS = 200_000
# Python takes milliseconds to go through a value of this size.
LARGE_BYTES = 32 * 1024

# About what Python takes, beyond their JSON, for a list or a map and for an item of one.
_CONTAINER_BYTES, _ITEM_BYTES = 100, 32
_FENCE = re.compile(r"\A```[a-z]*|```\Z")


class Size(NamedTuple):
    """A value's `bytes` as JSON, and about how much `memory` it takes."""

    bytes: int = 0
    memory: int = 0


def as_text(value: Any) -> str:
    """Null is empty, text is itself, and anything else is JSON."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, float):
        value = normal_form(value)
    return msgspec.json.format(msgspec.json.encode(value), indent=0).decode()


def as_number(value: Any) -> float | None:
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            return None
    return value if isinstance(value, int | float) and math.isfinite(value) else None


def as_boolean(value: Any) -> bool | None:
    text = as_text(value).strip().lower()
    if text in ("true", "yes", "1"):
        return True
    return False if text in ("false", "no", "0") else None


def parse_json(text: str, otherwise: Any = None) -> Any:
    check_containers(text)
    with suppress(ValueError, RecursionError, HubError):
        return portable(msgspec.json.decode(text))
    return otherwise


def bare_json(answer: str) -> str:
    """Without the reasoning before it and the fence around it, as a model may write them."""
    text = answer.strip()
    if not text.startswith(("{", "[")):
        text = _FENCE.sub("", without_reasoning(text))
    return text


def portable(value: Any) -> Any:
    """An integer that JavaScript would round, such as a long id, becomes text."""
    try:
        check_value(value, MAX_VALUE_DEPTH)
    except ValidationError:
        check_value(value := _with_digits(value), MAX_VALUE_DEPTH)
    return value


def _with_digits(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _with_digits(each) for name, each in value.items()}
    if isinstance(value, list):
        return [*map(_with_digits, value)]
    return str(value) if isinstance(value, int) and abs(value) > MAX_SAFE_INTEGER else value


def size_of(value: Any) -> int:
    return len(_encoded(value))


def measure(value: Any) -> Size:
    encoded = _encoded(value)
    return Size(len(encoded), len(encoded) if isinstance(value, str) else memory_of(encoded))


def memory_of(encoded: bytes) -> int:
    containers = encoded.count(b"[") + encoded.count(b"{")
    return len(encoded) + containers * _CONTAINER_BYTES + encoded.count(b",") * _ITEM_BYTES


def check_containers(text: str) -> None:
    """Before a text is parsed as JSON, which nothing can interrupt."""
    if len(text) > MAX_CONTAINERS and text.count("[") + text.count("{") > MAX_CONTAINERS:
        what = "the JSON has too many lists and maps"
        raise LimitExceeded.of("max_value_containers", MAX_CONTAINERS, what)


def check_size(size: int, what: str) -> None:
    if size > MAX_VALUE_BYTES:
        raise LimitExceeded.of("max_value_bytes", MAX_VALUE_BYTES, f"{what} is too large")


def _encoded(value: Any) -> bytes:
    try:
        return msgspec.json.encode(value)
    except RecursionError:
        raise too_deep(MAX_VALUE_DEPTH) from None
