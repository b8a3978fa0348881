"""The hub as an ASGI app. This is the only place that wires its parts together."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from importlib.metadata import entry_points
from typing import Any, Self
from urllib.parse import quote

from pydantic import SecretStr
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.routing import Route, WebSocketRoute
from starlette.types import Receive, Scope, Send

from hub.access.tokens import Tokens
from hub.backends import Backend, Cluster, opened
from hub.blobs import Blobs
from hub.bus.ports import TICK_SECONDS
from hub.calls.aborts import Aborts
from hub.calls.archive import Archive
from hub.calls.dispatcher import Dispatcher
from hub.calls.observatory import Observatory
from hub.calls.recorder import Recorder
from hub.calls.registry import Registry
from hub.calls.relay import Relay
from hub.calls.shared_spokes import SharedSpokes
from hub.calls.spokes import Spokes
from hub.extensions.agents.activity import activity
from hub.extensions.agents.lifecycle import lifecycle
from hub.extensions.agents.rule import ChartRule
from hub.extensions.agents.watch import Thresholds, Watch
from hub.extensions.blobs import blobs
from hub.extensions.calls import calls
from hub.extensions.canvas.commands import commands
from hub.extensions.canvas.reading import reading
from hub.extensions.canvas.signals import signals
from hub.extensions.canvas.texts import texts
from hub.extensions.canvas.transfer import transfer
from hub.extensions.documents.evidence import evidence
from hub.extensions.documents.ingesting import ingesting
from hub.extensions.documents.placing import placing
from hub.extensions.documents.queue import Ingests
from hub.extensions.documents.reading import reading as document_reading
from hub.extensions.documents.search import searching
from hub.extensions.documents.shelf import Shelf
from hub.extensions.history.events import events
from hub.extensions.history.going_back import going_back
from hub.extensions.history.states import states
from hub.extensions.notebooks.checkpoints import Checkpoints
from hub.extensions.notebooks.editing import editing as notebook_editing
from hub.extensions.notebooks.files import files as notebook_files
from hub.extensions.notebooks.folder import Folder
from hub.extensions.notebooks.guard import Guard
from hub.extensions.notebooks.kernels import Kernels, Terms
from hub.extensions.notebooks.lifecycle import lifecycle as kernel_lifecycle
from hub.extensions.notebooks.recovery import recovery
from hub.extensions.notebooks.reporting import reporting
from hub.extensions.notebooks.running import running as notebook_running
from hub.extensions.operations import operations
from hub.extensions.provenance import provenance
from hub.extensions.simulation import workers as simulation
from hub.extensions.simulation.catalogue import Catalogue
from hub.extensions.simulation.models import models
from hub.extensions.simulation.running import running as model_running
from hub.extensions.simulation.staleness import Staleness
from hub.extensions.spokes import spokes
from hub.extensions.tables.importing import importing as table_importing
from hub.extensions.tables.rule import TableRule
from hub.extensions.tables.workers import TableWorkers
from hub.extensions.tokens import tokens
from hub.extensions.views import views
from hub.extensions.welcome import WELCOME, make_welcome
from hub.extensions.workflows.checks import Surroundings
from hub.extensions.workflows.editing import editing
from hub.extensions.workflows.models import Endpoint, Models
from hub.extensions.workflows.running import running
from hub.extensions.workflows.runs import Bounds, Runs
from hub.extensions.workflows.web import Web
from hub.extensions.workspaces import workspaces
from hub.gateways.credentials import Credentials
from hub.gateways.host_check import HostCheck
from hub.gateways.http import faults
from hub.gateways.http.api import api_routes
from hub.gateways.http.blobs import blob_routes
from hub.gateways.http.health import health_routes
from hub.gateways.http.openapi import openapi_route
from hub.gateways.http.pages import file_routes, page_routes
from hub.gateways.http.sign_in import sign_in_routes
from hub.gateways.mcp.endpoint import McpEndpoint
from hub.gateways.services import Services
from hub.gateways.websocket.endpoint import WebSocketEndpoint
from hub.metrics import Metrics
from hub.pdf.workers import Caps, Workers
from hub.settings import ADMIN_TOKEN_FILE, JWT_SECRET_FILE, Settings
from hub.storage.retention import keep_pruning
from hub.storage.side_tables import SideTables
from hub.workspaces import Directory
from hub.workspaces.rounds import keep_polling, keep_presence, notice_stalls
from hub_protocol import Namespace
from hub_protocol.errors import ShuttingDown, StorageUnavailable

__all__ = ["Hub"]

logger = logging.getLogger(__name__)

BUILT_IN = (
    *(blobs, calls, operations, spokes, tokens, workspaces),
    *(commands, reading, signals, texts, transfer, views),
    *(events, going_back, states),
    *(activity, lifecycle),
    *(ingesting, document_reading, searching, placing, evidence),
    *(editing, running),
    *(notebook_editing, notebook_files, notebook_running, kernel_lifecycle, recovery, reporting),
    *(models, model_running, provenance),
    table_importing,
)
ENTRY_POINTS = "canvas_hub.extensions"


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
        self._doors = AsyncExitStack()
        self._is_draining = False
        self._app: Starlette | None = None
        self._kernel_terms = Terms(
            self.settings.kernel_url,
            self.settings.max_kernels,
            self.settings.kernel_idle_timeout,
            self.settings.kernel_lease,
            self.settings.kernel_variables,
        )
        self.is_first_start = False

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as stack:
            backend = await stack.enter_async_context(opened(self.settings))
            self.is_first_start = backend.is_first_start
            self._services = services = await self._start_services(backend, stack)
            self._app = self._open_doors(services, backend)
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
        await self._doors.aclose()

    def listens_at(self, url: str) -> None:
        """Say where the kernels that it starts can reach it, unless its settings do."""
        self._kernel_terms.url = self.settings.kernel_url or url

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

    async def _start_services(self, backend: Backend, stack: AsyncExitStack) -> Services:
        settings, limits, metrics = self.settings, self.settings.limits, Metrics()
        tables, peers = backend.tables, backend.peers
        issuer = Tokens(*await self._secrets(backend), tables, peers)
        await issuer.load()
        directory = Directory(
            backend.store,
            metrics,
            idle_timeout=settings.idle_timeout,
            heartbeat_interval=settings.heartbeat_interval,
            peers=None if peers.is_alone else peers,
        )
        stack.push_async_callback(directory.close)
        recorder = Recorder(
            tables,
            metrics,
            (*issuer.secrets, *filter(None, [_model_key(settings)])),
            peers,
            retention=settings.call_retention,
            max_records=settings.max_recorded_calls,
        )
        await recorder.open()
        stack.push_async_callback(recorder.close)

        watch = Watch(directory, tables, _thresholds(settings))
        directory.rules.append(ChartRule(watch.note_arrival))
        registry = Registry()
        dispatcher = Dispatcher(registry, recorder, issuer, limits, metrics)
        if isinstance(backend, Cluster):
            relay = Relay(dispatcher, peers, issuer.secrets, backend.peers.timeout)
            shared = SharedSpokes(registry, metrics, tables, peers, relay)
            backend.peers.on_return.append(shared.offer_all_again)
        all_spokes = shared if isinstance(backend, Cluster) else Spokes(registry, metrics)
        library = Blobs(backend.blobs, tables, directory, limits.max_blob_bytes)
        caps = Caps(settings.pdf_workers, settings.pdf_timeout, settings.pdf_memory_bytes)
        stack.push_async_callback((workers := Workers(caps)).close)
        shelf = Shelf(library, workers)
        ingests = Ingests(shelf, peers, settings.lock_lease, settings.max_document_pages)
        directory.rules.append(ingests)
        bounds = Bounds(settings.max_live_runs, settings.max_recorded_runs, settings.run_retention)
        runs = Runs(directory, tables, dispatcher, peers, _surroundings(settings, registry), bounds)
        stack.push_async_callback(runs.close)
        await runs.open()
        checkpoints = Checkpoints(
            Folder(settings.notebooks or settings.data / "notebooks"), library
        )
        directory.rules.append(Guard(checkpoints.touch))
        stack.push_async_callback(checkpoints.close)
        kernels = Kernels(checkpoints, issuer, peers, self._kernel_terms)
        stack.push_async_callback(kernels.close)
        catalogue = Catalogue(library, simulation.Workers(_simulation_caps(settings)))
        directory.rules += TableRule(), Staleness()
        offered: dict[type, Any] = {Spokes: all_spokes, SideTables: tables}
        for service in (
            *(directory, limits, issuer, dispatcher, registry, watch, Archive(recorder, peers)),
            *(library, shelf, ingests, runs, checkpoints, kernels, catalogue, TableWorkers()),
            *(Aborts(dispatcher, tables, peers), Observatory(recorder, peers)),
        ):
            offered[type(service)] = service
        for namespace in BUILT_IN:
            registry.add_built_in(namespace, offered)
        for namespace in (*await asyncio.to_thread(_installed), *self._extensions):
            registry.add_namespace(namespace, offered)

        if isinstance(backend, Cluster):
            metrics.redis_up.set_function(lambda: peers.bus.is_up)
            was_down = await backend.peers.join()
            chores = [
                *(backend.peers.run(), relay.run(), shared.run()),
                keep_polling(directory, backend.store),
                keep_presence(directory, backend.peers.timeout),
                notice_stalls(directory, settings.lock_lease),
                watch.run(was_down=was_down, longest_sleep=TICK_SECONDS),
                kernels.keep_house(was_down=was_down),
            ]
        else:
            chores = [watch.run(was_down=True), kernels.keep_house(was_down=True)]
        chores += checkpoints.keep_saving(), checkpoints.keep_watching()
        pruning = keep_pruning(tables, settings.activity_retention, settings.max_activity_entries)
        for chore in (*chores, pruning, ingests.run(), runs.keep_house()):
            await stack.enter_async_context(backend.chores.running(chore))
        return Services(
            blobs=library,
            credentials=Credentials(issuer, settings.allowed_origins),
            directory=directory,
            dispatcher=dispatcher,
            limits=limits,
            metrics=metrics,
            spokes=all_spokes,
            tokens=issuer,
        )

    async def _secrets(self, backend: Backend) -> tuple[str, str]:
        async def secret(given: SecretStr | None, name: str) -> str:
            return given.get_secret_value() if given else await backend.secret(name)

        admin_token = await secret(self.settings.token, ADMIN_TOKEN_FILE)
        if not self.settings.token:
            logger.info("the admin token is in %s%s", backend.place, ADMIN_TOKEN_FILE)
        return admin_token, await secret(self.settings.jwt_secret, JWT_SECRET_FILE)

    def _open_doors(self, services: Services, backend: Backend) -> Starlette:
        async def check_ready() -> None:
            if self._is_draining:
                raise ShuttingDown("the hub is shutting down")
            if not await backend.store.is_ready():
                place = "database" if isinstance(backend, Cluster) else "data folder"
                raise StorageUnavailable(f"the hub cannot write to its {place}")

        sockets, mcp = (
            WebSocketEndpoint(services),
            McpEndpoint(services, is_alone=backend.peers.is_alone),
        )
        self._is_draining = False
        # They close from the last: calls end first, while their spokes and callers are there.
        for close in (mcp.close, sockets.drain, services.dispatcher.drain):
            self._doors.push_async_callback(close)
        plain = [
            *health_routes(services, backend.chores.check, check_ready),
            *sign_in_routes(services),
            *blob_routes(services),
        ]
        routes = [
            *api_routes(services),
            *plain,
            *page_routes(services),
            *file_routes(),
            openapi_route(services, plain),
            Route("/mcp", mcp, methods=["GET", "POST", "DELETE"]),
            WebSocketRoute("/ws", sockets),
            # `path`, so that a slug such as "../x" reaches the session and is told what is wrong.
            WebSocketRoute("/ws/{slug:path}", sockets),
        ]
        return Starlette(
            routes=routes, middleware=_guards(self.settings), exception_handlers=faults.HANDLERS
        )


def _thresholds(settings: Settings) -> Thresholds:
    return Thresholds(
        offline_after=settings.agent_offline_after,
        provision_timeout=settings.agent_provision_timeout,
        degraded_at=settings.agent_degraded_at,
        recovered_below=settings.agent_recovered_below,
        retention=settings.activity_retention,
    )


def _simulation_caps(settings: Settings) -> simulation.Caps:
    return simulation.Caps(
        at_once=settings.max_simulations,
        seconds=settings.simulation_timeout,
        memory=settings.simulation_memory_bytes,
        max_unpacked=settings.max_fmu_bytes,
        variables=settings.simulation_variables,
    )


def _model_key(settings: Settings) -> str:
    return settings.model_key.get_secret_value() if settings.model_key else ""


def _surroundings(settings: Settings, registry: Registry) -> Surroundings:
    endpoint = None
    if settings.model_url and settings.model:
        key = _model_key(settings)
        endpoint = Endpoint(settings.model_url, settings.model, key, settings.other_models)
    models, web = Models(endpoint, settings.max_model_calls), Web(settings.invoke_hosts)
    return Surroundings(registry, models, web, settings.step_timeout, settings.max_steps)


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


def _installed() -> list[Namespace]:
    found = []
    for entry in entry_points(group=ENTRY_POINTS):
        if not isinstance(namespace := entry.load(), Namespace):
            raise TypeError(f"the extension {entry.value} is no hub_protocol.Namespace")
        found.append(namespace)
    return found
