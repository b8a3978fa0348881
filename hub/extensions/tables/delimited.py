"""Reads CSV, TSV and similar text, in any encoding and with any separator."""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import chardet

from hub.api.workers import as_csv
from hub.extensions.tables.sheet import (
    MAX_FILE_BYTES,
    Options,
    Row,
    Sheet,
    Value,
    check_area,
    check_cells,
)
from hub_protocol.errors import InvalidFile, excerpt

# Of two that fit alike, the earlier is less likely to be a part of the values.
_SEPARATORS = "\t;,|"
_SAMPLE_ROWS = 200
_LATIN_CODE_PAGES = ("cp1252", "cp1250", "cp1254")
_OTHER_CODE_PAGES = (
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "gbk",
    "cp949",
    "big5",
)
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n]|$)', re.IGNORECASE)
_REST_OF_LINE = re.compile(r"[^\r\n]*(\r\n?|\n)")
_CONTROL = re.compile(r"[\x00-\x08]")
_OTHER_FORMAT = re.compile(r"%PDF-|\s*<(\?xml|!doctype|html|table)\b", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_ONE_NUMBER = re.compile(r"[-+]?\d[\d.]*(,\d+)+( ?[^\d,]*)")
# How programs keep a spreadsheet from dropping leading zeros.
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


def read(content: bytes, options: Options) -> Sheet:
    text, warnings = _decoded(content, options.encoding)
    if _OTHER_FORMAT.match(text):
        raise InvalidFile("The file is neither CSV nor a workbook. Save it as CSV or .xlsx.")
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InvalidFile(
            f"The file is neither CSV nor a workbook: line {line} has the control character "
            f"U+{ord(found[0]):04X}. Save it as CSV or .xlsx."
        )
    csv.field_size_limit(MAX_FILE_BYTES)
    separator = options.separator
    if stated := _SEPARATOR_LINE.match(text):
        separator, text = separator or stated[1], text[stated.end() :]
    text = _without_empty_end(text)
    check_cells(max(map(text.count, "\r\n")) // 2)  # Quickly, and allowing for empty lines.
    check_area(max(map(text.count, separator or _SEPARATORS)))
    if separator in (None, ",") and (exported := _as_exported(text)):
        return Sheet(exported, separator=",", is_exact=True, warnings=warnings)
    separator = separator or _separator_of(text)
    rows, filled = [], 0
    for number, fields in _records(text, separator):
        rows.append(row := Row(number, [*map(_unpadded, fields)]))
        check_cells(filled := filled + row.filled)
    return Sheet(rows, separator=separator, warnings=warnings)


def _decoded(content: bytes, given: str | None) -> tuple[str, list[str]]:
    encoding, warnings = given or json.detect_encoding(content), []
    try:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            if given or encoding != "utf-8":
                raise
            encoding = "latin-1" if b"\0" in content else _code_page_of(content)
            text = content.decode(encoding)
            warnings.append(
                f"The file is not in UTF-8, and was read as {encoding}. If letters look wrong, "
                "save it as UTF-8, or import it with its `encoding`."
            )
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise InvalidFile(
            f"Line {line} is not valid {encoding}. Save the file as UTF-8, or give its `encoding`."
        ) from None
    except (LookupError, ValueError):
        message = f"There is no encoding {excerpt(encoding)}. Give a name such as cp1252."
        raise InvalidFile(message) from None
    return text.lstrip("\ufeff").rstrip("\0\x1a"), warnings


def _without_empty_end(text: str) -> str:
    """A spreadsheet may save a million rows of nothing but separators."""
    last = _REST_OF_LINE.match(text, len(text.rstrip(f"{_SEPARATORS} \r\n")))
    return text[: last.end()] if last else text


def _code_page_of(content: bytes) -> str:
    non_ascii = b"\n".join(line for line in content.splitlines() if not line.isascii())
    # Left to itself, chardet takes a table's few accents and units for Korean or Cyrillic.
    runs = [*map(len, re.findall(rb"[\x80-\xff]+", non_ascii))]
    is_latin = 2 * sum(run for run in runs if run > 2) <= sum(runs)
    pages = _LATIN_CODE_PAGES if is_latin else (*_LATIN_CODE_PAGES, *_OTHER_CODE_PAGES)
    return chardet.detect(non_ascii, include_encodings=pages)["encoding"] or "cp1252"


def _as_exported(text: str) -> list[Row] | None:
    """The rows for which the hub's export gives just this text, if there are any."""
    if not text.startswith('"'):
        return None
    grid, count = list[list[str]](), 0
    with suppress(csv.Error):
        for fields in csv.reader(io.StringIO(text, newline=""), strict=True):
            check_cells(count := count + len(fields))
            grid.append([*map(_without_formula_escape, fields)])
        if as_csv(grid) == text and len({*map(len, grid)}) == 1:
            return [Row(number, [*fields]) for number, fields in enumerate(grid, 1)]
    return None


def _without_formula_escape(field: str) -> str:
    is_escaped = field.startswith("'") and as_csv([[field[1:]]]) == as_csv([[field]])
    return field[1:] if is_escaped else field


def _unpadded(field: str) -> Value:
    field = field.strip().replace("\r\n", "\n").replace("\r", "\n")
    return (
        formula[1]
        if (formula := _TEXT_FORMULA.fullmatch(field))
        else _without_formula_escape(field)
    )


def _separator_of(text: str) -> str:
    scores = {each: _separator_score(text, each) for each in _SEPARATORS}
    if max(scores[each] for each in scores if each != ",") >= 1:
        scores[","] = _separator_score(_DECIMAL_COMMA.sub(".", text), ",")
    best = max(scores, key=scores.__getitem__)
    lines = [line.strip() for line in islice(io.StringIO(text, newline=""), _SAMPLE_ROWS)]
    with_comma = [line for line in lines if "," in line]
    # One column of numbers such as 1,5 under a heading.
    if best == "," and "," not in lines[0] and all(map(_ONE_NUMBER.fullmatch, with_comma)):
        return ";" if with_comma else ","
    return best if scores[best] else ","


def _separator_score(text: str, separator: str) -> float:
    """From 0 to 2: the share of the first rows that it splits, plus the share split alike."""
    widths = list[int]()
    with suppress(InvalidFile):
        for _, fields in islice(_records(text, separator), _SAMPLE_ROWS):
            widths += [len(fields)] * any(fields)
    if not (split := Counter(width for width in widths if width > 1)):
        return 0
    return (split.total() + max(split.values())) / len(widths)


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each with the number of its first line."""
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for line in io.StringIO(text, newline=""):
            taken.append(line)
            yield line

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        number = reader.line_num + 1
        taken.clear()
        try:
            fields = next(reader, None)
        except csv.Error:
            fields = _loosely_quoted(taken, separator, number)
        if fields is None:
            return
        yield number, fields


def _loosely_quoted(lines: list[str], separator: str, number: int) -> list[str]:
    tight = re.sub(f'" +(?={re.escape(separator)}|[\r\n]*$)', '"', "".join(lines))
    with suppress(csv.Error):
        return next(csv.reader([tight], delimiter=separator, skipinitialspace=True, strict=True))
    if separator == "\t" and len(lines) == 1:  # Most programs quote nothing in TSV.
        return lines[0].split(separator)
    raise InvalidFile(
        f"Line {number} has a quotation mark that is not closed where its cell ends: "
        f'{excerpt(lines[0].strip())}. Inside a quoted cell, write a quotation mark as "".'
    )
