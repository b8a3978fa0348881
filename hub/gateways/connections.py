"""Bounds the connections of `hub serve`, and closes those that ask for nothing or read nothing."""

import asyncio
import time
from collections import deque
from http import HTTPStatus
from typing import Any

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from hub.limits.accounts import Accounts
from hub.limits.pacing import Pacer
from hub_protocol import JSON, HubError, Limits, errors

_MAX_HEAD_BYTES = 128 * 1024
_MAX_PIPELINED = 64
# The task that a first request starts takes about as long again, before it has an account.
_OPENING_FACTOR = 2
_LINGER_SECONDS, _MAX_LINGERING = 0.25, 16


class Connections:
    """A connection is unused while it has no request under way, or has yet to say hello."""

    accounts: Accounts  # Set once the hub has started.

    def __init__(self) -> None:
        self._unused: dict[asyncio.Transport, None] = {}
        self._refused = deque[asyncio.Transport]()

    @property
    def most(self) -> int:
        return self.accounts.capacity.max_connections

    @property
    def pacer(self) -> Pacer:
        return self.accounts.strangers.pacer

    def note_unused(self, transport: asyncio.Transport) -> None:
        self._unused[transport] = None

    def note_used(self, transport: asyncio.Transport) -> None:
        self._unused.pop(transport, None)

    def note_refused(self, transport: asyncio.Transport) -> None:
        self._refused.append(transport)
        if len(self._refused) > _MAX_LINGERING:
            self._refused.popleft().abort()

    def close_longest_unused(self) -> bool:
        if (transport := next(iter(self._unused), None)) is None:
            return False
        del self._unused[transport]
        transport.abort()
        return True


class BoundedHttp(HttpToolsProtocol):
    """uvicorn's own waits for ever for a request, and takes a head of any size."""

    _head_timer: asyncio.TimerHandle | None = None
    _write_timer: asyncio.TimerHandle | None = None
    _head_bytes = 0
    _is_refused = False
    _is_new = True
    _opening: asyncio.Task[None] | None = None

    def __init__(self, limit: Connections, limits: Limits, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._limit = limit
        self._limits = limits

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        if (
            len(self.connections) <= (most := self._limit.most)
            or self._limit.close_longest_unused()
        ):
            self._expect_request()
        else:
            message = f"The hub has no room for a connection: the limit max_connections is {most}"
            details = {"limit": "max_connections", "value": most}
            self._refuse(errors.RateLimited(message, details), HTTPStatus.SERVICE_UNAVAILABLE)

    def data_received(self, data: bytes) -> None:
        if self._is_refused:
            return
        if not self._is_new:
            self._parse(data)
        elif self._limit.pacer.is_busy:
            self.transport.pause_reading()
            self._opening = self.loop.create_task(self._open_later(data))
        else:
            self._open(data)

    async def _open_later(self, data: bytes) -> None:
        pacer = self._limit.pacer
        await pacer.wait(pacer.take_ticket())
        if not self.transport.is_closing():
            self.transport.resume_reading()
            try:
                self._open(data)
            except Exception:
                self.logger.exception("a request could not be read")
                self.transport.abort()

    def _open(self, data: bytes) -> None:
        """A crowd that connects at once takes turns with those who are connected."""
        self._is_new, began = False, time.monotonic()
        self._parse(data)
        self._limit.pacer.charge(_OPENING_FACTOR * (time.monotonic() - began))

    def _parse(self, data: bytes) -> None:
        self._head_bytes += len(data)
        super().data_received(data)
        if self._head_bytes > _MAX_HEAD_BYTES and not self._is_refused:
            what = "the request's line and headers are too large"
            error = errors.LimitExceeded.of("max_header_bytes", _MAX_HEAD_BYTES, what)
            self._refuse(error, HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE)

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        super().on_body(body)

    def on_message_begin(self) -> None:
        if len(self.pipeline) >= _MAX_PIPELINED:
            # Those so far are answered. The client then sends the rest on a new connection.
            self.cycle.keep_alive, self._is_refused = False, True
            raise ValueError("too many requests are pipelined")
        super().on_message_begin()
        self._start_head_timer()

    def send_400_response(self, msg: str) -> None:
        if not self._is_refused:
            super().send_400_response(msg)

    def on_headers_complete(self) -> None:
        self._stop_waiting()
        super().on_headers_complete()

    def on_response_complete(self) -> None:
        if not (self.pipeline or self.transport.is_closing()):
            self._expect_request()
        super().on_response_complete()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._check_progress(None)

    def resume_writing(self) -> None:
        super().resume_writing()
        if self._write_timer is not None:
            self._write_timer.cancel()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_waiting()
        for pending in (self._write_timer, self._opening):
            if pending is not None:
                pending.cancel()
        super().connection_lost(exc)

    def _expect_request(self) -> None:
        self._limit.note_unused(self.transport)
        self._start_head_timer()

    def _start_head_timer(self) -> None:
        if self._head_timer is None:
            self._head_timer = self.loop.call_later(self._limits.hello_timeout, self._time_out)

    def _stop_waiting(self) -> None:
        self._limit.note_used(self.transport)
        if self._head_timer is not None:
            self._head_timer.cancel()
        self._head_timer, self._head_bytes = None, 0

    def _time_out(self) -> None:
        self._head_timer = None
        if self.transport.get_write_buffer_size():
            self._check_progress(None)
        self.transport.close()

    def _check_progress(self, unsent_before: int | None) -> None:
        if self._write_timer is not None:
            self._write_timer.cancel()
        unsent = self.transport.get_write_buffer_size()
        if unsent_before is not None and unsent >= unsent_before:
            self.transport.abort()
        else:
            timeout = self._limits.send_timeout
            self._write_timer = self.loop.call_later(timeout, self._check_progress, unsent)

    def _refuse(self, error: HubError, status: HTTPStatus) -> None:
        self._stop_waiting()
        self._is_refused = True
        body = JSON.encode(errors.error_body(error))
        head = (
            f"HTTP/1.1 {status.value} {status.phrase}\r\ncontent-type: application/json\r\n"
            f"content-length: {len(body)}\r\nconnection: close\r\n\r\n"
        )
        self.transport.write(head.encode() + body)
        # Closing with the request unread would reset the connection, and lose the answer.
        self._head_timer = self.loop.call_later(_LINGER_SECONDS, self.transport.abort)
        self._limit.note_refused(self.transport)
