"""Tables for people and JSON for scripts. Users' text cannot send control codes to the terminal."""

import re
import sys
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from operator import itemgetter
from typing import Any

import msgspec
from rich.cells import cell_len

Columns = Mapping[str, str | Callable[[Any], object]]

# Control characters, and those that reorder or break a line.
_UNSAFE = "\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069"
_IN_TEXT = re.compile(f"[\x00-\x1f{_UNSAFE}]")
_IN_JSON = re.compile(f"[{_UNSAFE}]")
# Wrapping cells to the terminal takes half a millisecond a row.
_MAX_WRAPPED_ROWS = 500
_MAX_PADDING = 60


def printable(text: object) -> str:
    return _IN_TEXT.sub(lambda found: repr(found[0])[1:-1], str(text))


def json_text(value: Any, indent: int = 0) -> str:
    encoded = msgspec.json.encode(value)
    text = (msgspec.json.format(encoded, indent=indent) if indent else encoded).decode()
    return _IN_JSON.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def print_json(value: Any, indent: int = 0) -> None:
    sys.stdout.buffer.write(json_text(value, indent).encode() + b"\n")  # UTF-8 in any locale.
    sys.stdout.buffer.flush()


def print_text(text: str) -> None:
    print(printable(text), flush=True)


def remark(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def print_table(rows: Iterable[Any], columns: Columns) -> None:
    picks = [itemgetter(pick) if isinstance(pick, str) else pick for pick in columns.values()]
    lines = [[_cell(pick(row)) for pick in picks] for row in rows]
    if sys.stdout.isatty() and len(lines) <= _MAX_WRAPPED_ROWS:
        from rich.console import Console  # Here, as scripts do without these slow imports.
        from rich.table import Column, Table
        from rich.text import Text

        table = Table(
            *(Column(title, overflow="fold") for title in columns), box=None, pad_edge=False
        )
        for line in lines:
            table.add_row(*map(Text, line))
        Console().print(table)
        return
    lines.insert(0, [*columns])
    widths = [min(max(map(cell_len, column)), _MAX_PADDING) for column in zip(*lines, strict=True)]
    for line in lines:
        padded = (
            cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)
        )
        print("  ".join(padded).rstrip())


def moment(seconds: float | None) -> str:
    return "" if seconds is None else f"{datetime.fromtimestamp(seconds):%Y-%m-%d %H:%M:%S}"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return "" if value is None else printable(value)
