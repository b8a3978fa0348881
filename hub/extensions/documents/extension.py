"""What the documents extension declares."""

from collections.abc import AsyncIterator

from hub.api import Committed, Extension, HubSettings
from hub.bus.ports import Peers
from hub.extensions.documents import document_rows
from hub.extensions.documents.evidence import evidence
from hub.extensions.documents.ingesting import ingesting
from hub.extensions.documents.migrations import MIGRATIONS
from hub.extensions.documents.pdf.workers import Caps, Workers
from hub.extensions.documents.placing import placing
from hub.extensions.documents.provenance import provenance
from hub.extensions.documents.queue import Ingests
from hub.extensions.documents.reading import reading
from hub.extensions.documents.search import searching
from hub.extensions.documents.settings import DocumentSettings
from hub.extensions.documents.shelf import NODE_TYPE, Shelf
from hub.extensions.documents.side_tables import metadata
from hub_protocol.values import JsonObject, is_slug

extension = Extension("documents")
extension.include(ingesting, reading, searching, placing, evidence, provenance)
extension.settings(DocumentSettings)
extension.side_tables(metadata, migrations=MIGRATIONS)
extension.blobs_in_use(document_rows.blobs_in_use)
extension.on_blob_deleted(document_rows.forget_blob)


def _page_picture(input: JsonObject) -> tuple[str, JsonObject]:
    return "documents.render", {"slug": input.pop("document"), **input}


extension.route(
    "GET",
    "/documents/{document}/pages/{page}.png",
    "documents.render",
    query={"page": int, "scale": float},
    spell=_page_picture,
    reply="image",
)


@extension.service
async def workers(settings: DocumentSettings) -> AsyncIterator[Workers]:
    pool = Workers(Caps(settings.pdf_workers, settings.pdf_timeout, settings.pdf_memory_bytes))
    try:
        yield pool
    finally:
        await pool.close()


extension.service(Shelf)


@extension.service
def ingests(shelf: Shelf, peers: Peers, settings: DocumentSettings, hub: HubSettings) -> Ingests:
    return Ingests(shelf, peers, hub.lock_lease, settings.max_document_pages)


@extension.on_commit(node_type=NODE_TYPE)
async def update_returned_nodes(committed: Committed, ingests: Ingests) -> None:
    """An undo or a paste may bring back a node whose ingest has ended meanwhile."""
    for change in committed.changes:
        data = change.after.data if change.after and change.before is None else {}
        is_waiting = change.source != "documents" and data.get("status") == "ingesting"
        if is_waiting and is_slug(slug := str(data.get("slug"))):
            await ingests.show_status(committed.workspace, slug)


@extension.job()
async def ingest(ingests: Ingests) -> None:
    await ingests.run()
