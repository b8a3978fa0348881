"""The faster socket path: uvicorn's WebSocket protocol, with its transport within reach.

Only `hub serve` uses it. Under any other server the hub keeps to plain ASGI, and this is the one
module that knows uvicorn's insides.
"""

import asyncio
import struct
from collections.abc import Callable
from functools import lru_cache

from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.exceptions import PayloadTooBig
from websockets.frames import apply_mask  # type: ignore[attr-defined]
from websockets.http11 import Request

EXTENSION = "hub.direct_socket"

# uvicorn stops reading after every message, at two system calls each. Small ones may gather.
_SMALL_MESSAGE_BYTES = 4096
_MAX_SMALL_MESSAGES = 256
_SHUTDOWN_SECONDS = 2.0

# From RFC 6455: the first byte of a whole message, and the bits of the second.
_TEXT, _BINARY = _WHOLE_MESSAGES = 0x81, 0x82
_MASKED, _LENGTH = 0x80, 0x7F
_LENGTH_BYTES = {126: 2, 127: 8}

# Offered a message and its size, it says whether it has dealt with it.
DirectHandler = Callable[[bytes | str, int], bool]


class DirectSocket(WebSocketsSansIOProtocol):
    """The app finds it in its scope's extensions."""

    sends_binary = False
    on_oversize: Callable[[], None] | None = None
    # Set while the app waits for a message, to be given it with no queue and no task switch.
    direct_handler: DirectHandler | None = None
    _abort_timer: asyncio.TimerHandle | None = None
    _unfinished_header = b""
    _owed_to_parser = 0

    def write_now(self, data: bytes) -> bool:
        """Send a message with no task switch, unless the peer is behind."""
        if not self.writable.is_set() or self.close_sent or self.transport.is_closing():
            return False
        self.write_message(data)
        return True

    def write_message(self, data: bytes) -> None:
        first, length = _BINARY if self.sends_binary else _TEXT, len(data)
        if length > _SMALL_MESSAGE_BYTES:
            self.transport.writelines((_header(first, length), data))
        else:  # A small copy costs less than a second buffer.
            self.transport.write(_header(first, length) + data)

    async def wait_for_room(self, timeout: float) -> None:
        """Raises `TimeoutError` only if the peer takes nothing at all for `timeout` seconds."""
        while not self.writable.is_set():
            unsent = self.transport.get_write_buffer_size()
            try:
                async with asyncio.timeout(timeout):
                    await self.writable.wait()
            except TimeoutError:
                if self.transport.get_write_buffer_size() >= unsent:
                    raise

    def data_received(self, data: bytes) -> None:
        """Cut the stream into frames. What is not plain or not wanted goes to the full parser."""
        if self._unfinished_header:
            data, self._unfinished_header = self._unfinished_header + data, b""
        at, size, offers_left = 0, len(data), _MAX_SMALL_MESSAGES
        while at < size and not self.transport.is_closing():
            if self.close_sent or not self.handshake_complete:
                super().data_received(data[at:])
                return
            if self._owed_to_parser:
                piece = data[at : at + self._owed_to_parser]
                self._owed_to_parser -= len(piece)
                at += len(piece)
                super().data_received(piece)
            elif (span := _payload_span(data, at)) is None:
                self._unfinished_header = data[at:]
                return
            elif offers_left and span[1] <= size and self._offer(data, at, *span):
                at, offers_left = span[1], offers_left - 1
            else:
                self._owed_to_parser = span[1] - at

    def _offer(self, data: bytes, at: int, start: int, end: int) -> bool:
        kind, size = data[at], end - start
        is_plain = kind in _WHOLE_MESSAGES and data[at + 1] & _MASKED and not self.frames
        if self.direct_handler is None or not is_plain or size > self.config.ws_max_size:
            return False
        payload = apply_mask(data[start:end], data[start - 4 : start])
        try:
            message = payload if kind == _BINARY else payload.decode()
        except UnicodeDecodeError:
            return False
        return self.direct_handler(message, size)

    def handle_connect(self, event: Request) -> None:
        super().handle_connect(event)
        if self.response.status_code == 101:
            self.scope["extensions"][EXTENSION] = {"socket": self}

    def start_keepalive(self) -> None:
        # The handshake is over. Its parsed headers would be a tenth of an idle session's memory.
        self.request.headers.clear()
        self.response.headers.clear()
        super().start_keepalive()

    def send_receive_event_to_app(self) -> None:
        self.direct_handler = None  # No later message may overtake this one.
        small = len(self.frames) == 1 and len(self.frames[0]) <= _SMALL_MESSAGE_BYTES
        if self.read_paused or not small or self.queue.qsize() >= _MAX_SMALL_MESSAGES:
            super().send_receive_event_to_app()
            return
        self.read_paused = True  # The base class then sees no need to pause.
        super().send_receive_event_to_app()
        self.read_paused = False

    def handle_ping(self) -> None:
        if self.transport.get_write_buffer_size() > 2 * self.config.ws_max_size:
            self.conn.data_to_send()  # Pongs for a peer that never reads would pile up.
        else:
            super().handle_ping()

    def keepalive_timeout(self) -> None:
        if self.read_paused or not self.writable.is_set():
            # The ping or its pong is stuck in a queue; the send time-out judges such a peer.
            self.pong_timer = None
            self.schedule_ping()
        else:
            super().keepalive_timeout()

    def handle_parser_exception(self) -> None:
        if self.close_sent:
            return
        if not isinstance(self.conn.parser_exc, PayloadTooBig) or self.on_oversize is None:
            super().handle_parser_exception()
            return
        self.on_oversize()
        self.transport.write(b"".join(self.conn.data_to_send()))
        self.close_sent = True
        self.queue.put_nowait({"type": "websocket.disconnect", "code": 1009})
        # Closing with the rest of the frame unread would reset the connection, and the peer
        # might never see why. So the rest is read and thrown away, for a while.
        if self.transport.can_write_eof():
            self.transport.write_eof()
        self.close_timer = self.loop.call_later(self.close_timeout, self.transport.close)

    async def run_asgi(self) -> None:
        await super().run_asgi()
        # A polite close waits for the buffer to empty, which a stalled peer never lets it.
        self._abort_within(self.close_timeout)

    def shutdown(self) -> None:
        # Closing while the peer still writes would reset the connection, and lose it what we sent.
        if not self.close_sent:
            super().shutdown()
        self._abort_within(_SHUTDOWN_SECONDS)

    def _abort_within(self, seconds: float) -> None:
        if self._abort_timer is not None:
            self._abort_timer.cancel()
        if not self.disconnected:
            self._abort_timer = self.loop.call_later(seconds, self.transport.abort)

    def connection_lost(self, exc: Exception | None) -> None:
        self.on_oversize = None
        if self._abort_timer is not None:
            self._abort_timer.cancel()
        super().connection_lost(exc)


@lru_cache(maxsize=1024)
def _header(first: int, length: int) -> bytes:
    if length < 126:
        return struct.pack("!BB", first, length)
    if length < 65536:
        return struct.pack("!BBH", first, 126, length)
    return struct.pack("!BBQ", first, 127, length)


def _payload_span(data: bytes, at: int) -> tuple[int, int] | None:
    """Where the payload of the frame at `at` starts and ends; None if its length is yet to come."""
    start = at + 2
    if start > len(data):
        return None
    length = data[at + 1] & _LENGTH
    if length in _LENGTH_BYTES:
        start += _LENGTH_BYTES[length]
        if start > len(data):
            return None
        length = int.from_bytes(data[at + 2 : start])
    if data[at + 1] & _MASKED:
        start += 4
    return start, start + length
