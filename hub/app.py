"""The hub as an ASGI app."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Self
from urllib.parse import quote

from starlette.applications import Starlette
from starlette.types import Receive, Scope, Send

from hub.backends import Backend, ClusterBackend, opened
from hub.gateways.mcp.endpoint import McpEndpoint
from hub.gateways.routing import build_app
from hub.gateways.services import Services
from hub.gateways.websocket.endpoint import WebSocketEndpoint
from hub.hooks import Address
from hub.hosting.host import ExtensionHost
from hub.hosting.loading import load_extensions
from hub.operations.welcome import WELCOME, make_welcome
from hub.settings import Settings
from hub.wiring import start_services
from hub_protocol import Namespace
from hub_protocol.errors import ShuttingDown, StorageUnavailable

__all__ = ["Hub"]


class Hub:
    """An ASGI app that serves while inside `async with`.

    A server's lifespan enters it; an app that mounts it enters it in its own lifespan. It serves
    the operations of `extensions` beside its own and those of installed packages.
    """

    def __init__(
        self, settings: Settings | None = None, *, extensions: Iterable[Namespace] = ()
    ) -> None:
        self.settings = settings or Settings()
        self._extensions = tuple(extensions)
        self._running = AsyncExitStack()
        self._gateways = AsyncExitStack()
        self._is_draining = False
        self._app: Starlette | None = None
        self._address = Address()
        self.is_first_start = False

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as stack:
            installed = await asyncio.to_thread(load_extensions, self.settings, self._extensions)
            tables = installed.tables()
            backend = await stack.enter_async_context(opened(self.settings, tables))
            self.is_first_start = backend.is_first_start
            services, host = await start_services(
                self.settings, backend, installed, tables, self._address, stack
            )
            self._services, self.accounts = services, services.accounts
            self._app = self._open_gateways(services, backend, host)
            stack.push_async_callback(self.drain)
            if self.is_first_start and self.settings.welcome:
                await make_welcome(services.dispatcher)
            self._running = stack.pop_all()
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self._running.aclose()

    async def drain(self) -> None:
        """Answer the commands already taken and tell clients to reconnect. Leaving does it too."""
        self._is_draining = True
        await self._gateways.aclose()

    def listens_at(self, url: str) -> None:
        """Say where the processes that it starts can reach it, unless its settings do."""
        self._address.url = url

    async def first_page(self, *, signs_in: bool) -> str:
        """The path to open in a browser. If it `signs_in`, it holds the admin token."""
        has_welcome = await self._services.workspaces.exists(WELCOME)
        page = f"/w/{WELCOME}" if has_welcome else "/"
        return f"{page}?token={quote(self._services.tokens.secrets[0])}" if signs_in else page

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await Starlette(lifespan=self._lifespan)(scope, receive, send)
        elif self._app is None:
            raise RuntimeError(
                "The hub is not running. Put `async with hub:` in your app's lifespan."
            )
        else:
            await self._app(scope, receive, send)

    @asynccontextmanager
    async def _lifespan(self, app: Starlette) -> AsyncIterator[None]:
        async with self:
            yield

    def _open_gateways(
        self, services: Services, backend: Backend, host: ExtensionHost
    ) -> Starlette:
        async def check_ready() -> None:
            if self._is_draining:
                raise ShuttingDown("the hub is shutting down")
            if not await backend.store.is_ready():
                storage = "database" if isinstance(backend, ClusterBackend) else "data folder"
                raise StorageUnavailable(f"the hub cannot write to its {storage}")

        sockets = WebSocketEndpoint(services)
        mcp = McpEndpoint(services, is_alone=backend.peers.is_alone)
        self._is_draining = False
        # They close from the last: calls end first, while their spokes and callers are there.
        for close in (mcp.close, sockets.drain, services.dispatcher.drain):
            self._gateways.push_async_callback(close)
        return build_app(
            self.settings,
            services,
            sockets=sockets,
            mcp=mcp,
            public_routes=host.routes,
            browser_modules=host.browser_modules,
            check_alive=backend.tasks.check,
            check_ready=check_ready,
        )
