"""A session's send queue."""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable

from hub.gateways.websocket.notifier import Notifier
from hub.gateways.websocket.socket import Disconnected, Socket
from hub_protocol import HubError
from hub_protocol.errors import InternalError
from hub_protocol.frames import HubFrame

logger = logging.getLogger(__name__)

_ENTRY_BYTES = 64

_Entry = bytes | AsyncIterator[bytes] | Callable[[], Awaitable[None]]


class Outbox:
    """Sends in order and never makes its caller wait. It has a task only while it has a backlog.

    The callers keep it bounded: broadcasts stop once it `is_full`, and the session stops reading,
    and so stops earning replies, once it `is_over_limit`.
    """

    def __init__(
        self, socket: Socket, max_bytes: int, on_failure: Callable[[HubError], None]
    ) -> None:
        self.codec = socket.codec
        self._socket = socket
        self._write_now = socket.write_now
        self._max_bytes = max_bytes
        self._on_failure = on_failure
        self._queue: deque[_Entry] = deque()
        self._bytes = 0
        self._room = Notifier()
        self._half_empty = Notifier()
        self._writer: asyncio.Task[None] | None = None
        self._closed = False

    @property
    def is_full(self) -> bool:
        return self._bytes >= self._max_bytes

    @property
    def is_over_limit(self) -> bool:
        return self._bytes >= 2 * self._max_bytes

    @property
    def _is_half_full(self) -> bool:
        return 2 * self._bytes >= self._max_bytes

    def send_frame(self, frame: HubFrame) -> None:
        self.send(self.codec.encode(frame))

    def send(self, data: bytes) -> None:
        if not (self.send_at_once(data) or self._closed):
            self._bytes += len(data) + _ENTRY_BYTES
            self._enqueue(data)

    def send_at_once(self, data: bytes) -> bool:
        """Only if nothing is queued and the socket has room."""
        return self._writer is None and not self._closed and self._write_now(data)

    def stream(self, messages: AsyncIterator[bytes]) -> None:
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
        while self._is_half_full:
            await self._half_empty.wait()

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
        self._queue.clear()
        self._bytes = 0
        self._room.notify()
        self._half_empty.notify()

    async def _write_backlog(self) -> None:
        try:
            while self._queue:
                entry = self._queue.popleft()
                if isinstance(entry, bytes):
                    await self._socket.send(entry)
                    self._bytes -= len(entry) + _ENTRY_BYTES
                    if not self.is_full:
                        self._room.notify()
                    if not self._is_half_full:
                        self._half_empty.notify()
                elif callable(entry):
                    await entry()
                else:
                    async for data in entry:
                        await self._socket.send(data)
                        await asyncio.sleep(0)  # A large snapshot takes turns with the rest.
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
