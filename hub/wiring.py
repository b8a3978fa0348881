"""Builds and starts the services of a hub. This is the only module that wires them together."""

import asyncio
import logging
import time
from contextlib import AsyncExitStack
from functools import partial
from typing import Any

from pydantic import SecretStr

from hub.access.guests import Guests
from hub.access.tokens import Tokens
from hub.backends import Backend, ClusterBackend
from hub.blobs import Blobs
from hub.bus.cluster import Cluster
from hub.bus.ports import Peers
from hub.calls.aborts import Aborts
from hub.calls.dispatcher import Dispatcher
from hub.calls.history import CallHistory
from hub.calls.monitor import CallMonitor
from hub.calls.recorder import Recorder
from hub.calls.registry import OperationRegistry
from hub.calls.relay import CallRelay
from hub.calls.shared_spokes import SharedSpokes
from hub.calls.spokes import Spokes
from hub.calls.withholding import CallPayloads
from hub.config import ADMIN_TOKEN_FILE, JWT_SECRET_FILE, HubSettings
from hub.gateways.credentials import Credentials
from hub.gateways.http.cookies import Cookies
from hub.gateways.http.resources import RESOURCES
from hub.gateways.services import Services
from hub.hooks import Address, Contributions, EraseHooks, RedactHooks
from hub.hosting.event_feed import EventFeed
from hub.hosting.host import ExtensionHost, Work
from hub.hosting.loading import Installed
from hub.hosting.people import People
from hub.hosting.stored_logs import StoredLogs
from hub.hosting.web import Web
from hub.jobs.periodic import pruning_interval, repeat
from hub.limits.accounts import Accounts
from hub.limits.capacity import Capacity
from hub.metrics import Metrics
from hub.operations.all import CORE_NAMESPACES, SHARED_NAMESPACES
from hub.operations.audit import Audit
from hub.operations.canvas.zip_parts import ZIP_PARTS
from hub.operations.members import MemberList
from hub.operations.ownership import Ownership
from hub.operations.share_links import ShareLinks
from hub.operations.views import ViewSlots
from hub.operations.yjs import YjsZipPart
from hub.storage import DataFolder, audit_rows, view_rows
from hub.storage.extension_tables import ExtensionTables
from hub.storage.free_space import FreeSpace
from hub.storage.revocation_reserve import RevocationReserve
from hub.storage.side_tables import SideTables
from hub.workspaces import WorkspaceRegistry
from hub.workspaces.cluster_polling import keep_polling, keep_presence, notice_stalls

logger = logging.getLogger(__name__)


async def start_services(
    settings: HubSettings,
    backend: Backend,
    installed: Installed,
    extension_tables: ExtensionTables,
    address: Address,
    stack: AsyncExitStack,
) -> tuple[Services, ExtensionHost]:
    """They stop when `stack` closes."""
    limits, metrics = settings.limits, Metrics()
    tables, peers = backend.tables, backend.peers
    reserve = None if settings.database else RevocationReserve(DataFolder(settings.data).path)
    token_service = Tokens(*await _secrets(settings, backend), tables, peers, reserve)
    await token_service.load()
    accounts = Accounts(await asyncio.to_thread(Capacity.of, settings))
    for name, pool in accounts.pools.items():
        metrics.held.labels(name).set_function(partial(getattr, pool, "used"))
    workspaces = WorkspaceRegistry(
        backend.store,
        metrics,
        idle_timeout=settings.idle_timeout,
        heartbeat_interval=settings.heartbeat_interval,
        peers=None if peers.is_alone else peers,
        rules=installed.rules(),
        accounts=accounts,
    )
    stack.push_async_callback(workspaces.close)
    stack.push_async_callback(token_service.close)
    await (share_links := ShareLinks(token_service, tables, workspaces)).catch_up()
    ownership = Ownership(token_service, tables, workspaces, settings.max_owned_workspaces)
    await ownership.catch_up()
    recorder = Recorder(
        tables,
        metrics,
        (*token_service.secrets, *installed.secrets()),
        peers,
        retention=settings.call_retention,
        max_records=settings.max_recorded_calls,
        space=FreeSpace(settings.data, 0 if settings.database else settings.min_free_bytes),
    )
    await recorder.open()
    stack.push_async_callback(recorder.close)

    registry = OperationRegistry()
    dispatcher = Dispatcher(registry, recorder, token_service, limits, metrics, accounts)
    if isinstance(backend, ClusterBackend):
        relay = CallRelay(dispatcher, peers, token_service.secrets, backend.peers.timeout)
        shared = SharedSpokes(registry, metrics, tables, peers, relay)
        backend.peers.on_return.append(shared.offer_all_again)
    all_spokes = shared if isinstance(backend, ClusterBackend) else Spokes(registry, metrics)
    blob_service = Blobs(
        backend.blobs, tables, workspaces, limits.max_blob_bytes, settings.max_workspace_blob_bytes
    )
    cluster, contributions, guests = Cluster(peers), Contributions(), Guests(token_service)
    contributions.add(ZIP_PARTS, YjsZipPart(workspaces))
    credentials = Credentials(token_service, settings.allowed_origins)
    cookies = Cookies(token_service, credentials, guests)
    injectable: dict[type, Any] = {
        Spokes: all_spokes,
        SideTables: tables,
        HubSettings: settings,
        Peers: peers,
    }
    for service in (
        workspaces,
        limits,
        accounts,
        token_service,
        share_links,
        dispatcher,
        registry,
        blob_service,
        cluster,
        extension_tables,
        address,
        CallHistory(recorder, peers),
        Aborts(dispatcher, tables, peers),
        CallMonitor(recorder, peers),
        CallPayloads(dispatcher, recorder, peers),
        contributions,
        ownership,
        guests,
        Audit(tables),
        MemberList(token_service, tables, workspaces, contributions),
        People(token_service, tables, contributions),
        Web(settings, credentials, cookies),
        EventFeed(stored_logs := StoredLogs(workspaces, is_alone=peers.is_alone), workspaces),
        ViewSlots(),
        EraseHooks(),
        RedactHooks(),
    ):
        injectable[type(service)] = service
    for namespace in CORE_NAMESPACES:
        registry.add_namespace(namespace, injectable)
    for namespace in SHARED_NAMESPACES:
        registry.add_namespace(namespace, injectable, is_shared=True)
    await (host := ExtensionHost(installed, injectable)).start(stack)

    jobs: list[Work] = [partial(_prune_views, tables, settings.activity_retention), *host.jobs]
    jobs.append(partial(repeat, "revocations.save", token_service.revocations.save_again, 1))
    jobs.append(partial(repeat, "audit.prune", partial(tables.run, audit_rows.prune), 3600))
    jobs.append(stored_logs.run)
    if isinstance(backend, ClusterBackend):
        metrics.redis_up.set_function(lambda: peers.bus.is_up)
        cluster.was_down = await backend.peers.join()
        jobs[:0] = [
            backend.peers.run,
            relay.run,
            shared.run,
            partial(keep_polling, workspaces, backend.store),
            partial(keep_presence, workspaces, backend.peers.timeout),
            partial(notice_stalls, workspaces, settings.lock_lease),
        ]
    for job in jobs:
        await stack.enter_async_context(backend.tasks.running(job()))
    services = Services(
        blobs=blob_service,
        contributions=contributions,
        cookies=cookies,
        credentials=credentials,
        workspaces=workspaces,
        dispatcher=dispatcher,
        limits=limits,
        metrics=metrics,
        peers=peers,
        resources=[*RESOURCES, *host.resources],
        spokes=all_spokes,
        tokens=token_service,
    )
    return services, host


async def _secrets(settings: HubSettings, backend: Backend) -> tuple[str, str]:
    async def secret(given: SecretStr | None, name: str) -> str:
        return given.get_secret_value() if given else await backend.secret(name)

    admin_token = await secret(settings.token, ADMIN_TOKEN_FILE)
    if not settings.token:
        logger.info("the admin token is in %s%s", backend.secrets_location, ADMIN_TOKEN_FILE)
    return admin_token, await secret(settings.jwt_secret, JWT_SECRET_FILE)


async def _prune_views(tables: SideTables, retention: float) -> None:
    async def prune() -> None:
        while await tables.run(view_rows.prune, time.time() - retention):
            pass

    await repeat("views.prune", prune, pruning_interval(retention))
