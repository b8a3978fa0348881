"""Notebooks: cells on the canvas that run in Jupyter kernels, and are saved as .ipynb files."""

from collections.abc import AsyncIterator
from contextlib import aclosing

from hub.api import (
    Address,
    Blobs,
    Cluster,
    Committed,
    Extension,
    SideTables,
    Workspaces,
)
from hub.api.tokens import TokenSigner
from hub.extensions.notebooks import (
    editing,
    files,
    kernel_requests,
    lifecycle,
    queue,
    recovery,
    reporting,
    running,
    scripts,
)
from hub.extensions.notebooks.autosave import Autosaver, FileWatcher, notebooks_changed_by
from hub.extensions.notebooks.contents import Converter
from hub.extensions.notebooks.erasing import abort_redacted_cell, erase_files, redact_files
from hub.extensions.notebooks.file_sync import FileSync
from hub.extensions.notebooks.folder import NotebookFolder
from hub.extensions.notebooks.kernels import Kernels
from hub.extensions.notebooks.lost_kernels import LostKernels
from hub.extensions.notebooks.migrations import MIGRATIONS
from hub.extensions.notebooks.revoking import end_revoked_work
from hub.extensions.notebooks.rule import ProtectedFieldsRule
from hub.extensions.notebooks.save_schedule import SaveSchedule
from hub.extensions.notebooks.settings import NotebookSettings
from hub.extensions.notebooks.side_tables import metadata
from hub_protocol.kernels import CELL_TYPE, NOTEBOOK_TYPE

extension = Extension("notebooks")
extension.include(
    editing.operations,
    files.operations,
    running.operations,
    lifecycle.operations,
    kernel_requests.operations,
    scripts.operations,
    recovery.operations,
    reporting.operations,
)
extension.settings(NotebookSettings)
extension.side_tables(metadata, migrations=MIGRATIONS)
extension.event_type(queue.QUEUED, queue.EXECUTED, queue.KERNEL_CHANGED, files.RENAMED)
extension.event_rule(ProtectedFieldsRule())


extension.on_erase(erase_files)
extension.on_redact(abort_redacted_cell)
extension.on_redact(redact_files)
extension.on_redact_copy(queue.without_past)


@extension.service
async def converter(blobs: Blobs) -> AsyncIterator[Converter]:
    async with aclosing(Converter(blobs)) as service:
        yield service


extension.service(NotebookFolder)
extension.service(SaveSchedule)
extension.service(FileSync)
extension.service(FileWatcher)


@extension.service
async def autosaver(
    schedule: SaveSchedule, file_sync: FileSync, workspaces: Workspaces
) -> AsyncIterator[Autosaver]:
    async with aclosing(Autosaver(schedule, file_sync, workspaces)) as service:
        yield service


# Services close in reverse, so the kernels have made their last reports before the last saves.
@extension.service
async def kernels(
    settings: NotebookSettings,
    workspaces: Workspaces,
    tables: SideTables,
    cluster: Cluster,
    address: Address,
    signer: TokenSigner,
    folder: NotebookFolder,
) -> AsyncIterator[Kernels]:
    service = Kernels(settings, workspaces, tables, cluster, address, signer, folder)
    async with aclosing(service):
        yield service


extension.service(LostKernels)
extension.queue(LostKernels)
extension.job()(end_revoked_work)


@extension.on_commit(node_type=[NOTEBOOK_TYPE, CELL_TYPE])
async def schedule_saves(committed: Committed, schedule: SaveSchedule) -> None:
    for notebook in notebooks_changed_by(committed):
        schedule.add(committed.workspace, notebook, committed.identity.id)


@extension.job()
async def autosave(autosaver: Autosaver) -> None:
    await autosaver.run()


@extension.job()
async def watch_files(watcher: FileWatcher) -> None:
    await watcher.run()
