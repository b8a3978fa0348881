"""The extension's side tables. A change here needs a migration."""

from sqlalchemy import JSON, BigInteger, Column, Double, Index, Integer, MetaData, Table

from hub.api.sql import AnyText, workspace_columns

metadata = MetaData()

# `due_at` is when the node's silence must be looked into.
heartbeats = Table(
    "agent_pulses",
    metadata,
    *workspace_columns(),
    Column("node_id", AnyText, primary_key=True),
    Column("due_at", Double, index=True),
    Column("heard_at", Double),
    Column("error_rate", Double),
    Column("current_task", JSON),
    Column("updated_at", Double, nullable=False),
    Index("ix_agent_pulses_workspace", "workspace", "due_at"),
)

activity = Table(
    "activity_logs",
    metadata,
    Column("id", AnyText, primary_key=True),
    *workspace_columns(primary_key=False),
    Column("node_id", AnyText, nullable=False),
    Column("entry", JSON, nullable=False),
    Column("actor", AnyText, nullable=False, server_default=""),
    Column("size", Integer, nullable=False, server_default="1024"),
    Index("ix_activity_logs_actor", "workspace", "actor", "id"),
    Index("ix_activity_logs_workspace", "workspace", "id"),
    Index("ix_activity_logs_node", "workspace", "node_id", "id"),
)

# The totals of `activity`, so that no insert has to count it.
usage = Table(
    "agent_activity_usage",
    metadata,
    *workspace_columns(),
    Column("actor", AnyText, primary_key=True, index=True),
    Column("entries", BigInteger, nullable=False),
    Column("size", BigInteger, nullable=False),
)
