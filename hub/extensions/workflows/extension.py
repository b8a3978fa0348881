"""What the workflows extension declares."""

from collections.abc import AsyncIterator
from contextlib import aclosing

from hub.api import Cluster, Contributions, Extension, SideTables, Workspaces
from hub.api.calls import Calls
from hub.extensions.workflows.environment import WorkflowEnvironment
from hub.extensions.workflows.http_client import HttpClient
from hub.extensions.workflows.maintenance import RETRY_SECONDS, RunRecovery, prune_runs
from hub.extensions.workflows.migrations import MIGRATIONS
from hub.extensions.workflows.model_client import ModelClient, ModelEndpoint
from hub.extensions.workflows.run_manager import RunManager
from hub.extensions.workflows.run_operations import run_operations
from hub.extensions.workflows.settings import WorkflowSettings
from hub.extensions.workflows.side_tables import metadata
from hub.extensions.workflows.steps.catalog import StepCatalog
from hub.extensions.workflows.workflow_operations import workflow_operations

extension = Extension("workflows")
extension.include(workflow_operations, run_operations)
extension.settings(WorkflowSettings)
extension.side_tables(metadata, migrations=MIGRATIONS)
extension.job(every=RETRY_SECONDS)(prune_runs)


@extension.service
async def open_environment(
    settings: WorkflowSettings, calls: Calls, contributions: Contributions
) -> AsyncIterator[WorkflowEnvironment]:
    endpoint = None
    if settings.model_url and settings.model:
        key = settings.model_key.get_secret_value() if settings.model_key else ""
        endpoint = ModelEndpoint(settings.model_url, settings.model, key, settings.other_models)
    async with (
        aclosing(ModelClient(endpoint, settings.max_model_calls)) as models,
        aclosing(HttpClient(settings.invoke_hosts)) as http,
    ):
        catalog = StepCatalog(contributions)
        yield WorkflowEnvironment(
            calls, catalog, models, http, settings.step_timeout, settings.max_steps
        )


@extension.service
async def start_recovery(tables: SideTables, cluster: Cluster) -> RunRecovery:
    recovery = RunRecovery(tables, cluster)
    await recovery.start()
    return recovery


@extension.service
async def open_runs(
    workspaces: Workspaces,
    tables: SideTables,
    cluster: Cluster,
    environment: WorkflowEnvironment,
    recovery: RunRecovery,
    settings: WorkflowSettings,
) -> AsyncIterator[RunManager]:
    runs = RunManager(
        workspaces, tables, cluster.server, environment, recovery, settings.max_live_runs
    )
    async with aclosing(runs):
        yield runs


@extension.job(every=RETRY_SECONDS)
async def fail_unrecorded_runs(recovery: RunRecovery) -> None:
    await recovery.fail_unrecorded()
