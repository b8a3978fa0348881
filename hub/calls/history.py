"""Reading the call graph, as far as an identity may."""

import asyncio
import time
from contextlib import suppress

from msgspec.structs import replace

from hub.access.claims import readable_slugs
from hub.bus.ports import Peers
from hub.calls.graph import CallGraph
from hub.calls.recorder import INTERRUPTED, Recorder
from hub.storage import call_rows
from hub.storage.call_rows import LIVE, CallRecord, Search, Viewer
from hub_protocol import Identity, errors
from hub_protocol.errors import excerpt
from hub_protocol.identity import ADMIN_SCOPE

MAX_CALLS = 10_000


class CallHistory:
    """Answers include the calls that are not yet written, on every server that can be reached."""

    def __init__(self, recorder: Recorder, peers: Peers) -> None:
        self._recorder = recorder
        self._tables = recorder.tables
        self._peers = peers
        peers.answer("flush", lambda _: recorder.flush())

    async def flush(self) -> None:
        await self._peers.ask("flush")
        await self._recorder.flush()

    async def search(self, wanted: Search) -> list[CallRecord]:
        await self.flush()
        return await self._tables.read(call_rows.search, wanted)

    async def find(self, identity: Identity, request_id: str) -> CallRecord:
        """The latest call with this id that the identity may see."""
        await self.flush()
        for record in reversed(self._recorder.unwritten()):
            if record.request_id == request_id and may_see(identity, record):
                return record
        wanted = Search(viewer=viewer_of(identity), limit=100, request_id=request_id)
        if found := await self._tables.read(call_rows.search, wanted):
            return max(found, key=lambda record: record.requested_at)
        raise errors.CallNotFound(
            f"There is no call {excerpt(request_id)} that this token may see.",
            {"requestId": request_id},
        )

    async def tree_of(self, record: CallRecord) -> CallGraph:
        unwritten = [each for each in self._recorder.unwritten() if each.root_id == record.root_id]
        stored, edges = await self._tables.read(call_rows.tree, record.root_id, MAX_CALLS + 1)
        if len(stored) > MAX_CALLS:
            raise errors.LimitExceeded.of(
                "max_graph_calls", MAX_CALLS, "the call's tree is too large"
            )
        return CallGraph({each.id: each for each in (record, *stored, *unwritten)}.values(), edges)

    async def dependencies_of(self, record: CallRecord) -> list[CallRecord]:
        with suppress(errors.StorageUnavailable):  # A live call's status is still worth having.
            return await self._tables.run(call_rows.targets_of, record.id)
        return []

    async def add_dependency(self, source: CallRecord, target: CallRecord) -> None:
        if not await self._tables.run(call_rows.add_dependency, source.id, target.id):
            raise errors.DependencyCycle(
                f"The dependency was not added, as the call {excerpt(source.request_id)} would "
                "end up depending on itself."
            )

    async def add_graph(self, serialized: object) -> CallGraph:
        graph = await asyncio.to_thread(self._read_graph, serialized)
        await self.flush()
        records = list(graph.records.values())
        if taken := await self._tables.run(call_rows.add_graph, records, graph.dependencies):
            message = f"the hub has a call {excerpt(taken)} already; nothing was imported"
            raise errors.RequestExists(message, {"requestId": taken})
        return graph

    def _read_graph(self, serialized: object) -> CallGraph:
        now = time.time()
        graph = CallGraph.parse(serialized, now)
        if len(graph.records) > MAX_CALLS:
            raise errors.LimitExceeded.of("max_graph_calls", MAX_CALLS, "the graph is too large")
        for record in graph.records.values():
            if record.status in LIVE:  # Nothing here will ever end it.
                record.status, record.error, record.completed_at = "failed", INTERRUPTED, now
            self._recorder.redact(record)
        return graph


def viewer_of(identity: Identity) -> Viewer | None:
    if identity.has_scope(ADMIN_SCOPE):
        return None
    return Viewer(identity.id, readable_slugs(identity))


def may_see(identity: Identity, record: CallRecord) -> bool:
    if record.workspace is not None:
        return identity.may("read", record.workspace)
    return record.caller == identity.id or identity.has_scope(ADMIN_SCOPE)


def is_own(identity: Identity, record: CallRecord) -> bool:
    """An admin's are all of them."""
    is_caller = record.caller == identity.id and may_see(identity, record)
    return is_caller or identity.has_scope(ADMIN_SCOPE)


def as_seen_by(identity: Identity, record: CallRecord) -> CallRecord:
    """Of another's call: who, what, when and how it ended, but no payload."""
    if is_own(identity, record):
        return record
    return replace(
        record,
        identity=Identity(id=record.caller),
        workspace=record.workspace if may_see(identity, record) else None,
        input=None,
        output=None,
        error=record.error and {"code": record.error.get("code")},
    )
