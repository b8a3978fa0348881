"""The values that pass between steps: JSON, of a bounded size and depth."""

import asyncio
import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import msgspec

from hub.extensions.workflows.reasoning import without_reasoning
from hub_protocol import HubError
from hub_protocol.errors import LimitExceeded, ValidationError
from hub_protocol.values import MAX_SAFE_INTEGER, check_value, normal_form, too_deep

_T = TypeVar("_T")

MAX_VALUE_BYTES = 4 * 1024 * 1024
MAX_VALUE_DEPTH = 32

# Python takes milliseconds to go through a value of this size.
_LARGE_BYTES = 32 * 1024
_FENCE = re.compile(r"\A```[a-z]*|```\Z")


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
    try:
        return len(msgspec.json.encode(value))
    except RecursionError:
        raise too_deep(MAX_VALUE_DEPTH) from None


def check_size(size: int, what: str) -> None:
    if size > MAX_VALUE_BYTES:
        raise LimitExceeded.of("max_value_bytes", MAX_VALUE_BYTES, f"{what} is too large")


async def in_thread_if_large(value: Any, work: Callable[[], _T]) -> _T:
    """In a thread, if the value that it goes through is large."""
    return await asyncio.to_thread(work) if size_of(value) > _LARGE_BYTES else work()
