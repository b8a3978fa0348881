"""Replies in JSON: a call's result, or an error."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Mapping
from typing import Any

from starlette.responses import Response
from starlette.types import Message, Receive, Send

from hub.access.claims import Grant
from hub.access.tokens import Tokens
from hub.gateways.http.pieces import is_large, json_pieces
from hub_protocol import JSON, HubError, errors
from hub_protocol.operations import with_details

# What a reply holds may be users' text, and is for one token alone.
HEADERS = {"x-content-type-options": "nosniff", "cache-control": "no-store"}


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

    async def start(self, status: int, headers: Mapping[str, str]) -> None:
        self.has_started = True
        raw = [(name.encode(), value.encode()) for name, value in {**HEADERS, **headers}.items()]
        await self._pass_on({"type": "http.response.start", "status": status, "headers": raw})

    async def write(self, pieces: Iterable[bytes]) -> None:
        for piece in pieces:
            await self._pass_on({"type": "http.response.body", "body": piece, "more_body": True})
            await asyncio.sleep(0)

    async def finish(self, last: bytes = b"") -> None:
        await self._pass_on({"type": "http.response.body", "body": last})

    async def send_json(self, value: Any, status: int, headers: Mapping[str, str]) -> None:
        headers = {"content-type": "application/json", **headers}
        if is_large(value):
            await self.start(status, headers)
            await self.write(json_pieces(value))
            await self.finish()
        else:
            body = JSON.encode(value)
            await self.start(status, {**headers, "content-length": str(len(body))})
            await self.finish(body)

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

    tasks = [asyncio.create_task(work), asyncio.create_task(disconnection())]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
    for task in tasks:
        if not task.cancelled() and not isinstance(task.exception(), TimeoutError):
            task.result()
