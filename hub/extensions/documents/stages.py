"""One ingest, from bronze to gold. Any stage may run twice, on any node, and is logged once."""

import asyncio
import importlib.util
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import cache

from msgspec.structs import replace

from hub.extensions.documents import document_rows
from hub.extensions.documents.document_rows import DocumentRow, Status, Summary
from hub.extensions.documents.pdf.requests import framed
from hub.extensions.documents.shelf import NODE_TYPE, Shelf, nodes_of
from hub.storage.blob_store import draft_at, write_draft
from hub.workspaces import LoadedWorkspace
from hub.workspaces.deciding import Decision
from hub.workspaces.writing import Write, commit
from hub_protocol import AddNode, Change, Event, HubError, Identity, Workspace, decide, new_id
from hub_protocol.errors import IngestFailed, WorkspaceNotFound, error_body
from hub_protocol.frames import Signal
from hub_protocol.values import JsonObject, is_same, merge_patch

PROGRESS = "IngestProgress"

_NODE_WIDTH, _NODE_HEIGHT = 220, 300
_PAGES_AT_ONCE = 32


class _Ended(Exception):
    """The attempt was aborted, or finished by another node."""


@cache
def has_ocr() -> bool:
    return all(map(importlib.util.find_spec, ("rapidocr", "onnxruntime")))


def warning_for(summary: Summary | None, page_count: int) -> str | None:
    if summary is None or not (
        blank := len(summary.pages_without_text) or summary.pages_needing_ocr
    ):
        return None
    if blank >= page_count:
        warning = "No text was found in this document."
    else:
        warning = f"No text was found on {blank} of its {page_count} pages."
    if summary.pages_needing_ocr:
        return f'{warning} To read scans, install the hub with ".[ocr]" and ingest it again.'
    return warning


@asynccontextmanager
async def stages_of(shelf: Shelf, row: DocumentRow) -> AsyncIterator["Stages"]:
    async with shelf.directory.use(row.workspace) as workspace:
        if workspace.key != row.place:
            raise WorkspaceNotFound(f"workspace {row.workspace} was deleted")
        yield Stages(shelf, workspace, row)


class Stages:
    def __init__(self, shelf: Shelf, workspace: LoadedWorkspace, row: DocumentRow) -> None:
        self._shelf = shelf
        self._workspace = workspace
        self._row = row
        self._actor = row.attempt.actor

    async def run(self) -> None:
        node = (await self.bronze()).payload["id"]
        try:
            sizes = await self._silver(node)
            await self._polish(sizes)
        except _Ended:
            return
        row, summary = self._row, self._row.summary
        assert summary is not None
        warning = warning_for(summary, row.page_count)
        facts = {"regions": summary.regions, "tables": summary.tables, "warning": warning}
        await self._close("DocGolded", "ready", facts, {"warning": warning})

    async def bronze(self) -> Event:
        row = self._row
        data = {"page_count": row.page_count, "blob": row.blob, "status": "ingesting"}

        def arrival(state: Workspace) -> list[Change]:
            if nodes_of(state, row.slug):
                return self._updates(state, data | {"problem": None, "warning": None})
            node = AddNode(
                id=new_id() if f"doc:{row.slug}" in state.nodes else f"doc:{row.slug}",
                node_type=NODE_TYPE,
                label=row.name,
                x=row.attempt.x,
                y=row.attempt.y,
                data={"slug": row.slug, **data},
                width=_NODE_WIDTH,
                height=_NODE_HEIGHT,
            )
            return decide(state, node)

        facts = {"name": row.name, "blob": row.blob, "page_count": row.page_count}
        if row.readable != row.blob:
            facts["decrypted"] = row.readable
        return await self._log("bronze", "DocBronzed", facts, arrival)

    async def fail(self, status: Status, error: HubError, actor: str | None) -> None:
        """`actor` is whoever stopped it, if that is not who began it."""
        await self.bronze()
        self._actor = actor or self._actor
        facts = {"problem": error.message, "error": error_body(error)}
        await self._close("DocFailed", status, facts, {"problem": error.message})

    async def show_status(self) -> None:
        row = self._row
        problem = row.problem["message"] if row.problem else None
        warning = warning_for(row.summary, row.page_count)
        data = {"status": row.status, "problem": problem, "warning": warning}

        async def plan(state: Workspace) -> Decision:
            return Decision(self._updates(state, data), source="documents")

        write = Write.planned("documents.abort", data, plan)
        await commit(self._workspace, write, identity=Identity(id=row.attempt.actor), key=None)

    async def _silver(self, node: str) -> list[float]:
        """Reads what has not been read. Returns the sizes of the headings."""
        row, tables = self._row, self._shelf.tables
        read = await tables.run(document_rows.pages_read, row.blob)
        done = {number for number, needs_ocr in read.items() if not (needs_ocr and has_ocr())}
        missing = [number for number in range(1, row.page_count + 1) if number not in done]
        self._signal(node, len(missing))
        if missing:
            if row.markdown is not None:
                await self._change(markdown=None)
            await self._read(node, missing)
            read = await tables.run(document_rows.pages_read, row.blob)
        pages = await tables.run(document_rows.page_summaries, row.blob)
        blank = [number for number, page in enumerate(pages, 1) if not page.has_text]
        regions, found = sum(page.regions for page in pages), sum(page.tables for page in pages)
        summary = Summary(pages[0].size, regions, found, blank, sum(read.values()))
        if summary != row.summary:
            await self._change(summary=summary, markdown=None)
        scanned = sum(page.source == "ocr" for page in pages)
        facts = {"page_count": row.page_count, "ocr_pages": scanned, "pages_without_text": blank}
        await self._log("silver", "DocSilvered", facts)
        return sorted(size for page in pages for size in page.heading_sizes)

    async def _read(self, node: str, missing: list[int]) -> None:
        shelf, row = self._shelf, self._row
        async with shelf.blobs.store.as_file(row.readable) as path:
            while missing:
                if self._workspace.is_over and await shelf.blobs.key_of(row.workspace) != row.place:
                    raise WorkspaceNotFound(f"workspace {row.workspace} was deleted")
                try:
                    pages = await shelf.workers.read(path, missing[:_PAGES_AT_ONCE])
                except IngestFailed as error:
                    error.message += f"; it had read {row.page_count - len(missing)} of its pages"
                    raise
                if not await shelf.tables.run(document_rows.add_pages, row, pages):
                    raise _Ended
                del missing[: len(pages)]
                self._signal(node, len(missing))

    async def _polish(self, heading_sizes: list[float]) -> None:
        shelf, row, store = self._shelf, self._row, self._shelf.blobs.store

        async def contents() -> AsyncIterator[bytes]:
            for first in range(1, row.page_count + 1, _PAGES_AT_ONCE):
                span = first, first + _PAGES_AT_ONCE - 1
                found = await shelf.tables.run(document_rows.page_contents, row.blob, *span)
                yield b"".join(map(framed, found.values()))

        if row.markdown is None:
            async with store.scratch_file() as pages, store.scratch_file() as target:
                await write_draft(pages, contents())
                await shelf.workers.polish(pages, heading_sizes, target)
                draft = await asyncio.to_thread(draft_at, target)
                await shelf.blobs.keep(row.place, draft, "text/markdown")
            await self._change(markdown=draft.hash)
        await self._log("polish", "DocPolished", {"markdown": self._row.markdown})

    async def _close(self, kind: str, status: Status, facts: JsonObject, data: JsonObject) -> None:
        """Finishing and failing share one key, so whichever is logged first holds."""
        outcome = {"status": status}
        logged = await self._log(
            "end", kind, outcome | facts, lambda state: self._updates(state, outcome | data)
        )
        fields = {"status": logged.payload["status"], "problem": logged.payload.get("error")}
        await self._shelf.tables.run(document_rows.change, self._row, fields)

    async def _change(self, **fields: object) -> None:
        if not await self._shelf.tables.run(document_rows.change, self._row, fields):
            raise _Ended
        self._row = replace(self._row, **fields)

    async def _log(
        self,
        stage: str,
        kind: str,
        facts: JsonObject,
        before: Callable[[Workspace], list[Change]] = lambda state: [],
    ) -> Event:
        row = self._row

        async def plan(state: Workspace) -> Decision:
            changes = before(state)
            ids = [each.payload["id"] for each in changes] or [
                node.id for node in nodes_of(state, row.slug)
            ]
            about = {"id": next(iter(ids), None), "slug": row.slug}
            return Decision([*changes, Change(kind, about | facts)], source="documents")

        write = Write.planned("documents.ingest", {"stage": stage}, plan)
        actor, series = self._actor, row.attempt_id  # So that one undo takes the node away.
        key, stack = f"{series}:{stage}", row.attempt.stack
        written = await commit(
            self._workspace, write, identity=Identity(id=actor), key=key, series=series, stack=stack
        )
        return written.events[-1]

    def _updates(self, state: Workspace, data: JsonObject) -> list[Change]:
        return [
            Change("NodeUpdated", {"id": node.id, "data": data})
            for node in nodes_of(state, self._row.slug)
            if not is_same(node.data, merge_patch(node.data, data))
        ]

    def _signal(self, node: str, missing: int) -> None:
        slug, count = self._row.slug, self._row.page_count
        payload = {"slug": slug, "node": node, "pages_done": count - missing, "page_count": count}
        self._workspace.presence.signal(Signal(name=PROGRESS, payload=payload, key=slug))
