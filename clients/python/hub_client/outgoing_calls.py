"""The calls that a client has made, and their answers."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing
from typing import Any

from msgspec.structs import replace

from hub_client.call_frames import CallFrameQueue
from hub_protocol import HubError, errors, frames
from hub_protocol.operations import CallOptions, aborted, request_for

WINDOW = 64
# The hub enforces a deadline. Our own timer is for an unreachable hub, so it fires later.
_GRACE_SECONDS = 0.5


class _PendingCall:
    def __init__(self) -> None:
        self.unread: deque[frames.Envelope] = deque()
        self.is_over = False
        self.error: HubError | None = None
        self.changed = asyncio.Event()

    def finish(self, error: HubError | None) -> None:
        self.is_over, self.error = True, error
        self.changed.set()

    def is_readable(self) -> bool:
        # A single result waits for the call's end, so that its id can be reused at once.
        return self.is_over or bool(self.unread and self.unread[0].meta.get("stream"))


class OutgoingCalls:
    def __init__(
        self, frame_queue: CallFrameQueue, connected: Callable[[], Awaitable[None]]
    ) -> None:
        self._frames = frame_queue
        self._connected = connected
        self._pending: dict[str, _PendingCall] = {}

    async def call(
        self, operation: str, input: Any, options: CallOptions, parent: str | None = None
    ) -> Any:
        async with aclosing(self.subscribe(operation, input, options, parent, 1)) as values:
            return await anext(values, None)

    async def subscribe(
        self,
        operation: str,
        input: Any,
        options: CallOptions,
        parent: str | None = None,
        window: int = WINDOW,
    ) -> AsyncGenerator[Any, None]:
        request = request_for(operation, input, options, time.time(), self._frames.limits.max_depth)
        request, id = replace(request, parent_request_id=parent, window=window), request.request_id
        await _by_deadline(request, self._connected())
        if id in self._pending:
            raise errors.RequestExists(
                f"the request id {errors.excerpt(id)} is already used by a call in progress"
            )
        self._frames.send(request)
        pending = self._pending[id] = _PendingCall()
        taken = 0
        try:
            while True:
                while not pending.is_readable():
                    pending.changed.clear()
                    await _by_deadline(request, pending.changed.wait())
                if not pending.unread:
                    break
                yield pending.unread.popleft().data
                if (taken := taken + 1) >= window // 2 and not pending.is_over:
                    self._frames.send(frames.CallCredit(request_id=id, count=taken))
                    taken = 0
            if pending.error is not None:
                raise pending.error
        finally:
            if not pending.is_over:
                self._frames.send(
                    frames.CallAborted(request_id=id, reason="the caller stopped listening")
                )

    def receive(self, frame: frames.CallFrame) -> None:
        if (pending := self._pending.get(frame.request_id)) is None:
            return
        match frame:
            case frames.CallResponded():
                pending.unread.append(frame.output)
                if pending.is_readable():
                    pending.changed.set()
            case frames.CallCompleted():
                pending.finish(None)
            case frames.CallAborted():
                pending.finish(aborted(frame.reason))
            case frames.CallError():
                pending.finish(errors.error_from_wire(frame.code, frame.message, frame.details))
        if pending.is_over:
            del self._pending[frame.request_id]

    def fail_all(self, error: Callable[[], HubError]) -> None:
        while self._pending:
            self._pending.popitem()[1].finish(error())


async def _by_deadline(request: frames.CallRequested, waiting: Awaitable[object]) -> None:
    if request.deadline is None:
        await waiting
        return
    try:
        async with asyncio.timeout(request.deadline / 1000 - time.time() + _GRACE_SECONDS):
            await waiting
    except TimeoutError:
        details = {"deadline": request.deadline}
        raise errors.Timeout("the hub did not answer before the deadline", details) from None
