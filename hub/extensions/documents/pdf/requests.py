"""What the hub asks of a worker, and the answers. A message is its length, then MessagePack."""

import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

from msgspec import Struct

from hub.extensions.documents.pdf.model import Box

LENGTH = struct.Struct("!I")


class Open(Struct, tag=True):
    """If it takes the password, a copy that does not is written to `decrypted`."""

    path: str
    password: str | None
    decrypted: str


class Opened(Struct):
    page_count: int
    is_decrypted: bool


class Read(Struct, tag=True):
    """The answer has the first few of them, as many as take a moment."""

    path: str
    numbers: list[int]


class Render(Struct, tag=True):
    path: str
    number: int
    scale: float
    bbox: Box | None


class Polish(Struct, tag=True):
    """From a file of stored pages, each as a message, to one of Markdown."""

    pages: str
    heading_sizes: list[float]
    target: str


class Refusal(Struct):
    code: str
    message: str
    details: dict[str, Any] | None


Request = Open | Read | Render | Polish


def framed(message: bytes) -> bytes:
    return LENGTH.pack(len(message)) + message


def messages_in(file: BinaryIO) -> Iterator[bytes]:
    while len(length := file.read(LENGTH.size)) == LENGTH.size:
        yield file.read(LENGTH.unpack(length)[0])
