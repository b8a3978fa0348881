"""What outlives any one socket: the identity, the calls, and the task that runs the transport."""

import asyncio
from collections.abc import Callable

from hub_client.call_frames import CallFrameQueue
from hub_client.errors import Closed, ConnectionFailed
from hub_client.incoming_calls import IncomingCalls
from hub_client.outgoing_calls import OutgoingCalls
from hub_client.transport import TokenSource, Transport
from hub_protocol import HubError, Identity, Limits, frames

_CLEAN_UP_SECONDS = 5.0
_CALL_INTERRUPTED = "the connection closed during the call, which may or may not have had effect"


class Session:
    def __init__(self, transport: Transport) -> None:
        self.id = ""
        self.identity = Identity(id="")
        self.limits = Limits()
        self._frames = CallFrameQueue(transport.codec, transport.wake)
        self.calls = OutgoingCalls(self._frames, self._wait_until_connected)
        self.incoming_calls = IncomingCalls(self._frames, self.calls)

        self.transport = transport
        self._runner: asyncio.Task[None] | None = None
        self._registering: asyncio.Task[None] | None = None
        self._ended: HubError | None = None
        self._has_failed = False
        self._changed = asyncio.Event()
        self._welcomed = False
        self._authentications = 0

    @property
    def workspace(self) -> str | None:
        return self.transport.workspace

    @property
    def is_open(self) -> bool:
        return self._ended is None

    @property
    def is_live(self) -> bool:
        return self._welcomed

    async def open(self) -> None:
        self._runner = asyncio.create_task(self._run())
        try:
            await self.wait_until(lambda: self.is_live)
        except BaseException:
            await self.close()
            raise

    async def close(self) -> None:
        self._end(Closed("the client is closed"), failed=False)
        if tasks := [task for task in (self._runner, self._registering) if task is not None]:
            await asyncio.wait(tasks)
        await self.incoming_calls.wait_until_idle(_CLEAN_UP_SECONDS)

    async def wait_until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self.check_open()
            self._changed.clear()
            await self._changed.wait()

    async def wait_closed(self) -> None:
        await self.wait_until(lambda: not self.is_open)
        if self._has_failed:
            self.check_open()

    def check_open(self) -> None:
        if self._ended is not None:
            raise self._ended

    async def renew(self, token: TokenSource) -> None:
        before = self._authentications
        self.transport.token = token
        self.transport.renew_soon()
        await self.wait_until(lambda: self._authentications > before)

    # What the transport calls.

    def hello(self, token: str) -> frames.Hello:
        return frames.Hello(token=token)

    def receive(self, frame: frames.HubFrame) -> None:
        if isinstance(frame, frames.CallFrame):
            self.calls.receive(frame)
            self.incoming_calls.receive(frame)
            return
        if isinstance(frame, frames.Welcome):
            self.id, self._welcomed = frame.session, True
            self.limits = self._frames.limits = frame.limits
            if self.incoming_calls.has_operations:
                self._registering = asyncio.create_task(self._register_again())
        if isinstance(frame, frames.Welcome | frames.Renewed):
            self.identity = frame.identity
            self._authentications += 1
        self._changed.set()

    def take_frames(self) -> list[frames.ClientFrame | bytes]:
        return [*self._frames.take_unsent()]

    def disconnected(self) -> None:
        self._welcomed = False
        self._drop_calls(lambda: ConnectionFailed(_CALL_INTERRUPTED))
        self._changed.set()

    async def _wait_until_connected(self) -> None:
        await self.wait_until(lambda: self._welcomed and self.is_open)

    async def _run(self) -> None:
        try:
            await self.transport.run(self)
        except HubError as error:
            self._end(error)
        except Exception as error:
            failure = Closed(f"the client stopped because of an error: {error!r}")
            failure.__cause__ = error
            self._end(failure)

    async def _register_again(self) -> None:
        try:
            await self.incoming_calls.register()
        except HubError as error:
            if not error.retryable:  # Otherwise the socket is closing, and the next one will do it.
                self._end(error)

    def _drop_calls(self, error: Callable[[], HubError]) -> None:
        self.calls.fail_all(error)
        self.incoming_calls.cancel_all()
        self._frames.take_unsent()

    def _end(self, error: HubError, *, failed: bool = True) -> None:
        if self._ended is None:
            self._ended, self._has_failed = error, failed
            if self._runner is not None and self._runner is not asyncio.current_task():
                self._runner.cancel()
            self._fail_waiters(error)
            self._changed.set()

    def _fail_waiters(self, error: HubError) -> None:
        self._drop_calls(lambda: error)
