"""The hub as an ASGI app. This is the only place that wires its parts together."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Self

from pydantic import SecretStr
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.routing import WebSocketRoute
from starlette.types import Receive, Scope, Send

from hub.access import Tokens
from hub.gateways.health import health_routes
from hub.gateways.host_check import HostCheck
from hub.gateways.websocket import WebSocketGateway
from hub.settings import ADMIN_TOKEN_FILE, JWT_SECRET_FILE, Settings
from hub.storage import DataFolder, Store
from hub.workspaces import Directory
from hub_protocol.errors import ShuttingDown, StorageUnavailable

__all__ = ["Hub"]

logger = logging.getLogger(__name__)


class Hub:
    """An ASGI app that serves while inside `async with`.

    A server's lifespan enters it; an app that mounts it enters it in its own lifespan.
    """

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()
        self._running = AsyncExitStack()
        self._app: Starlette | None = None
        self._gateway: WebSocketGateway | None = None

    async def __aenter__(self) -> Self:
        settings = self.settings
        folder = DataFolder(settings.data)
        async with AsyncExitStack() as stack:
            await asyncio.to_thread(folder.claim)
            stack.callback(folder.release)
            tokens = await asyncio.to_thread(_tokens, settings, folder)
            store = Store(folder)
            stack.push_async_callback(store.close)
            directory = Directory(
                store,
                idle_timeout=settings.idle_timeout,
                heartbeat_interval=settings.heartbeat_interval,
            )
            stack.push_async_callback(directory.close)
            gateway = WebSocketGateway(directory, tokens, settings.limits)
            stack.push_async_callback(gateway.drain)
            self._running = stack.pop_all()

        async def check_ready() -> None:
            if gateway.is_draining:
                raise ShuttingDown("the hub is shutting down")
            if not await store.is_ready():
                raise StorageUnavailable("the hub cannot write to its data folder")

        self._gateway = gateway
        self._app = Starlette(
            # `path`, so that a slug such as "../x" reaches the session and is told what is wrong.
            routes=[*health_routes(check_ready), WebSocketRoute("/ws/{slug:path}", gateway)],
            middleware=[Middleware(HostCheck, [settings.host, *settings.allowed_hosts])],
        )
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self._running.aclose()

    async def drain(self) -> None:
        """Answer the commands already taken and tell clients to reconnect. Leaving does it too."""
        if self._gateway is not None:
            await self._gateway.drain()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await Starlette(lifespan=self._lifespan)(scope, receive, send)
        elif self._app is None:
            raise RuntimeError("the hub is not running: put `async with hub:` in your lifespan")
        else:
            await self._app(scope, receive, send)

    @asynccontextmanager
    async def _lifespan(self, app: Starlette) -> AsyncIterator[None]:
        async with self:
            yield


def _tokens(settings: Settings, folder: DataFolder) -> Tokens:
    def secret(given: SecretStr | None, file_name: str) -> str:
        return given.get_secret_value() if given else folder.secret(file_name)

    tokens = Tokens(
        secret(settings.token, ADMIN_TOKEN_FILE), secret(settings.jwt_secret, JWT_SECRET_FILE)
    )
    if not settings.token:
        logger.info("the admin token is in %s", folder.path / ADMIN_TOKEN_FILE)
    return tokens
