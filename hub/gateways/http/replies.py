"""Replies in JSON: a call's result, or an error."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Mapping
from typing import Any

from starlette.responses import Response
from starlette.types import Message, Receive, Send

from hub.access.claims import Grant
from hub.access.tokens import Tokens
from hub.calls.pieces import PIECE_BYTES, json_pieces
from hub.limits.accounts import caller_account
from hub.limits.usage import Charges
from hub_protocol import JSON, HubError, errors
from hub_protocol.operations import with_details

# What a reply holds may be users' text, and is for one token alone.
HEADERS = {"x-content-type-options": "nosniff", "cache-control": "no-store"}

_SLICE_BYTES = 128 * 1024


def json_reply(value: Any, status: int = 200, headers: Mapping[str, str] = {}) -> Response:
    return Response(JSON.encode(value), status, {**HEADERS, **headers}, "application/json")


def error_reply(error: HubError) -> Response:
    headers = {"retry-after": "1"} if error.retryable else {}
    if isinstance(error, errors.Unauthenticated):
        headers["www-authenticate"] = "Bearer"
    return json_reply(errors.error_body(with_details(error)), error.http_status, headers)


class Writer:
    """Raises `TimeoutError` if the client takes nothing for `timeout` seconds."""

    def __init__(self, send: Send, timeout: float) -> None:
        self.has_started = False
        self._send = send
        self._timeout = timeout
        self._unsent = caller_account().unsent

    async def start(self, status: int, headers: Mapping[str, str]) -> None:
        self.has_started = True
        raw = [(name.encode(), value.encode()) for name, value in {**HEADERS, **headers}.items()]
        await self._pass_on({"type": "http.response.start", "status": status, "headers": raw})

    async def write(self, pieces: Iterable[bytes]) -> None:
        """A piece is made only once the identity has room for it."""
        pieces = iter(pieces)
        while True:
            await self._unsent.wait_for_room()
            if (piece := next(pieces, None)) is None:
                return
            await self._write(piece)
            del piece
            await asyncio.sleep(0)

    async def finish(self, last: bytes = b"") -> None:
        if len(last) > _SLICE_BYTES:
            await self._write(last)
            last = b""
        await self._pass_on({"type": "http.response.body", "body": last})

    async def send_json(self, value: Any, status: int, headers: Mapping[str, str]) -> None:
        headers = {"content-type": "application/json", **headers}
        first = next(pieces := json_pieces(value))
        if len(first) < PIECE_BYTES:
            await self.start(status, {**headers, "content-length": str(len(first))})
            await self.finish(first)
            return
        await self.start(status, headers)
        if self._unsent.is_full:
            pieces = json_pieces(value)
        else:
            await self._write(first)
        del first
        await self.write(pieces)
        await self.finish()

    async def _write(self, piece: bytes) -> None:
        """In slices, as the server buffers whatever it is given."""
        with Charges().add(self._unsent, len(piece)):
            for at in range(0, len(piece), _SLICE_BYTES):
                body = piece[at : at + _SLICE_BYTES]
                await self._pass_on({"type": "http.response.body", "body": body, "more_body": True})

    async def _pass_on(self, message: Message) -> None:
        async with asyncio.timeout(self._timeout):
            await self._send(message)


async def send_while_valid(
    tokens: Tokens, grant: Grant, writer: Writer, send: Callable[[], Awaitable[None]]
) -> None:
    """If the token ends after the reply has begun, the reply stays unfinished, which cuts it."""
    try:
        async with tokens.while_valid(grant):
            await send()
    except errors.Unauthenticated:
        if not writer.has_started:
            raise


async def while_connected(receive: Receive, work: Coroutine[Any, Any, None]) -> None:
    """Cancel the work if the client leaves, or stops reading."""

    async def disconnection() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass

    async def paced() -> None:
        await caller_account().run(work)

    tasks = [asyncio.create_task(paced()), asyncio.create_task(disconnection())]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        work.close()
    for task in tasks:
        if not task.cancelled() and not isinstance(task.exception(), TimeoutError):
            task.result()
