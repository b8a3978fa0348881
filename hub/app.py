"""The hub as an ASGI app. This is the only place that wires its parts together."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from typing import Any, Self
from urllib.parse import quote

from pydantic import SecretStr
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.routing import Route, WebSocketRoute
from starlette.types import Receive, Scope, Send

from hub.access.tokens import Tokens
from hub.backends import Backend, ClusterBackend, opened
from hub.blobs import Blobs
from hub.bus.cluster import Cluster
from hub.bus.ports import Peers
from hub.calls.aborts import Aborts
from hub.calls.archive import Archive
from hub.calls.dispatcher import Dispatcher
from hub.calls.monitor import CallMonitor
from hub.calls.recorder import Recorder
from hub.calls.registry import OperationRegistry
from hub.calls.relay import CallRelay
from hub.calls.shared_spokes import SharedSpokes
from hub.calls.spokes import Spokes
from hub.config import ADMIN_TOKEN_FILE, JWT_SECRET_FILE, HubSettings
from hub.gateways.credentials import Credentials
from hub.gateways.host_check import HostCheck
from hub.gateways.http import faults
from hub.gateways.http.api import api_routes
from hub.gateways.http.blobs import blob_routes
from hub.gateways.http.extension_files import extension_routes
from hub.gateways.http.health import health_routes
from hub.gateways.http.openapi import openapi_route
from hub.gateways.http.pages import file_routes, page_routes
from hub.gateways.http.resources import RESOURCES
from hub.gateways.http.sign_in import sign_in_routes
from hub.gateways.mcp.endpoint import McpEndpoint
from hub.gateways.services import Services
from hub.gateways.websocket.endpoint import WebSocketEndpoint
from hub.hooks import Address, Contributions, EraseHooks
from hub.hosting.host import ExtensionHost, Work
from hub.hosting.loading import Installed, load_extensions
from hub.jobs.periodic import pruning_interval, repeat
from hub.metrics import Metrics
from hub.operations.all import CORE_NAMESPACES
from hub.operations.welcome import WELCOME, make_welcome
from hub.settings import Settings
from hub.storage import view_rows
from hub.storage.extension_tables import ExtensionTables
from hub.storage.side_tables import SideTables
from hub.workspaces import WorkspaceRegistry
from hub.workspaces.cluster_polling import keep_polling, keep_presence, notice_stalls
from hub_protocol import Namespace
from hub_protocol.errors import ShuttingDown, StorageUnavailable

__all__ = ["Hub"]

logger = logging.getLogger(__name__)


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
            services, host = await self._start_services(backend, installed, tables, stack)
            self._services = services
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
        has_welcome = await self._services.directory.exists(WELCOME)
        page = f"/w/{WELCOME}" if has_welcome else "/"
        return f"{page}?token={quote(self._services.tokens.secrets[0])}" if signs_in else page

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

    async def _start_services(
        self,
        backend: Backend,
        installed: Installed,
        extension_tables: ExtensionTables,
        stack: AsyncExitStack,
    ) -> tuple[Services, ExtensionHost]:
        settings, limits, metrics = self.settings, self.settings.limits, Metrics()
        tables, peers = backend.tables, backend.peers
        issuer = Tokens(*await self._secrets(backend), tables, peers)
        await issuer.load()
        directory = WorkspaceRegistry(
            backend.store,
            metrics,
            idle_timeout=settings.idle_timeout,
            heartbeat_interval=settings.heartbeat_interval,
            peers=None if peers.is_alone else peers,
            rules=installed.rules(),
        )
        stack.push_async_callback(directory.close)
        recorder = Recorder(
            tables,
            metrics,
            (*issuer.secrets, *installed.secrets()),
            peers,
            retention=settings.call_retention,
            max_records=settings.max_recorded_calls,
        )
        await recorder.open()
        stack.push_async_callback(recorder.close)

        registry = OperationRegistry()
        dispatcher = Dispatcher(registry, recorder, issuer, limits, metrics)
        if isinstance(backend, ClusterBackend):
            relay = CallRelay(dispatcher, peers, issuer.secrets, backend.peers.timeout)
            shared = SharedSpokes(registry, metrics, tables, peers, relay)
            backend.peers.on_return.append(shared.offer_all_again)
        all_spokes = shared if isinstance(backend, ClusterBackend) else Spokes(registry, metrics)
        library = Blobs(backend.blobs, tables, directory, limits.max_blob_bytes)
        cluster = Cluster(peers)
        offered: dict[type, Any] = {
            Spokes: all_spokes,
            SideTables: tables,
            HubSettings: settings,
            Peers: peers,
        }
        for service in (
            directory,
            limits,
            issuer,
            dispatcher,
            registry,
            library,
            cluster,
            extension_tables,
            self._address,
            Archive(recorder, peers),
            Aborts(dispatcher, tables, peers),
            CallMonitor(recorder, peers),
            Contributions(),
            EraseHooks(),
        ):
            offered[type(service)] = service
        for namespace in CORE_NAMESPACES:
            registry.add_namespace(namespace, offered)
        await (host := ExtensionHost(installed, offered)).start(stack)

        jobs: list[Work] = [partial(_prune_views, tables, settings.activity_retention), *host.jobs]
        if isinstance(backend, ClusterBackend):
            metrics.redis_up.set_function(lambda: peers.bus.is_up)
            cluster.was_down = await backend.peers.join()
            jobs[:0] = [
                backend.peers.run,
                relay.run,
                shared.run,
                partial(keep_polling, directory, backend.store),
                partial(keep_presence, directory, backend.peers.timeout),
                partial(notice_stalls, directory, settings.lock_lease),
            ]
        for job in jobs:
            await stack.enter_async_context(backend.tasks.running(job()))
        services = Services(
            blobs=library,
            contributions=offered[Contributions],
            credentials=Credentials(issuer, settings.allowed_origins),
            directory=directory,
            dispatcher=dispatcher,
            limits=limits,
            metrics=metrics,
            resources=[*RESOURCES, *host.resources],
            spokes=all_spokes,
            tokens=issuer,
        )
        return services, host

    async def _secrets(self, backend: Backend) -> tuple[str, str]:
        async def secret(given: SecretStr | None, name: str) -> str:
            return given.get_secret_value() if given else await backend.secret(name)

        admin_token = await secret(self.settings.token, ADMIN_TOKEN_FILE)
        if not self.settings.token:
            logger.info("the admin token is in %s%s", backend.place, ADMIN_TOKEN_FILE)
        return admin_token, await secret(self.settings.jwt_secret, JWT_SECRET_FILE)

    def _open_gateways(
        self, services: Services, backend: Backend, host: ExtensionHost
    ) -> Starlette:
        async def check_ready() -> None:
            if self._is_draining:
                raise ShuttingDown("the hub is shutting down")
            if not await backend.store.is_ready():
                place = "database" if isinstance(backend, ClusterBackend) else "data folder"
                raise StorageUnavailable(f"the hub cannot write to its {place}")

        sockets, mcp = (
            WebSocketEndpoint(services),
            McpEndpoint(services, is_alone=backend.peers.is_alone),
        )
        self._is_draining = False
        # They close from the last: calls end first, while their spokes and callers are there.
        for close in (mcp.close, sockets.drain, services.dispatcher.drain):
            self._gateways.push_async_callback(close)
        plain = [
            *health_routes(services, backend.tasks.check, check_ready),
            *sign_in_routes(services),
            *blob_routes(services),
        ]
        routes = [
            *api_routes(services),
            *plain,
            *page_routes(services),
            *file_routes(),
            *extension_routes(host.browser_modules),
            openapi_route(services, plain),
            Route("/mcp", mcp, methods=["GET", "POST", "DELETE"]),
            WebSocketRoute("/ws", sockets),
            # `path`, so that a slug such as "../x" reaches the session and is told what is wrong.
            WebSocketRoute("/ws/{slug:path}", sockets),
        ]
        return Starlette(
            routes=routes, middleware=_guards(self.settings), exception_handlers=faults.HANDLERS
        )


async def _prune_views(tables: SideTables, retention: float) -> None:
    async def prune() -> None:
        await tables.run(view_rows.prune, time.time() - retention)

    await repeat("views.prune", prune, pruning_interval(retention))


def _guards(settings: Settings) -> list[Middleware]:
    guards = [Middleware(HostCheck, [settings.host, *settings.allowed_hosts])]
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
        guards.append(cors)
    return guards
