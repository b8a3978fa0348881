"""What is read from a page. It is stored, so a field may be added with a default, and no more.

A box is left, top, right and bottom, in points from the top left of the page as displayed.
"""

from typing import Literal

from msgspec import Struct

Box = tuple[float, float, float, float]
Kind = Literal["heading", "paragraph", "table", "figure", "margin"]
Source = Literal["text", "ocr", "none"]

# It stands for a glyph whose font does not say which character it is.
UNNAMED = "\ufffd"


class Word(Struct, frozen=True, array_like=True, gc=False):
    """What stands between two spaces or gaps, in the order in which it is read."""

    text: str
    bbox: Box


class Cell(Struct, frozen=True, gc=False):
    """Rows and columns count from 0."""

    row: int
    col: int
    row_span: int
    col_span: int
    text: str
    bbox: Box


class Correction(Struct, frozen=True):
    """How a person says that a table is to be read. `columns` has the x of each inner boundary.

    What is None is left to the reader.
    """

    bbox: Box
    columns: list[float] | None = None
    header_rows: int | None = None


class Group(Struct, frozen=True, array_like=True, gc=False):
    """The first cell of `row` is a label for the rows after it, up to `end`."""

    row: int
    end: int


class Region(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A `margin` is a running header or footer, or a page number.

    A heading has the `size` of its type in points. A table has `cells`, and says how many of its
    first rows are headings, unless the first reader stored it. Its `unit` is one that its caption
    or a note states.
    """

    id: str
    kind: Kind
    page: int
    bbox: Box
    text: str
    cells: list[Cell] | None = None
    size: float | None = None
    header_rows: int | None = None
    correction: Correction | None = None
    groups: list[Group] = []
    caption: str | None = None
    unit: str | None = None


class Page(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """`lines` and `regions` are in reading order, and every word lies in a region.

    A page that `needs_ocr` is a picture, which was left unread as the extra was missing.
    `earlier` has the regions that a better reading or a correction has replaced. `reader` is
    the `records.READER` of the hub that stored it.
    """

    number: int
    width: float
    height: float
    source: Source
    lines: list[list[Word]]
    regions: list[Region]
    needs_ocr: bool = False
    earlier: list[Region] = []
    reader: int = 1
