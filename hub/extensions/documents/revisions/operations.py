"""The operations that list a revision's changes, and accept or dismiss them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.api import READ, WRITE, Id, Slug, Transaction, Workspaces
from hub.api.jobs import Requester, in_thread
from hub.extensions.documents.limits import ReadSlots
from hub.extensions.documents.repository import LOOKUP_ERRORS, DocumentRepository, DocumentSlug
from hub.extensions.documents.revisions import similarity
from hub.extensions.documents.revisions.accepting import Acceptance
from hub.extensions.documents.revisions.citations import citations_in
from hub.extensions.documents.revisions.findings import Change, Finding, findings_of
from hub.extensions.documents.revisions.recording import (
    Compared,
    Revisions,
    keep_citing,
    places_in,
    revision_node,
)
from hub.extensions.documents.revisions.selecting import OnEdit, Selection, Skipped
from hub.extensions.documents.storage.document_rows import DocumentRow
from hub_protocol import Context, Namespace, Tool, errors

revising = Namespace("documents")

MAX_LISTED = 2000

_ERRORS = [*LOOKUP_ERRORS, errors.NodeNotFound, errors.IdempotencyConflict]
_MAX_LISTED_CHARACTERS = 1_000_000
_MAX_SIMILAR, _MAX_READ, _PAGES_READ = 5, 30, 4
_ALIKE = 0.7

RevisionSlug = Annotated[DocumentSlug, Field(description="The new revision's slug")]
ChangeIds = Annotated[list[Id], Field(max_length=2 * MAX_LISTED)]


class Changes(Struct):
    """`changes` are the cited values that are changed, gone or uncertain.

    If it is `truncated`, more are listed once these have been accepted.
    """

    changes: list[Change]
    unchanged: list[Change]
    truncated: bool
    version: int


class Settled(Struct):
    """`settled` has ids, also of changes that had to go along with those that were asked for.

    `overwritten` has those whose `edited` text was replaced. A `duplicate` lists nothing.
    """

    settled: list[str]
    skipped: list[Skipped]
    overwritten: list[Change]
    version: int
    duplicate: bool


class SimilarDocument(Struct):
    """`shared` is the part of the words on their first pages that both have, from 0 to 1."""

    slug: str
    name: str
    like_name: bool
    shared: float


class SimilarDocuments(Struct):
    documents: list[SimilarDocument]


@revising.query(access=READ, errors=LOOKUP_ERRORS, tool=Tool(listed=False))
async def changes(
    context: Context,
    repository: DocumentRepository,
    revisions: Revisions,
    workspace: Slug,
    slug: RevisionSlug,
) -> Changes:
    """List what the canvas still cites from the revisions that a document replaces."""
    return await list_changes(
        revisions, await repository.document(workspace, slug), context.identity.id
    )


@revising.mutation(access=WRITE, errors=_ERRORS, tool=Tool(listed=False))
async def accept_changes(
    context: Context,
    repository: DocumentRepository,
    revisions: Revisions,
    workspaces: Workspaces,
    workspace: Slug,
    slug: RevisionSlug,
    ids: Annotated[ChangeIds | None, Field(description="By default, all")] = None,
    candidates: Annotated[
        dict[Id, Annotated[int, Field(ge=0)]] | None,
        Field(max_length=MAX_LISTED, description="By an uncertain change's id, which one it is"),
    ] = None,
    edited: Annotated[
        OnEdit, Field(description="What to do with a text that someone has edited")
    ] = "skip",
) -> Settled:
    """Bring cited values, their citations and their evidence edges to a new revision."""
    compared = await revisions.compare(
        await repository.document(workspace, slug), context.identity.id
    )

    def accept(transaction: Transaction, findings: list[Finding], result: Settled) -> None:
        selection = Selection(findings, edited)
        selection.select(ids, candidates or {})
        node = revision_node(transaction.canvas, slug)
        acceptance = Acceptance(transaction, node, compared.comparisons)
        acceptance.write(findings, selection)
        keep_citing(transaction, slug, acceptance.kept)
        result.skipped = selection.skipped
        for each, choice in selection.chosen.items():
            result.settled += [each.id] * each.is_listed
            if not choice.keeps_text and each.is_edited(choice.target):
                result.overwritten.append(each.describe())

    return await _settle(context, workspaces, workspace, slug, compared, accept)


@revising.mutation(access=WRITE, errors=_ERRORS, tool=Tool(listed=False))
async def dismiss_changes(
    context: Context,
    repository: DocumentRepository,
    revisions: Revisions,
    workspaces: Workspaces,
    workspace: Slug,
    slug: RevisionSlug,
    ids: ChangeIds,
) -> Settled:
    """Go on citing the earlier revision for these values. What uses them is then not stale."""
    compared = await revisions.compare(
        await repository.document(workspace, slug), context.identity.id
    )

    def dismiss(transaction: Transaction, findings: list[Finding], result: Settled) -> None:
        pending = {it.id: it for it in findings if it.outcome.status != "unchanged"}
        result.settled = [id for id in ids if id in pending]
        result.skipped = [Skipped.of(id, "not_pending") for id in ids if id not in pending]
        keep_citing(transaction, slug, map(pending.__getitem__, result.settled))

    return await _settle(context, workspaces, workspace, slug, compared, dismiss)


@revising.query(access=READ, errors=LOOKUP_ERRORS, tool=Tool(listed=False))
async def similar(
    context: Context,
    repository: DocumentRepository,
    slots: ReadSlots,
    workspace: Slug,
    slug: DocumentSlug,
) -> SimilarDocuments:
    """List the documents on the canvas that this one may replace, the most likely first."""
    row, found = await repository.document(workspace, slug), []
    async with slots.slot(Requester(workspace, context.identity.id)):
        shown, _ = await repository.on_canvas(workspace)
        replaced = {earlier for _, node in shown for earlier in places_in(node)}
        others = [it for it, _ in shown if it.summary and it.slug not in replaced | {slug}]
        named = await in_thread(
            lambda: {it.slug for it in others if similarity.has_like_name(row.name, it.name)}
        )
        others.sort(key=lambda it: (it.slug not in named, abs(it.page_count - row.page_count)))
        words = set[str]()
        with suppress(errors.DocumentNotReady):
            words = await in_thread(
                similarity.words_on, await repository.pages(row, 1, _PAGES_READ)
            )
        for other in others[:_MAX_READ]:
            pages = await repository.pages(other, 1, _PAGES_READ)
            shared = similarity.shared_part(words, await in_thread(similarity.words_on, pages))
            if other.slug in named or shared >= _ALIKE:
                found.append(
                    SimilarDocument(other.slug, other.name, other.slug in named, round(shared, 2))
                )
    found.sort(key=lambda each: -each.shared - each.like_name / 2)
    return SimilarDocuments(found[:_MAX_SIMILAR])


async def list_changes(revisions: Revisions, row: DocumentRow, actor: str) -> Changes:
    return await in_thread(_listed, await revisions.compare(row, actor))


async def _settle(
    context: Context,
    workspaces: Workspaces,
    workspace: str,
    slug: str,
    compared: Compared,
    write: Callable[[Transaction, list[Finding], Settled], None],
) -> Settled:
    """The canvas is read again under its lock, as others may have changed it since `compared`."""
    result = Settled([], [], [], 0, duplicate=False)

    def settle(transaction: Transaction) -> None:
        state = transaction.canvas
        places = places_in(revision_node(state, slug))
        slugs = places.keys() & compared.comparisons.keys()
        cited = citations_in(state.nodes.values(), state.edges.values(), slugs)
        write(transaction, findings_of(cited, compared.comparisons, places), result)

    written = await workspaces.transact(context, workspace, settle)
    result.version, result.duplicate = written.version, written.duplicate
    return result


def _listed(compared: Compared) -> Changes:
    listed = [each for each in compared.findings if each.is_listed]
    listed.sort(key=lambda each: each.is_kept)
    changed = _first_of([each for each in listed if each.outcome.status != "unchanged"])
    unchanged = _first_of([each for each in listed if each.outcome.status == "unchanged"])
    return Changes(
        changed, unchanged, len(changed) + len(unchanged) < len(listed), compared.version
    )


def _first_of(findings: Sequence[Finding]) -> list[Change]:
    described, room = [], _MAX_LISTED_CHARACTERS
    for each in findings[:MAX_LISTED]:
        described.append(change := each.describe())
        if (room := room - 2 * len(change.was) * (2 + len(change.candidates))) < 0:
            break
    return described
