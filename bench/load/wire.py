"""A WebSocket with no task or queue of its own, so that one core can drive thousands."""

import asyncio
from collections.abc import Callable
from typing import cast

from websockets import ClientProtocol, Frame, Opcode, State, Subprotocol
from websockets.uri import WebSocketURI

from .codecs import Codec


class Wire(asyncio.Protocol):
    """Sends `greeting` when open, and passes on each message. `closed` tells why it ended."""

    def __init__(
        self, uri: WebSocketURI, codec: Codec, greeting: bytes, on_message: Callable[[bytes], None]
    ) -> None:
        self.closed: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        subprotocols = [Subprotocol(codec.subprotocol)]
        self._socket = ClientProtocol(uri, subprotocols=subprotocols, max_size=None)
        self._send = self._socket.send_binary if codec.binary else self._socket.send_text
        self._greeting = greeting
        self._on_message = on_message
        self._fragments: list[bytes] = []

    def send(self, data: bytes) -> None:
        if self._socket.state is State.OPEN:
            self._send(data)
            self._flush()

    def abort(self) -> None:
        self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._socket.send_request(self._socket.connect())
        self._flush()

    def data_received(self, data: bytes) -> None:
        self._socket.receive_data(data)
        for event in self._socket.events_received():
            if not isinstance(event, Frame):
                self.send(self._greeting)
            elif event.opcode in (Opcode.BINARY, Opcode.TEXT, Opcode.CONT):
                self._fragments.append(bytes(event.data))
                if event.fin:
                    message, self._fragments = b"".join(self._fragments), []
                    self._on_message(message)
        self._flush()
        if self._socket.handshake_exc is not None or self._socket.close_expected():
            self._transport.close()

    def connection_lost(self, exc: Exception | None) -> None:
        if not self.closed.done():
            cause = exc or self._socket.handshake_exc or self._socket.close_rcvd
            self.closed.set_result(str(cause or "the connection was cut"))

    def _flush(self) -> None:
        for data in self._socket.data_to_send():
            if data and not self._transport.is_closing():
                self._transport.write(data)
