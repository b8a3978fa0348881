"""Compares a document with the revisions that it replaces, and records that on its node."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from hub.api import Transaction, Workspaces
from hub.api.jobs import Requester, in_thread
from hub.extensions.documents.limits import ReadSlots
from hub.extensions.documents.repository import (
    LOOKUP_ERRORS,
    NODE_TYPE,
    DocumentRepository,
    nodes_of,
    not_ready,
)
from hub.extensions.documents.revisions.citations import citations_in
from hub.extensions.documents.revisions.comparison import Comparison
from hub.extensions.documents.revisions.contents import check_length, contents_of
from hub.extensions.documents.revisions.findings import Finding, findings_of, place_of_citation
from hub.extensions.documents.storage.document_rows import DocumentRow, Summary
from hub_protocol import EditData, Node, Workspace, errors, new_id
from hub_protocol.revisions import FIELD, FORMAT, KEPT, OUTDATED, place_of, replaced_by
from hub_protocol.values import JsonObject, is_same, map_in

REPLACED = "DocReplaced"
MAX_EARLIER_REVISIONS = 10

# Cells that nothing cites yet are recorded too, so that one that is placed later is known as old.
_MAX_UNCITED, _MAX_PAGES_OF_UNCITED = 5000, 200
_MAX_TRIES = 2


class Author(NamedTuple):
    """Who records a revision. It is undone with the ingest whose `attempt` it is, or by itself."""

    actor: str
    stack: str | None
    attempt: str | None


class Compared(NamedTuple):
    """`comparisons` are by the earlier revision's slug. `version` is the workspace's."""

    findings: list[Finding]
    comparisons: dict[str, Comparison]
    version: int


class Revisions:
    def __init__(
        self, repository: DocumentRepository, workspaces: Workspaces, slots: ReadSlots
    ) -> None:
        self._repository, self._workspaces, self._slots = repository, workspaces, slots

    async def replaceable(self, workspace: str, slug: str) -> DocumentRow:
        earlier = await self._repository.document(workspace, slug)
        check_length(earlier.name, earlier.page_count)
        if earlier.summary is None:
            raise not_ready(earlier, "The text")
        return earlier

    async def replace(self, row: DocumentRow, earlier: str, author: Author) -> None:
        """If the document is still being read, its ingest compares the two."""
        async with self._workspaces.read(row.workspace) as state:
            before = (slug for node in nodes_of(state, earlier)[:1] for slug in places_in(node))
            slugs = [it for it in dict.fromkeys((earlier, *before)) if it != row.slug]
        del slugs[MAX_EARLIER_REVISIONS:]
        if row.summary is None:
            await self._write(row, {"replaces": [{"slug": slug} for slug in slugs]}, author)
            # The ingest may have looked at the node just before that.
            row = await self._repository.document_in(row.workspace_key, row.slug)
        if row.summary is not None:
            await self._record(row, slugs, author)

    async def record_if_waiting(self, row: DocumentRow) -> None:
        """For an ingest that has stored its summary. A failure here is not the ingest's."""
        async with self._workspaces.read(row.workspace) as state:
            entries = [
                it for node in nodes_of(state, row.slug)[:1] for it in replaced_by(node.data)
            ]
        if row.summary is None or all("places" in entry for entry in entries):
            return
        author = Author(row.attempt.actor, row.attempt.stack, row.attempt_id)
        slugs = [str(entry.get("slug")) for entry in entries[:MAX_EARLIER_REVISIONS]]
        try:
            await self._record(row, slugs, author)
        except (errors.LimitExceeded, errors.DocumentNotReady) as error:
            await self._write(row, {"replaces": entries, "problem": error.message}, author)

    async def update_records(self, row: DocumentRow) -> None:
        """After a document has been read again or corrected, for the revisions that involve it."""
        async with self._workspaces.read(row.workspace) as state:
            chains = {
                str(it.data.get("slug")): [*places_in(it)] for it in state.nodes_of_type(NODE_TYPE)
            }
        superseded = {slug for chain in chains.values() for slug in chain}
        for slug, chain in chains.items():
            if chain and slug not in superseded and row.slug in (slug, *chain):
                with suppress(*LOOKUP_ERRORS, errors.LimitExceeded):
                    later = await self._repository.document_in(row.workspace_key, slug)
                    await self._record(
                        later, chain, Author(row.attempt.actor, None, later.attempt_id)
                    )

    async def compare(
        self, row: DocumentRow, actor: str, slugs: Iterable[str] | None = None
    ) -> Compared:
        """With those that are cited of the revisions that its node names, or else of `slugs`.

        The first of `slugs` is compared even if nothing cites it.
        """
        async with self._slots.slot(Requester(row.workspace, actor)):
            async with self._workspaces.use(row.workspace_key) as loaded:
                async with loaded.durable() as state:
                    recorded = places_in(next(iter(nodes_of(state, row.slug)), None))
                async with loaded.frozen() as frozen:
                    places = {
                        it: recorded.get(it, {}) for it in slugs or recorded if it != row.slug
                    }
            cited = await in_thread(lambda: [*citations_in(frozen.nodes, frozen.edges, places)])
            wanted = {each.ref.slug for each in cited} | {*islice(slugs or (), 1)}
            comparisons = await self._comparisons(row, sorted(wanted))
            cited = [each for each in cited if each.ref.slug in comparisons]
            findings = await in_thread(findings_of, cited, comparisons, places)
        return Compared(findings, comparisons, frozen.meta.version)

    async def _comparisons(self, row: DocumentRow, slugs: list[str]) -> dict[str, Comparison]:
        if not slugs:
            return {}
        new, comparisons = await contents_of(self._repository, row), {}
        for slug in slugs:
            with suppress(errors.DocumentNotFound):  # It has been redacted.
                earlier = await self._repository.document_in(row.workspace_key, slug)
                old = await contents_of(self._repository, earlier)
                comparisons[slug] = await in_thread(Comparison, old, new)
        return comparisons

    async def _record(self, row: DocumentRow, slugs: list[str], author: Author) -> None:
        """The earlier revision may be read again meanwhile, which the record must not miss."""
        for _ in range(_MAX_TRIES):
            before = await self._summary_of(row, slugs[0])
            compared = await self.compare(row, author.actor, slugs)
            async with self._slots.slot(Requester(row.workspace, author.actor)):
                places = await in_thread(_outdated_places, compared)
            entries = [{"slug": slug, "places": places.get(slug, {})} for slug in slugs]
            await self._write(row, {"replaces": entries}, author)
            if await self._summary_of(row, slugs[0]) == before:
                return

    async def _summary_of(self, beside: DocumentRow, slug: str) -> Summary | None:
        with suppress(errors.DocumentNotFound):
            return (await self._repository.document_in(beside.workspace_key, slug)).summary
        return None

    async def _write(self, row: DocumentRow, fields: JsonObject, author: Author) -> None:
        earlier = [entry.get("slug") for entry in fields["replaces"]]

        def write(transaction: Transaction) -> None:
            state = transaction.canvas
            # What people have chosen to keep stays so.
            known = places_in(next(iter(nodes_of(state, row.slug)), None))
            for entry in fields["replaces"]:
                kept = (
                    it for it, mark in known.get(str(entry.get("slug")), {}).items() if mark == KEPT
                )
                map_in(entry, "places").update(dict.fromkeys(kept, KEPT))
            record = {"format": FORMAT, **fields}
            setting = {"op": "set", "path": [FIELD], "value": record}
            nodes = [
                it for it in nodes_of(state, row.slug) if not is_same(it.data.get(FIELD), record)
            ]
            if not nodes:
                return
            payload = {"id": nodes[0].id, "slug": row.slug, "replaces": earlier[0]}
            # A command that ends with an extension's event is no step of its own.
            if author.attempt is None:
                transaction.emit(REPLACED, payload)
            # Going back to an earlier revision turns the two around.
            for node in (it for slug in earlier for it in nodes_of(state, slug)):
                if row.slug in places_in(node):
                    transaction.run(EditData(id=node.id, edits=[{"op": "remove", "path": [FIELD]}]))
            transaction.run(*(EditData(id=node.id, edits=[setting]) for node in nodes))
            if author.attempt is not None:
                transaction.emit(REPLACED, payload)

        await self._workspaces.transact(
            author.actor,
            row.workspace_key,
            write,
            key=author.attempt and f"{author.attempt}:{new_id()}",
            content=("documents.ingest", {"stage": "compare"}),
            series=author.attempt,
            stack=author.stack,
        )


def places_in(node: Node | None) -> dict[str, JsonObject]:
    """By the slug of each revision that it replaces, from the latest."""
    entries = replaced_by(node.data)[:MAX_EARLIER_REVISIONS] if node else []
    return {str(entry.get("slug")): map_in(entry, "places") for entry in entries}


def revision_node(state: Workspace, slug: str) -> Node:
    for node in nodes_of(state, slug):
        return node
    message = f"The document {slug} is not on the canvas. Ingest it again to put it back."
    raise errors.NodeNotFound(message)


def keep_citing(transaction: Transaction, slug: str, findings: Iterable[Finding]) -> None:
    """Records that these go on citing the earlier revision, so nothing is stale for their sake."""
    kept = dict.fromkeys((it.citation.ref.slug, place_of_citation(it.citation)) for it in findings)
    for node in nodes_of(transaction.canvas, slug) if kept else ():
        entries = map_in(node.data, FIELD).get("replaces")
        for at, entry in enumerate(entries if isinstance(entries, list) else ()):
            path = [FIELD, "replaces", at, "places"]
            edits = [
                {"op": "set", "path": [*path, place], "value": KEPT}
                for earlier, place in kept
                if isinstance(entry, dict) and entry.get("slug") == earlier
            ]
            for edit in edits:
                default = {"op": "default", "path": path, "value": {}}
                transaction.run(EditData(id=node.id, edits=[default, edit]))


def _outdated_places(compared: Compared) -> Mapping[str, JsonObject]:
    places: dict[str, JsonObject] = {}
    for slug, comparison in compared.comparisons.items():
        is_short = len(comparison.old.pages) <= _MAX_PAGES_OF_UNCITED
        refs = islice(comparison.outdated_cells(), _MAX_UNCITED * is_short)
        places[slug] = dict.fromkeys(map(place_of, refs), OUTDATED)
    for each in compared.findings:
        if each.outcome.status != "unchanged":
            place = place_of_citation(each.citation)
            places[each.citation.ref.slug][place] = OUTDATED
    return places
