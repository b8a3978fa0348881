"""Where a hub keeps its data, and how it reaches its other servers: a folder, or a cluster."""

import asyncio
import importlib.util
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from hub.bus.ports import Bus, Peers
from hub.config import HubSettings
from hub.errors import StorageError
from hub.jobs.tasks import BackgroundTasks
from hub.storage import DataFolder, Store
from hub.storage.blob_store import BlobStore, FolderBlobs
from hub.storage.extension_tables import ExtensionTables
from hub.storage.ports import LogStore, SharedStore
from hub.storage.side_tables import SideTables, SqliteTables

if TYPE_CHECKING:
    from hub.bus.cluster_peers import ClusterPeers
    from hub.storage.postgres.database import DatabaseConfig

logger = logging.getLogger(__name__)

# A server is removed after this many leases of silence.
_LEASES_PER_TIMEOUT = 2


@dataclass(frozen=True)
class Backend:
    """`secret` gives the secret with a name, and makes it on first use, in `secrets_location`."""

    store: LogStore
    tables: SideTables
    blobs: BlobStore
    peers: Peers
    secret: Callable[[str], Awaitable[str]]
    is_first_start: bool
    secrets_location: str
    tasks: BackgroundTasks = field(default_factory=BackgroundTasks)


@dataclass(frozen=True)
class ClusterBackend(Backend):
    store: SharedStore
    peers: "ClusterPeers"


@asynccontextmanager
async def opened(
    settings: HubSettings, extensions: ExtensionTables | None = None
) -> AsyncIterator[Backend]:
    async with AsyncExitStack() as stack:
        open_backend = _open_cluster if settings.database else _open_folder
        yield await open_backend(settings, extensions or ExtensionTables(), stack)


def database_config(settings: HubSettings) -> "DatabaseConfig":
    """Call it before importing anything else that needs the extra."""
    if not all(map(importlib.util.find_spec, ("asyncpg", "obstore", "redis"))):
        raise StorageError(
            'A database needs the extra "cluster". Run pip install "canvas-hub[cluster]".'
        )
    from hub.storage.postgres.database import DatabaseConfig

    assert settings.database is not None
    url = settings.database.get_secret_value()
    return DatabaseConfig(url, settings.lock_lease, settings.database_writers)


def shared_blobs(settings: HubSettings) -> BlobStore:
    """A cluster's. It blocks."""
    if (settings.blobs or "").startswith("s3://"):
        from hub.storage.blob_bucket import BucketBlobs

        return BucketBlobs(settings.blobs or "")
    folder = Path(settings.blobs or DataFolder(settings.data).blobs).expanduser().absolute()
    logger.info(
        "Blobs are stored in %s, which every server must share. Use --blobs to store them "
        "elsewhere.",
        folder,
    )
    return FolderBlobs(folder)


async def _open_folder(
    settings: HubSettings, extensions: ExtensionTables, stack: AsyncExitStack
) -> Backend:
    folder = DataFolder(settings.data)
    is_first_start = await asyncio.to_thread(folder.claim)
    stack.callback(folder.release)
    stack.push_async_callback((store := Store(folder, settings.min_free_bytes)).close)
    stack.push_async_callback((tables := SqliteTables(folder)).close)
    await tables.migrate()
    await tables.run(extensions.migrate)

    async def secret(name: str) -> str:
        return await asyncio.to_thread(folder.secret, name)

    await (blobs := FolderBlobs(folder.blobs)).clear_scratch(is_shared=False)
    blobs.keep_free(settings.min_free_bytes)
    return Backend(store, tables, blobs, Peers(), secret, is_first_start, f"{folder.path}/")


async def _open_cluster(
    settings: HubSettings, extensions: ExtensionTables, stack: AsyncExitStack
) -> Backend:
    config = database_config(settings)
    from hub.bus.cluster_peers import ClusterPeers
    from hub.storage.postgres import schema
    from hub.storage.postgres.servers import ServerRegistry
    from hub.storage.postgres.store import PostgresStore

    database, tables = await stack.enter_async_context(schema.connected(config))
    name, is_first_start = await schema.set_up(tables, schema.migrate)
    await schema.set_up(tables, extensions.migrate)
    stack.push_async_callback((store := PostgresStore(database)).close)
    bus = await _open_bus(settings, name, tasks := BackgroundTasks(), stack)
    peers = ClusterPeers(ServerRegistry(database), bus, _LEASES_PER_TIMEOUT * config.lease)
    stack.push_async_callback(peers.leave)

    async def secret(name: str) -> str:
        return await schema.set_up(tables, lambda connection: schema.secret(connection, name))

    stack.push_async_callback((blobs := await asyncio.to_thread(shared_blobs, settings)).close)
    await blobs.clear_scratch(is_shared=True)
    blobs.keep_free(settings.min_free_bytes)
    secrets_location = "the database, as the secret "
    return ClusterBackend(
        store, tables, blobs, peers, secret, is_first_start, secrets_location, tasks
    )


async def _open_bus(
    settings: HubSettings, hub: str, tasks: BackgroundTasks, stack: AsyncExitStack
) -> Bus:
    from hub.bus.redis_bus import RedisBus

    if settings.redis is None:
        logger.warning(
            "Without --redis, presence, signals and spokes reach only the clients of the same "
            "server."
        )
        return Bus()
    bus = RedisBus(settings.redis.get_secret_value(), hub)
    await stack.enter_async_context(tasks.running(bus.run()))
    stack.push_async_callback(bus.flush)
    return bus
