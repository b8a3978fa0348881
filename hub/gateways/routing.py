"""Every route of the hub, and the middleware in front of them."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from pathlib import Path

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.routing import Route, WebSocketRoute

from hub.config import HubSettings
from hub.gateways.host_check import HostCheck
from hub.gateways.http import error_handlers
from hub.gateways.http.api import api_routes
from hub.gateways.http.blobs import blob_routes
from hub.gateways.http.extension_files import extension_routes
from hub.gateways.http.health import health_routes
from hub.gateways.http.metering import Metering
from hub.gateways.http.openapi import openapi_route
from hub.gateways.http.pages import file_routes, page_routes
from hub.gateways.http.sign_in import sign_in_routes
from hub.gateways.mcp.endpoint import McpEndpoint
from hub.gateways.services import Services
from hub.gateways.websocket.endpoint import WebSocketEndpoint


def build_app(
    settings: HubSettings,
    services: Services,
    *,
    sockets: WebSocketEndpoint,
    mcp: McpEndpoint,
    public_routes: Sequence[Route],
    browser_modules: Mapping[str, Path | None],
    check_alive: Callable[[], None],
    check_ready: Callable[[], Awaitable[None]],
) -> Starlette:
    plain = [
        *health_routes(services, check_alive, check_ready),
        *sign_in_routes(services),
        *blob_routes(services),
    ]
    routes = [
        *api_routes(services),
        *plain,
        *page_routes(services),
        *file_routes(),
        *extension_routes(browser_modules),
        *public_routes,
        openapi_route(services, plain, public_routes),
        Route("/mcp", mcp, methods=["GET", "POST", "DELETE"]),
        WebSocketRoute("/ws", sockets),
        # `path`, so that a slug such as "../x" reaches the session and is told what is wrong.
        WebSocketRoute("/ws/{slug:path}", sockets),
        WebSocketRoute("/yjs/{room:path}", sockets),
    ]
    return Starlette(
        routes=routes,
        middleware=[*_middleware(settings), Middleware(Metering, services)],
        exception_handlers=error_handlers.HANDLERS,
    )


def _middleware(settings: HubSettings) -> list[Middleware]:
    middleware = [Middleware(HostCheck, [settings.host, *settings.allowed_hosts])]
    if origins := settings.allowed_origins:
        cors = Middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["*"],
            allow_headers=["*"],
            allow_credentials="*" not in origins,
            expose_headers=[
                "content-disposition",
                "content-range",
                "mcp-session-id",
                "retry-after",
            ],
        )
        middleware.append(cors)
    return middleware
