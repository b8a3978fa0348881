"""The MCP server on streamable HTTP, and on stdio."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from mcp.server.auth.middleware.bearer_auth import AuthenticatedUser
from mcp.server.auth.provider import AccessToken
from mcp.server.stdio import stdio_server
from mcp.server.streamable_http_manager import StreamableHTTPSessionManager
from starlette.types import ASGIApp, Receive, Scope, Send

from hub.gateways.mcp.backend import Backend
from hub.gateways.mcp.server import build_server
from hub_protocol import Limits

MAX_SESSIONS = 1000


@asynccontextmanager
async def streamable_http(limits: Limits) -> AsyncIterator[ASGIApp]:
    """The app takes requests whose scope has a `hub.backend`."""
    server = build_server(lambda context: context.request.scope["hub.backend"])
    sessions = StreamableHTTPSessionManager(
        server, max_request_body_size=limits.max_frame_bytes, max_sessions=MAX_SESSIONS
    )

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        # So that the SDK lets only the same identity go on with a session.
        holder = AccessToken(token="", client_id=scope["hub.backend"].grant.identity.id, scopes=[])
        await sessions.handle_request({**scope, "user": AuthenticatedUser(holder)}, receive, send)

    async with sessions.run():
        yield app


async def serve_stdio(backend: Backend) -> None:
    server = build_server(lambda _: backend)
    async with stdio_server() as (incoming, outgoing):
        await server.run(incoming, outgoing, server.create_initialization_options())
