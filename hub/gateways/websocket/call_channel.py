"""The calls that one socket makes, and those that it serves."""

import asyncio

from msgspec.structs import replace

from hub.access.claims import Credential, Grant
from hub.calls.call import SOCKET_CLOSED, Call, Caller
from hub.calls.spoke import Spoke
from hub.gateways.services import Services
from hub.gateways.websocket.notifier import Notifier
from hub.gateways.websocket.outbox import Outbox
from hub.limits.usage import Charges
from hub_protocol import HubError, errors, frames
from hub_protocol.codecs import MalformedCall
from hub_protocol.operations import bad_output, ending_frame

# The inputs of a socket's live calls may add up to this many of the largest frames.
_LIVE_FRAMES = 8


class _Reply:
    """The sink of one call."""

    def __init__(self, channel: "CallChannel", request: frames.CallRequested, size: int) -> None:
        self.request_id = request.request_id
        self.size = size
        self._channel = channel
        self._credit = request.window
        self._credited = asyncio.Event()

    def add_credit(self, count: int) -> None:
        if self._credit is not None:
            self._credit += count
            self._credited.set()

    async def wait_for_room(self) -> None:
        while self._credit == 0:
            self._credited.clear()
            await self._credited.wait()
        await self._channel.outbox.wait_until_half_empty()

    def respond(self, output: frames.Envelope, charges: Charges | None = None) -> None:
        if self._credit is not None:
            self._credit -= 1
        frame = frames.CallResponded(request_id=self.request_id, output=output)
        if charges is None:
            self._channel.outbox.send_frame(frame)
        else:
            self._channel.outbox.send_long_frame(frame, charges)

    respond_holding = respond

    def finish(self, error: HubError | None) -> None:
        self._channel.forget(self)
        self._channel.outbox.send_frame(ending_frame(self.request_id, error))


class CallChannel:
    def __init__(
        self,
        services: Services,
        session: str,
        grant: Grant,
        slug: str | None,
        stack: str | None,
        outbox: Outbox,
    ) -> None:
        self.outbox = outbox
        self._services = services
        self._slug = slug
        self._stack = stack
        self._credential = Credential(grant)
        self._spoke = Spoke(session, grant.identity, outbox, services.limits, outbox.account)
        self._made: dict[str, tuple[Call, _Reply]] = {}
        self._live_bytes = 0
        self._ended = Notifier()

    def handle_frame(self, frame: frames.CallFrame | MalformedCall, size: int) -> None:
        made = self._made.get(frame.request_id)
        match frame:
            case frames.CallRequested():
                try:
                    self._start(frame, size)
                except HubError as error:
                    self.refuse(frame.request_id, error)
            case frames.CallCredit():
                if made is not None:
                    made[1].add_credit(frame.count)
            case frames.CallAborted() if made is not None:
                made[0].abort(frame.reason)
            case MalformedCall():
                self._handle_malformed(frame, None if made is None else made[0])
            case _:
                self._spoke.receive(frame, size)

    def refuse(self, request_id: str, error: HubError) -> None:
        self.outbox.send_frame(ending_frame(request_id, error))

    def forget(self, reply: _Reply) -> None:
        del self._made[reply.request_id]
        self._live_bytes -= reply.size
        self._ended.notify()

    def reauthorize(self, grant: Grant) -> None:
        self._credential.grant, identity = grant, grant.identity
        self._services.spokes.reauthorize(self._spoke, identity)
        for call, _ in list(self._made.values()):
            call.reauthorize(identity)

    async def wait_for_last_answers(self) -> None:
        """Those of the calls that have themselves closed the socket's workspace."""
        while any(call.outlasts_workspace for call, _ in self._made.values()):
            await self._ended.wait()

    def close(self, cause: HubError | None) -> None:
        """Nobody is left to hear of the socket's calls, or to answer those that it serves."""
        self._services.spokes.drop(self._spoke)
        for call, _ in list(self._made.values()):
            if cause is None:
                call.abort(SOCKET_CLOSED)
            else:
                call.end(cause)

    def _start(self, request: frames.CallRequested, size: int) -> None:
        self._check_room(size)
        reply = _Reply(self, request, size)
        caller = Caller(
            self._spoke.identity, self._spoke, stack=self._stack, credential=self._credential
        )
        parent = self._parent_of(request)
        call = self._services.dispatcher.start(self._placed(request), caller, reply, parent, size)
        self._made[request.request_id] = call, reply
        self._live_bytes += size

    def _check_room(self, size: int) -> None:
        limits = self._services.limits
        if len(self._made) >= limits.max_live_calls:
            name, value = "max_live_calls", limits.max_live_calls
        elif self._live_bytes + size > _LIVE_FRAMES * limits.max_frame_bytes:
            name, value = "max_live_call_bytes", _LIVE_FRAMES * limits.max_frame_bytes
        else:
            return
        raise errors.RateLimited(
            f"This socket has too many calls running, so wait for one to end: the limit {name} is "
            f"{value}",
            {"limit": name, "value": value},
        )

    def _parent_of(self, request: frames.CallRequested) -> Call | None:
        if (parent_id := request.parent_request_id) is None:
            return None
        made = self._made.get(parent_id)
        parent = self._spoke.serving(parent_id) if made is None else made[0]
        if parent is None or not parent.is_live:
            raise errors.AccessDenied(
                f"The parentRequestId {errors.excerpt(parent_id)} is not a running call that this "
                "socket made or is serving.",
                {"parentRequestId": parent_id},
            )
        return parent

    def _placed(self, request: frames.CallRequested) -> frames.CallRequested:
        """The request, about the socket's workspace if it needs one and names none."""
        input = {} if request.input is None else request.input
        if self._slug is not None and isinstance(input, dict) and "workspace" not in input:
            operation = self._services.dispatcher.registry.get(request.operation_id)
            if operation is not None and operation.needs_workspace:
                input = {"workspace": self._slug, **input}
        return request if input is request.input else replace(request, input=input)

    def _handle_malformed(self, frame: MalformedCall, made: Call | None) -> None:
        if frame.frame_type == "call.requested":
            self.refuse(frame.request_id, frame.error)
        elif (served := self._spoke.serving(frame.request_id)) is not None:
            served.end(bad_output(frame.error))
        elif made is not None:
            made.end(frame.error)
