"""What a table's cells mean: their headings, and the labels of their groups of rows."""

from typing import NamedTuple

from hub.extensions.documents import table_nodes
from hub.extensions.documents.document_rows import DocumentRow
from hub.extensions.documents.pdf.model import Region
from hub.extensions.documents.repository import DocumentRepository


class TableContext(NamedTuple):
    """`headings` has one for each column, as a table node gets them, or is empty.

    They may stand on an earlier page, or have the caption's unit. `groups` has labels by row.
    """

    first_row: int
    headings: list[str]
    groups: dict[int, str]


async def context_of(
    repository: DocumentRepository, document: DocumentRow, table: Region
) -> TableContext:
    cells = table.cells or []
    return TableContext(table_nodes.header_rows(cells), table_nodes.columns_of(cells), {})
