"""A session's send queue."""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing
from functools import partial
from typing import Any

from hub.calls.pieces import PIECE_BYTES, encoded_pieces, fields_of
from hub.gateways.websocket.notifier import Notifier
from hub.gateways.websocket.socket import Disconnected, Socket
from hub.limits.accounts import Account
from hub.limits.usage import Charges
from hub_protocol import HubError
from hub_protocol.errors import InternalError
from hub_protocol.frames import HubFrame

logger = logging.getLogger(__name__)

_ENTRY_BYTES = 64
# A call's frame and its envelope.
_FRAME_LEVELS = 2
# A larger message counts against its identity until the peer has taken it.
LARGE_BYTES = 64 * 1024

_Entry = bytes | AsyncGenerator[bytes, None] | Callable[[], Awaitable[None]]


class Outbox:
    """Sends in order and never makes its caller wait. It has a task only while it has a backlog.

    The callers keep it bounded: broadcasts stop once it `is_full`, and the session stops reading,
    and so stops earning replies, once it `is_over_limit`.
    """

    def __init__(
        self,
        socket: Socket,
        max_bytes: int,
        on_failure: Callable[[HubError], None],
        account: Account,
    ) -> None:
        self.account = account
        self.codec = socket.codec
        self._socket = socket
        self._write_now = socket.write_now
        self._max_bytes = max_bytes
        self._on_failure = on_failure
        self._queue: deque[_Entry] = deque()
        self._bytes = 0
        self._written = Charges()
        self._long_frames: list[Charges] = []
        self._room = Notifier()
        self._half_empty = Notifier()
        self._writer: asyncio.Task[None] | None = None
        self._closed = False

    @property
    def is_full(self) -> bool:
        return self._bytes >= self._max_bytes or self._is_over_share

    @property
    def is_over_limit(self) -> bool:
        return self._bytes > 0 and (self._bytes >= 2 * self._max_bytes or self._is_over_share)

    @property
    def _is_over_share(self) -> bool:
        return self._bytes > LARGE_BYTES and self.account.unsent.is_full

    @property
    def _is_half_full(self) -> bool:
        return 2 * self._bytes >= self._max_bytes or bool(self._long_frames)

    def send_frame(self, frame: HubFrame) -> None:
        self.send(self.codec.encode(frame))

    def send_long_frame(self, frame: HubFrame, charges: Charges) -> None:
        """It is encoded only as the peer takes it. `charges` are released once it has."""
        fields = {"type": frame.__struct_config__.tag, **fields_of(frame)}
        first = next(encoded_pieces(fields, self.codec, wrapping=_FRAME_LEVELS))
        if len(first) < PIECE_BYTES or self._closed or not self._socket.sends_parts:
            self.send(first if len(first) < PIECE_BYTES else self.codec.encode(frame))
            charges.release()
        else:
            self._long_frames.append(charges)
            self._enqueue(partial(self._write_in_parts, fields))

    def send(self, data: bytes) -> None:
        if not self.send_at_once(data):
            self.enqueue(data)

    def enqueue(self, data: bytes) -> None:
        if not self._closed:
            self._bytes += (size := len(data) + _ENTRY_BYTES)
            self.account.unsent.add_shared(id(data), size)  # Many queues hold one broadcast.
            self._enqueue(data)

    def has_room_for(self, data: bytes) -> bool:
        unsent = self.account.unsent
        is_dear = len(data) > LARGE_BYTES and unsent.is_full and not unsent.has(id(data))
        return not (is_dear or self.is_full)

    def send_at_once(self, data: bytes, max_bytes: int = LARGE_BYTES) -> bool:
        """Only if nothing is queued and the socket has room."""
        if self._writer is not None or self._closed or (size := len(data)) > max_bytes:
            return False
        if size <= LARGE_BYTES:
            return self._write_now(data)
        if not (self.has_room_for(data) and self._write_now(data)):
            return False
        if not self._socket.is_drained:
            self._written.add(self.account.unsent, size, id(data))
            self._enqueue(partial(self._wait_until_taken, data))
        return True

    def stream(self, messages: AsyncGenerator[bytes, None]) -> None:
        """Queue messages that are made only as the peer takes them, so any amount fits."""
        if not self._closed:
            self._enqueue(messages)

    def defer(self, action: Callable[[], Awaitable[None]]) -> None:
        """Run an action once everything queued so far is sent."""
        if not self._closed:
            self._enqueue(action)

    async def wait_for_room(self) -> None:
        while self.is_full:
            await self._room.wait()

    async def wait_until_half_empty(self) -> None:
        """Calls wait here, at half full, so that a stream does not cost its socket any patches."""
        while self._is_half_full or (self.account.unsent.is_full and not self._closed):
            if self._is_half_full:
                await self._half_empty.wait()
            else:
                await self.account.unsent.wait_for_room()

    async def flush(self) -> None:
        while self._writer is not None:
            await asyncio.wait([self._writer])

    async def close(self) -> None:
        """Drop whatever is unsent."""
        self._discard()
        if self._writer is not None:
            self._writer.cancel()
            await asyncio.wait([self._writer])
            self._writer = None

    def _enqueue(self, entry: _Entry) -> None:
        self._queue.append(entry)
        if self._writer is None:
            self._writer = asyncio.create_task(self._write_backlog())

    def _discard(self) -> None:
        self._closed = True
        while self._queue:
            if isinstance(entry := self._queue.pop(), bytes):
                self.account.unsent.remove_shared(id(entry))
        self._written.release()
        while self._long_frames:
            self._long_frames.pop().release()
        self._bytes = 0
        self._room.notify()
        self._half_empty.notify()

    async def _write_backlog(self) -> None:
        try:
            await self.account.run(self._write_all())
        except Disconnected:
            self._discard()
        except HubError as error:
            self._discard()
            self._on_failure(error)
        except Exception:
            logger.exception("sending to %s failed", self._socket.peer)
            self._discard()
            self._on_failure(
                InternalError(
                    "The hub had an internal error while sending. Its log has the details."
                )
            )
        finally:
            self._writer = None

    async def _write_all(self) -> None:
        while self._queue:
            entry = self._queue.popleft()
            if isinstance(entry, bytes):
                await self._write(entry)
                self._bytes -= len(entry) + _ENTRY_BYTES
                if not self.is_full:
                    self._room.notify()
                if not self._is_half_full:
                    self._half_empty.notify()
            elif callable(entry):
                await entry()
            else:
                await self._write_stream(entry)

    async def _write_stream(self, messages: AsyncGenerator[bytes, None]) -> None:
        async with aclosing(messages):
            async for data in messages:
                self.account.unsent.add_shared(id(data), len(data))
                await self._write(data)
                del data

    async def _wait_until_taken(self, data: bytes) -> None:
        """It keeps `data`, whose id is what it is charged under."""
        with self._written:
            await self._socket.drain()

    async def _write_in_parts(self, fields: dict[str, Any]) -> None:
        pieces, unsent = (
            encoded_pieces(fields, self.codec, wrapping=_FRAME_LEVELS),
            self.account.unsent,
        )
        while True:
            await unsent.wait_for_room()
            piece = next(pieces, b"")
            with Charges().add(unsent, len(piece)):
                self._socket.write_part(piece, is_last=not piece)
                if not piece:
                    break
                del piece
                await self._socket.drain()
            await asyncio.sleep(0)
        if self._long_frames:
            self._long_frames.pop(0).release()
        self._half_empty.notify()

    async def _write(self, data: bytes) -> None:
        try:
            await self._socket.send(data)
            if len(data) > LARGE_BYTES:
                await self._socket.drain()
                await asyncio.sleep(0)  # A large snapshot takes turns with the rest.
        finally:
            self.account.unsent.remove_shared(id(data))
