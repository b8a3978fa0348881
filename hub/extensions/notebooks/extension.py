"""What the notebooks extension declares."""

from collections.abc import AsyncIterator

from hub.access.tokens import Tokens
from hub.api import (
    Address,
    Blobs,
    Cluster,
    Committed,
    Extension,
    HubSettings,
)
from hub.bus.ports import Peers
from hub.extensions.notebooks import queue
from hub.extensions.notebooks.checkpoints import Checkpoints
from hub.extensions.notebooks.editing import editing
from hub.extensions.notebooks.files import files
from hub.extensions.notebooks.folder import Folder
from hub.extensions.notebooks.guard import Guard
from hub.extensions.notebooks.kernels import Kernels, Terms
from hub.extensions.notebooks.lifecycle import lifecycle
from hub.extensions.notebooks.migrations import MIGRATIONS
from hub.extensions.notebooks.recovery import recovery
from hub.extensions.notebooks.reporting import reporting
from hub.extensions.notebooks.running import running
from hub.extensions.notebooks.settings import NotebookSettings
from hub.extensions.notebooks.side_tables import metadata
from hub_protocol.events import PRESENTATIONAL
from hub_protocol.kernels import CELL_TYPE, NOTEBOOK_TYPE

extension = Extension("notebooks")
extension.include(editing, files, running, lifecycle, recovery, reporting)
extension.settings(NotebookSettings)
extension.side_tables(metadata, migrations=MIGRATIONS)
extension.event_type(queue.QUEUED, queue.EXECUTED, queue.KERNEL_CHANGED)
extension.event_rule(Guard())


@extension.service
async def checkpoints(
    blobs: Blobs, settings: NotebookSettings, hub: HubSettings
) -> AsyncIterator[Checkpoints]:
    service = Checkpoints(Folder(settings.notebooks or hub.data / "notebooks"), blobs)
    try:
        yield service
    finally:
        await service.close()


@extension.service
async def kernels(
    checkpoints: Checkpoints,
    tokens: Tokens,
    peers: Peers,
    address: Address,
    settings: NotebookSettings,
) -> AsyncIterator[Kernels]:
    terms = Terms(
        lambda: settings.kernel_url or address.url,
        settings.max_kernels,
        settings.kernel_idle_timeout,
        settings.kernel_lease,
        settings.kernel_variables,
    )
    service = Kernels(checkpoints, tokens, peers, terms)
    try:
        yield service
    finally:
        await service.close()


@extension.on_commit(node_type=[NOTEBOOK_TYPE, CELL_TYPE])
async def save_soon(committed: Committed, checkpoints: Checkpoints) -> None:
    if all(event.type in PRESENTATIONAL for event in committed.events):
        return
    for change in committed.changes:
        for node in (
            filter(None, (change.before, change.after)) if change.source != "notebooks" else ()
        ):
            if (notebook := node.parent if node.node_type == CELL_TYPE else node.id) is not None:
                checkpoints.touch(committed.workspace, notebook)


@extension.job()
async def recover_kernels(kernels: Kernels, cluster: Cluster) -> None:
    await kernels.keep_house(was_down=cluster.was_down)


@extension.job()
async def save(checkpoints: Checkpoints) -> None:
    await checkpoints.keep_saving()


@extension.job()
async def watch_files(checkpoints: Checkpoints) -> None:
    await checkpoints.keep_watching()
