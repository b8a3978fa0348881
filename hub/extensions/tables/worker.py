"""A process that reads one file, from a `Job` on its input to an answer on its output.

A workbook's reader keeps the interpreter to itself, and aborts if it runs out of memory.
"""

import resource
import signal
import sys
from contextlib import suppress
from pathlib import Path

import msgspec

from hub.extensions.tables import decimals, delimited, workbook
from hub.extensions.tables.layout import layout_of
from hub.extensions.tables.sheet import some_of
from hub.extensions.tables.workers import MAX_MEMORY_BYTES, MAX_SECONDS, Job, Parsed, Refusal
from hub_protocol import JSON, HubError
from hub_protocol.errors import LimitExceeded, excerpt
from hub_protocol.tables import table_data

_MAX_TITLE_LENGTH = 500
# For the rest of the node, and of the frame that it travels in.
_SPARE_BYTES = 4096
_CELL_PADDING, _CHARACTER, _MIN_WIDTH, _MAX_WIDTH = 24, 8, 260, 1300


def parse(content: bytes, job: Job) -> Parsed:
    reader = workbook if workbook.is_workbook(content) else delimited
    sheet = reader.read(content, job.options)
    titles, headings, rows = layout_of(sheet, job.options.header)
    decimals.normalise(sheet, rows, job.options.decimal_mark)
    grid = [row.cells for row in rows]
    data = table_data(grid, headings)
    if len(JSON.encode(data)) + _SPARE_BYTES > job.max_bytes:
        what = "the table is too large for one node; import a part of it"
        raise LimitExceeded.of("max_frame_bytes", job.max_bytes, what)
    title = titles.pop(0) if titles and len(titles[0]) <= _MAX_TITLE_LENGTH else None
    if titles:
        lines = some_of([*map(excerpt, titles)])
        sheet.warnings.append(f"These lines above the table were left out: {lines}.")
    columns = [*zip(*([headings] if headings else []), *grid[:100], strict=True)]
    lengths = (max(len(str(cell)) for cell in column) for column in columns)
    width = sum(_CELL_PADDING + _CHARACTER * min(max(each, 5), 30) for each in lengths)
    return Parsed(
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
    for kind, most in ((resource.RLIMIT_DATA, MAX_MEMORY_BYTES), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError, OSError):  # It is lower already.
            resource.setrlimit(kind, (most, most))
    job = msgspec.json.decode(sys.stdin.buffer.read(), type=Job)
    answer: Parsed | Refusal
    try:
        answer = parse(Path(job.path).read_bytes(), job)
    except HubError as error:
        answer = Refusal(error.code, error.message, error.details)
    sys.stdout.buffer.write(msgspec.json.encode(answer))


if __name__ == "__main__":
    _main()
