"""What the hub asks of a table worker, the replies, and the worker's limits."""

from typing import Any

from msgspec import Struct

from hub.extensions.tables.sheet import Options

MAX_SECONDS = 60
MAX_MEMORY_BYTES = 1024**3


class ParseRequest(Struct):
    """`max_bytes` is for the node."""

    path: str
    options: Options
    max_bytes: int


class ParsedTable(Struct, tag=True, kw_only=True):
    data: dict[str, Any]
    title: str | None
    width: int
    rows: int
    columns: int
    header: bool
    sheet: str | None
    sheets: list[str]
    warnings: list[str]


class Failure(Struct, tag=True):
    code: str
    message: str
    details: dict[str, Any] | None
