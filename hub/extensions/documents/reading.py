"""What was read from a document: its pages, regions, Markdown and pictures."""

from base64 import b64encode
from typing import Annotated

import msgspec
from msgspec import Struct
from msgspec.structs import replace
from pydantic import Field

from hub.api import READ, Blobs, Slug
from hub.api.jobs import Requester, in_thread
from hub.extensions.documents.ingest.refreshing import Refresher
from hub.extensions.documents.limits import ReadSlots
from hub.extensions.documents.pdf import model
from hub.extensions.documents.pdf.geometry import union
from hub.extensions.documents.pdf.model import Box, Kind, Source
from hub.extensions.documents.refs import Region, cited
from hub.extensions.documents.repository import (
    LOOKUP_ERRORS,
    DocumentRepository,
    DocumentSlug,
    PageNumber,
    check_page,
    not_ready,
)
from hub.extensions.documents.tables.context import links_of
from hub_protocol import Context, Namespace, Tool, errors

reading = Namespace("documents")

# Within a frame, so that any gateway can carry it.
MAX_REPLY_BYTES = 6 * 1024 * 1024

MaxBytes = Annotated[
    int, Field(ge=1000, le=MAX_REPLY_BYTES, description="The reply's largest size, roughly")
]

_PAGES_AT_ONCE = 8


class Word(Struct):
    text: str
    bbox: Box


class Line(Struct):
    text: str
    bbox: Box
    words: list[Word]


class Page(Struct):
    """Sizes are in points. `source` says where its text is from, and `lines` are as printed."""

    page: int
    width: float
    height: float
    source: Source
    text: str
    lines: list[Line]
    regions: list[Region]


class Regions(Struct):
    """In reading order. If they did not all fit, `next` is not null: pass it as `cursor`."""

    regions: list[Region]
    next: str | None
    next_page: int | None


class Markdown(Struct):
    """`next` is null at the end; pass it as `offset`."""

    text: str
    next: int | None


class Picture(Struct):
    media_type: str
    base64: str


@reading.query(name="page", access=READ, errors=LOOKUP_ERRORS)
async def read_page(
    context: Context,
    slots: ReadSlots,
    repository: DocumentRepository,
    workspace: Slug,
    slug: DocumentSlug,
    page: PageNumber,
) -> Page:
    """Get one page's text, with the box of each line and word, and its regions."""
    async with slots.slot(Requester(workspace, context.identity.id)):
        document = await repository.document(workspace, slug)
        found = await repository.page(document, page)
        continues, continued = await links_of(repository, document, found)
        shown = await in_thread(_public_page, slug, found)
    for region in shown.regions:
        region.continues, region.continued = continues.get(region.id), region.id in continued
    return shown


@reading.query(access=READ, errors=LOOKUP_ERRORS, tool=Tool(listed=False, paged=True))
async def regions(
    context: Context,
    slots: ReadSlots,
    repository: DocumentRepository,
    workspace: Slug,
    slug: DocumentSlug,
    page: Annotated[int, Field(ge=1, description="Only this page, from 1")] | None = None,
    kind: Kind | None = None,
    cells: Annotated[bool, Field(description="If false, a table has only its text")] = True,
    cursor: Annotated[str, Field(pattern=r"^[1-9][0-9]{0,8}:[0-9]{1,9}$")] | None = None,
    max_bytes: MaxBytes = MAX_REPLY_BYTES,
) -> Regions:
    """List a document's headings, paragraphs, figures and tables, each with its source_ref."""
    document = await repository.document(workspace, slug)
    start, skipped = map(int, cursor.split(":")) if cursor else (page or 1, 0)
    check_page(document, page or start)
    last, found, room = page or document.page_count, list[Region](), max_bytes

    def take(pages: list[model.Page]) -> tuple[int, int] | None:
        nonlocal room
        for each in pages:
            for position, region in enumerate(each.regions):
                if (each.number, position) >= (start, skipped) and kind in (None, region.kind):
                    shown = cited(slug, region if cells else replace(region, cells=None))
                    room -= len(msgspec.json.encode(shown))
                    if room < 0 and found:
                        return each.number, position
                    found.append(shown)
        return None

    for first in range(max(start, page or 1), last + 1, _PAGES_AT_ONCE):
        async with slots.slot(Requester(workspace, context.identity.id)):
            pages = await repository.pages(document, first, min(first + _PAGES_AT_ONCE - 1, last))
            if (rest := await in_thread(take, pages)) is not None:
                return Regions(found, f"{rest[0]}:{rest[1]}", rest[0])
    return Regions(found, None, None)


@reading.query(
    access=READ, errors=[*LOOKUP_ERRORS, errors.BlobNotFound], tool=Tool(listed=False, paged=True)
)
async def markdown(
    context: Context,
    slots: ReadSlots,
    repository: DocumentRepository,
    refresher: Refresher,
    blobs: Blobs,
    workspace: Slug,
    slug: DocumentSlug,
    offset: Annotated[int, Field(ge=0, description="In bytes")] = 0,
    max_bytes: MaxBytes = MAX_REPLY_BYTES,
) -> Markdown:
    """Read a document as Markdown, in reading order."""
    document = await refresher.current(await repository.document(workspace, slug))
    if document.markdown is None:
        raise not_ready(document, "The Markdown")
    size = (await blobs.held(document.workspace_key, document.markdown)).size
    async with slots.slot(Requester(workspace, context.identity.id)):
        content = await blobs.content(document.markdown, offset, min(offset + max_bytes, size))
    if offset + len(content) >= size:
        return Markdown(content.decode(errors="ignore"), None)
    text = content[: content.rfind(b"\n") + 1 or None].decode(errors="ignore")
    return Markdown(text, offset + len(text.encode()))


@reading.query(
    access=READ,
    errors=[errors.DocumentNotFound, errors.BlobNotFound, errors.IngestFailed],
    tool=Tool(listed=False, image=True),
)
async def render(
    context: Context,
    repository: DocumentRepository,
    workspace: Slug,
    slug: DocumentSlug,
    page: PageNumber,
    scale: Annotated[float, Field(ge=0.1, le=4, description="Pixels per point")] = 1.5,
) -> Picture:
    """Draw a page as a PNG."""
    check_page(document := await repository.document(workspace, slug), page)
    content = await repository.render(
        Requester(workspace, context.identity.id), document, page, scale
    )
    return Picture("image/png", (await in_thread(b64encode, content)).decode())


def _public_page(slug: str, page: model.Page) -> Page:
    lines = [
        Line(
            " ".join(word.text for word in words),
            union([word.bbox for word in words]),
            [Word(word.text, word.bbox) for word in words],
        )
        for words in filter(None, page.lines)
    ]
    text, regions = "\n".join(line.text for line in lines), [cited(slug, r) for r in page.regions]
    return Page(page.number, page.width, page.height, page.source, text, lines, regions)
