"""Runs the ingests that the table holds, also those that a crash or another node has left."""

import asyncio
import logging
from collections.abc import Coroutine, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from hub.bus.ports import TICK_SECONDS, Peers
from hub.extensions.documents import document_rows
from hub.extensions.documents.document_rows import DocumentRow, Status
from hub.extensions.documents.shelf import Shelf
from hub.extensions.documents.stages import stages_of
from hub.storage.workspace_key import WorkspaceKey
from hub_protocol import HubError, errors
from hub_protocol.operations import aborted

logger = logging.getLogger(__name__)

# More than the workers, so that a short document does not wait for the end of long ones.
_AT_ONCE = 8
# A file that takes the whole hub down must not do so for ever.
_MAX_TRIES = 5


class Ingests:
    """A node that is silent for `lease` seconds loses its ingests to another."""

    def __init__(self, shelf: Shelf, peers: Peers, lease: float, max_pages: int) -> None:
        self.shelf = shelf
        self.max_pages = max_pages
        self._peers = peers
        self._lease = max(lease, 3 * TICK_SECONDS)
        self._running: dict[str, asyncio.Task[None]] = {}
        self._errands: set[asyncio.Task[None]] = set()
        self._has_work = asyncio.Event()
        self._one_has_ended = asyncio.Event()

    async def add(
        self, asked: DocumentRow, slugs: Iterable[str], seen: DocumentRow | None
    ) -> DocumentRow:
        """As `document_rows.enqueue`. On return, its node is on the canvas."""
        try:
            row = await self.shelf.tables.run(document_rows.enqueue, asked, slugs, seen)
            async with stages_of(self.shelf, row) as stages:
                await stages.bronze()
        finally:
            self._has_work.set()
        return row

    async def outcome(self, row: DocumentRow) -> DocumentRow:
        """Waits until the attempt has ended, on whichever node."""
        attempt = row.attempt_id
        while True:
            has_ended = self._one_has_ended
            row = await self.shelf.document_in(row.place, row.slug)
            if row.status != "ingesting":
                return row
            with suppress(TimeoutError):
                async with asyncio.timeout(TICK_SECONDS / (1 if attempt in self._running else 4)):
                    await has_ended.wait()

    async def abort(self, row: DocumentRow, reason: str | None, actor: str | None = None) -> None:
        await self._fail(row, "aborted", aborted(reason), actor)
        if (task := self._running.get(row.attempt_id)) is not None:
            task.cancel()

    def withdraw(self, asked: DocumentRow, reason: str | None) -> None:
        """For a caller that has been cancelled. What others have asked for too goes on."""

        async def abort_if_unwanted() -> None:
            row = await self.shelf.tables.run(document_rows.of_blob, asked.place, asked.blob)
            if row and row.attempt_id == asked.attempt_id and not row.attempt.is_shared:
                await self.abort(row, reason)

        self._run_errand(abort_if_unwanted())

    async def show_status(self, place: WorkspaceKey, slug: str) -> None:
        """A node that was off the canvas when its ingest ended has missed that."""
        row = await self.shelf.tables.run(document_rows.find, place, slug)
        if row is not None and row.status != "ingesting":
            async with stages_of(self.shelf, row) as stages:
                await stages.show_status()

    async def run(self) -> None:
        tables, node = self.shelf.tables, self._peers.node
        try:
            if self._peers.is_alone:
                await _quietly(tables.run(document_rows.give_up_claims, None))
            while True:
                self._has_work.clear()
                with suppress(errors.StorageUnavailable):
                    await self._claim()
                    await self._rest()
                    continue
                await asyncio.sleep(TICK_SECONDS)
        finally:
            for task in (running := list(self._running.values())):
                task.cancel()
            await asyncio.gather(*running, *self._errands, return_exceptions=True)
            if running:
                await _quietly(tables.run(document_rows.give_up_claims, node))

    async def _rest(self) -> None:
        """For a tick. A hub that is alone and has no queue is told of all new work."""
        if self._peers.is_alone and not await self.shelf.tables.run(document_rows.queued):
            await self._has_work.wait()
        with suppress(TimeoutError):
            async with asyncio.timeout(TICK_SECONDS):
                await self._has_work.wait()

    async def _claim(self) -> None:
        terms = self._peers.node, list(self._running), _AT_ONCE - len(self._running), self._lease
        for row in await self.shelf.tables.run(document_rows.claim, *terms):
            task = self._running[row.attempt_id] = asyncio.create_task(_quietly(self._ingest(row)))
            task.add_done_callback(partial(self._ended, row.attempt_id))

    async def _ingest(self, row: DocumentRow) -> None:
        """After a fault that may pass, the claim runs out and the ingest is taken up again."""
        try:
            if row.tries > _MAX_TRIES:
                message = f"the ingest was interrupted {_MAX_TRIES} times; the hub's log says why"
                raise errors.IngestFailed(message, {"cause": "interrupted"})
            async with stages_of(self.shelf, row) as stages:
                await stages.run()
        except HubError as error:
            if error.retryable:
                raise
            await self._fail(row, "failed", error)

    async def _fail(
        self, row: DocumentRow, status: Status, error: HubError, actor: str | None = None
    ) -> None:
        try:
            async with stages_of(self.shelf, row) as stages:
                await stages.fail(status, error, actor)
        except (errors.WorkspaceNotFound, errors.WorkspaceDamaged) as gone:
            gone.message = "its workspace was deleted or damaged during the ingest"
            fields = {"status": "failed", "problem": errors.error_body(gone)}
            await self.shelf.tables.run(document_rows.change, row, fields)

    def _run_errand(self, errand: Coroutine[Any, Any, None]) -> None:
        self._errands.add(task := asyncio.create_task(_quietly(errand)))
        task.add_done_callback(self._errands.discard)

    def _ended(self, attempt: str, _: object) -> None:
        if len(self._running) == _AT_ONCE:
            self._has_work.set()
        del self._running[attempt]
        self._one_has_ended.set()
        self._one_has_ended = asyncio.Event()


async def _quietly(work: Coroutine[Any, Any, None]) -> None:
    try:
        await work
    except HubError as error:
        logger.warning("an ingest is held up: %s", error.message)
    except Exception:
        logger.exception("an ingest failed")
