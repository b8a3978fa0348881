"""What a comparison needs of one revision: its regions, and how its tables are headed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from hub.api.jobs import in_thread
from hub.extensions.documents.pdf.geometry import union
from hub.extensions.documents.pdf.model import Cell, Page, Region
from hub.extensions.documents.pdf.records import READER, rows_in
from hub.extensions.documents.refs import cell_ref, quote_of, region_ref
from hub.extensions.documents.repository import DocumentRepository, not_ready
from hub.extensions.documents.revisions.sections import Section
from hub.extensions.documents.revisions.sentences import Prose
from hub.extensions.documents.revisions.table_values import Row, Value, ValueTable
from hub.extensions.documents.storage.document_rows import DocumentRow
from hub.extensions.documents.tables.continuation import (
    TablePart,
    closing_table,
    continuation,
    first_part,
)
from hub.extensions.documents.tables.headings import TableContext, width_of
from hub.extensions.documents.tables.table_nodes import plain_ref
from hub_protocol.errors import LimitExceeded
from hub_protocol.models import SourceRef
from hub_protocol.values import JsonObject

MAX_PAGES = 2000
# Both revisions are in memory while they are compared.
MAX_CHARACTERS = 5_000_000

_PAGES_AT_ONCE = 16


@dataclass
class Contents:
    """It `lacks_text` if some page could not be read. `reader` is the oldest that read a page.

    By a table's id, `tables` has how it is headed, and `continued` the table that it goes on from.
    `earlier` has the regions that a better reading has replaced.
    """

    slug: str
    name: str
    lacks_text: bool = False
    reader: int = READER
    regions: list[Region] = field(default_factory=list)
    earlier: dict[str, Region] = field(default_factory=dict)
    tables: dict[str, TableContext] = field(default_factory=dict)
    continued: dict[str, str] = field(default_factory=dict)
    _closing: tuple[TablePart, Page] | None = None
    _size: int = 0

    def add(self, pages: Sequence[Page]) -> None:
        for page in pages:
            self._size += sum(len(region.text) + _grid_size(region) for region in page.regions)
            if self._size > MAX_CHARACTERS:
                what = f"{self.name} has too much text to compare"
                raise LimitExceeded.of("max_compared_characters", MAX_CHARACTERS, what)
            self.regions += page.regions
            self.earlier |= {region.id: region for region in page.earlier}
            parts = {it.id: first_part(it) for it in page.regions if rows_in(it.cells or [])}
            if self._closing and (following := continuation(*self._closing, page)):
                parts[following.table.id] = following
                self.continued[following.table.id] = self._closing[0].table.id
            self.tables |= {id: part.context for id, part in parts.items()}
            last = closing_table(page)
            self._closing = (parts[last.id], page) if last and last.id in parts else None


def check_length(name: str, page_count: int) -> None:
    if page_count > MAX_PAGES:
        what = f"{name} has {page_count} pages, which is too many to compare"
        raise LimitExceeded.of("max_compared_pages", MAX_PAGES, what)


async def contents_of(repository: DocumentRepository, document: DocumentRow) -> Contents:
    if document.summary is None:
        raise not_ready(document, "The text")
    check_length(document.name, document.page_count)
    contents = Contents(
        document.slug,
        document.name,
        document.summary.pages_needing_ocr > 0,
        document.summary.text_reader,
    )
    for first in range(1, document.page_count + 1, _PAGES_AT_ONCE):
        pages = await repository.pages(document, first, first + _PAGES_AT_ONCE - 1)
        await in_thread(contents.add, pages)
    return contents


class Revision:
    """One side of a comparison. Its methods make the `source_ref`s that cite it."""

    def __init__(self, contents: Contents, sections: dict[str, Section]) -> None:
        self.slug, self.name, self.regions = contents.slug, contents.name, contents.regions
        self.earlier, self._sections = contents.earlier, sections
        self.tables = {
            region.id: ValueTable(region, contents.tables[region.id], sections[region.id])
            for region in contents.regions
            if region.id in contents.tables
        }
        self.pages: dict[int, list[int]] = {}
        for at, region in enumerate(contents.regions):
            self.pages.setdefault(region.page, []).append(at)

    @cached_property
    def prose(self) -> Prose:
        return Prose(self.regions, self._sections)

    def values(self) -> Iterator[Value]:
        for table in self.tables.values():
            for row in table.rows.values():
                yield from (Value(row, col) for col, cell in enumerate(row.cells) if cell)

    def cite_value(self, value: Value) -> JsonObject | None:
        region = value.row.table.region
        return plain_ref(cell_ref(self.slug, region, value.cell)) if value.cell else None

    def cite_table(self, table: ValueTable) -> JsonObject:
        return dict(plain_ref(region_ref(self.slug, table.region)))

    def cite_row(self, row: Row) -> JsonObject:
        return self.cite_cells(row.table, row.table.own_cells[row.number])

    def cite_cells(self, table: ValueTable, some: list[Cell]) -> JsonObject:
        """With those between them, as a quote has no gaps."""
        first, last = (extreme((it.row, it.col) for it in some) for extreme in (min, max))
        rows = (table.own_cells.get(number, ()) for number in range(first[0], last[0] + 1))
        cells = [it for row in rows for it in row if first <= (it.row, it.col) <= last]
        return self._cite([table.region], cells, " ".join(cell.text for cell in cells))

    def cite_span(self, span: range) -> JsonObject:
        """As far as it goes on without a break, on its first page."""
        pieces = [*self.prose.pieces(span)]
        first, page = pieces[0][0], self.regions[pieces[0][0]].page
        pieces = [
            (at, text)
            for expected, (at, text) in enumerate(pieces, first)
            if at == expected and self.regions[at].page == page
        ]
        regions = [self.regions[at] for at, _ in pieces]
        return self._cite(regions, regions, " ".join(text for _, text in pieces))

    def _cite(
        self, regions: list[Region], pieces: list[Region] | list[Cell], text: str
    ) -> JsonObject:
        ref = SourceRef(
            slug=self.slug,
            page=regions[0].page,
            bbox=union(piece.bbox for piece in pieces),
            region_id=regions[0].id if len(regions) == 1 else None,
            quote=quote_of(text),
        )
        return dict(plain_ref(ref))


def _grid_size(region: Region) -> int:
    cells = region.cells or []
    return width_of(cells) * len({cell.row for cell in cells})
