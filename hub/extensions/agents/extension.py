"""What the agents extension declares."""

import time

from hub.api import Committed, Extension, HubSettings, Redaction, SideTables
from hub.api.jobs import pruning_interval
from hub.extensions.agents import activity_rows, rows
from hub.extensions.agents.activity import activity
from hub.extensions.agents.chart import EVENT_TYPES, NODE_TYPE, is_charted
from hub.extensions.agents.lifecycle import lifecycle
from hub.extensions.agents.migrations import MIGRATIONS
from hub.extensions.agents.monitor import AgentMonitor
from hub.extensions.agents.rule import ChartRule
from hub.extensions.agents.settings import AgentSettings
from hub.extensions.agents.side_tables import metadata

extension = Extension("agents")
extension.include(activity, lifecycle)
extension.settings(AgentSettings)
extension.side_tables(metadata, migrations=MIGRATIONS)
extension.event_type(*EVENT_TYPES)
extension.event_rule(ChartRule())
extension.queue(AgentMonitor)


@extension.on_commit(node_type=NODE_TYPE)
async def expect_registrations(committed: Committed, monitor: AgentMonitor) -> None:
    """A node that is pasted, imported or brought back starts again as provisioning."""
    added = [it.after for it in committed.changes if it.source != "agents" and it.before is None]
    node_ids = [node.id for node in added if node and is_charted(node)]
    await monitor.expect_registrations(committed.workspace, node_ids)


@extension.on_redact
async def forget_task_and_activity(redaction: Redaction, tables: SideTables) -> None:
    """Also what other agents have logged about the node, as that may quote it."""
    await tables.run(rows.clear_task, *redaction)
    while await tables.run(activity_rows.forget_node, *redaction):
        pass
    after: str | None = ""
    while after is not None:
        ids, after = await tables.read(activity_rows.about, *redaction, after)
        if ids:
            await tables.run(activity_rows.forget, ids)


@extension.job(every=60)
async def prune(tables: SideTables, settings: AgentSettings, hub: HubSettings) -> float:
    before = time.time() - hub.activity_retention
    while await tables.run(rows.prune, before):
        pass
    while await tables.run(activity_rows.prune, before, settings.max_activity_entries):
        pass
    return pruning_interval(hub.activity_retention)
