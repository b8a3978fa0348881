"""What the agents extension declares."""

import time

from hub.api import Cluster, Committed, Extension, HubSettings, SideTables
from hub.api.jobs import pruning_interval
from hub.bus.ports import TICK_SECONDS
from hub.extensions.agents import rows
from hub.extensions.agents.activity import activity
from hub.extensions.agents.chart import EVENT_TYPES, NODE_TYPE, is_charted
from hub.extensions.agents.lifecycle import lifecycle
from hub.extensions.agents.migrations import MIGRATIONS
from hub.extensions.agents.rule import ChartRule
from hub.extensions.agents.settings import AgentSettings
from hub.extensions.agents.side_tables import metadata
from hub.extensions.agents.watch import Thresholds, Watch
from hub.workspaces import WorkspaceRegistry

extension = Extension("agents")
extension.include(activity, lifecycle)
extension.settings(AgentSettings)
extension.side_tables(metadata, migrations=MIGRATIONS)
extension.event_type(*EVENT_TYPES)
extension.event_rule(ChartRule())


@extension.service
def watch(
    directory: WorkspaceRegistry, tables: SideTables, settings: AgentSettings, hub: HubSettings
) -> Watch:
    return Watch(
        directory,
        tables,
        Thresholds(
            settings.agent_offline_after,
            settings.agent_provision_timeout,
            settings.agent_degraded_at,
            settings.agent_recovered_below,
            hub.activity_retention,
        ),
    )


@extension.on_commit(node_type=NODE_TYPE)
async def expect_arrivals(committed: Committed, watch: Watch) -> None:
    for change in committed.changes:
        if (
            change.source != "agents"
            and change.before is None
            and change.after
            and is_charted(change.after)
        ):
            watch.note_arrival(committed.workspace, change.after.id)


@extension.job()
async def notice_silence(watch: Watch, cluster: Cluster) -> None:
    await watch.run(
        was_down=cluster.was_down, longest_sleep=30 if cluster.is_alone else TICK_SECONDS
    )


@extension.job(every=60)
async def prune(tables: SideTables, settings: AgentSettings, hub: HubSettings) -> float:
    before = time.time() - hub.activity_retention
    while await tables.run(rows.prune, before, settings.max_activity_entries):
        pass
    return pruning_interval(hub.activity_retention)
