"""The side tables: what the hub keeps beside its logs. A change here needs a migration."""

from sqlalchemy import JSON, Boolean, Column, Double, Index, Integer, MetaData, Table, Text

metadata = MetaData()

tokens = Table(
    "tokens",
    metadata,
    Column("token_id", Text, primary_key=True),
    Column("identity", JSON, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("expires_at", Double),
    Column("revoked_at", Double),
)

# A request id may be used again once its call has ended, so each call has an id of its own.
calls = Table(
    "call_graph_nodes",
    metadata,
    Column("id", Text, primary_key=True),
    Column("request_id", Text, nullable=False, index=True),
    Column("operation_id", Text, nullable=False),
    Column("root_id", Text, nullable=False, index=True),
    Column("parent_id", Text),
    Column("parent_request_id", Text),
    Column("workspace", Text),
    Column("caller", Text, nullable=False),
    Column("identity", JSON, nullable=False),
    Column("status", Text, nullable=False),
    Column("input", JSON),
    Column("output", JSON),
    Column("error", JSON),
    Column("responses", Integer, nullable=False),
    Column("truncated", Boolean, nullable=False),
    Column("requested_at", Double, nullable=False),
    Column("started_at", Double),
    Column("completed_at", Double),
)

# The `depends_on` edges. A `triggered` edge is its child's `parent_id`.
dependencies = Table(
    "call_graph_dependencies",
    metadata,
    Column("source_id", Text, primary_key=True),
    Column("target_id", Text, primary_key=True),
)

# In the tables below, `born` is the workspace's time of creation. It keeps a deleted workspace's
# rows from the next one to take its slug.

# `due_at` is when the node's silence must be looked into.
pulses = Table(
    "agent_pulses",
    metadata,
    Column("workspace", Text, primary_key=True),
    Column("born", Double, primary_key=True),
    Column("node_id", Text, primary_key=True),
    Column("due_at", Double, index=True),
    Column("heard_at", Double),
    Column("error_rate", Double),
    Column("current_task", JSON),
    Column("updated_at", Double, nullable=False),
)

activity = Table(
    "activity_logs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("workspace", Text, nullable=False),
    Column("born", Double, nullable=False),
    Column("node_id", Text, nullable=False),
    Column("entry", JSON, nullable=False),
    Index("ix_activity_logs_workspace", "workspace", "id"),
    Index("ix_activity_logs_node", "workspace", "node_id", "id"),
)

views = Table(
    "canvas_views",
    metadata,
    Column("workspace", Text, primary_key=True),
    Column("born", Double, primary_key=True),
    Column("identity", Text, primary_key=True),
    Column("viewport", JSON),
    Column("folded", JSON),
    Column("updated_at", Double, nullable=False, index=True),
)
