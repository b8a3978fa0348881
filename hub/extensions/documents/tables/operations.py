"""The operations that edit a row of a table node, and export a table as CSV."""

from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.api import (
    READ,
    WRITE,
    Id,
    Slug,
    Transaction,
    Workspaces,
    Written,
)
from hub.api.jobs import Requester, in_thread
from hub.api.workers import as_csv, table_as_csv
from hub.extensions.documents.limits import ReadSlots
from hub.extensions.documents.repository import (
    LOOKUP_ERRORS,
    DocumentRepository,
    DocumentSlug,
)
from hub.extensions.documents.tables import table_nodes
from hub.extensions.documents.tables.table_nodes import RowNumber, table_in
from hub_protocol import (
    Context,
    EditData,
    Namespace,
    errors,
)
from hub_protocol.operations import invalid_input
from hub_protocol.tables import Table

table_operations = Namespace("documents")


class Csv(Struct):
    """`name` is a suggested file name."""

    name: str
    csv: str


@table_operations.mutation(access=WRITE, errors=[errors.NodeNotFound, errors.IdempotencyConflict])
async def update_row(
    context: Context,
    workspaces: Workspaces,
    workspace: Slug,
    node: Id,
    row: Annotated[RowNumber | Id, Field(description="Its position, or its id")],
    key: str | None = None,
    value: str | int | float | bool | None = None,
) -> Written:
    """Change the key or the value of one row of a table node. It keeps its source_ref."""
    given = {name: new for name, new in (("key", key), ("value", value)) if new is not None}

    def edit_row(transaction: Transaction) -> None:
        table = table_in(transaction.canvas, node)
        if (at := table.index_of(int(row) if _is_position(table, row) else row)) is None:
            raise invalid_input([(["row"], f"there is no such row; the table has {len(table)}")])
        edits = table.set_fields(table.row_ids[at], given)
        transaction.run(EditData(id=node, edits=edits))

    content = "documents.update_row", {"node": node, "row": row, **given}
    return (await workspaces.transact(context, workspace, edit_row, content=content)).written


@table_operations.query(access=READ, errors=[*LOOKUP_ERRORS, errors.NodeNotFound])
async def export_csv(
    context: Context,
    slots: ReadSlots,
    repository: DocumentRepository,
    workspaces: Workspaces,
    workspace: Slug,
    slug: DocumentSlug | None = None,
    region_id: Id | None = None,
    node: Annotated[
        Id | None, Field(description="A table node, instead of slug and region_id")
    ] = None,
) -> Csv:
    """Export a table as CSV. Text that a spreadsheet would run as a formula gets a leading '."""
    async with slots.slot(Requester(workspace, context.identity.id)):
        if node is not None and slug is None and region_id is None:
            async with workspaces.read(workspace) as state:
                table = table_in(state, node)
            text = await in_thread(table_as_csv, table)
            return Csv(f"{workspace}-table.csv", text)
        if slug is None or region_id is None or node is not None:
            raise invalid_input([([], "give either node, or both slug and region_id")])
        region = await repository.region(await repository.document(workspace, slug), region_id)
        if region.kind != "table":
            raise invalid_input([(["region_id"], f"the region is a {region.kind}, not a table")])
        text = await in_thread(lambda: as_csv(table_nodes.grid_of(region)))
        return Csv(f"{slug}-{region_id}.csv", text)


def _is_position(table: Table, row: int | str) -> bool:
    """Digits are a position too, unless they are an id."""
    return isinstance(row, int) or (row.isdecimal() and table.index_of(row) is None)
