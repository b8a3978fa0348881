"""A process that reads one file, and then ends.

A workbook's reader keeps the interpreter to itself, and aborts if it runs out of memory.
"""

import os
import signal
from pathlib import Path

import msgspec

from hub.api.workers import limit_memory, lower_priority, open_channel
from hub.extensions.tables import decimals, delimited, workbook
from hub.extensions.tables.layout import layout_of
from hub.extensions.tables.messages import (
    MAX_MEMORY_BYTES,
    MAX_SECONDS,
    Failure,
    ParsedTable,
    ParseRequest,
)
from hub.extensions.tables.sheet import short_list
from hub_protocol import JSON, HubError
from hub_protocol.errors import LimitExceeded, excerpt
from hub_protocol.tables import table_data

_MAX_TITLE_LENGTH = 500
# For the rest of the node, and of the frame that it travels in.
_SPARE_BYTES = 4096
_CELL_PADDING, _CHARACTER, _MIN_WIDTH, _MAX_WIDTH = 24, 8, 260, 1300


def parse(content: bytes, request: ParseRequest) -> ParsedTable:
    reader = workbook if workbook.is_workbook(content) else delimited
    sheet = reader.read(content, request.options)
    titles, headings, rows = layout_of(sheet, request.options.header)
    decimals.normalise(sheet, rows, request.options.decimal_mark)
    grid = [row.cells for row in rows]
    data = table_data(grid, headings)
    if len(JSON.encode(data)) + _SPARE_BYTES > request.max_bytes:
        what = "The table is too large for one node, so import a part of it"
        raise LimitExceeded.of("max_frame_bytes", request.max_bytes, what)
    title = titles.pop(0) if titles and len(titles[0]) <= _MAX_TITLE_LENGTH else None
    if titles:
        lines = short_list([*map(excerpt, titles)])
        sheet.warnings.append(f"These lines above the table were left out: {lines}.")
    columns = [*zip(*([headings] if headings else []), *grid[:100], strict=True)]
    lengths = (max(len(str(cell)) for cell in column) for column in columns)
    width = sum(_CELL_PADDING + _CHARACTER * min(max(each, 5), 30) for each in lengths)
    return ParsedTable(
        data=data,
        title=title and " ".join(title.split()),
        width=min(max(width, _MIN_WIDTH), _MAX_WIDTH),
        rows=len(grid),
        columns=len(columns),
        header=headings is not None,
        sheet=sheet.name,
        sheets=sheet.names,
        warnings=sheet.warnings,
    )


def _main() -> None:
    signal.alarm(MAX_SECONDS + 5)  # In case the hub has been killed.
    lower_priority(os.getpid())
    limit_memory(MAX_MEMORY_BYTES)
    channel = open_channel()
    if (message := next(iter(channel), None)) is None:
        return
    request = msgspec.json.decode(message, type=ParseRequest)
    reply: ParsedTable | Failure
    try:
        reply = parse(Path(request.path).read_bytes(), request)
    except HubError as error:
        reply = Failure(error.code, error.message, error.details)
    channel.send(msgspec.json.encode(reply))


if __name__ == "__main__":
    _main()
