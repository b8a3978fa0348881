"""Runs the ingests that the table holds, also those that a crash or another server has left."""

import asyncio
import math
from collections.abc import Collection, Hashable, Iterable
from contextlib import suppress

from sqlalchemy import Connection

from hub.api import BackgroundTasks, Cluster, WorkspaceKey
from hub.api.jobs import POLL_SECONDS, Claimed, FairSlots, LeasedQueue
from hub.api.sql import WorkspaceTurns
from hub.api.tokens import TokenChecker
from hub.extensions.documents import limits
from hub.extensions.documents.ingest.refreshing import IngestServices, Refresher
from hub.extensions.documents.ingest.stages import stages_of
from hub.extensions.documents.repository import DocumentRepository
from hub.extensions.documents.storage import document_rows
from hub.extensions.documents.storage.document_rows import DocumentRow, Status
from hub_protocol import HubError, errors
from hub_protocol.operations import aborted

_AT_ONCE = 4 * document_rows.AT_ONCE_PER_WORKSPACE
# A file that takes the whole hub down must not do so for ever.
_MAX_TRIES = 5
_CLOSING_SECONDS = 5.0
_REVOKED = "its caller's token was revoked"


class IngestQueue(LeasedQueue[DocumentRow]):
    """A server that is silent for `lease_seconds` loses its ingests to another."""

    def __init__(
        self,
        services: IngestServices,
        repository: DocumentRepository,
        refresher: Refresher,
        cluster: Cluster,
        tokens: TokenChecker,
        lease_seconds: float,
    ) -> None:
        super().__init__("an ingest", at_once=_AT_ONCE)
        self._services = services
        self._tables = services.tables
        self._repository = repository
        self._refresher = refresher
        self._cluster = cluster
        self._tokens = tokens
        self._lease_seconds = max(lease_seconds, 3 * POLL_SECONDS)
        self._withdrawals = BackgroundTasks("the withdrawal of an ingest")
        self._one_has_ended = asyncio.Event()
        self._turns = WorkspaceTurns()
        self._polling = FairSlots("ingest_calls", size=1, max_waiting=4 * limits.MAX_QUEUED)

    async def add(
        self, requested: DocumentRow, slugs: Iterable[str], seen: DocumentRow | None
    ) -> DocumentRow:
        """As `document_rows.enqueue`. On return, its node is on the canvas."""

        def enqueue(connection: Connection) -> DocumentRow:
            settings = self._services.settings
            limits.check_room_to_ingest(connection, requested, settings, is_new=seen is None)
            return document_rows.enqueue(connection, requested, slugs, seen)

        try:
            row = await self._tables.run(enqueue)
            async with stages_of(self._services, row) as stages:
                await stages.add_node()
        finally:
            self.wake()
        return row

    async def outcome(self, row: DocumentRow) -> DocumentRow:
        """Waits until the attempt has ended, on whichever server."""
        attempt_id = row.attempt_id
        while True:
            has_ended = self._one_has_ended
            async with self._polling.slot(row.requester):
                row = await self._repository.document_in(row.workspace_key, row.slug)
            if row.status != "ingesting":
                return row
            with suppress(TimeoutError):
                async with asyncio.timeout(
                    POLL_SECONDS / (1 if self.is_running(attempt_id) else 4)
                ):
                    await has_ended.wait()

    async def abort(self, row: DocumentRow, reason: str | None, actor: str | None = None) -> None:
        await self._fail(row, "aborted", aborted(reason), actor)
        self.cancel(row.attempt_id)
        self._refresher.wake()

    def withdraw(self, requested: DocumentRow, reason: str | None) -> None:
        """For a caller that has been cancelled. What others have asked for too goes on."""

        async def abort_if_unwanted() -> None:
            key = requested.workspace_key
            row = await self._tables.run(document_rows.of_blob, key, requested.blob)
            if row and row.attempt_id == requested.attempt_id and not row.attempt.is_shared:
                await self.abort(row, reason)

        self._withdrawals.start(abort_if_unwanted())

    async def abort_revoked(self) -> None:
        for row in filter(self._is_revoked, await self._tables.run(document_rows.queued)):
            await self.abort(row, _REVOKED)

    async def show_status(self, workspace_key: WorkspaceKey, slug: str) -> None:
        """A node that was off the canvas when its ingest ended has missed that."""
        row = await self._tables.run(document_rows.find, workspace_key, slug)
        if row is not None and row.status != "ingesting":
            async with stages_of(self._services, row) as stages:
                await stages.show_status()
            await self._services.revisions.record_if_waiting(row)

    async def close(self) -> None:
        await self._withdrawals.close(_CLOSING_SECONDS)

    async def claim(self, running: Collection[Hashable], room: int) -> Claimed[DocumentRow]:
        rows, next_due = await self._tables.run(
            document_rows.claim,
            self._turns,
            self._cluster.server,
            running,
            room,
            self._lease_seconds,
        )
        return Claimed({row.attempt_id: row for row in rows}, next_due)

    async def run(self, job: DocumentRow) -> None:
        """After a fault that may pass, the lease runs out and the ingest is claimed again."""
        try:
            if self._is_revoked(job):
                await self._fail(job, "aborted", aborted(_REVOKED))
                return
            if job.tries > _MAX_TRIES:
                message = f"The ingest was interrupted {_MAX_TRIES} times. The hub's log says why."
                raise errors.IngestFailed(message, {"cause": "interrupted"})
            async with stages_of(self._services, job) as stages:
                await stages.run()
        except HubError as error:
            if error.retryable:
                raise
            await self._fail(job, "failed", error)
        finally:
            self._refresher.wake()
            self._one_has_ended.set()
            self._one_has_ended = asyncio.Event()

    async def recover(self, outage_seconds: float) -> None:
        if self._cluster.is_alone and outage_seconds == math.inf:
            await self._tables.run(document_rows.release_leases, None)

    async def release(self) -> None:
        await self._tables.run(document_rows.release_leases, self._cluster.server)

    def _is_revoked(self, row: DocumentRow) -> bool:
        return bool(row.attempt.tokens) and all(map(self._tokens.is_revoked, row.attempt.tokens))

    async def _fail(
        self, row: DocumentRow, status: Status, error: HubError, actor: str | None = None
    ) -> None:
        try:
            async with stages_of(self._services, row) as stages:
                await stages.fail(status, error, actor)
        except (errors.WorkspaceNotFound, errors.WorkspaceDamaged) as gone:
            gone.message = "The document's workspace was deleted or damaged during the ingest."
            fields = {"status": "failed", "problem": errors.error_body(gone)}
            await self._tables.run(document_rows.update_attempt, row, fields)
