"""What outlives any one socket: the identity, the calls, and the task that runs the link."""

import asyncio
from collections.abc import Callable

from hub_client.calling import Calls
from hub_client.errors import Closed, ConnectionFailed
from hub_client.line import Line
from hub_client.link import Link, TokenSource
from hub_client.serving import Server
from hub_protocol import HubError, Identity, Limits, frames

_CLEAN_UP_SECONDS = 5.0


class Session:
    def __init__(self, link: Link) -> None:
        self.id = ""
        self.identity = Identity(id="")
        self.limits = Limits()
        self._line = Line(link.codec, link.wake)
        self.calls = Calls(self._line, self._wait_until_connected)
        self.server = Server(self._line, self.calls)

        self.link = link
        self._runner: asyncio.Task[None] | None = None
        self._registering: asyncio.Task[None] | None = None
        self._ended: HubError | None = None
        self._has_failed = False
        self._changed = asyncio.Event()
        self._welcomed = False
        self._authentications = 0

    @property
    def workspace(self) -> str | None:
        return self.link.workspace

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
        await self.server.wait_until_idle(_CLEAN_UP_SECONDS)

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
        self.link.token = token
        self.link.renew_soon()
        await self.wait_until(lambda: self._authentications > before)

    # What the link calls.

    def hello(self, token: str) -> frames.Hello:
        return frames.Hello(token=token)

    def receive(self, frame: frames.HubFrame) -> None:
        if isinstance(frame, frames.CallFrame):
            self.calls.receive(frame)
            self.server.receive(frame)
            return
        if isinstance(frame, frames.Welcome):
            self.id, self._welcomed = frame.session, True
            self.limits = self._line.limits = frame.limits
            if self.server.has_operations:
                self._registering = asyncio.create_task(self._register_again())
        if isinstance(frame, frames.Welcome | frames.Renewed):
            self.identity = frame.identity
            self._authentications += 1
        self._changed.set()

    def take_frames(self) -> list[frames.ClientFrame | bytes]:
        return [*self._line.take_unsent()]

    def disconnected(self) -> None:
        self._welcomed = False
        self._drop_calls(lambda: ConnectionFailed("the socket closed during the call"))
        self._changed.set()

    async def _wait_until_connected(self) -> None:
        await self.wait_until(lambda: self._welcomed and self.is_open)

    async def _run(self) -> None:
        try:
            await self.link.run(self)
        except HubError as error:
            self._end(error)
        except Exception as error:
            failure = Closed(f"the client stopped on {error!r}")
            failure.__cause__ = error
            self._end(failure)

    async def _register_again(self) -> None:
        try:
            await self.server.register()
        except HubError as error:
            if not error.retryable:  # Otherwise the socket is closing, and the next one will do it.
                self._end(error)

    def _drop_calls(self, error: Callable[[], HubError]) -> None:
        self.calls.fail_all(error)
        self.server.cancel_all()
        self._line.take_unsent()

    def _end(self, error: HubError, *, failed: bool = True) -> None:
        if self._ended is None:
            self._ended, self._has_failed = error, failed
            if self._runner is not None and self._runner is not asyncio.current_task():
                self._runner.cancel()
            self._wind_up(error)
            self._changed.set()

    def _wind_up(self, error: HubError) -> None:
        self._drop_calls(lambda: error)
