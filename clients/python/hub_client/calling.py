"""The pending-request map: the calls that a client has made."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing
from typing import Any

from msgspec.structs import replace

from hub_client.line import Line
from hub_protocol import HubError, errors, frames
from hub_protocol.operations import CallOptions, aborted, request_for

WINDOW = 64
# The hub enforces a deadline. Our own timer is for a hub that is away, so it comes a little later.
_GRACE_SECONDS = 0.5


class _Pending:
    def __init__(self) -> None:
        self.unread: deque[frames.Envelope] = deque()
        self.is_over = False
        self.error: HubError | None = None
        self.changed = asyncio.Event()

    def finish(self, error: HubError | None) -> None:
        self.is_over, self.error = True, error
        self.changed.set()

    def has_news(self) -> bool:
        # A lone result waits for its end, which is right behind it, so that its id is free again.
        return self.is_over or bool(self.unread and self.unread[0].meta.get("stream"))


class Calls:
    def __init__(self, line: Line, connected: Callable[[], Awaitable[None]]) -> None:
        self._line = line
        self._connected = connected
        self._pending: dict[str, _Pending] = {}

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
        request = request_for(operation, input, options, time.time(), self._line.limits.max_depth)
        request, id = replace(request, parent_request_id=parent, window=window), request.request_id
        await _by_deadline(request, self._connected())
        if id in self._pending:
            raise errors.RequestExists(
                f"the request id {errors.excerpt(id)} belongs to a live call"
            )
        self._line.send(request)
        pending = self._pending[id] = _Pending()
        taken = 0
        try:
            while True:
                while not pending.has_news():
                    pending.changed.clear()
                    await _by_deadline(request, pending.changed.wait())
                if not pending.unread:
                    break
                yield pending.unread.popleft().data
                if (taken := taken + 1) >= window // 2 and not pending.is_over:
                    self._line.send(frames.CallCredit(request_id=id, count=taken))
                    taken = 0
            if pending.error is not None:
                raise pending.error
        finally:
            if not pending.is_over:
                self._line.send(
                    frames.CallAborted(request_id=id, reason="the caller stopped listening")
                )

    def receive(self, frame: frames.CallFrame) -> None:
        if (pending := self._pending.get(frame.request_id)) is None:
            return
        match frame:
            case frames.CallResponded():
                pending.unread.append(frame.output)
                if pending.has_news():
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
        raise errors.Timeout("the deadline passed with no word from the hub", details) from None
