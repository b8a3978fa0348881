"""What a zip says about a document's pages: its corrections, and where the cited regions are.

Another hub, or a later reader, may find other regions. These boxes let it resolve the citations.
"""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from hub.extensions.documents.corrections.corrected_pages import (
    CorrectedTable,
    PageCorrections,
    decode,
    page_of,
)
from hub.extensions.documents.corrections.operations import MAX_COLUMNS, MAX_HEADER_ROWS, checked
from hub.extensions.documents.pdf.model import Box, Cell, Correction, Kind, Region
from hub.extensions.documents.storage.correction_rows import StoredPage
from hub_protocol import errors
from hub_protocol.models import SourceRef
from hub_protocol.values import JsonObject

# The largest side that a PDF's page may have, with its largest unit.
_MAX_SIDE = 14_400 * 75_000

_Count = Annotated[int, Meta(ge=0, le=1_000_000)]


class ListedTable(Struct, frozen=True):
    bbox: Box
    columns: Annotated[list[float], Meta(max_length=MAX_COLUMNS)] | None = None
    header_rows: Annotated[int, Meta(ge=0, le=MAX_HEADER_ROWS)] | None = None


class ListedRegion(Struct, frozen=True, omit_defaults=True):
    """`cells` are those that are cited: a row, a column, the two spans and a box."""

    id: Annotated[str, Meta(pattern=r"\Ap[0-9]{1,9}-[0-9a-f]{8}\Z")]
    kind: Kind
    bbox: Box
    cells: list[tuple[_Count, _Count, _Count, _Count, Box]] = []


class ListedPage(Struct, frozen=True, omit_defaults=True):
    page: Annotated[int, Meta(ge=1)]
    corrections: list[ListedTable] = []
    cited: list[ListedRegion] = []

    @property
    def size(self) -> int:
        return sum(1 + len(region.cells) for region in self.cited)


def by_page(citations: Iterable[JsonObject]) -> dict[str, dict[int, list[SourceRef]]]:
    """By slug and page, those that name a region."""
    found = defaultdict[str, dict[int, list[SourceRef]]](dict)
    for citation in citations:
        with suppress(msgspec.ValidationError):
            if (ref := msgspec.convert(citation, SourceRef)).region_id is not None:
                found[ref.slug].setdefault(ref.page, []).append(ref)
    return found


def listed(stored: StoredPage, refs: list[SourceRef]) -> ListedPage:
    page, corrections = page_of(*stored), decode(stored.corrections)
    ids = {ref.region_id for ref in refs}
    cells = {(ref.region_id, ref.cell.row, ref.cell.col) for ref in refs if ref.cell}

    def may_be_cited(region: Region, cell: Cell) -> bool:
        return cell.row_span * cell.col_span > 1 or (region.id, cell.row, cell.col) in cells

    regions = [
        ListedRegion(
            region.id,
            region.kind,
            region.bbox,
            [
                (cell.row, cell.col, cell.row_span, cell.col_span, cell.bbox)
                for cell in region.cells or ()
                if may_be_cited(region, cell)
            ],
        )
        for region in (*page.regions, *page.earlier)
        if region.id in ids
    ]
    tables = [ListedTable(*msgspec.structs.astuple(it.correction)) for it in corrections.tables]
    return ListedPage(page.number, tables, regions)


def corrections_in(entry: ListedPage, page_count: int) -> PageCorrections:
    """They have no text, which is read from the page itself."""
    if entry.page > page_count:
        raise errors.InvalidFile(f"The PDF has no page {entry.page}.")
    boxes = (box for it in entry.cited for box in (it.bbox, *(cell[4] for cell in it.cells)))
    if any(left > right or top > bottom for left, top, right, bottom in boxes):
        raise errors.InvalidFile("A box is not [left, top, right, bottom].")
    tables = [
        CorrectedTable(checked(Correction(*msgspec.structs.astuple(it)), _MAX_SIDE, _MAX_SIDE))
        for it in entry.corrections
    ]
    places = [
        Region(
            id=each.id,
            kind=each.kind,
            page=entry.page,
            bbox=each.bbox,
            text="",
            cells=[Cell(*cell[:4], "", cell[4]) for cell in each.cells] or None,
        )
        for each in entry.cited
    ]
    return PageCorrections(tables, places)
