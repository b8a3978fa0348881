"""The stages of one ingest. Any stage may run twice, on any server, and is logged once."""

import importlib.util
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import cache

from msgspec.structs import replace

from hub.api import LoadedWorkspace, Transaction
from hub.extensions.documents import limits
from hub.extensions.documents.ingest.refreshing import IngestServices, summarise, write_markdown
from hub.extensions.documents.pdf.records import READER, PageSummary
from hub.extensions.documents.repository import NODE_TYPE, nodes_of
from hub.extensions.documents.storage import document_rows, page_rows
from hub.extensions.documents.storage.document_rows import DocumentRow, Status, Summary
from hub_protocol import AddNode, Event, HubError, UpdateNode, new_id
from hub_protocol.errors import IngestFailed, WorkspaceNotFound, error_body
from hub_protocol.frames import Signal
from hub_protocol.values import JsonObject, is_same, merge_patch

PROGRESS = "IngestProgress"
EVENT_TYPES = "DocBronzed", "DocSilvered", "DocPolished", "DocGolded", "DocFailed"

_NODE_WIDTH, _NODE_HEIGHT = 220, 300
_PAGES_AT_ONCE = 32


class _AttemptEnded(Exception):
    """The attempt was aborted, or finished by another server."""


@cache
def has_ocr() -> bool:
    return all(map(importlib.util.find_spec, ("rapidocr", "onnxruntime")))


def can_read_better(summary: Summary | None) -> bool:
    if summary is None:
        return False
    if has_ocr():
        return summary.reader < READER or summary.pages_needing_ocr > 0
    return summary.text_reader < READER


def warning_for(summary: Summary | None, page_count: int) -> str | None:
    if summary is None:
        return None
    warnings, has_older_scans = [], summary.reader < summary.text_reader and not has_ocr()
    if (blank := len(summary.pages_without_text) or summary.pages_needing_ocr) >= page_count:
        warnings.append("No text was found in this document.")
    elif blank:
        warnings.append(f"No text was found on {blank} of its {page_count} pages.")
    if has_older_scans:
        warnings.append("Its scanned pages keep the text that an older reader found.")
    if summary.pages_needing_ocr or has_older_scans:
        warnings.append('To read scans, install the hub with ".[ocr]" and ingest it again.')
    return " ".join(warnings) or None


@asynccontextmanager
async def stages_of(services: IngestServices, row: DocumentRow) -> AsyncIterator["IngestStages"]:
    async with services.workspaces.use(row.workspace_key) as workspace:
        yield IngestStages(services, workspace, row)


class IngestStages:
    def __init__(
        self, services: IngestServices, workspace: LoadedWorkspace, row: DocumentRow
    ) -> None:
        self._services = services
        self._workspace = workspace
        self._row = row
        self._actor = row.attempt.actor

    async def run(self) -> None:
        node = (await self.add_node()).payload["id"]
        try:
            await self._read_pages(node)
            await self._write_markdown(await self._summarise())
        except _AttemptEnded:
            return
        await self._services.revisions.record_if_waiting(self._row)
        if self._row.attempt.was_ready:
            await self._services.revisions.update_records(self._row)
        row, summary = self._row, self._row.summary
        assert summary is not None
        warning = warning_for(summary, row.page_count)
        payload = {"regions": summary.regions, "tables": summary.tables, "warning": warning}
        await self._finish("DocGolded", "ready", payload, {"warning": warning})

    async def add_node(self) -> Event:
        row = self._row
        data = {"page_count": row.page_count, "blob": row.blob, "status": "ingesting"}

        def add_or_reset(transaction: Transaction) -> list[str]:
            if nodes_of(transaction.canvas, row.slug):
                return self._update_nodes(transaction, data | {"problem": None, "warning": None})
            node = AddNode(
                id=new_id() if f"doc:{row.slug}" in transaction.canvas.nodes else f"doc:{row.slug}",
                node_type=NODE_TYPE,
                label=row.name,
                x=row.attempt.x,
                y=row.attempt.y,
                data={"slug": row.slug, **data},
                width=_NODE_WIDTH,
                height=_NODE_HEIGHT,
            )
            transaction.run(node)
            return [node.id]

        payload = {"name": row.name, "blob": row.blob, "page_count": row.page_count}
        if row.readable != row.blob:
            payload["decrypted"] = row.readable
        return await self._log("bronze", "DocBronzed", payload, add_or_reset)

    async def fail(self, status: Status, error: HubError, actor: str | None) -> None:
        """`actor` is whoever stopped it, if that is not who began it."""
        await self.add_node()
        self._actor = actor or self._actor
        payload = {"problem": error.message, "error": error_body(error)}
        if self._row.attempt.was_ready:
            warning = warning_for(self._row.summary, self._row.page_count)
            await self._finish("DocFailed", "ready", payload, {"warning": warning})
        else:
            await self._finish("DocFailed", status, payload, {"problem": error.message})

    async def show_status(self) -> None:
        row = self._row
        problem = row.problem["message"] if row.problem and row.status != "ready" else None
        warning = warning_for(row.summary, row.page_count)
        data = {"status": row.status, "problem": problem, "warning": warning}
        await self._services.workspaces.transact(
            row.attempt.actor,
            self._workspace,
            lambda transaction: self._update_nodes(transaction, data),
            content=("documents.abort", data),
        )

    async def _read_pages(self, node: str) -> None:
        """Reads what has not been read, or can be read better."""
        row = self._row
        read = await self._services.tables.read(page_rows.pages_read, row.blob)
        done = {number for number, it in read.items() if not it.can_improve(has_ocr=has_ocr())}
        missing = [number for number in range(1, row.page_count + 1) if number not in done]
        self._signal_progress(node, len(missing))
        if missing:
            await self._read_missing(node, missing)

    async def _summarise(self) -> list[PageSummary]:
        row, tables = self._row, self._services.tables
        # The edition comes first, so that whatever changes from here on is refreshed later.
        latest = await tables.run(document_rows.of_blob, row.workspace_key, row.blob)
        if latest is None or latest.attempt_id != row.attempt_id:
            raise _AttemptEnded
        self._row = latest
        await self._services.corrections.refresh(latest)
        summary, pages = await summarise(tables, latest)
        await self._update_row(summary=summary)
        payload = {
            "page_count": row.page_count,
            "ocr_pages": sum(page.source == "ocr" for page in pages),
            "pages_without_text": summary.pages_without_text,
        }
        await self._log("silver", "DocSilvered", payload)
        return pages

    async def _read_missing(self, node: str, missing: list[int]) -> None:
        services, row = self._services, self._row
        async with services.blobs.as_file(row.readable) as path:
            while missing:
                if (
                    self._workspace.is_over
                    and await services.workspaces.key_of(row.workspace) != row.workspace_key
                ):
                    raise WorkspaceNotFound(f"The workspace {row.workspace} was deleted.")
                some = [
                    each for each in missing[:_PAGES_AT_ONCE] if each < missing[0] + _PAGES_AT_ONCE
                ]
                stored = await services.tables.read(
                    page_rows.page_contents, row.blob, some[0], some[-1]
                )
                try:
                    pages = await services.workers.read(row.requester, path, some, stored)
                except IngestFailed as error:
                    error.message += (
                        f" The ingest had read {row.page_count - len(missing)} of its pages."
                    )
                    raise
                await services.tables.read(limits.check_room_to_index, row, services.settings)
                for batch in page_rows.batches_of(pages):
                    if not await services.tables.run(page_rows.add_pages, row, batch):
                        raise _AttemptEnded
                del missing[: len(pages)]
                self._signal_progress(node, len(missing))

    async def _write_markdown(self, pages: list[PageSummary]) -> None:
        row = self._row
        if row.markdown is None or row.markdown_edition < row.edition:
            markdown = await write_markdown(self._services, row, pages)
            await self._update_row(markdown=markdown, markdown_edition=row.edition)
        await self._log("polish", "DocPolished", {"markdown": self._row.markdown})

    async def _finish(
        self, event_type: str, status: Status, payload: JsonObject, data: JsonObject
    ) -> None:
        """Finishing and failing share one key, so whichever is logged first holds."""
        outcome = {"status": status}
        logged = await self._log(
            "end", event_type, outcome | payload, lambda it: self._update_nodes(it, outcome | data)
        )
        fields = {"status": logged.payload["status"], "problem": logged.payload.get("error")}
        await self._services.tables.run(document_rows.update_attempt, self._row, fields)

    async def _update_row(self, **fields: object) -> None:
        if not await self._services.tables.run(document_rows.update_attempt, self._row, fields):
            raise _AttemptEnded
        self._row = replace(self._row, **fields)

    async def _log(
        self,
        stage: str,
        event_type: str,
        payload: JsonObject,
        write_nodes: Callable[[Transaction], list[str]] = lambda transaction: [],
    ) -> Event:
        """`write_nodes` runs first, and returns the ids of the nodes that it has written."""
        row = self._row

        def log(transaction: Transaction) -> None:
            ids = write_nodes(transaction) or [
                node.id for node in nodes_of(transaction.canvas, row.slug)
            ]
            transaction.emit(event_type, {"id": next(iter(ids), None), "slug": row.slug, **payload})

        written = await self._services.workspaces.transact(
            self._actor,
            self._workspace,
            log,
            key=f"{row.attempt_id}:{stage}",
            content=("documents.ingest", {"stage": stage}),
            series=row.attempt_id,  # So that one undo takes the node away.
            stack=row.attempt.stack,
        )
        return written.events[-1]

    def _update_nodes(self, transaction: Transaction, data: JsonObject) -> list[str]:
        outdated = [
            node.id
            for node in nodes_of(transaction.canvas, self._row.slug)
            if not is_same(node.data, merge_patch(node.data, data))
        ]
        transaction.run(*(UpdateNode(id=id, data=data) for id in outdated))
        return outdated

    def _signal_progress(self, node: str, missing: int) -> None:
        slug, count = self._row.slug, self._row.page_count
        payload = {"slug": slug, "node": node, "pages_done": count - missing, "page_count": count}
        self._workspace.signal(Signal(name=PROGRESS, payload=payload, key=slug))
