"""The operations that start an ingest, stop it, and report its status."""

import asyncio
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from typing import Annotated

from msgspec import Struct
from msgspec.structs import asdict
from pydantic import Field, SecretStr

from hub.api import READ, WRITE, Coordinate, Hash, Slug, WorkspaceKey, check_position
from hub.api.calls import error_of
from hub.api.events import stack_of
from hub.api.files import draft_at
from hub.api.jobs import Requester
from hub.api.tokens import CallerToken
from hub.extensions.documents.ingest.queue import IngestQueue
from hub.extensions.documents.ingest.refreshing import IngestServices
from hub.extensions.documents.ingest.stages import can_read_better, warning_for
from hub.extensions.documents.limits import ReadSlots
from hub.extensions.documents.pdf.terms import folded
from hub.extensions.documents.repository import NODE_TYPE, DocumentRepository, DocumentSlug
from hub.extensions.documents.revisions.contents import check_length
from hub.extensions.documents.revisions.findings import Change
from hub.extensions.documents.revisions.operations import list_changes
from hub.extensions.documents.revisions.recording import Author
from hub.extensions.documents.storage import document_rows
from hub.extensions.documents.storage.document_rows import Attempt, DocumentRow, Status
from hub_protocol import Context, Namespace, Node, Tool, errors, new_id
from hub_protocol.values import is_slug

ingesting = Namespace("documents")

_MAX_STEM_LENGTH = 48
_ERRORS = [
    errors.BlobNotFound,
    errors.InvalidFile,
    errors.IngestFailed,
    errors.PasswordRequired,
    errors.WrongPassword,
    errors.DocumentNotFound,
    errors.DocumentNotReady,
]


class Document(Struct):
    """`blob` is the original, and `markdown` the blob of its Markdown.

    `node` is null if it has been taken off the canvas. `problem` says why it failed, and `warning`
    what it lacks. The counts are null until every page has been read. `version` is the workspace's.
    It is `outdated` if an older reader read it, so that documents.reread would read it better.
    """

    slug: str
    node: str | None
    name: str
    blob: str
    page_count: int
    status: Status
    pages_done: int
    problem: str | None
    warning: str | None
    regions: int | None
    tables: int | None
    pages_without_text: list[int] | None
    page_size: tuple[float, float] | None
    markdown: str | None
    outdated: bool
    version: int


class Ingested(Document, omit_defaults=True):
    """With `replaces`, and once it has been read, it also has what documents.changes gives."""

    changes: list[Change] | None = None
    unchanged: list[Change] | None = None
    truncated: bool = False


class Documents(Struct):
    documents: list[Document]


@ingesting.mutation(access=WRITE, errors=_ERRORS)
async def ingest(
    context: Context,
    queue: IngestQueue,
    repository: DocumentRepository,
    services: IngestServices,
    workspace: Slug,
    blob: Hash,
    name: Annotated[str, Field(min_length=1, max_length=500, description="The file's name")],
    password: Annotated[SecretStr, Field(max_length=1024)] | None = None,
    x: Coordinate | None = None,
    y: Coordinate | None = None,
    wait: Annotated[bool, Field(description="If false, reply as soon as it has started")] = True,
    replaces: Annotated[str | None, Field(description="The slug of an earlier revision")] = None,
) -> Ingested:
    """Read an uploaded PDF into regions, tables and Markdown, and put its node on the canvas.

    Upload the file first, with blobs.put. Ingesting the same file again gives the same document.
    """
    check_position(x, y)
    workspace_key = await services.workspaces.key_of(workspace)
    blob = (await services.blobs.held(workspace_key, blob)).hash
    earlier = (
        None if replaces is None else await services.revisions.replaceable(workspace, replaces)
    )
    known = await services.tables.run(document_rows.of_blob, workspace_key, blob)
    if known is None or (password and known.readable != blob):
        requester = Requester(workspace, context.identity.id)
        async with services.workers.turns.slot(requester):
            readable, page_count = await _open(
                services, requester, workspace_key, blob, password, known
            )
    else:
        readable, page_count = known.readable, known.page_count
    if earlier is not None:
        check_length(name, page_count)
        # Two readers would split one table differently. A removed document is not put back.
        if earlier.is_outdated and (await repository.node_of(earlier))[0] is not None:
            with suppress(errors.IngestFailed, errors.LimitExceeded):
                await reread(context, queue, repository, services, workspace, earlier.slug, wait)
    if known is not None and _is_complete(known, (await repository.node_of(known))[0]):
        await _replace(context, services, known, replaces, attempt=None)
        return await _ingested(context, repository, services, known, replaces)
    async with services.workspaces.read(workspace) as state:
        nodes = state.nodes_of_type(NODE_TYPE)
    slugs = _slugs_for(name, blob, await asyncio.to_thread(_blobs_by_slug, nodes))
    token = CallerToken(context).reference()
    requested = DocumentRow(
        **workspace_key._asdict(),
        slug="",
        name=name,
        blob=blob,
        readable=readable,
        page_count=page_count,
        attempt=Attempt(context.identity.id, x, y, stack=stack_of(context), tokens=(token,)),
        attempt_id=new_id(),
    )
    try:
        row = await queue.add(requested, slugs, known)
        await _replace(context, services, row, replaces, attempt=row.attempt_id)
        row = await queue.outcome(row) if wait else row
    except asyncio.CancelledError:
        if not isinstance(error_of(context), errors.ShuttingDown):
            queue.withdraw(requested, "its caller stopped waiting")
        raise
    if row.problem is not None:
        raise errors.error_from_wire(**row.problem)
    return await _ingested(context, repository, services, row, replaces)


@ingesting.mutation(access=WRITE, errors=_ERRORS, tool=Tool(listed=False))
async def reread(
    context: Context,
    queue: IngestQueue,
    repository: DocumentRepository,
    services: IngestServices,
    workspace: Slug,
    slug: DocumentSlug,
    wait: Annotated[bool, Field(description="If false, reply as soon as it has started")] = True,
) -> Document:
    """Read an outdated document again, with this hub's reader. Its citations still resolve."""
    row = await repository.document(workspace, slug)
    return await ingest(
        context, queue, repository, services, workspace, row.blob, row.name, wait=wait
    )


@ingesting.mutation(access=WRITE, errors=[errors.DocumentNotFound])
async def abort(
    context: Context,
    queue: IngestQueue,
    repository: DocumentRepository,
    workspace: Slug,
    slug: DocumentSlug,
) -> Document:
    """Stop an ingest. The pages that it has read are kept, so the next one picks up there."""
    if (row := await repository.document(workspace, slug)).status == "ingesting":
        await queue.abort(row, None, context.identity.id)
    else:
        await queue.show_status(row.workspace_key, row.slug)
    return await get(repository, workspace, slug)


@ingesting.query(access=READ, errors=[errors.DocumentNotFound])
async def get(repository: DocumentRepository, workspace: Slug, slug: DocumentSlug) -> Document:
    """Get a document's status, its progress and its counts."""
    row = await repository.document(workspace, slug)
    return await _describe(repository, row, *await repository.node_of(row))


@ingesting.query(name="list", access=READ)
async def list_documents(
    context: Context, repository: DocumentRepository, slots: ReadSlots, workspace: Slug
) -> Documents:
    """List the PDFs on a canvas."""
    async with slots.slot(Requester(workspace, context.identity.id)):
        found, version = await repository.on_canvas(workspace)
        return Documents([await _describe(repository, row, node, version) for row, node in found])


async def _open(
    services: IngestServices,
    requester: Requester,
    workspace_key: WorkspaceKey,
    blob: str,
    password: SecretStr | None,
    known: DocumentRow | None,
) -> tuple[str, int]:
    """The blob to read, and its pages. Each workspace must give the password for itself."""
    blobs, max_pages = services.blobs, services.settings.max_document_pages
    async with blobs.as_file(blob) as path, blobs.store.scratch_file() as decrypted:
        secret = password.get_secret_value() if password else None
        opened = await services.workers.open(requester, path, secret, decrypted)
        if opened.page_count > max_pages:
            what = f"The PDF has {opened.page_count} pages"
            raise errors.LimitExceeded.of("max_document_pages", max_pages, what)
        if known is not None:
            blob = known.readable
        elif opened.is_decrypted:
            draft = await asyncio.to_thread(draft_at, decrypted)
            blob = (await blobs.keep(workspace_key, draft, "application/pdf")).hash
    return blob, opened.page_count


async def _replace(
    context: Context,
    services: IngestServices,
    row: DocumentRow,
    earlier: str | None,
    attempt: str | None,
) -> None:
    """The very same file is no revision of itself."""
    if earlier is not None and earlier != row.slug:
        author = Author(context.identity.id, stack_of(context), attempt)
        await services.revisions.replace(row, earlier, author)


async def _ingested(
    context: Context,
    repository: DocumentRepository,
    services: IngestServices,
    row: DocumentRow,
    replaces: str | None,
) -> Ingested:
    result = Ingested(**asdict(await _describe(repository, row, *await repository.node_of(row))))
    if replaces is not None and row.summary is not None:
        found = await list_changes(services.revisions, row, context.identity.id)
        result.changes, result.unchanged = found.changes, found.unchanged
        result.truncated = found.truncated
    return result


def _is_complete(row: DocumentRow, node: Node | None) -> bool:
    is_shown = node is not None and node.data.get("status") == "ready"
    return row.status == "ready" and is_shown and not can_read_better(row.summary)


def _blobs_by_slug(nodes: list[Node]) -> dict[str, object]:
    return {str(node.data.get("slug")): node.data.get("blob") for node in nodes}


def _slugs_for(name: str, blob: str, named: dict[str, object]) -> Iterator[str]:
    """On a canvas that was imported, nodes and citations have the slugs of their files already."""
    yield from (slug for slug in named if named[slug] == blob and is_slug(slug))
    yield from (slug for slug in _slugs_from(name, blob) if named.get(slug) is None)


def _slugs_from(name: str, blob: str) -> Iterator[str]:
    stem = re.sub(r"\.pdf$", "", folded(re.split(r"[/\\]", name)[-1]).strip())
    stem = "-".join(re.findall("[a-z0-9]+", stem))[:_MAX_STEM_LENGTH].rstrip("-")
    if stem:
        yield stem
    yield (longer := f"{stem or 'document'}-{blob[:8]}")
    yield from (f"{longer}-{number}" for number in count(2))


async def _describe(
    repository: DocumentRepository, row: DocumentRow, node: Node | None, version: int
) -> Document:
    summary = row.summary
    return Document(
        slug=row.slug,
        node=node.id if node else None,
        name=row.name,
        blob=row.blob,
        page_count=row.page_count,
        status=row.status,
        pages_done=await repository.count_pages_read(row),
        problem=row.problem["message"] if row.problem else None,
        warning=warning_for(summary, row.page_count),
        regions=summary.regions if summary else None,
        tables=summary.tables if summary else None,
        pages_without_text=summary.pages_without_text if summary else None,
        page_size=summary.page_size if summary else None,
        markdown=row.markdown,
        outdated=row.is_outdated,
        version=version,
    )
