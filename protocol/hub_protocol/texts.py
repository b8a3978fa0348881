"""JSON files as editors save them."""

import json

from hub_protocol.errors import InvalidFile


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
