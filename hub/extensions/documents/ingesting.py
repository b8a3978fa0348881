"""Starting an ingest, stopping it, and asking how it stands."""

import asyncio
import re
from collections.abc import Iterator
from itertools import count
from typing import Annotated

from msgspec import Struct
from pydantic import Field, SecretStr

from hub.calls.call import Call
from hub.calls.fields import Coordinate, Hash, Slug, check_position
from hub.calls.rights import READ, WRITE
from hub.extensions.documents import document_rows
from hub.extensions.documents.document_rows import Attempt, DocumentRow, Status
from hub.extensions.documents.pdf.terms import folded
from hub.extensions.documents.queue import Ingests
from hub.extensions.documents.shelf import NODE_TYPE, DocumentSlug, Shelf, nodes_of
from hub.extensions.documents.stages import has_ocr, warning_for
from hub.storage.blob_store import draft_at
from hub.storage.workspace_key import WorkspaceKey
from hub.workspaces.writing import stack_of
from hub_protocol import Context, Namespace, Node, errors, new_id
from hub_protocol.values import is_slug

ingesting = Namespace("documents")

MAX_QUEUED = 1000

_MAX_STEM_LENGTH = 48
_ERRORS = [
    *(errors.BlobNotFound, errors.InvalidFile, errors.IngestFailed),
    *(errors.PasswordRequired, errors.WrongPassword, errors.DocumentNotFound),
]


class Document(Struct):
    """`blob` is the original, and `markdown` the blob of its Markdown.

    `node` is null if it has been taken off the canvas. `problem` says why it failed, and `warning`
    what it lacks. The counts are null until every page has been read. `version` is the workspace's.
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
    version: int


class Documents(Struct):
    documents: list[Document]


@ingesting.mutation(access=WRITE, errors=_ERRORS)
async def ingest(
    context: Context,
    ingests: Ingests,
    workspace: Slug,
    blob: Hash,
    name: Annotated[str, Field(min_length=1, max_length=500, description="The file's name")],
    password: Annotated[SecretStr, Field(max_length=1024)] | None = None,
    x: Coordinate | None = None,
    y: Coordinate | None = None,
    wait: Annotated[bool, Field(description="If false, answer once it has begun")] = True,
) -> Document:
    """Read an uploaded PDF into regions, tables and Markdown, and put its node on the canvas.

    The same file again gives the same document. Upload one with blobs.put.
    """
    check_position(x, y)
    shelf = ingests.shelf
    place = await shelf.blobs.key_of(workspace)
    blob = (await shelf.blobs.held(place, blob)).hash
    known = await shelf.tables.run(document_rows.of_blob, place, blob)
    if known is None or (password and known.readable != blob):
        readable, page_count = await _open(ingests, place, blob, password, known)
    else:
        readable, page_count = known.readable, known.page_count
    if known is not None:
        node, version = await _node_of(shelf, known)
        if _is_complete(known, node):
            return await _described(shelf, known, node, version)
    if await shelf.tables.run(document_rows.queued, place) >= MAX_QUEUED:
        raise errors.RateLimited(f"{MAX_QUEUED} documents are waiting in this workspace already")
    async with shelf.directory.use(workspace) as loaded, loaded.durable() as state:
        slugs = _slugs_for(name, blob, state.nodes_of_type(NODE_TYPE))
    asked = DocumentRow(
        **place._asdict(),
        slug="",
        name=name,
        blob=blob,
        readable=readable,
        page_count=page_count,
        attempt=Attempt(context.identity.id, x, y, stack=stack_of(context)),
        attempt_id=new_id(),
    )
    try:
        row = await ingests.add(asked, slugs, known)
        row = await ingests.outcome(row) if wait else row
    except asyncio.CancelledError:
        ending = context.error if isinstance(context, Call) else None
        if not isinstance(ending, errors.ShuttingDown):
            ingests.withdraw(asked, "its caller stopped waiting")
        raise
    if row.problem is not None:
        raise errors.error_from_wire(**row.problem)
    return await _described(shelf, row, *await _node_of(shelf, row))


@ingesting.mutation(access=WRITE, errors=[errors.DocumentNotFound])
async def abort(
    context: Context, ingests: Ingests, workspace: Slug, slug: DocumentSlug
) -> Document:
    """Stop an ingest. The pages that it has read are kept, so the next one picks up there."""
    if (row := await ingests.shelf.document(workspace, slug)).status == "ingesting":
        await ingests.abort(row, None, context.identity.id)
    else:
        await ingests.show_status(row.place, row.slug)
    return await get(ingests.shelf, workspace, slug)


@ingesting.query(access=READ, errors=[errors.DocumentNotFound])
async def get(shelf: Shelf, workspace: Slug, slug: DocumentSlug) -> Document:
    """Say how a document stands."""
    row = await shelf.document(workspace, slug)
    return await _described(shelf, row, *await _node_of(shelf, row))


@ingesting.query(name="list", access=READ)
async def list_documents(shelf: Shelf, workspace: Slug) -> Documents:
    """List the PDFs on a canvas."""
    found, version = await shelf.on_canvas(workspace)
    return Documents([await _described(shelf, row, node, version) for row, node in found])


async def _open(
    ingests: Ingests,
    place: WorkspaceKey,
    blob: str,
    password: SecretStr | None,
    known: DocumentRow | None,
) -> tuple[str, int]:
    """The blob to read, and its pages. Each workspace must give the password for itself."""
    blobs = ingests.shelf.blobs
    async with blobs.store.as_file(blob) as path, blobs.store.scratch_file() as decrypted:
        secret = password.get_secret_value() if password else None
        opened = await ingests.shelf.workers.open(path, secret, decrypted)
        if opened.page_count > ingests.max_pages:
            what = f"the PDF has {opened.page_count} pages"
            raise errors.LimitExceeded.of("max_document_pages", ingests.max_pages, what)
        if known is not None:
            blob = known.readable
        elif opened.is_decrypted:
            draft = await asyncio.to_thread(draft_at, decrypted)
            blob = (await blobs.keep(place, draft, "application/pdf")).hash
    return blob, opened.page_count


def _is_complete(row: DocumentRow, node: Node | None) -> bool:
    could_read_more = row.summary is not None and row.summary.pages_needing_ocr and has_ocr()
    is_shown = node is not None and node.data.get("status") == "ready"
    return row.status == "ready" and is_shown and not could_read_more


def _slugs_for(name: str, blob: str, nodes: list[Node]) -> Iterator[str]:
    """On a canvas that was imported, nodes and citations have the slugs of their files already."""
    named = {str(node.data.get("slug")): node.data.get("blob") for node in nodes}
    yield from (slug for slug in named if named[slug] == blob and is_slug(slug))
    yield from (slug for slug in _slugs_from(name, blob) if named.get(slug) is None)


def _slugs_from(name: str, blob: str) -> Iterator[str]:
    stem = re.sub(r"\.pdf$", "", folded(re.split(r"[/\\]", name)[-1]).strip())
    stem = "-".join(re.findall("[a-z0-9]+", stem))[:_MAX_STEM_LENGTH].rstrip("-")
    if stem:
        yield stem
    yield (longer := f"{stem or 'document'}-{blob[:8]}")
    yield from (f"{longer}-{number}" for number in count(2))


async def _node_of(shelf: Shelf, row: DocumentRow) -> tuple[Node | None, int]:
    """Also the workspace's version."""
    async with shelf.directory.use(row.workspace) as loaded, loaded.durable() as state:
        return next(iter(nodes_of(state, row.slug)), None), state.version


async def _described(shelf: Shelf, row: DocumentRow, node: Node | None, version: int) -> Document:
    summary, done = row.summary, row.page_count
    if summary is None:
        done = len(await shelf.tables.run(document_rows.pages_read, row.blob))
    return Document(
        slug=row.slug,
        node=node.id if node else None,
        name=row.name,
        blob=row.blob,
        page_count=row.page_count,
        status=row.status,
        pages_done=done,
        problem=row.problem["message"] if row.problem else None,
        warning=warning_for(summary, row.page_count),
        regions=summary.regions if summary else None,
        tables=summary.tables if summary else None,
        pages_without_text=summary.pages_without_text if summary else None,
        page_size=summary.page_size if summary else None,
        markdown=row.markdown,
        version=version,
    )
