"""What the workflows extension declares."""

from collections.abc import AsyncIterator

from hub.api import Extension, SideTables
from hub.bus.ports import Peers
from hub.calls.dispatcher import Dispatcher
from hub.calls.registry import OperationRegistry
from hub.extensions.workflows.checks import Surroundings
from hub.extensions.workflows.editing import editing
from hub.extensions.workflows.migrations import MIGRATIONS
from hub.extensions.workflows.models import Endpoint, Models
from hub.extensions.workflows.running import running
from hub.extensions.workflows.runs import Bounds, Runs
from hub.extensions.workflows.settings import WorkflowSettings
from hub.extensions.workflows.side_tables import metadata
from hub.extensions.workflows.web import Web
from hub.workspaces import WorkspaceRegistry

extension = Extension("workflows")
extension.include(editing, running)
extension.settings(WorkflowSettings)
extension.side_tables(metadata, migrations=MIGRATIONS)


@extension.service
def surroundings(settings: WorkflowSettings, registry: OperationRegistry) -> Surroundings:
    endpoint = None
    if settings.model_url and settings.model:
        key = settings.model_key.get_secret_value() if settings.model_key else ""
        endpoint = Endpoint(settings.model_url, settings.model, key, settings.other_models)
    models, web = Models(endpoint, settings.max_model_calls), Web(settings.invoke_hosts)
    return Surroundings(registry, models, web, settings.step_timeout, settings.max_steps)


@extension.service
async def runs(
    directory: WorkspaceRegistry,
    tables: SideTables,
    dispatcher: Dispatcher,
    peers: Peers,
    hub: Surroundings,
    settings: WorkflowSettings,
) -> AsyncIterator[Runs]:
    bounds = Bounds(settings.max_live_runs, settings.max_recorded_runs, settings.run_retention)
    service = Runs(directory, tables, dispatcher, peers, hub, bounds)
    try:
        await service.open()
        yield service
    finally:
        await service.close()


@extension.job()
async def maintain(runs: Runs) -> None:
    await runs.keep_house()
