"""What the documents extension declares."""

from collections.abc import AsyncIterator

from hub.api import Cluster, Committed, Extension, HubSettings
from hub.api.files import ZIP_PARTS
from hub.api.tokens import TokenChecker
from hub.extensions.documents import erasing
from hub.extensions.documents.checks.operations import checking
from hub.extensions.documents.checks.provenance import tracing
from hub.extensions.documents.corrections.operations import CORRECTED, correcting
from hub.extensions.documents.corrections.store import Corrections
from hub.extensions.documents.ingest.operations import ingesting
from hub.extensions.documents.ingest.queue import IngestQueue
from hub.extensions.documents.ingest.refreshing import REREAD, IngestServices, Refresher
from hub.extensions.documents.ingest.stages import EVENT_TYPES
from hub.extensions.documents.limits import ReadSlots
from hub.extensions.documents.pdf.messages import WorkerLimits
from hub.extensions.documents.pdf.worker_pool import PdfWorkers
from hub.extensions.documents.placing import placing
from hub.extensions.documents.reading import reading
from hub.extensions.documents.repository import NODE_TYPE, DocumentRepository
from hub.extensions.documents.revisions.operations import revising
from hub.extensions.documents.revisions.recording import REPLACED, Revisions
from hub.extensions.documents.search.operations import searching
from hub.extensions.documents.settings import DocumentSettings
from hub.extensions.documents.storage import document_rows, page_rows
from hub.extensions.documents.storage.migrations import MIGRATIONS
from hub.extensions.documents.storage.side_tables import metadata
from hub.extensions.documents.tables.operations import table_operations
from hub.extensions.documents.zip_part import DocumentsZipPart
from hub_protocol.values import JsonObject, is_slug

_CLEANUP_SECONDS = 86_400
_RETRY_SECONDS = 5

extension = Extension("documents")
extension.include(ingesting, reading, searching, placing, table_operations, checking, tracing)
extension.include(correcting)
extension.include(revising)
extension.event_type(REPLACED)
extension.settings(DocumentSettings)
extension.side_tables(metadata, migrations=MIGRATIONS)
extension.blobs_in_use(document_rows.blobs_in_use)
extension.on_blob_deleted(page_rows.forget_blob)
extension.on_erase(erasing.erase_documents)
extension.on_redact(erasing.redact_document)
extension.job(every=_CLEANUP_SECONDS)(erasing.forget_deleted_blobs)
extension.event_type(*EVENT_TYPES, CORRECTED, REREAD)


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
async def workers(settings: DocumentSettings) -> AsyncIterator[PdfWorkers]:
    pool = PdfWorkers(
        settings.pdf_workers,
        settings.spare_pdf_workers,
        WorkerLimits(settings.pdf_timeout, settings.pdf_memory_bytes),
    )
    try:
        yield pool
    finally:
        await pool.close()


extension.service(ReadSlots)
extension.service(DocumentRepository)
extension.service(Corrections)
extension.service(Revisions)
extension.service(IngestServices)
extension.service(Refresher)
extension.service(DocumentsZipPart)
extension.provide(ZIP_PARTS, DocumentsZipPart)


@extension.service
async def ingest_queue(
    services: IngestServices,
    repository: DocumentRepository,
    refresher: Refresher,
    cluster: Cluster,
    tokens: TokenChecker,
    hub: HubSettings,
) -> AsyncIterator[IngestQueue]:
    queue = IngestQueue(services, repository, refresher, cluster, tokens, hub.lock_lease)
    try:
        yield queue
    finally:
        await queue.close()


extension.queue(IngestQueue)


@extension.job()
async def abort_revoked_ingests(tokens: TokenChecker, queue: IngestQueue) -> None:
    await tokens.watch(queue.abort_revoked)


@extension.job(every=_RETRY_SECONDS)
async def refresh_changed_documents(refresher: Refresher) -> float:
    await refresher.refresh_due()
    return 0


@extension.on_commit(node_type=NODE_TYPE)
async def update_returned_nodes(committed: Committed, queue: IngestQueue) -> None:
    """An undo or a paste may bring back a node whose ingest has ended meanwhile."""
    for change in committed.changes:
        data = change.after.data if change.after and change.before is None else {}
        is_waiting = change.source != "documents" and data.get("status") == "ingesting"
        if is_waiting and is_slug(slug := str(data.get("slug"))):
            await queue.show_status(committed.workspace, slug)
