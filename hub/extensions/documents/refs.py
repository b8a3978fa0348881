"""Regions and cells as callers get them: each with the `source_ref` that cites it."""

import re

from msgspec import Struct

from hub.extensions.documents.pdf import model
from hub.extensions.documents.pdf.model import Box, Correction, Kind
from hub_protocol.models import SourceRef, TableCell

MAX_QUOTE_LENGTH = 2000

_WORD_BOUNDARY = re.compile(r"(?<![\d-])\s|(?<=[\u3001-\u9fff])(?=[\u3001-\u9fff])")


class Cell(Struct):
    """Rows and columns count from 0. An empty cell may be left out."""

    row: int
    col: int
    row_span: int
    col_span: int
    text: str
    bbox: Box
    source_ref: SourceRef


class Region(Struct, omit_defaults=True):
    """A `margin` is a running header or footer, or a page number. A table has `cells`.

    On a page, a table `continues` that with this id on the page before, or is itself `continued`.
    Its first `header_rows` rows are headings. It has a `correction` if a person has corrected it.
    """

    id: str
    kind: Kind
    page: int
    bbox: Box
    text: str
    source_ref: SourceRef
    cells: list[Cell] | None = None
    continues: str | None = None
    continued: bool = False
    header_rows: int | None = None
    correction: Correction | None = None


def cited(slug: str, region: model.Region) -> Region:
    cells = [
        Cell(c.row, c.col, c.row_span, c.col_span, c.text, c.bbox, cell_ref(slug, region, c))
        for c in region.cells or ()
    ]
    ref = region_ref(slug, region)
    shown = Region(
        region.id, region.kind, region.page, region.bbox, region.text, ref, cells or None
    )
    shown.header_rows, shown.correction = region.header_rows, region.correction
    return shown


def region_ref(slug: str, region: model.Region) -> SourceRef:
    quote = None if region.kind in ("table", "figure") else quote_of(region.text)
    return SourceRef(
        slug=slug, page=region.page, bbox=region.bbox, region_id=region.id, quote=quote
    )


def cell_ref(slug: str, region: model.Region, cell: model.Cell) -> SourceRef:
    return SourceRef(
        slug=slug,
        page=region.page,
        bbox=cell.bbox,
        region_id=region.id,
        cell=TableCell(cell.row, cell.col),
        quote=quote_of(cell.text),
    )


def quote_of(text: str) -> str | None:
    """Its beginning, in whole words."""
    if len(text := " ".join(text.split())) > MAX_QUOTE_LENGTH:
        text = text[: end_of_word(text, MAX_QUOTE_LENGTH)]
    return text or None


def end_of_word(text: str, at: int) -> int:
    """The first place from `at` on that parts no word and no number."""
    return found.start() if (found := _WORD_BOUNDARY.search(text, at)) else len(text)
