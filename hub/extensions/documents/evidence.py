"""Checks citations against their PDFs: one `source_ref`, or all those on a canvas."""

import time
from collections.abc import Iterator
from itertools import groupby
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
from msgspec import Struct
from msgspec.structs import astuple
from pydantic import Field

from hub.api import READ, Slug, WorkspaceKey, Workspaces
from hub.api.jobs import Requester, in_thread
from hub.extensions.documents.limits import ReadSlots
from hub.extensions.documents.pdf.geometry import touch
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.quotes import PageText
from hub.extensions.documents.repository import NODE_TYPE, DocumentRepository, region_on
from hub_protocol import Context, Namespace, Tool, errors
from hub_protocol.models import SourceRef
from hub_protocol.tables import Table
from hub_protocol.values import JsonObject, normal_form
from hub_protocol.workspace import FrozenWorkspace

evidence = Namespace("documents")

Reason = Literal[
    "malformed",
    "no_document",
    "other_document",
    "no_page",
    "not_ready",
    "no_region",
    "no_cell",
    "wrong_place",
    "quote_elsewhere",
    "quote_not_found",
]

MAX_CITATIONS = 5000
MAX_QUOTE_LENGTH = 100_000

_TURN_SECONDS = 0.2


class Verdict(Struct, frozen=True):
    """`reason` is null if it is `verified`. `bbox` is where the quote or the place was found."""

    verified: bool
    reason: Reason | None
    message: str
    bbox: Box | None


class Citation(Verdict, frozen=True):
    """The `source_ref` of a node or an edge, of one of its rows, or of a cell in one."""

    kind: Literal["node", "edge"]
    id: str
    row: int | None
    col: int | None
    source_ref: Any


class Audit(Struct):
    """`checked` of the `total` citations were checked. To go on, pass `next` as `cursor`."""

    citations: list[Citation]
    checked: int
    unverified: int
    total: int
    version: int
    next: int | None


class _Reference(NamedTuple):
    where: tuple[Literal["node", "edge"], str, int | None, int | None]
    given: Any
    ref: SourceRef | Verdict

    @property
    def page(self) -> tuple[str, int]:
        return (self.ref.slug, self.ref.page) if isinstance(self.ref, SourceRef) else ("", 0)


@evidence.query(access=READ)
async def verify(
    context: Context,
    slots: ReadSlots,
    repository: DocumentRepository,
    workspaces: Workspaces,
    workspace: Slug,
    source_ref: Annotated[
        dict[str, Any], Field(description="{slug, page, bbox?, region_id?, cell?, quote?}")
    ],
) -> Verdict:
    """Check that a source_ref names a real document and page, and that its quote is there."""
    workspace_key = await workspaces.key_of(workspace)
    if isinstance(ref := _parsed(source_ref), Verdict):
        return ref
    async with slots.slot(Requester(workspace, context.identity.id)):
        return (await _verdicts(repository, workspace_key, [ref]))[0]


@evidence.query(access=READ, tool=Tool(listed=False, defaults={"limit": 40, "unverified": True}))
async def audit(
    context: Context,
    slots: ReadSlots,
    repository: DocumentRepository,
    workspaces: Workspaces,
    workspace: Slug,
    unverified: Annotated[bool, Field(description="List only those that fail")] = False,
    cursor: Annotated[int, Field(ge=0)] | None = None,
    limit: Annotated[
        int, Field(ge=1, le=MAX_CITATIONS, description="The most citations to list")
    ] = MAX_CITATIONS,
) -> Audit:
    """Verify every source_ref on a canvas: of evidence edges, nodes, and the rows of tables."""
    requester = Requester(workspace, context.identity.id)
    async with slots.slot(requester):
        async with workspaces.use(workspace) as loaded, loaded.frozen() as frozen:
            workspace_key = loaded.key
        references = await in_thread(
            lambda: sorted(_references_in(frozen), key=lambda reference: reference.page)
        )
    start, total = cursor or 0, len(references)
    references = references[start : start + MAX_CITATIONS]
    report = Audit([], 0, 0, total, frozen.meta.version, None)
    for _, group in groupby(references, lambda reference: reference.page):
        if len(report.citations) >= limit:
            break
        some = list(group)
        refs = [reference.ref for reference in some if isinstance(reference.ref, SourceRef)]
        found: list[Verdict] = []
        while len(found) < len(refs):
            async with slots.slot(requester):
                found += await _verdicts(repository, workspace_key, refs[len(found) :])
        verdicts = iter(found)
        for reference in some:
            if len(report.citations) < limit:
                verdict = reference.ref if isinstance(reference.ref, Verdict) else next(verdicts)
                report.checked += 1
                report.unverified += not verdict.verified
                if not (unverified and verdict.verified):
                    fields: Any = *astuple(verdict), *reference.where, reference.given
                    report.citations.append(Citation(*fields))
    if start + report.checked < report.total:
        report.next = start + report.checked
    return report


def _references_in(frozen: FrozenWorkspace) -> Iterator[_Reference]:
    slugs = {node.id: node.data.get("slug") for node in frozen.nodes if node.node_type == NODE_TYPE}
    for edge in frozen.edges:
        linked = [slugs[end] for end in (edge.source, edge.target) if end in slugs]
        for reference in _reference_of(edge.data, ("edge", edge.id, None, None)):
            if linked and isinstance(reference.ref, SourceRef) and reference.ref.slug not in linked:
                message = f"The edge cites {reference.ref.slug}, but leads to another document."
                reference = reference._replace(ref=_failed("other_document", message))
            yield reference
    for node in frozen.nodes:
        yield from _reference_of(node.data, ("node", node.id, None, None))
        for row, col, given in Table(node.data).sources():
            yield _Reference(("node", node.id, row, col), given, _parsed(given))


def _reference_of(holder: JsonObject, where: Any) -> Iterator[_Reference]:
    if (given := holder.get("source_ref")) is not None:
        yield _Reference(where, given, _parsed(given))


def _parsed(given: Any) -> SourceRef | Verdict:
    try:
        ref = msgspec.convert(normal_form(given), SourceRef)
    except msgspec.ValidationError as error:
        return _failed("malformed", f"It is not a valid source_ref: {errors.problem_of(error)}")
    if not ref.quote and (unknown := given.keys() - SourceRef.__struct_fields__):
        field = errors.excerpt(min(unknown))
        return _failed("malformed", f"It has no quote, and has the unknown field {field}.")
    if len(ref.quote or "") > MAX_QUOTE_LENGTH:
        return _failed("malformed", f"The quote is longer than {MAX_QUOTE_LENGTH} characters.")
    return ref


async def _verdicts(
    repository: DocumentRepository, workspace_key: WorkspaceKey, refs: list[SourceRef]
) -> list[Verdict]:
    """Of the first, and of as many more as take a moment. All of them name one page."""
    try:
        page = await repository.page(
            await repository.document_in(workspace_key, refs[0].slug), refs[0].page
        )
    except errors.DocumentNotReady as error:
        return [_failed("not_ready", error.message)] * len(refs)
    except errors.DocumentNotFound as error:
        reason: Reason = "no_page" if error.details == {"missing": "page"} else "no_document"
        return [_failed(reason, error.message)] * len(refs)

    def check() -> list[Verdict]:
        text, verdicts = PageText(page), []
        deadline = time.monotonic() + _TURN_SECONDS
        for ref in refs:
            try:
                verdicts.append(_verdict(text, ref))
            except errors.LimitExceeded as error:
                verdicts.append(_failed("malformed", error.message))
            if time.monotonic() > deadline:
                break
        return verdicts

    return await in_thread(check)


def _verdict(text: PageText, ref: SourceRef) -> Verdict:
    page = text.page
    if isinstance(named := _named_box(text, ref), Verdict):
        return named
    boxes = [box for box in dict.fromkeys((ref.bbox, named)) if box is not None]
    if ref.quote and not ref.quote.isspace():
        found = [text.find(ref.quote, box) for box in boxes]
        found = found or [text.find(ref.quote, None)]
        if all(found):
            return Verdict(True, None, f"the quote stands on page {page.number}", found[0])
        if boxes and (elsewhere := text.find(ref.quote, None)):
            message = f"The quote is on page {page.number}, but not at the cited place."
            return Verdict(False, "quote_elsewhere", message, elsewhere)
        return Verdict(False, "quote_not_found", f"The quote is not on page {page.number}.", named)
    if ref.bbox is not None:
        if named is not None and not touch(ref.bbox, named):
            return _failed("wrong_place", "The box does not touch the cited region or cell.")
        if not any(touch(ref.bbox, region.bbox) for region in (*page.regions, *page.earlier)):
            return _failed("wrong_place", f"That box on page {page.number} is empty.")
    return Verdict(
        True, None, "the place is real; it has no quote to check", next(iter(boxes), None)
    )


def _named_box(text: PageText, ref: SourceRef) -> Box | Verdict | None:
    """That of its cell or its region."""
    regions = [*text.page.regions, *text.page.earlier]
    if ref.region_id is not None:
        try:
            regions = [region_on(text.page, ref.region_id)]
        except errors.DocumentNotFound as error:
            return _failed("no_region", error.message)
    if (at := ref.cell) is None:
        return None if ref.region_id is None else regions[0].bbox
    boxes = [
        cell.bbox
        for region in regions
        for cell in region.cells or ()
        if 0 <= at.row - cell.row < cell.row_span and 0 <= at.col - cell.col < cell.col_span
    ]
    if not boxes:
        return _failed("no_cell", f"No table there has a cell at row {at.row}, column {at.col}.")
    # Without a region, it may mean any of the page's tables.
    return max(boxes, key=lambda box: _fits(text, ref, box))


def _fits(text: PageText, ref: SourceRef, box: Box) -> bool:
    if ref.bbox is not None:
        return touch(ref.bbox, box)
    return text.find(ref.quote or "", box) is not None


def _failed(reason: Reason, message: str) -> Verdict:
    return Verdict(False, reason, message, None)
