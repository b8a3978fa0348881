"""`/mcp`: streamable HTTP, with the rights of each request's token."""

import asyncio
import importlib
import logging
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from contextvars import Context
from typing import Any, Unpack

import msgspec
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hub.access.claims import Grant
from hub.calls.pieces import is_large, json_pieces
from hub.calls.registry import OperationRegistry
from hub.gateways.http.inputs import read_body
from hub.gateways.services import Services
from hub.jobs.tasks import BackgroundTasks
from hub.limits.accounts import caller_account
from hub.limits.cooperative import cooperatively
from hub.limits.usage import Charges
from hub.limits.weights import weigh_json
from hub_protocol import JSON, HubError, Tool, errors
from hub_protocol.counting import check_count
from hub_protocol.limits import MAX_HELLO_BYTES
from hub_protocol.operations import CallOptions, request_for

logger = logging.getLogger(__name__)

_CLOSING_SECONDS = 0.1  # For answers that are on their way.
_LAST_SEND_SECONDS = 1.0
# The SDK decodes a request in one go, and keeps it in several forms.
_VALUES_DIVISOR, _COPIES = 4, 3
_MAX_RESULT_BYTES = 16 * 1024 * 1024


class LocalBackend:
    def __init__(self, services: Services, grant: Grant) -> None:
        self.grant = grant
        self._dispatcher = services.dispatcher

    async def tool_options(self) -> dict[str, Tool]:
        return _tool_options(self._dispatcher.registry)

    async def call(self, operation: str, input: Any = None, **options: Unpack[CallOptions]) -> Any:
        async with aclosing(self.subscribe(operation, input, **options)) as values:
            return await anext(values, None)

    async def subscribe(
        self, operation: str, input: Any = None, **options: Unpack[CallOptions]
    ) -> AsyncGenerator[Any, None]:
        max_depth = self._dispatcher.limits.max_depth
        request = request_for(operation, input, options, time.time(), max_depth)
        with self._dispatcher.open(request, self.grant) as responses:
            async for response in responses:
                data = response.data
                yield (
                    await cooperatively(_plain, data)
                    if is_large(data)
                    else msgspec.to_builtins(data)
                )


def _tool_options(registry: OperationRegistry) -> dict[str, Tool]:
    return {each.declaration.name: each.tool for each in registry if each.tool is not None}


def _plain(data: Any) -> Any:
    text = bytearray()
    for piece in json_pieces(data):
        text += piece
        if len(text) > _MAX_RESULT_BYTES:
            what = "the result is too large for MCP, so ask for less"
            raise errors.LimitExceeded.of("max_mcp_result_bytes", _MAX_RESULT_BYTES, what)
    return JSON.decode(text)


class _Message(msgspec.Struct):
    method: str = ""


def _method_of(body: bytes) -> str:
    try:
        return msgspec.json.decode(body, type=_Message).method
    except (msgspec.DecodeError, ValueError, RecursionError):
        return ""


class McpEndpoint:
    def __init__(self, services: Services, *, is_alone: bool) -> None:
        self._services = services
        self._is_alone = is_alone
        self._app: asyncio.Future[ASGIApp] | None = None
        self._transport = BackgroundTasks("the MCP server")
        self._requests = BackgroundTasks("an MCP request")
        self._closing = asyncio.Event()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        grant = self._services.credentials.grant_of(Request(scope))
        if self._app is None:
            self._app = asyncio.get_running_loop().create_future()
            Context().run(self._transport.start, self._run_transport(self._app))  # In no account.
        app = await asyncio.shield(self._app)
        scope = {**scope, "hub.backend": LocalBackend(self._services, grant)}
        with Charges() as charges:
            if scope["method"] == "POST":
                receive = await self._with_checked_body(Request(scope, receive), charges)
            await self._serve(app, scope, receive, send, grant)

    async def _with_checked_body(self, request: Request, charges: Charges) -> Receive:
        limits, calls = self._services.limits, caller_account().calls
        with Charges() as reading:
            body = await read_body(request, limits, reading)
            await cooperatively(check_count, body, limits.max_values // _VALUES_DIVISOR)
            if len(body) > MAX_HELLO_BYTES and _method_of(body) != "tools/call":
                what = "only a call of a tool may be this large"  # A session keeps the others.
                raise errors.LimitExceeded.of("max_hello_bytes", MAX_HELLO_BYTES, what)
            charges.take(calls, _COPIES * await cooperatively(weigh_json, body))
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def receive() -> Message:
            return unread.pop() if unread else await request.receive()

        return receive

    async def close(self) -> None:
        self._closing.set()
        await self._requests.close(_CLOSING_SECONDS)
        await self._transport.wait()

    async def _run_transport(self, ready: asyncio.Future[ASGIApp]) -> None:
        try:
            module = await asyncio.to_thread(importlib.import_module, f"{__package__}.transports")
            options = _tool_options(self._services.dispatcher.registry)
            async with module.streamable_http(
                self._services.limits, options, self._is_alone
            ) as app:
                ready.set_result(app)
                await self._closing.wait()
                await self._requests.wait()
        except Exception:
            logger.exception("the MCP server failed")
            if not ready.done():
                ready.set_exception(
                    errors.InternalError(
                        "The MCP server could not start. The hub's log has the details."
                    )
                )

    async def _serve(
        self, app: ASGIApp, scope: Scope, receive: Receive, send: Send, grant: Grant
    ) -> None:
        """Run one request, which may be a stream, until it ends or its token or the hub does."""
        cause: HubError = errors.ShuttingDown("the hub is shutting down")
        has_begun = has_ended = False

        def cut(error: HubError) -> None:
            nonlocal cause
            cause = error
            request.cancel()

        async def watched_send(message: Message) -> None:
            nonlocal has_begun, has_ended
            has_begun = True
            has_ended = message["type"] == "http.response.body" and not message.get("more_body")
            await send(message)

        async def serve() -> None:
            await app(scope, receive, watched_send)

        async def run() -> Exception | None:
            try:
                await caller_account().run(serve())
            except Exception as error:  # It is raised below, for the app's handlers to judge.
                return error
            return None

        if self._closing.is_set():
            raise cause
        lease = self._services.tokens.lease(grant, cut)
        request = self._requests.start(run())
        try:
            await asyncio.wait([request])
        finally:
            request.cancel()
            lease.release()
        if not request.cancelled():
            if (error := request.result()) is not None:
                raise error
        elif not has_begun:
            raise cause
        if has_begun and not has_ended:
            with suppress(TimeoutError):
                async with asyncio.timeout(_LAST_SEND_SECONDS):
                    await send({"type": "http.response.body"})
