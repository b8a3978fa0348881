"""Checks values and citations against their PDFs: some that are given, or all on a canvas."""

from collections.abc import Collection
from itertools import groupby
from typing import Annotated, Any, Literal

from msgspec import Struct
from pydantic import BaseModel, ConfigDict, Field

from hub.api import READ, Id, Slug, Workspaces
from hub.api.jobs import Requester, in_thread
from hub.extensions.documents.checks.canvas_claims import Cited, cited_by, slugs_by_node
from hub.extensions.documents.checks.checker import Checker
from hub.extensions.documents.checks.citations import Reason, parsed
from hub.extensions.documents.checks.claims import Claim, Finding, value_in_use
from hub.extensions.documents.checks.quantities import State
from hub.extensions.documents.limits import ReadSlots
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.repository import DocumentRepository
from hub_protocol import Context, Edge, Namespace, Tool
from hub_protocol.models import SourceRef
from hub_protocol.workspace import FrozenWorkspace

checking = Namespace("documents")

MAX_CITATIONS = 5000
MAX_VALUES = 1000

_MAX_ON_PAGE = 1000

GivenRef = Annotated[
    dict[str, Any], Field(description="{slug, page, bbox?, region_id?, cell?, quote?}")
]
Unit = Annotated[str | None, Field(description="The unit that the value is used with")]


class CitedValue(BaseModel):
    """A value as it is used, under its column's `heading` and in the row with this `key`."""

    model_config = ConfigDict(extra="forbid")

    text: str | int | float
    unit: Unit = None
    heading: str | None = None
    key: str | None = None
    source_ref: Any


class ValueCheck(Struct, frozen=True):
    """`on_page` is what the page says at the cited place, if that is known."""

    state: State
    message: str
    on_page: str | None


class ValueChecks(Struct):
    checks: list[ValueCheck]


class Verdict(ValueCheck, frozen=True):
    """`reason` is null if the citation is real. `bbox` is where the quote or the place is."""

    verified: bool
    reason: Reason | None
    bbox: Box | None


class Citation(Verdict, frozen=True):
    """The `source_ref` of a node or an edge, of one of its rows, or of a cell in one."""

    kind: Literal["node", "edge"]
    id: str
    row: int | None
    col: int | None
    source_ref: Any
    row_id: str | None


class Audit(Struct):
    """Of `total` citations, `checked` were looked at. To go on, pass `next` as `cursor`.

    Those that are `unverified` include those that are `differing`.
    """

    citations: list[Citation]
    checked: int
    unverified: int
    differing: int
    total: int
    version: int
    next: int | None


@checking.query(access=READ, tool=Tool(listed=False))
async def check_values(
    context: Context,
    slots: ReadSlots,
    repository: DocumentRepository,
    workspaces: Workspaces,
    workspace: Slug,
    values: Annotated[list[CitedValue], Field(max_length=MAX_VALUES)],
) -> ValueChecks:
    """Compare values and their units with the pages that they cite."""
    requester = Requester(workspace, context.identity.id)
    checker = Checker(repository, slots, requester, await workspaces.key_of(workspace))
    claims = await in_thread(
        lambda: [
            Claim(parsed(it.source_ref), value_in_use(it.text, it.unit, it.heading, it.key))
            for it in values
        ]
    )
    return ValueChecks([ValueCheck(*_fields_of(it)[:3]) for it in await checker.check(claims)])


@checking.query(access=READ)
async def verify(
    context: Context,
    slots: ReadSlots,
    repository: DocumentRepository,
    workspaces: Workspaces,
    workspace: Slug,
    source_ref: GivenRef,
    value: Annotated[
        str | int | float | None, Field(description="Compare this with the page, as in 1.5 bar")
    ] = None,
    unit: Unit = None,
) -> Verdict:
    """Check that a source_ref is real, and with a value that the page says that value there."""
    requester = Requester(workspace, context.identity.id)
    checker = Checker(repository, slots, requester, await workspaces.key_of(workspace))
    content = None if value is None else value_in_use(value, unit)
    (found,) = await checker.check([Claim(parsed(source_ref), content)])
    is_verified = found.reason is None if value is None else found.state == "verified"
    return Verdict(*_fields_of(found)[:3], is_verified, found.reason, found.bbox)


@checking.query(access=READ, tool=Tool(listed=False, defaults={"limit": 40, "unverified": True}))
async def audit(
    context: Context,
    slots: ReadSlots,
    repository: DocumentRepository,
    workspaces: Workspaces,
    workspace: Slug,
    unverified: Annotated[bool, Field(description="List only those not verified")] = False,
    cursor: Annotated[int, Field(ge=0)] | None = None,
    limit: Annotated[
        int, Field(ge=1, le=MAX_CITATIONS, description="The most citations to list")
    ] = MAX_CITATIONS,
    nodes: Annotated[
        list[Id] | None,
        Field(max_length=MAX_VALUES, description="Only these nodes, and the edges from them"),
    ] = None,
) -> Audit:
    """Compare every cited value on a canvas with its page: in notes, cards, labels and tables."""
    requester = Requester(workspace, context.identity.id)
    async with slots.slot(requester):
        async with workspaces.use(workspace) as loaded, loaded.frozen() as frozen:
            checker = Checker(repository, slots, requester, loaded.key)
        cited = await in_thread(_cited_in, frozen, None if nodes is None else set(nodes))
    start = cursor or 0
    report = Audit([], 0, 0, 0, len(cited), frozen.meta.version, None)
    for _, group in groupby(cited[start : start + MAX_CITATIONS], _page_of):
        if len(report.citations) >= limit:
            break
        some = list(group)
        for each, found in zip(some, await checker.check([it.claim for it in some]), strict=True):
            if len(report.citations) < limit:
                report.checked += 1
                report.unverified += found.state != "verified"
                report.differing += found.state == "differs"
                if not (unverified and found.state == "verified"):
                    report.citations.append(Citation(*_fields_of(found), *each[:5], each.row_id))
    if start + report.checked < report.total:
        report.next = start + report.checked
    return report


def _cited_in(frozen: FrozenWorkspace, wanted: Collection[str] | None) -> list[Cited]:
    """In the order of their pages."""
    documents, edges = slugs_by_node(frozen.nodes), dict[str, list[Edge]]()
    for edge in frozen.edges:
        edges.setdefault(edge.source, []).append(edge)
    nodes = (node for node in frozen.nodes if wanted is None or node.id in wanted)
    found = (it for node in nodes for it in cited_by(node, edges.get(node.id, ()), documents))
    return sorted(found, key=lambda each: (_page_of(each), each.kind))


def _page_of(cited: Cited) -> tuple[str, int]:
    ref = cited.claim.ref
    return (ref.slug, ref.page) if isinstance(ref, SourceRef) else ("", 0)


def _fields_of(found: Finding) -> tuple[State, str, str | None, bool, Reason | None, Box | None]:
    """Those of a `Verdict`."""
    on_page = found.on_page and found.on_page[:_MAX_ON_PAGE]
    return found.state, found.message, on_page, found.state == "verified", found.reason, found.bbox
