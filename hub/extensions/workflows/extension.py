"""What the workflows extension declares."""

from collections.abc import AsyncIterator
from contextlib import aclosing

from hub.api import Cluster, Contributions, Extension, SideTables, Workspaces
from hub.api.calls import Calls
from hub.api.tokens import TokenChecker
from hub.extensions.workflows.environment import WorkflowEnvironment
from hub.extensions.workflows.http_client import HttpClient
from hub.extensions.workflows.maintenance import RETRY_SECONDS, RunPruner, RunRecovery
from hub.extensions.workflows.migrations import MIGRATIONS
from hub.extensions.workflows.model_client import ModelClient, ModelEndpoint
from hub.extensions.workflows.redaction import redact_node, redact_runs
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
extension.on_redact(redact_node)
extension.on_redact_edge(redact_runs)
extension.on_erase(redact_runs)
extension.service(RunPruner)


@extension.service
async def open_environment(
    settings: WorkflowSettings,
    calls: Calls,
    workspaces: Workspaces,
    tokens: TokenChecker,
    contributions: Contributions,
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
            calls,
            workspaces,
            tokens,
            catalog,
            models,
            http,
            settings.step_timeout,
            settings.max_steps,
        )


@extension.service
async def start_recovery(tables: SideTables, cluster: Cluster) -> RunRecovery:
    recovery = RunRecovery(tables, cluster)
    await recovery.start()
    return recovery


@extension.service
async def open_runs(
    tables: SideTables,
    cluster: Cluster,
    environment: WorkflowEnvironment,
    recovery: RunRecovery,
    pruner: RunPruner,
    settings: WorkflowSettings,
) -> AsyncIterator[RunManager]:
    runs = RunManager(tables, cluster.server, environment, recovery, pruner, settings)
    async with aclosing(runs):
        yield runs


@extension.job(every=RETRY_SECONDS)
async def fail_unrecorded_runs(recovery: RunRecovery) -> None:
    await recovery.fail_unrecorded()


@extension.job(every=RETRY_SECONDS)
async def prune_runs(pruner: RunPruner) -> float:
    return await pruner.prune()
