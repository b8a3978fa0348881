"""JSON files as editors save them."""

import json
from typing import Any

from hub_protocol.counting import check_count
from hub_protocol.errors import InvalidFile, problem_of
from hub_protocol.limits import Limits
from hub_protocol.values import CALL_WRAPPING, check_value, too_deep

_MAX_VALUES = Limits().max_values


def decode_text(content: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    encoding = json.detect_encoding(content)
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        # A code page cannot be told from its bytes, and a guess would change names in silence.
        line = error.object[: error.start].count(b"\n") + 1
        raise InvalidFile(
            f"line {line} is not valid {error.encoding.upper()} (byte "
            f"0x{error.object[error.start]:02X}): save the file as UTF-8"
        ) from None


def parse_document(text: str, max_depth: int, max_values: int | None = _MAX_VALUES) -> Any:
    if max_values is not None:
        check_count(text, max_values)
    try:
        document = parse_json_text(text)
    except RecursionError:
        raise too_deep(max_depth) from None
    check_value(document, max_depth, wrapping=CALL_WRAPPING)
    return document


def parse_json_text(text: str) -> Any:
    """As Python reads it, which allows NaN and any depth."""
    if not (text := text.lstrip("\ufeff").rstrip("\0\x1a \t\r\n")):
        raise InvalidFile("the file is empty")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InvalidFile(f"the file is not JSON: {error.msg.lower()} at {place}") from None
    except ValueError as error:
        raise InvalidFile(f"the file is not JSON: {problem_of(error)}") from None
