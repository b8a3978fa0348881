"""A table with its parts on other pages, which may hold its headings."""

from itertools import pairwise

from hub.api.jobs import in_thread
from hub.extensions.documents.pdf.model import Page, Region
from hub.extensions.documents.repository import DocumentRepository
from hub.extensions.documents.storage.document_rows import DocumentRow
from hub.extensions.documents.tables.continuation import (
    TablePart,
    closing_table,
    continuation,
    first_part,
    opening_table,
)
from hub.extensions.documents.tables.headings import TableContext
from hub_protocol.errors import DocumentNotReady, LimitExceeded

MAX_TABLE_PAGES = 40


async def context_of(
    repository: DocumentRepository, document: DocumentRow, table: Region
) -> TableContext:
    return (await part_of(repository, document, table)).context


async def part_of(
    repository: DocumentRepository, document: DocumentRow, table: Region
) -> TablePart:
    return (await _parts_up_to(repository, document, table, whole=False))[-1]


async def whole_table(
    repository: DocumentRepository, document: DocumentRow, table: Region
) -> list[TablePart]:
    parts = await _parts_up_to(repository, document, table, whole=True)
    while len(parts) <= MAX_TABLE_PAGES and parts[-1].table.page < document.page_count:
        pages = await repository.pages(document, parts[-1].table.page, parts[-1].table.page + 1)
        if (following := await in_thread(continuation, parts[-1], *pages)) is None:
            break
        parts.append(following)
    if len(parts) > MAX_TABLE_PAGES:
        raise LimitExceeded.of(
            "max_table_pages", MAX_TABLE_PAGES, "The table runs over too many pages"
        )
    return parts


async def links_of(
    repository: DocumentRepository, document: DocumentRow, page: Page
) -> tuple[dict[str, str], set[str]]:
    """By id, the table that one of the page's continues; and the ids of those that go on."""
    continues, continued = {}, set()
    if (first := opening_table(page)) and (
        before := (await _parts_up_to(repository, document, first, whole=False))[-2:-1]
    ):
        continues[first.id] = before[0].table.id
    if (last := closing_table(page)) and (
        after := await _page(repository, document, page.number + 1)
    ):
        part = await part_of(repository, document, last)
        if await in_thread(continuation, part, page, after):
            continued.add(last.id)
    return continues, continued


async def _parts_up_to(
    repository: DocumentRepository, document: DocumentRow, table: Region, *, whole: bool
) -> list[TablePart]:
    """Unless the `whole` is wanted, they start at the first part before it that has headings."""
    chain = [(await repository.page(document, table.page), table)]
    while len(chain) <= MAX_TABLE_PAGES and opening_table(chain[0][0]) == chain[0][1]:
        if len(chain) > 1 and not whole and chain[0][1].header_rows:
            break
        before = await _page(repository, document, chain[0][0].number - 1)
        if before is None or (last := closing_table(before)) is None:
            break
        chain.insert(0, (before, last))

    def linked() -> list[TablePart]:
        parts = [first_part(chain[0][1])]
        for (before, _), (page, region) in pairwise(chain):
            following = continuation(parts[-1], before, page)
            parts = [*parts, following] if following else [first_part(region)]
        return parts

    return await in_thread(linked)


async def _page(repository: DocumentRepository, document: DocumentRow, number: int) -> Page | None:
    try:
        return (
            await repository.page(document, number) if 0 < number <= document.page_count else None
        )
    except DocumentNotReady:
        return None
