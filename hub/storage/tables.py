"""The side tables: what the hub keeps beside its logs. A change here needs a migration."""

from sqlalchemy import JSON, BigInteger, Boolean, Column, Double, Index, Integer, MetaData, Table

from hub.storage.dialects import AnyText

metadata = MetaData()

tokens = Table(
    "tokens",
    metadata,
    Column("token_id", AnyText, primary_key=True),
    Column("identity", JSON, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("expires_at", Double),
    Column("revoked_at", Double),
)

# A request id may be used again once its call has ended, so each call has an id of its own. It
# ends in the id of the node that runs the call.
calls = Table(
    "call_graph_nodes",
    metadata,
    Column("id", AnyText, primary_key=True),
    Column("request_id", AnyText, nullable=False, index=True),
    Column("operation_id", AnyText, nullable=False),
    Column("root_id", AnyText, nullable=False, index=True),
    Column("parent_id", AnyText),
    Column("parent_request_id", AnyText),
    Column("workspace", AnyText),
    Column("caller", AnyText, nullable=False),
    Column("identity", JSON, nullable=False),
    Column("status", AnyText, nullable=False),
    Column("input", JSON),
    Column("output", JSON),
    Column("error", JSON),
    Column("responses", Integer().with_variant(BigInteger, "postgresql"), nullable=False),
    Column("truncated", Boolean, nullable=False),
    Column("requested_at", Double, nullable=False),
    Column("started_at", Double),
    Column("completed_at", Double),
)

# The `depends_on` edges. A `triggered` edge is its child's `parent_id`.
dependencies = Table(
    "call_graph_dependencies",
    metadata,
    Column("source_id", AnyText, primary_key=True),
    Column("target_id", AnyText, primary_key=True),
)

# In the tables below, `born` is the workspace's time of creation. It keeps a deleted workspace's
# rows from the next one to take its slug.

# `due_at` is when the node's silence must be looked into.
pulses = Table(
    "agent_pulses",
    metadata,
    Column("workspace", AnyText, primary_key=True),
    Column("born", Double, primary_key=True),
    Column("node_id", AnyText, primary_key=True),
    Column("due_at", Double, index=True),
    Column("heard_at", Double),
    Column("error_rate", Double),
    Column("current_task", JSON),
    Column("updated_at", Double, nullable=False),
)

activity = Table(
    "activity_logs",
    metadata,
    Column("id", AnyText, primary_key=True),
    Column("workspace", AnyText, nullable=False),
    Column("born", Double, nullable=False),
    Column("node_id", AnyText, nullable=False),
    Column("entry", JSON, nullable=False),
    Index("ix_activity_logs_workspace", "workspace", "id"),
    Index("ix_activity_logs_node", "workspace", "node_id", "id"),
)

views = Table(
    "canvas_views",
    metadata,
    Column("workspace", AnyText, primary_key=True),
    Column("born", Double, primary_key=True),
    Column("identity", AnyText, primary_key=True),
    Column("viewport", JSON),
    Column("folded", JSON),
    Column("updated_at", Double, nullable=False, index=True),
)
