"""Aborts a call on whichever server runs it. The request is a row, so it needs no bus."""

from hub.bus.ports import Peers
from hub.calls.dispatcher import Dispatcher
from hub.storage import server_rows
from hub.storage.call_rows import LIVE, SERVER_ID_LENGTH, CallRecord
from hub.storage.server_rows import AbortRequest
from hub.storage.side_tables import SideTables
from hub_protocol.errors import problem_of


class Aborts:
    def __init__(self, dispatcher: Dispatcher, tables: SideTables, peers: Peers) -> None:
        self._dispatcher = dispatcher
        self._tables = tables
        self._peers = peers
        peers.follow("aborts", self._apply_abort_requests)

    async def abort(self, record: CallRecord, reason: str | None) -> CallRecord | None:
        """The call's record as it is then, or None if another server has that."""
        if record.status not in LIVE:
            return record
        aborted = await self.abort_by_id(record.id, record.request_id, reason)
        return aborted or (record if self._is_ours(record.id) else None)

    async def abort_by_id(self, id: str, request_id: str, reason: str | None) -> CallRecord | None:
        """Its record, if it was live on this server."""
        request = AbortRequest(
            id, request_id, reason and problem_of(reason), id[-SERVER_ID_LENGTH:]
        )
        if self._is_ours(id):
            return self._abort_locally(request)
        await self._tables.run(server_rows.request_abort, request)
        await self._peers.announce("aborts")
        return None

    def _is_ours(self, call_id: str) -> bool:
        return self._peers.is_alone or call_id.endswith(self._peers.server)

    def _abort_locally(self, request: AbortRequest) -> CallRecord | None:
        call = self._dispatcher.live_call(request.request_id)
        if call is None or call.recording.record.id != request.call_id:
            return None
        call.abort(request.reason)
        return call.recording.record

    async def _apply_abort_requests(self) -> None:
        if requests := await self._tables.run(server_rows.aborts_for, self._peers.server):
            for request in requests:
                self._abort_locally(request)
            await self._tables.run(server_rows.forget_aborts, [each.call_id for each in requests])
