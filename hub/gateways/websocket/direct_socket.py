"""The faster socket path: uvicorn's WebSocket protocol, with its transport within reach.

Only `hub serve` uses it. Under any other server the hub keeps to plain ASGI, and this,
`direct_writer` and `hub.gateways.connections` are the modules that know uvicorn's insides.
"""

import asyncio
import time
from collections.abc import Callable
from typing import Any

from websockets.exceptions import PayloadTooBig
from websockets.frames import Frame, apply_mask  # type: ignore[attr-defined]
from websockets.http11 import Request

from hub.gateways.connections import Connections
from hub.gateways.websocket.direct_writer import DirectWriter
from hub.gateways.websocket.framing import (
    BINARY,
    MASKED,
    WHOLE_MESSAGES,
    frame_header,
    payload_span,
)
from hub.gateways.websocket.lost_transport import LostTransport
from hub.gateways.websocket.read_batch import ReadBatch
from hub.gateways.websocket.received import ReceivedBytes
from hub.limits.accounts import Account
from hub_protocol import HubError
from hub_protocol.errors import LimitExceeded
from hub_protocol.limits import MAX_HELLO_BYTES

EXTENSION = "hub.direct_socket"

# uvicorn stops reading after every message, at two system calls each. Small ones may gather.
_SMALL_MESSAGE_BYTES = 4096
_MAX_SMALL_MESSAGES = 256
_SHUTDOWN_SECONDS = 2.0
_STEP_SECONDS = 0.002
# Reading the clock would be a good part of what a small frame costs.
_UNTIMED_BYTES, _UNTIMED_SECONDS = 256, 0.00002
# Where frames are not cut apart here, the parser gets this much at a time.
_PARSED_AT_ONCE = 2048
_BYTES_PER_PIECE = 64
_MAX_GATHERED_BYTES = 2048

# Offered a message and its size, it says whether it has dealt with it.
DirectHandler = Callable[[bytes | str, int], bool]


class DirectSocket(DirectWriter):
    """The app finds it in its scope's extensions."""

    __slots__ = (
        "_account",
        "_batch",
        "_gathered",
        "_held",
        "_is_in_batch",
        "_max_size",
        "_owed_to_parser",
        "_queued_bytes",
        "_unfinished_header",
        "direct_handler",
        "frames",
        "read_paused",
    )

    _abort_timer: asyncio.TimerHandle | None = None
    _encode_error: Callable[[HubError], bytes] | None = None
    _has_message = False
    _resumer: asyncio.Task[None] | None = None
    _fragment_bytes = _taken_bytes = 0
    _received: ReceivedBytes | None = None
    _has_progressed = False

    def __init__(self, limit: Connections, batch: ReadBatch, **arguments: Any) -> None:
        super().__init__(**arguments)
        # Set while the app waits for a message, to be given it with no queue and no task switch.
        self.direct_handler: DirectHandler | None = None
        self._limit, self._batch, self._is_in_batch = limit, batch, False
        self._account: Account | None = None
        self._max_size = self.config.ws_max_size
        self._gathered = self._unfinished_header = b""
        # What has been read and must wait: for the identity's turn, or for the app to take more.
        self._held = b""
        self._owed_to_parser = self._queued_bytes = 0
        self._sizes: list[int] = []  # Of the queued messages.

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._limit.note_unused(transport)

    def accepted(self, strangers: Account, encode_error: Callable[[HubError], bytes]) -> None:
        self._account, self._encode_error = strangers, encode_error
        self._received = ReceivedBytes(strangers, self._read_again)
        self._resume_soon()

    def identify(self, account: Account) -> None:
        self._limit.note_used(self.transport)
        if self._received is not None and not self.disconnected:
            self._received.close()
            self._account, self._received = account, ReceivedBytes(account, self._read_again)
            self._read_again()

    def data_received(self, data: bytes) -> None:
        if self._gathered:
            data, self._gathered = self._gathered + data, b""
        if (account := self._account) is None:
            if self.handshake_initiated:
                self._handle_read(data, may_start=True)
            else:
                super().data_received(data)
        elif len(data) > _MAX_GATHERED_BYTES:
            self._handle_read(data, may_start=not account.pacer.is_busy)
        else:
            self._gathered = data
            if not self._is_in_batch:
                self._is_in_batch = True
                self._batch.add(self, account.pacer)

    def handle_gathered(self) -> None:
        data, self._gathered, self._is_in_batch = self._gathered, b"", False
        try:
            self._handle_read(data, may_start=True)
        except Exception:
            self._fail()

    def _fail(self) -> None:
        self.logger.exception("a socket's frames could not be read")
        self._held = b""
        self.transport.abort()

    def _handle_read(self, data: bytes, *, may_start: bool) -> None:
        if self._held or not may_start:
            self._held += data
        elif self._account is not None and len(data) <= _UNTIMED_BYTES:
            self._held = self._cut(data, None)
            self._account.pacer.charge(_UNTIMED_SECONDS)
        else:
            self._take(data)
        if self._held:
            self.transport.pause_reading()
            self._resume_soon()
        if self._held or self._owed_to_parser or self.frames or self._queued_bytes:
            self._count_received()

    async def receive(self) -> Any:
        if self._taken_bytes:  # The app has dealt with it by now.
            self._queued_bytes, self._taken_bytes = self._queued_bytes - self._taken_bytes, 0
            if self._received is not None:
                self._received.end_turn()
            self._count_received()
        message: Any = await self.queue.get()
        if message["type"] == "websocket.receive":
            self._taken_bytes = self._sizes.pop(0)
        if self.read_paused and self.queue.empty():
            self.read_paused = False
            self._resume_soon()
            self._read_again()
        return message

    def _take(self, data: bytes) -> None:
        began = time.monotonic()
        self._held = self._cut(data, began + _STEP_SECONDS)
        if self._account is not None:
            self._account.pacer.charge(time.monotonic() - began)

    def _cut(self, data: bytes, deadline: float | None) -> bytes:
        """Cut the stream into frames, and return the part that must wait.

        What is not plain or not wanted goes to the full parser.
        """
        if self._unfinished_header:
            data, self._unfinished_header = self._unfinished_header + data, b""
        at, size = 0, len(data)
        while at < size:
            if self.transport.is_closing():
                return b"" if self._has_ended else data[at:]
            if at and deadline and time.monotonic() > deadline:
                return data[at:]
            if self.close_sent:
                self._owed_to_parser = _PARSED_AT_ONCE
            elif self.read_paused or self._account is None:
                return data[at:]
            if self._owed_to_parser:
                piece = data[at : at + self._owed_to_parser]
                self._owed_to_parser -= len(piece)
                at += len(piece)
                super().data_received(piece)
            elif (span := payload_span(data, at)) is None:
                self._unfinished_header = data[at:]
                break
            else:
                start, end = span
                if end <= size and self._offer(data, at, start, end):
                    at = end
                else:
                    self._owed_to_parser = end - at
        return b""

    @property
    def _has_ended(self) -> bool:
        """By the protocol, so whatever follows is no message."""
        return self.close_sent or self.conn.close_rcvd is not None

    @property
    def _is_blocked(self) -> bool:
        is_unwanted = (self.read_paused or self._account is None) and not self.close_sent
        return is_unwanted or self.transport.is_closing()

    def _resume_soon(self) -> None:
        if self._held and self._resumer is None and not self._is_blocked:
            self._resumer = self.loop.create_task(self._resume())

    async def _resume(self) -> None:
        try:
            while self._held and not self._is_blocked:
                if self._account is None:
                    await asyncio.sleep(0)
                else:
                    await self._account.pacer.wait(self._account.pacer.take_ticket())
                self._take(self._held)
                self._count_received()
        except Exception:
            self._fail()
        self._resumer = None
        self._read_again()

    def _read_again(self) -> None:
        is_waiting = self._received is not None and self._received.is_waiting
        if not (is_waiting or self._held or self._is_blocked):
            self.transport.resume_reading()

    def _count_received(self) -> None:
        if (received := self._received) is None or self.disconnected:
            return
        self._has_progressed = True
        unfinished = len(self.conn.reader.buffer) + self._fragment_bytes
        try:
            if unfinished > 2 * MAX_HELLO_BYTES and not self._has_message:
                raise oversize_hello()
            if not self.close_sent:
                received.count(unfinished + len(self._held) + self._queued_bytes)
        except HubError as error:
            self._refuse(error)
        if self.close_sent:
            received.close()
        elif received.is_waiting:
            self.transport.pause_reading()

    def _offer(self, data: bytes, at: int, start: int, end: int) -> bool:
        kind, size = data[at], end - start
        is_plain = kind in WHOLE_MESSAGES and data[at + 1] & MASKED and not self.frames
        if self.direct_handler is None or not is_plain or size > self._max_size:
            return False
        payload = apply_mask(data[start:end], data[start - 4 : start])
        try:
            message = payload if kind == BINARY else payload.decode()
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

    def handle_cont(self, event: Frame) -> None:
        self._fragment_bytes += len(event.data) + _BYTES_PER_PIECE
        super().handle_cont(event)

    def send_receive_event_to_app(self) -> None:
        self.direct_handler = None  # No later message may overtake this one.
        self._has_message, self._fragment_bytes = True, 0
        if self.close_sent:
            self.frames = []
            return
        self._sizes.append(size := sum(map(len, self.frames)) + _BYTES_PER_PIECE)
        self._queued_bytes += size
        small = len(self.frames) == 1 and len(self.frames[0]) <= _SMALL_MESSAGE_BYTES
        if self.read_paused or not small or self.queue.qsize() >= _MAX_SMALL_MESSAGES:
            super().send_receive_event_to_app()
        else:
            self.read_paused = True  # The base class then sees no need to pause.
            super().send_receive_event_to_app()
            self.read_paused = False

    def handle_ping(self) -> None:
        if self.transport.get_write_buffer_size() > 2 * self.config.ws_max_size:
            self.conn.data_to_send()  # Pongs for a peer that never reads would pile up.
        else:
            super().handle_ping()

    def keepalive_timeout(self) -> None:
        is_busy, self._has_progressed = self._has_progressed, False
        if is_busy or not (self.transport.is_reading() and self.writable.is_set()):
            # The ping or its pong is stuck behind a message; the send time-out judges such a peer.
            self.pong_timer = None
            self.schedule_ping()
        else:
            super().keepalive_timeout()

    def handle_parser_exception(self) -> None:
        if self.close_sent:
            return
        if isinstance(self.conn.parser_exc, PayloadTooBig) and self._encode_error is not None:
            self._refuse(oversize(self.config.ws_max_size))
        else:
            super().handle_parser_exception()

    def _refuse(self, error: HubError) -> None:
        if self.close_sent or self._encode_error is None:
            return
        if not self.is_within_message:
            data = self._encode_error(error)
            self.transport.write(frame_header(self._opcode, len(data)) + data)
        if self.conn.parser_exc is None:
            self.conn.fail(error.close_code.value, error.code)
        self.transport.write(b"".join(self.conn.data_to_send()))
        self.close_sent, self.frames, self._held = True, [], b""
        self.queue.put_nowait({"type": "websocket.disconnect", "code": error.close_code.value})
        self.transport.resume_reading()
        # Closing with the rest of the frame unread would reset the connection, and the peer
        # might never see why. So the rest is read and thrown away, for a while.
        if self.transport.can_write_eof():
            self.transport.write_eof()
        self.close_timer = self.loop.call_later(self.close_timeout, self.transport.close)

    async def run_asgi(self) -> None:
        await super().run_asgi()
        self._resume_soon()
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
        """A client may send and hang up at once, so what has been read is handled first."""
        self._limit.note_used(self.transport)
        self._held, self._gathered = self._held + self._gathered, b""
        if self._held and self._account is not None and not self._has_ended:
            self.transport = LostTransport(lambda: self._end(exc))
            self.resume_writing()
            self._resume_soon()
        else:
            self._end(exc)

    def _end(self, exc: Exception | None) -> None:
        self._encode_error, self._held = None, b""
        if self._received is not None:
            self._received.close()
            self._received = None
        if self._resumer is not None:
            self._resumer.cancel()
        if self._abort_timer is not None:
            self._abort_timer.cancel()
        super().connection_lost(exc)


def oversize(limit: int) -> LimitExceeded:
    return LimitExceeded.of("max_frame_bytes", limit, "the frame is too large")


def oversize_hello() -> LimitExceeded:
    return LimitExceeded.of("max_hello_bytes", MAX_HELLO_BYTES, "the first frame is too large")
