"""Writes a text file's numbers with a decimal point, where the file shows what its marks mean.

Where it does not, 1,200 stays as it is written, and a model that is fed with it asks which it is.
"""

import re
from collections import Counter
from decimal import Decimal

from hub.extensions.tables.sheet import DecimalMark, Row, Sheet, Value, short_list
from hub_protocol.errors import excerpt

_USUAL: dict[str | None, DecimalMark] = {",": ".", ";": ","}
_OTHER: dict[DecimalMark, DecimalMark] = {".": ",", ",": "."}
_MAX_LENGTH = 60
_CELL = re.compile(
    r"(?P<sign>[-+\u2212]?)(?P<digits>[.,]?\d+(?:[.,'\u2019 \u00a0\u202f]\d+)*)"
    r"(?P<tail>[eE][-+]?\d+|\s?%|)(?P<unit>\s?[^\d\s.,:/-]\D*\d?|)",
)
_PLAIN_NUMBER = re.compile(r"\d([\d., ]*\d)?-?")
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_NUMBER_FORMATS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}'\u2019 \u00a0\u202f]\d{{3}})+)[{mark}]\d+"
        # Not in four groups, as an IP address is.
        rf"|(?P<whole>[1-9]\d{{0,2}}(?:[{other}]\d{{3}}){{1,2}})"
    )
    for mark, other in _OTHER.items()
}

_Column = list[tuple[Row, re.Match[str]]]


def normalise(sheet: Sheet, rows: list[Row], given: DecimalMark | None) -> None:
    """It changes the rows, and adds to the sheet's warnings."""
    width = len(rows[0].cells) if rows else 0
    for at in range(0 if sheet.is_exact else width):
        _move_trailing_minus(rows, at)
    if given is None and (sheet.is_exact or sheet.separator is None):
        return
    columns = [_numbers_in(rows, at) for at in range(width)]
    evidence = [*map(_marks_shown, columns)]
    in_file, usual = {mark for each in evidence for mark in each}, _USUAL.get(sheet.separator)
    ambiguous, assumed = [], []
    for at, (column, shown) in enumerate(zip(columns, evidence, strict=True)):
        mark = given or (usual if in_file == {usual} else None)
        if mark is None and len(shown) == 1:
            # Against the separator, a few such as 1,2 may be a list or a version.
            ((only, count),) = shown.items()
            is_plain = count * 2 >= sum(row.cells[at] != "" for row in rows) and count > 1
            mark = only if only == usual or is_plain else None
        if given is None and mark is not None and _may_be_versions(rows, at, column, mark):
            row, number = column[0]
            assumed.append(f"{excerpt(number[0])} in line {row.number}")
        for row, number in column:
            if mark is not None:
                row.cells[at] = _with_point(number, mark)
            elif _AMBIGUOUS.fullmatch(number["digits"]):
                ambiguous.append(f"{excerpt(number[0])} in line {row.number}")
    if ambiguous:
        sheet.warnings.append(
            f"The file does not show whether a mark is for decimals or for thousands, so these "
            f"were kept as written: {short_list(ambiguous)}. Give `decimal_mark` to settle it."
        )
    if assumed:
        sheet.warnings.append(
            "Other columns show the file's decimal mark, so the columns that begin with these "
            f"values were read as thousands: {short_list(assumed)}. If they are versions or codes, "
            "correct those columns."
        )


def _may_be_versions(rows: list[Row], at: int, column: _Column, mark: DecimalMark) -> bool:
    """Whether every value is like 1.100, so that only other columns say that it means 1100."""
    return len(column) == sum(row.cells[at] != "" for row in rows) > 0 and all(
        _AMBIGUOUS.fullmatch(number[0]) and mark not in number[0] for _, number in column
    )


def _move_trailing_minus(rows: list[Row], at: int) -> None:
    """As ledgers write it. Among words, 5- may be something else."""
    texts = [(row, cell) for row in rows if isinstance(cell := row.cells[at], str) and cell]
    if any(text.endswith("-") for _, text in texts) and all(
        _PLAIN_NUMBER.fullmatch(it) for _, it in texts
    ):
        for row, text in texts:
            row.cells[at] = f"-{text[:-1]}" if text.endswith("-") else text


def _numbers_in(rows: list[Row], at: int) -> _Column:
    texts = ((row, cell) for row in rows if isinstance(cell := row.cells[at], str))
    found = ((row, _CELL.fullmatch(text)) for row, text in texts if len(text) <= _MAX_LENGTH)
    return [(row, number) for row, number in found if number and not number["digits"].isdigit()]


def _marks_shown(column: _Column) -> Counter[DecimalMark]:
    return Counter(
        mark
        for _, number in column
        if not _AMBIGUOUS.fullmatch(number["digits"])
        for mark, format in _NUMBER_FORMATS.items()
        if (found := format.fullmatch(number["digits"])) and not found["whole"]
    )


def _with_point(number: re.Match[str], mark: DecimalMark) -> Value:
    """One with a unit is as good as a phrase, and is left alone unless it could be misread."""
    sign, digits, tail, unit = number.groups()
    if not _NUMBER_FORMATS[mark].fullmatch(digits) or (unit and not _AMBIGUOUS.fullmatch(digits)):
        return number[0]
    sign, plain = sign.replace("\u2212", "-"), re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")
    if not _AMBIGUOUS.fullmatch(plain):
        return f"{sign}{plain}{tail}{unit}"
    # As text, 1.200 would be in doubt again.
    value = Decimal(sign + plain).normalize()
    if tail or unit:
        return f"{value:f}{tail}{unit}"
    return int(value) if value == int(value) else float(value)
