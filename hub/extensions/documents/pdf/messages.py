"""What the hub asks of a PDF worker, and the replies. They travel as MessagePack."""

from typing import Any

from msgspec import Struct

from hub.extensions.documents.pdf.model import Box, Correction


class WorkerLimits(Struct, frozen=True):
    """They come with each request. `seconds` is for one request: a page, or a few quick ones."""

    seconds: float
    memory_bytes: int


class Open(Struct, tag=True):
    """If it takes the password, a copy that does not is written to `decrypted`."""

    path: str
    password: str | None
    decrypted: str


class Opened(Struct):
    page_count: int
    is_decrypted: bool


class Read(Struct, tag=True):
    """The reply has the first few of them, as many as take a moment.

    `stored` has the pages that are being read again, whose regions the new ones must remember.
    """

    path: str
    numbers: list[int]
    stored: dict[int, bytes]


class ReadTable(Struct, tag=True):
    path: str
    number: int
    correction: Correction


class Render(Struct, tag=True):
    path: str
    number: int
    scale: float
    bbox: Box | None


class WriteMarkdown(Struct, tag=True):
    """From a file of stored pages, each as a message, to one of Markdown."""

    pages: str
    heading_sizes: list[float]
    target: str


class Failure(Struct):
    code: str
    message: str
    details: dict[str, Any] | None


Request = Open | Read | ReadTable | Render | WriteMarkdown
