"""Tells a sheet's title, headings and rows apart."""

import re
from collections import Counter
from itertools import pairwise
from typing import Literal, NamedTuple

from hub.extensions.tables.sheet import MAX_COLUMNS, Row, Sheet, Value, check_cells, short_list
from hub_protocol.errors import InvalidFile, LimitExceeded

_Kind = Literal["empty", "text", "number", "quantity"]

_SAMPLE_ROWS = 200
_MAX_TITLE_ROWS = 20
_NUMBER = r"[-+\u2212(<>~±$€£]{0,2} ?[.,]?\d[\d.,:/'T\s+-]*(?:[eE][-+]?\d+)?"
_KINDS: dict[_Kind, re.Pattern[str]] = {
    "empty": re.compile(r"|[-\u2013\u2014?]+|n[/.]?a\.?|nan|null|-?inf|tbd|#[\w/]+[!?]|#N/A", re.I),
    "number": re.compile(f"{_NUMBER}[%)Z$€£]?|true|false", re.IGNORECASE),
    "quantity": re.compile(rf"{_NUMBER}(?!st|nd|rd|th)\S{{1,8}}"),
}
_YEAR = re.compile(r"(19|20)\d\d([-/]\d\d){0,2}")


class Layout(NamedTuple):
    """`titles` are the lines above the table. Its rows are all of one length."""

    titles: list[str]
    headings: list[str] | None
    rows: list[Row]


def layout_of(sheet: Sheet, header: bool | None) -> Layout:
    """It adds to the sheet's warnings."""
    rows = [row for row in sheet.rows if sheet.is_exact or row.filled]
    if not rows:
        raise InvalidFile("The file is empty, so there is no table to import.")
    start = 0 if sheet.is_exact else _start_of(rows, header)
    titles = [" ".join(str(cell) for cell in row.cells if cell != "") for row in rows[:start]]
    rows = rows[start:]
    used = {at for row in rows for at, cell in enumerate(row.cells) if cell != "" or sheet.is_exact}
    if len(columns := sorted(used)) > MAX_COLUMNS:
        raise LimitExceeded.of("max_table_columns", MAX_COLUMNS, "The table has too many columns")
    check_cells(len(rows) * len(columns))
    headings = None
    if header or (header is None and (rows[0].number in sheet.spans or _has_header(rows))):
        _warn_of_long_rows(sheet, rows)
        top, rows = _headings_of(sheet, rows)
        headings = [str(_cell(top, at)) for at in columns]
    even = [Row(row.number, [_cell(row, at) for at in columns]) for row in rows]
    return Layout(titles, headings, even)


def _cell(row: Row, at: int) -> Value:
    return row.cells[at] if at < len(row.cells) else ""


def _start_of(rows: list[Row], header: bool | None) -> int:
    """A table may begin with sparse rows, so a title needs more to show for it than that."""
    sample = rows[:_SAMPLE_ROWS]
    counts = Counter(row.filled for row in sample)
    usual = max(counts, key=lambda filled: (filled * counts[filled], filled))
    start = 0
    for at, (row, below) in enumerate(pairwise(sample[:_MAX_TITLE_ROWS]), 1):
        is_apart = below.number > row.number + 1 + str(row.cells).count("\\n")
        is_remark = str(row.cells[0]).startswith("#") and len(row.cells) < len(below.cells)
        is_sparse = row.filled <= usual / 2
        if not (is_sparse or is_remark or (is_apart and row.filled < usual)):
            break
        is_over_headings = header is not False and _has_header(sample[at:], is_sure=True)
        is_short = row.filled == 1 and len(row.cells) < len(below.cells)
        is_lone = row.filled == 1 and usual > 2 and header is not False and _has_header(sample[at:])
        if is_over_headings or is_remark or is_short or is_lone or (is_apart and row.filled == 1):
            start = at
    return start


def _kind(cell: Value) -> _Kind:
    if not isinstance(cell, str):
        return "number"
    matching = (kind for kind, form in _KINDS.items() if form.fullmatch(cell[:100]))
    return next(matching, "text")


def _has_header(rows: list[Row], *, is_sure: bool = False) -> bool:
    """Words over figures are headings. So, unless one must be sure, are words over words."""
    first, body = rows[0], rows[1:_SAMPLE_ROWS]
    kinds = [*map(_kind, first.cells)]
    votes, has_figures = 0, False
    for at, kind in enumerate(kinds):
        below = Counter(_kind(_cell(row, at)) for row in body)
        if below["number"] + below["quantity"] <= below["text"]:
            continue
        has_figures = True
        is_year = _YEAR.fullmatch(str(first.cells[at])) and not any(
            _YEAR.fullmatch(str(_cell(row, at))) for row in body
        )
        if kind == "text" or (len(kinds) > 2 and kind != "empty" and (is_year or not below[kind])):
            votes += 1
        elif kind != "empty":
            votes -= 1
    if has_figures or is_sure:
        return votes > 0 or (votes == 0 and not is_sure and _is_tie_for_header(first, body))
    return "number" not in kinds and "quantity" not in kinds


def _is_tie_for_header(first: Row, body: list[Row]) -> bool:
    return any(
        _kind(cell) == "text" and all(_kind(_cell(row, at)) != "text" for row in body)
        for at, cell in enumerate(first.cells)
    )


def _headings_of(sheet: Sheet, rows: list[Row]) -> tuple[Row, list[Row]]:
    """Also the rows below. A heading that is merged across others goes before each of them."""
    top = rows[0]
    while (spans := sheet.spans.get(rows[0].number)) and len(rows) > 1:
        above = [*top.cells]
        for span in spans:
            above[span.start : span.stop] = [above[span.start]] * len(span)
        if not _has_header(rows[1:]):
            return Row(top.number, above), rows[1:]
        joined: list[Value] = [
            upper if str(upper).endswith(str(lower)) else f"{upper} {lower}".strip()
            for upper, lower in zip(above, rows[1].cells, strict=False)
        ]
        top, rows = Row(top.number, joined), rows[1:]
    return top, rows[1:]


def _warn_of_long_rows(sheet: Sheet, rows: list[Row]) -> None:
    width = len(rows[0].cells)
    if long := [str(row.number) for row in rows if any(cell != "" for cell in row.cells[width:])]:
        sheet.warnings.append(
            f"There are more cells than headings in line {short_list(long)}. They were kept, but a "
            "separator within a value, as in 1,5, may have moved them to the wrong columns."
        )
