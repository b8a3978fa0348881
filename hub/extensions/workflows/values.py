"""The values that pass between steps: JSON, of a bounded size and depth."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import msgspec

from hub_protocol import HubError
from hub_protocol.errors import LimitExceeded
from hub_protocol.values import check_value, normal_form

_T = TypeVar("_T")

MAX_VALUE_BYTES = 4 * 1024 * 1024
MAX_VALUE_DEPTH = 32

# Python takes milliseconds to go through a value of this size.
_LARGE_BYTES = 32 * 1024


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
    spelled = as_text(value).strip().lower()
    if spelled in ("true", "yes", "1"):
        return True
    return False if spelled in ("false", "no", "0") else None


def parse_json(text: str, otherwise: Any = None) -> Any:
    with suppress(ValueError, msgspec.DecodeError, RecursionError, HubError):
        check_value(value := msgspec.json.decode(text), MAX_VALUE_DEPTH)
        return value
    return otherwise


def size_of(value: Any) -> int:
    return len(msgspec.json.encode(value))


def check_size(size: int, what: str) -> None:
    if size > MAX_VALUE_BYTES:
        raise LimitExceeded.of("max_value_bytes", MAX_VALUE_BYTES, f"{what} is too large")


async def worked_out(value: Any, work: Callable[[], _T]) -> _T:
    """In a thread, if the value that it goes through is large."""
    return await asyncio.to_thread(work) if size_of(value) > _LARGE_BYTES else work()
