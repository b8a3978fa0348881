"""The operations by which a person corrects how a table was read."""

import math
from itertools import pairwise
from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.api import READ, WRITE, Id, Slug, Transaction, Workspaces
from hub.api.jobs import Requester, in_thread
from hub.extensions.documents.corrections.store import Corrections
from hub.extensions.documents.ingest.refreshing import Refresher
from hub.extensions.documents.limits import ReadSlots
from hub.extensions.documents.pdf import model
from hub.extensions.documents.pdf.geometry import area, on_page
from hub.extensions.documents.pdf.model import Box, Correction
from hub.extensions.documents.refs import Region, cited
from hub.extensions.documents.repository import (
    LOOKUP_ERRORS,
    DocumentRepository,
    DocumentSlug,
    PageNumber,
    nodes_of,
    region_on,
)
from hub.extensions.documents.storage.document_rows import DocumentRow
from hub_protocol import Context, Namespace, Tool, errors
from hub_protocol.operations import invalid_input

correcting = Namespace("documents")

CORRECTED = "DocCorrected"
MIN_SIDE = 6
MAX_COLUMNS = 200
MAX_HEADER_ROWS = 20

TableBox = Annotated[Box, Field(description="The table's left, top, right and bottom, in points")]
Columns = Annotated[
    list[float],
    Field(max_length=MAX_COLUMNS, description="The x of each boundary between two columns"),
]
HeaderRows = Annotated[
    int, Field(ge=0, le=MAX_HEADER_ROWS, description="How many of the first rows are headings")
]

_ERRORS = [*LOOKUP_ERRORS, errors.BlobNotFound, errors.IngestFailed]


class TablePreview(Struct):
    """`table` is null if the box has no text. Its cells can be cited once it has been saved."""

    table: Region | None


class Corrected(Struct):
    table: Region
    version: int


class CorrectionRemoved(Struct):
    version: int


@correcting.query(access=READ, errors=_ERRORS, tool=Tool(listed=False))
async def preview_table(
    context: Context,
    repository: DocumentRepository,
    corrections: Corrections,
    workspace: Slug,
    slug: DocumentSlug,
    page: PageNumber,
    bbox: TableBox,
    columns: Columns | None = None,
    header_rows: HeaderRows | None = None,
) -> TablePreview:
    """Read a box as a table, as documents.correct_table would, and store nothing."""
    document = await repository.document(workspace, slug)
    asked = Correction(bbox, columns, header_rows)
    table = await _read(context, repository, corrections, document, page, asked)
    return TablePreview(await in_thread(cited, slug, table) if table else None)


@correcting.mutation(access=WRITE, errors=_ERRORS, tool=Tool(listed=False))
async def correct_table(
    context: Context,
    repository: DocumentRepository,
    corrections: Corrections,
    refresher: Refresher,
    workspaces: Workspaces,
    workspace: Slug,
    slug: DocumentSlug,
    page: PageNumber,
    bbox: TableBox,
    columns: Columns | None = None,
    header_rows: HeaderRows | None = None,
) -> Corrected:
    """Say that a box on a page is a table, and where its columns and its headings end.

    The reader finds what you leave out. In this workspace, the table replaces what was read there.
    """
    document = await repository.document(workspace, slug)
    asked = Correction(bbox, columns, header_rows)
    if (table := await _read(context, repository, corrections, document, page, asked)) is None:
        raise invalid_input([(["bbox"], f"there is no text in that box on page {page}")])
    await corrections.add(Requester(workspace, context.identity.id), document, table)
    refresher.wake()
    version = await _announce(context, workspaces, document, table, is_removed=False)
    return Corrected(await in_thread(cited, slug, table), version)


@correcting.mutation(access=WRITE, errors=LOOKUP_ERRORS, tool=Tool(listed=False))
async def remove_correction(
    context: Context,
    repository: DocumentRepository,
    corrections: Corrections,
    refresher: Refresher,
    slots: ReadSlots,
    workspaces: Workspaces,
    workspace: Slug,
    slug: DocumentSlug,
    region_id: Annotated[Id, Field(description="The corrected table's")],
) -> CorrectionRemoved:
    """Take a table's correction back, so that the reader's own reading holds again."""
    document = await repository.document(workspace, slug)
    requester = Requester(workspace, context.identity.id)
    async with slots.slot(requester):
        table = region_on(await repository.page_of_region(document, region_id), region_id)
    if table.correction is None:
        raise invalid_input([(["region_id"], "that region is not a corrected table")])
    await corrections.remove(requester, document, table)
    refresher.wake()
    return CorrectionRemoved(await _announce(context, workspaces, document, table, is_removed=True))


def checked(asked: Correction, width: float, height: float) -> Correction:
    """Cut to the page, and with its boundaries in order."""
    left, top, right, bottom = asked.bbox
    if not (all(map(math.isfinite, asked.bbox)) and left < right and top < bottom):
        raise invalid_input([(["bbox"], "it must be [left, top, right, bottom], with an area")])
    if not area(bbox := on_page(asked.bbox, width, height)):
        raise invalid_input([(["bbox"], f"it is not on the page, which is {width} by {height}")])
    if round(min(bbox[2] - bbox[0], bbox[3] - bbox[1]), 1) < MIN_SIDE:
        raise invalid_input([(["bbox"], f"each of its sides must be {MIN_SIDE} points or more")])
    columns = asked.columns and sorted({round(x, 2) for x in asked.columns})
    if not all(one < other for one, other in pairwise([bbox[0], *(columns or ()), bbox[2]])):
        problem = f"each boundary must lie inside the box, between {bbox[0]} and {bbox[2]}"
        raise invalid_input([(["columns"], problem)])
    return Correction(bbox, columns, asked.header_rows)


async def _read(
    context: Context,
    repository: DocumentRepository,
    corrections: Corrections,
    document: DocumentRow,
    number: int,
    asked: Correction,
) -> model.Region | None:
    requester = Requester(document.workspace, context.identity.id)
    async with corrections.slots.slot(requester):
        page = await repository.page(document, number)
    correction = checked(asked, page.width, page.height)
    return await corrections.read_table(requester, document, number, correction)


async def _announce(
    context: Context,
    workspaces: Workspaces,
    document: DocumentRow,
    table: model.Region,
    *,
    is_removed: bool,
) -> int:
    """Returns the workspace's version."""
    payload = {"slug": document.slug, "page": table.page, "region_id": table.id}

    def log(transaction: Transaction) -> None:
        node = next((it.id for it in nodes_of(transaction.canvas, document.slug)), None)
        transaction.emit(CORRECTED, {"id": node, **payload, "removed": is_removed})

    # Not under the call's key: a repeat has stored its correction again, so clients must hear.
    logged = await workspaces.transact(
        context.identity, document.workspace_key, log, undoable=False
    )
    return logged.version
