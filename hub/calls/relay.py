"""Carries a call to a spoke on another server.

The caller's server owns the call: its deadline, its record and its place in the tree. The spoke's
server runs a proxy call for it, under which the spoke can make calls of its own.
"""

import asyncio
import time
from collections import Counter, deque
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from dataclasses import dataclass
from typing import Any

import msgspec
from msgspec.structs import replace

from hub.bus.links import Links
from hub.bus.ports import TICK_SECONDS, Peers
from hub.calls.branch import Branch
from hub.calls.call import Call, Caller
from hub.calls.dispatcher import Dispatcher
from hub.calls.recorder import Recording
from hub.calls.redaction import Redactor
from hub.calls.served import NotDelivered, Provider
from hub.calls.spoke import WINDOW
from hub.storage.call_rows import CallRecord
from hub_protocol import HubError, Identity, errors
from hub_protocol.frames import CallRequested, Envelope
from hub_protocol.operations import aborted

# A stream waits with this much on its way, as Redis drops a subscriber with too much unread.
_WINDOW_BYTES = 256 * 1024


class _Body(msgspec.Struct, tag=True):
    pass


class Open(_Body):
    """`secrets` are those that the records of the call's descendants must not show."""

    request: CallRequested
    identity: Identity
    is_trusted: bool
    root_id: str
    depth: int
    secrets: list[str]


class Credit(_Body):
    count: int


class Value(_Body):
    output: Envelope


class Ended(_Body, tag="Over"):
    """From either end. If it `has_live_children`, another follows when those have ended."""

    error: tuple[str, str, Any] | None
    has_live_children: bool = msgspec.field(default=False, name="lingers")


class Declined(_Body):
    pass


_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Open | Credit | Value | Ended | Declined).decode


def _encode_ended(error: HubError | None, *, has_live_children: bool = False) -> bytes:
    fields = None if error is None else (error.code, error.message, error.details)
    return _encode(Ended(fields, has_live_children))


class _Outbound(Branch):
    """The caller's end. It is a child of the call, so that an abort from above reaches it."""

    def __init__(self, links: Links, server: str, call: Call) -> None:
        super().__init__(call)
        self._call: Call | None = call
        self._link = links.open(server, call.recording.record.id, self)
        self._values: deque[Envelope] = deque()
        self._is_over = False
        self._error: Exception | None = None
        self._changed = asyncio.Event()

    async def outputs(self, opening: Open) -> AsyncGenerator[Envelope, None]:
        self._link.send(_encode(opening))
        taken = 0
        while self._values or not self._is_over:
            if self._values:
                yield self._values.popleft()
                taken += 1
            if taken and not self._is_over and (not self._values or taken >= WINDOW // 2):
                self._link.send(_encode(Credit(taken)))
                taken = 0
            if not (self._values or self._is_over):
                self._changed.clear()
                await self._changed.wait()
        if self._error is not None:
            raise self._error

    def end(self, error: HubError | None) -> None:
        if error is not None:
            self._link.send(_encode_ended((self._call and self._call.error) or error))
        self._link.close()
        self._call = None
        super().end(None)

    def receive(self, body: bytes) -> None:
        match _decode(body):
            case Value(output=output):
                self._values.append(output)
                self._changed.set()
            case Ended(error=error, has_live_children=has_live_children):
                self._finish(error and errors.error_from_wire(*error))
                if not has_live_children:
                    self.end(None)
            case Declined():
                self._finish(NotDelivered("The spoke that serves this operation has disconnected."))
                self.end(None)

    def on_lost(self, *, may_have_arrived: bool) -> None:
        if may_have_arrived:
            self._finish(
                errors.SpokeDisconnected(
                    "The server that the spoke is connected to became unreachable during the call."
                )
            )
        else:
            self._finish(
                NotDelivered(
                    "The spoke that serves this operation is connected to a server that cannot be "
                    "reached."
                )
            )
        self.end(None)

    def _finish(self, error: Exception | None) -> None:
        if not self._is_over:
            self._is_over, self._error = True, error
            self._changed.set()


class _Inbound:
    """The spoke's end, and the proxy call's sink. Calls that outlive it stay under `_anchor`."""

    def __init__(self, relay: "CallRelay", server: str, id: str) -> None:
        self._relay = relay
        self._link = relay.links.open(server, id, self)
        self._anchor = Branch(None)
        self._call: Call | None = None
        self._unread: deque[int] = deque()
        self._credited = asyncio.Event()

    def receive(self, body: bytes) -> None:
        match _decode(body):
            case Open() as opening:
                self._start(opening, len(body))
            case Credit(count=count):
                for _ in range(count):
                    self._unread.popleft()
                self._credited.set()
            case Ended(error=(code, message, details)):
                self._link.close()
                self._end(errors.error_from_wire(code, message, details))

    def on_lost(self, *, may_have_arrived: bool) -> None:
        if self._call is not None and self._call.is_live:
            self._end(aborted("its caller's node was lost"))

    async def wait_for_room(self) -> None:
        while len(self._unread) >= WINDOW or sum(self._unread) >= _WINDOW_BYTES:
            self._credited.clear()
            await self._credited.wait()

    def respond(self, output: Envelope) -> None:
        self._link.send(body := _encode(Value(output)))
        self._unread.append(len(body))

    def finish(self, error: HubError | None) -> None:
        assert self._call is not None
        has_live_children = error is None and self._call.has_children
        self._link.send(_encode_ended(error, has_live_children=has_live_children))
        if has_live_children:
            self._relay.with_live_children.add(self)
        else:
            self._link.close()

    def close_if_childless(self) -> None:
        if not self._anchor.has_children:
            self._link.send(_encode_ended(None))
            self._link.close()
            self._relay.with_live_children.remove(self)

    def _start(self, opening: Open, size: int) -> None:
        relay, request = self._relay, opening.request
        if relay.is_served_here(request.operation_id):
            record = CallRecord(
                id=self._link.id,
                request_id=request.request_id,
                operation_id=request.operation_id,
                root_id=opening.root_id,
                caller=opening.identity.id,
                identity=opening.identity,
                requested_at=time.time(),
            )
            redactor = Redactor([*relay.secrets, *opening.secrets], ())
            recording = Recording(lambda _: None, record, redactor)
            caller = Caller(opening.identity, trusted=opening.is_trusted)
            self._call = relay.dispatcher.start_proxy(
                request, caller, self, self._anchor, recording, size
            )
        if self._call is None:
            self._link.send(_encode(Declined()))
            self._link.close()
        else:
            self._call.depth = opening.depth

    def _end(self, error: HubError) -> None:
        if self._call is not None:
            self._call.end(error)
        self._anchor.end(error)


@dataclass(frozen=True, eq=False)
class _RemoteSpokes:
    relay: "CallRelay"
    server: str
    count: int

    @property
    def load(self) -> float:
        """As far as this server knows."""
        return self.relay.loads[self.server] / self.count

    def serve(self, call: Call) -> AsyncGenerator[Envelope, None]:
        return self.relay.forward(call, self.server)


class CallRelay:
    """`timeout` is how long the other end may be silent. `secrets` are the hub's own."""

    def __init__(
        self, dispatcher: Dispatcher, peers: Peers, secrets: tuple[str, ...], timeout: float
    ) -> None:
        self.dispatcher = dispatcher
        self.secrets = secrets
        self.links = Links(peers, timeout, self._accept)
        self.loads = Counter[str]()
        self.with_live_children: set[_Inbound] = set()
        self.is_served_here: Callable[[str], bool] = lambda operation: False
        self._bus = peers.bus

    def to(self, server: str, spokes: int) -> Provider:
        return _RemoteSpokes(self, server, spokes)

    async def forward(self, call: Call, server: str) -> AsyncGenerator[Envelope, None]:
        if not self._bus.is_up:
            raise NotDelivered(
                "The spoke that serves this operation is connected to another server, and this "
                "server has no Redis connection to reach it."
            )
        opening = Open(
            replace(call.request, deadline=call.deadline_ms),
            call.identity,
            call.caller.trusted,
            call.recording.record.root_id,
            call.depth,
            [each for each in call.recording.redactor.known if each not in self.secrets],
        )
        self.loads[server] += 1
        try:
            async with aclosing(_Outbound(self.links, server, call).outputs(opening)) as outputs:
                async for output in outputs:
                    yield output
        finally:
            self.loads -= Counter([server])

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            group.create_task(self.links.run())
            while True:
                await asyncio.sleep(TICK_SECONDS)
                for each in list(self.with_live_children):
                    each.close_if_childless()

    def _accept(self, server: str, id: str) -> None:
        _Inbound(self, server, id)
