"""How much of the documents' tables and of the hub's time a workspace or an identity may take."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, func, select

from hub.api.jobs import FairSlots
from hub.api.sql import in_workspace
from hub.extensions.documents.settings import DocumentSettings
from hub.extensions.documents.storage.document_rows import IS_QUEUED, DocumentRow
from hub.extensions.documents.storage.side_tables import documents
from hub_protocol import errors

MAX_QUEUED = 1000

# One identity, such as an application's backend, may fill this many workspaces.
_WORKSPACES_PER_IDENTITY = 10


class ReadSlots(FairSlots):
    """For searching, decoding pages and checking quotes, all of which need the interpreter."""

    def __init__(self) -> None:
        super().__init__("document_reads", size=1, max_waiting=512)


def check_room_to_ingest(
    connection: Connection, row: DocumentRow, settings: DocumentSettings, *, is_new: bool
) -> None:
    count = func.count()
    if full := _first_reached(connection, row, count.filter(IS_QUEUED), MAX_QUEUED):
        limit, most = f"max_waiting_ingests_per_{full[0]}", full[1]
        raise errors.RateLimited(
            f"Too many documents are waiting. Try again later. The limit {limit} is {most}.",
            {"limit": limit, "value": most},
        )
    if is_new and (full := _first_reached(connection, row, count, settings.max_documents)):
        raise _exceeded("max_documents", *full, "too many documents")


def check_room_to_index(
    connection: Connection, row: DocumentRow, settings: DocumentSettings
) -> None:
    size = func.sum(documents.c.index_bytes)
    if full := _first_reached(connection, row, size, settings.max_document_index_bytes):
        raise _exceeded("max_document_index_bytes", *full, "too much text in its documents")


def _first_reached(
    connection: Connection, row: DocumentRow, amount: ColumnElement[Any], most: int
) -> tuple[str, int] | None:
    for party, its_rows, limit in (
        ("workspace", in_workspace(documents, row.workspace_key), most),
        ("identity", documents.c.actor == row.attempt.actor, most * _WORKSPACES_PER_IDENTITY),
    ):
        if (connection.scalar(select(amount).select_from(documents).where(its_rows)) or 0) >= limit:
            return party, limit
    return None


def _exceeded(setting: str, party: str, most: int, what: str) -> errors.LimitExceeded:
    limit = setting if party == "workspace" else f"{setting}_per_identity"
    return errors.LimitExceeded.of(limit, most, f"This {party} has {what}")
