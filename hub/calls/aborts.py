"""Aborts a call on whichever node runs it. The request is a row, so it needs no bus."""

from hub.bus.ports import Peers
from hub.calls.dispatcher import Dispatcher
from hub.storage import node_rows
from hub.storage.call_rows import LIVE, NODE_ID_LENGTH, CallRecord
from hub.storage.node_rows import AbortRequest
from hub.storage.side_tables import SideTables
from hub_protocol.errors import problem_of


class Aborts:
    def __init__(self, dispatcher: Dispatcher, tables: SideTables, peers: Peers) -> None:
        self._dispatcher = dispatcher
        self._tables = tables
        self._peers = peers
        peers.follow("aborts", self._carry_out_requests)

    async def abort(self, record: CallRecord, reason: str | None) -> CallRecord | None:
        """The call's record as it is then, or None if another node has that."""
        node = record.id[-NODE_ID_LENGTH:]
        request = AbortRequest(record.id, record.request_id, reason and problem_of(reason), node)
        if self._peers.is_alone or node == self._peers.node or record.status not in LIVE:
            return self._carry_out(request) or record
        await self._tables.run(node_rows.request_abort, request)
        await self._peers.announce("aborts")
        return None

    def _carry_out(self, request: AbortRequest) -> CallRecord | None:
        call = self._dispatcher.live_call(request.request_id)
        if call is None or call.recording.record.id != request.call_id:
            return None
        call.abort(request.reason)
        return call.recording.record

    async def _carry_out_requests(self) -> None:
        if requests := await self._tables.run(node_rows.aborts_for, self._peers.node):
            for request in requests:
                self._carry_out(request)
            await self._tables.run(node_rows.forget_aborts, [each.call_id for each in requests])
