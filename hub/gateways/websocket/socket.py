"""One WebSocket, as messages in its codec."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from starlette.types import Receive, Scope, Send

from hub.gateways.websocket.direct_socket import EXTENSION, DirectHandler, DirectSocket, oversize
from hub.limits.accounts import Account
from hub_protocol import JSON, HubError, Limits
from hub_protocol.codecs import CODECS
from hub_protocol.errors import SlowReader
from hub_protocol.frames import Error

_BY_SUBPROTOCOL = {codec.subprotocol: codec for codec in CODECS.values()}
_CLOSE_SECONDS = 1.0


class Disconnected(Exception):
    """The peer has gone."""


class Socket:
    _default_codec = JSON

    def __init__(self, scope: Scope, receive: Receive, send: Send, limits: Limits) -> None:
        offered = (name for name in scope.get("subprotocols", ()) if name in _BY_SUBPROTOCOL)
        self._subprotocol: str | None = next(offered, None)
        self.codec = (
            _BY_SUBPROTOCOL[self._subprotocol] if self._subprotocol else self._default_codec
        )
        self.peer = "{}:{}".format(*scope["client"]) if scope.get("client") else "unknown"
        self._receive = receive
        self._send = send
        self._limits = limits
        extension = (scope.get("extensions") or {}).get(EXTENSION, {})
        self._direct: DirectSocket | None = extension.get("socket")
        # Sends a message if that takes no waiting.
        self.write_now: Callable[[bytes], bool] = lambda _: False
        if self._direct is not None:
            self.write_now = self._direct.write_now
            if self.codec.binary:
                self._direct.send_binary()

    async def accept(self, strangers: Account) -> None:
        await self._receive()
        try:
            await self._send({"type": "websocket.accept", "subprotocol": self._subprotocol})
        except OSError:
            raise Disconnected from None
        if self._direct is not None:
            self._direct.accepted(strangers, self._error_frame)

    def identify(self, account: Account) -> None:
        if self._direct is not None:
            self._direct.identify(account)

    async def receive(self, direct_handler: DirectHandler | None = None) -> tuple[bytes | str, int]:
        """The next message and its size in bytes. Messages before it may go to `direct_handler`."""
        if self._direct is not None:
            self._direct.direct_handler = direct_handler
        try:
            message = await self._receive()
        finally:
            if self._direct is not None:
                self._direct.direct_handler = None
        if message["type"] != "websocket.receive":
            raise Disconnected
        data = message.get("text")
        if data is None:
            data = message["bytes"]
            size = len(data)
        else:
            size = len(data) if data.isascii() else len(data.encode())
        if size > self._limits.max_frame_bytes:
            raise oversize(self._limits.max_frame_bytes)
        return data, size

    async def send(self, data: bytes) -> None:
        await self.drain()
        try:
            if not self.write_now(data):
                content = {"bytes": data} if self.codec.binary else {"text": data.decode()}
                async with asyncio.timeout(self._limits.send_timeout):
                    await self._send({"type": "websocket.send", **content})
        except TimeoutError:
            raise self._slow_reader() from None
        except (OSError, RuntimeError):  # ASGI servers raise either for a socket that has closed.
            raise Disconnected from None

    @property
    def sends_parts(self) -> bool:
        return self._direct is not None

    @property
    def is_drained(self) -> bool:
        return self._direct is None or self._direct.writable.is_set()

    def write_part(self, data: bytes, *, is_last: bool) -> None:
        assert self._direct is not None
        if not self._direct.write_part(data, is_last=is_last):
            raise Disconnected

    async def drain(self) -> None:
        """Until the peer has taken nearly all that was sent."""
        try:
            if self._direct is not None:
                await self._direct.wait_for_room(self._limits.send_timeout)
        except TimeoutError:
            raise self._slow_reader() from None

    def _slow_reader(self) -> SlowReader:
        timeout = self._limits.send_timeout
        return SlowReader(
            "The client did not read from its socket for too long: the limit send_timeout is "
            f"{timeout:g} s",
            {"limit": "send_timeout", "value": timeout},
        )

    async def close(self, error: HubError) -> None:
        """Say why, and close. A peer that does not read is not waited for."""
        with suppress(TimeoutError, OSError, RuntimeError, Disconnected, SlowReader):
            async with asyncio.timeout(_CLOSE_SECONDS):
                if self._explains(error) and not (self._direct and self._direct.is_within_message):
                    await self.send(self._error_frame(error))
                code = self._close_code(error)
                await self._send({"type": "websocket.close", "code": code, "reason": error.code})

    def _explains(self, error: HubError) -> bool:
        return True

    def _close_code(self, error: HubError) -> int:
        return error.close_code.value

    def _error_frame(self, error: HubError) -> bytes:
        frame = Error(code=error.code, message=error.message, details=error.details)
        return self.codec.encode(frame)
