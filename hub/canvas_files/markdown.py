"""Markdown for JSON Canvas: tables as text and back, and how tall a text is drawn."""

import math
import re
import unicodedata
from collections.abc import Sequence

_SPECIAL = re.compile(r"[\\|*`\[\]<~$]|(?<![^\W_])_|_(?![^\W_])|&(?=#?\w+;)|(?<==)=|(?<=%)%")
_ESCAPED = re.compile(r"\\([!-/:-@\[-`{-~])|<br\s*/?>")
_CELL = re.compile(r"((?:\\.|[^\\|])*)\|")
_RULE = re.compile(r":?-+:?")
_LINE_BREAK = re.compile(r"\r\n?|\n")
_HEADING = re.compile(r"(#{1,6}) ")
_INDENTED = re.compile(r"\s*([-*+>]|\d+[.)]) ")

# Pixels, for a 16-pixel font. They err towards too much room.
_CHARACTER, _LINE, _BLANK_LINE, _INDENT, _PADDING, _CELL_PADDING = 9, 26, 16, 36, 48, 24
_HEADING_SCALES = (1.8, 1.6, 1.4, 1.25, 1.15, 1.0)
_MAX_COLUMN_CHARACTERS = 40


def table_text(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [[*map(escaped, headings)], ["---"] * len(headings)]
    lines += ([*map(escaped, row)] for row in rows)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def escaped(text: str) -> str:
    return _LINE_BREAK.sub("<br>", _SPECIAL.sub(r"\\\g<0>", text.strip()))


def unescaped(text: str) -> str:
    return _ESCAPED.sub(lambda found: found[1] or "\n", text.strip())


def table_in(text: str) -> list[list[str]] | None:
    """The headings and then the rows, all of one length. None unless all of it is one table."""
    lines = [line.strip() for line in _LINE_BREAK.split(text.strip())]
    if len(lines) < 2 or not all(line[:1] == "|" for line in lines):
        return None
    top, rule, *rows = map(_cells_of, lines)
    if not rule or not all(_RULE.fullmatch(cell.strip()) for cell in rule):
        return None
    width = max(map(len, (top, *rows)))
    return [[*map(unescaped, row), *[""] * (width - len(row))] for row in (top, *rows)]


def _cells_of(line: str) -> list[str]:
    cells: list[str] = _CELL.findall(f"{line[1:]} |")
    return cells if cells[-1].strip() else cells[:-1]


def table_width(rows: Sequence[Sequence[str]]) -> float:
    lengths = (max(map(_length, column)) for column in zip(*rows, strict=True))
    widths = (min(each, _MAX_COLUMN_CHARACTERS) * _CHARACTER + _CELL_PADDING for each in lengths)
    return _PADDING + sum(widths)


def height_of(text: str, width: float) -> float:
    """An estimate, as the fonts are the reader's."""
    return _PADDING + sum(_line_height(line, width - _PADDING) for line in text.splitlines())


def _line_height(line: str, room: float) -> float:
    if not line.strip():
        return _BLANK_LINE
    if line.startswith("|") and (cells := _cells_of(line)):
        lines = (
            sum(_wrapped(part, _MAX_COLUMN_CHARACTERS) for part in cell.split("<br>"))
            for cell in cells
        )
        return max(lines) * _LINE + 10
    scale = _HEADING_SCALES[len(found[1]) - 1] if (found := _HEADING.match(line)) else 1
    room -= _INDENT if _INDENTED.match(line) else 0
    return _wrapped(line, max(room // (_CHARACTER * scale), 1)) * _LINE * scale


def _wrapped(line: str, room: float) -> int:
    """How many lines it takes, where each has room for so many characters."""
    lines, used = 1, 0.0
    for length in map(_length, line.split()):
        if used and used + length > room:
            lines, used = lines + 1, 0
        broken = math.ceil(length / room) - 1 if length > room else 0
        lines, used = lines + broken, used + length - broken * room + 1
    return lines


def _length(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in text)
