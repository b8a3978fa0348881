"""Whether the table at the top of a page goes on from the one that ends the page before."""

import re
from itertools import groupby, pairwise
from typing import NamedTuple

from msgspec.structs import replace

from hub.extensions.documents.pdf.earlier import PageWords
from hub.extensions.documents.pdf.geometry import Span, union
from hub.extensions.documents.pdf.model import Page, Region
from hub.extensions.documents.pdf.records import rows_in
from hub.extensions.documents.pdf.tables.cells import column_kinds
from hub.extensions.documents.tables.headings import TableContext, own_context, width_of

_CONTINUED = re.compile(r"(?i)\bcont(?:inued|'d|\u2019d|d?\.|\))|fortsetzung|\(suite\)|続き|续")
_TOP, _BOTTOM = 0.25, 0.55
_MAX_TITLE = 250
_MAX_CELLS_COMPARED = 300


class TablePart(NamedTuple):
    """`places` has each column's number in the part before, if it took its headings from there."""

    table: Region
    context: TableContext
    places: list[int] | None = None


def first_part(table: Region) -> TablePart:
    return TablePart(table, own_context(table))


def opening_table(page: Page) -> Region | None:
    """It has no more than a title over it."""
    table = min(_tables(page), key=lambda it: it.bbox[1], default=None)
    if table is None or table.bbox[1] > _TOP * page.height:
        return None
    above = [it for it in _in_line_with(table, page) if it.bbox[3] <= table.bbox[1]]
    return None if any(len(it.text) > _MAX_TITLE for it in above) else table


def closing_table(page: Page) -> Region | None:
    """It has no more than notes under it."""
    table = max(_tables(page), key=lambda it: it.bbox[3], default=None)
    if table is None or table.bbox[3] < _BOTTOM * page.height:
        return None
    below = [
        it for it in _in_line_with(table, page) if table.bbox[3] <= it.bbox[1] < 0.88 * page.height
    ]
    return None if any(it.kind != "paragraph" for it in below) else table


def continuation(before: TablePart, earlier: Page, page: Page) -> TablePart | None:
    """It has no title of its own, and the same headings, or else none and the same columns."""
    table = opening_table(page)
    if (
        table is None
        or closing_table(earlier) != before.table
        or _has_new_title(table, page, earlier)
    ):
        return None
    own, places = own_context(table), None
    if own.first_row:
        if _names(own.headings) != _names(before.context.headings):
            return None
    elif (places := _places(before, table, page)) is None:
        return None
    else:
        headings = before.context.headings and [before.context.headings[col] for col in places]
        groups = own_context(replace(table, caption=None)).groups
        own = TableContext(0, headings, groups)
    return TablePart(
        table, own._replace(groups=_open_group(before, table, own) | own.groups), places
    )


def heading_key(heading: str) -> str:
    """A heading may wrap differently on each page."""
    return "".join(heading.split())


def _tables(page: Page) -> list[Region]:
    """Those of the first reader have no certain headings."""
    return [it for it in page.regions if it.cells and it.header_rows is not None]


def _in_line_with(table: Region, page: Page) -> list[Region]:
    left, _, right, _ = table.bbox
    return [
        it
        for it in page.regions
        if it.kind != "margin" and it.bbox[0] < right and it.bbox[2] > left
    ]


def _has_new_title(table: Region, page: Page, earlier: Page) -> bool:
    caption = table.caption
    if caption is None or _CONTINUED.search(caption):
        return False
    below = (region for region in page.regions if region.bbox[1] > table.bbox[1])
    return all(caption != region.text for region in (*earlier.regions, *below))


def _names(headings: list[str]) -> list[str]:
    """Conditions may take one column on a page, and two on the next."""
    return [name for name, _ in groupby(heading_key(it) for it in headings if it)]


def _places(before: TablePart, table: Region, page: Page) -> list[int] | None:
    """The text of each of its columns must lie in one of theirs, of the same kind."""
    theirs, ours = before.table.cells or [], table.cells or []
    shift = before.table.bbox[0] - table.bbox[0]
    width = before.table.bbox[2] - before.table.bbox[0]
    if abs(before.table.bbox[2] - table.bbox[2] - shift) > 0.08 * width:
        return None
    spans: dict[int, Span] = {}
    for cell in (it for it in theirs if it.col_span == 1):
        start, end = spans.get(cell.col, (cell.bbox[0], cell.bbox[2]))
        spans[cell.col] = min(start, cell.bbox[0]), max(end, cell.bbox[2])
    words, found = PageWords(page), [set[int]() for _ in range(width_of(ours))]
    for cell in [it for it in ours if it.col_span == 1][:_MAX_CELLS_COMPARED]:
        left, _, right, _ = union([it.bbox for it in words.within(cell.bbox)] or [cell.bbox])
        x = (left + right) / 2 + shift
        inside = [col for col, (start, end) in spans.items() if start <= x <= end]
        found[cell.col].add(min(inside, key=lambda col: abs(sum(spans[col]) / 2 - x), default=-1))
    places = [each.pop() if len(each) == 1 else -1 for each in found]
    if places[0] != 0 or any(one >= other for one, other in pairwise(places)):
        return None
    kinds = [
        column_kinds((it.col, it.col + it.col_span, it.text) for it in each)
        for each in (theirs, ours)
    ]
    is_alike = {places[col] for col in kinds[1].units} <= kinds[0].units and not (
        {places[col] for col in kinds[1].values} & kinds[0].units
    )
    return places if is_alike and 2 * len(places) > width_of(theirs) else None


def _open_group(before: TablePart, table: Region, own: TableContext) -> dict[int, str]:
    """The last label of the part before goes on up to the first of this one."""
    theirs, ours = rows_in(before.table.cells or []), rows_in(table.cells or [])
    last = max(theirs)
    inner = [it for it in before.table.groups if it.end > last]
    label = before.context.groups.get(last)
    if label is None or any(len(theirs[it.row]) > 1 for it in inner):
        return {}
    end = min(
        (row for row in ours if row >= own.first_row and len(ours[row]) == 1), default=len(ours)
    )
    return dict.fromkeys(range(own.first_row, end), label)
