"""`tables.import`: a file becomes a table on the canvas."""

import re
from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.api import (
    WRITE,
    Blobs,
    Coordinate,
    Hash,
    Id,
    Slug,
    Transaction,
    Workspaces,
    check_position,
)
from hub.api.files import charset_of
from hub.api.jobs import Requester
from hub.extensions.tables.sheet import MAX_FILE_BYTES, DecimalMark, Options
from hub.extensions.tables.worker_pool import TableWorkers
from hub_protocol import AddNode, Context, Limits, Namespace, decide, errors, new_id

importing = Namespace("tables")

_ENDING = re.compile(r"(?<=.)\.(csv|tsv|tab|txt|xls[xmb]?|ods)$", re.IGNORECASE)


class ImportedTable(Struct):
    """`header` says whether a row was taken as the headings. A workbook has `sheets`."""

    node: str
    version: int
    rows: int
    columns: int
    header: bool
    sheet: str | None
    sheets: list[str]
    warnings: list[str]


@importing.mutation(
    name="import",
    access=WRITE,
    errors=[
        errors.BlobNotFound,
        errors.InvalidFile,
        errors.NodeNotFound,
        errors.IdempotencyConflict,
    ],
)
async def import_table(
    context: Context,
    workspaces: Workspaces,
    blobs: Blobs,
    workers: TableWorkers,
    limits: Limits,
    workspace: Slug,
    blob: Hash,
    name: Annotated[str, Field(min_length=1, max_length=500, description="The file's name")],
    x: Coordinate | None = None,
    y: Coordinate | None = None,
    parent: Id | None = None,
    sheet: Annotated[str | int | None, Field(description="Its name, or number from 1")] = None,
    encoding: Annotated[str, Field(max_length=40, description="Such as cp1252")] | None = None,
    separator: Annotated[str, Field(pattern='^[^"\r\n]$', max_length=1)] | None = None,
    header: Annotated[bool | None, Field(description="Whether it has headings")] = None,
    decimal_mark: DecimalMark | None = None,
) -> ImportedTable:
    """Put an uploaded CSV, TSV or workbook on the canvas as a table. Upload one with blobs.put.

    Options that you leave out are detected from the file. Read the `warnings` in the reply: they
    say what was uncertain.
    """
    check_position(x, y)
    held = await blobs.held(await workspaces.key_of(workspace), blob)
    if held.size > MAX_FILE_BYTES:
        raise errors.LimitExceeded.of("max_table_bytes", MAX_FILE_BYTES, "The file is too large")
    if encoding is None and (charset := charset_of(held.media_type)) != "utf-8":
        encoding = charset
    options = Options(
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        header=header,
        decimal_mark=decimal_mark,
    )
    requester = Requester(workspace, context.identity.id)
    table = await workers.parse(
        requester, blobs.as_file(held.hash), options, limits.max_frame_bytes
    )
    label = _ENDING.sub("", re.split(r"[/\\]", name)[-1])
    if len(table.sheets) > 1:
        label += f", {table.sheet}"
    node = AddNode(
        id=new_id(),
        node_type="table",
        label=table.title or label,
        x=x,
        y=y,
        width=table.width,
        parent=parent,
        data=table.data,
    )

    def add_table(transaction: Transaction) -> None:
        # `run` would check every cell again, on the event loop.
        transaction.apply(decide(transaction.canvas, node))

    content = "tables.import", {"input": [held.hash, name, x, y, parent, repr(options)]}
    written = await workspaces.transact(context, workspace, add_table, content=content)
    return ImportedTable(
        node=written.events[0].payload["id"],
        version=written.version,
        rows=table.rows,
        columns=table.columns,
        header=table.header,
        sheet=table.sheet,
        sheets=table.sheets,
        warnings=table.warnings,
    )
