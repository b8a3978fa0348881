"""The MCP server on streamable HTTP, and on stdio."""

from collections import OrderedDict
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from mcp.server.auth.middleware.bearer_auth import AuthenticatedUser
from mcp.server.auth.provider import AccessToken
from mcp.server.stdio import stdio_server
from mcp.server.streamable_http_manager import StreamableHTTPSessionManager
from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hub.gateways.mcp.backend import Backend
from hub.gateways.mcp.server import FOREIGN_SESSION, build_server
from hub_protocol import Limits, Tool

MAX_SESSIONS = 1000
MAX_SESSIONS_EACH = 50

_SESSION_HEADER = "mcp-session-id"


class _Sessions:
    """Closes the longest unused to make room, as a client that crashes never closes its own.

    In a cluster, `stateless_transport` serves the requests of sessions that another server has.
    """

    def __init__(
        self,
        transport: StreamableHTTPSessionManager,
        stateless_transport: StreamableHTTPSessionManager | None,
    ) -> None:
        self._transport = transport
        self._stateless_transport = stateless_transport
        self._holders: OrderedDict[str, str] = OrderedDict()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        holder = scope["hub.backend"].grant.identity.id
        session = Headers(scope=scope).get(_SESSION_HEADER)
        if self._stateless_transport is not None and session and session not in self._holders:
            if scope["method"] == "POST":
                await self._stateless_transport.handle_request(
                    {**scope, FOREIGN_SESSION: True}, receive, send
                )
            else:  # Not 404, which would tell the client that its session has ended.
                await Response(status_code=405, headers={"allow": "POST"})(scope, receive, send)
            return

        async def watched_send(message: Message) -> None:
            is_accepted = message["type"] == "http.response.start" and message["status"] < 400
            if is_accepted and (id := Headers(raw=message["headers"]).get(_SESSION_HEADER)):
                self._holders.pop(id, None)
                if scope["method"] != "DELETE":
                    self._holders[id] = holder
                    await self._make_room(holder)
            await send(message)

        await self._transport.handle_request(_held_by(holder, scope), receive, watched_send)

    async def _make_room(self, holder: str) -> None:
        own = [id for id, each in self._holders.items() if each == holder]
        if len(own) > MAX_SESSIONS_EACH:
            await self._close(own[0])
        elif len(self._holders) > MAX_SESSIONS:
            await self._close(next(iter(self._holders)))

    async def _close(self, id: str) -> None:
        """As its client would have; the SDK has no other way."""

        async def receive() -> Message:
            return {"type": "http.request"}

        async def ignore(message: Message) -> None:
            pass

        headers = [(_SESSION_HEADER.encode(), id.encode())]
        request = {"type": "http", "method": "DELETE", "path": "/mcp", "headers": headers}
        await self._transport.handle_request(
            _held_by(self._holders.pop(id), request), receive, ignore
        )


def _held_by(holder: str, scope: Scope) -> Scope:
    """So that the SDK lets only the same identity go on with a session."""
    return {**scope, "user": AuthenticatedUser(AccessToken(token="", client_id=holder, scopes=[]))}


@asynccontextmanager
async def streamable_http(
    limits: Limits, tool_options: Mapping[str, Tool], is_alone: bool
) -> AsyncIterator[ASGIApp]:
    """The app takes requests whose scope has a `hub.backend`."""
    server = build_server(lambda context: context.request.scope["hub.backend"], tool_options)
    transport, stateless = (
        StreamableHTTPSessionManager(
            server, stateless=is_stateless, max_request_body_size=limits.max_frame_bytes
        )
        for is_stateless in (False, True)
    )
    async with transport.run(), stateless.run():
        yield _Sessions(transport, None if is_alone else stateless)


async def serve_stdio(backend: Backend) -> None:
    server = build_server(lambda _: backend, await backend.tool_options())
    async with stdio_server() as (incoming, outgoing):
        await server.run(incoming, outgoing, server.create_initialization_options())
