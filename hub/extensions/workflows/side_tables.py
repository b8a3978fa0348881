"""The extension's side tables. A change here needs a migration."""

from sqlalchemy import BigInteger, Column, Double, Index, LargeBinary, MetaData, Table, Text

from hub.api.sql import AnyText, workspace_columns

metadata = MetaData()

# `node` and `call_id` are those of the run's latest call. `summary`, `detail` and the `state` of
# a paused one are JSON, and `size` is their bytes together. `token` refers to its starter's token.
runs = Table(
    "workflow_runs",
    metadata,
    Column("id", AnyText, primary_key=True),
    *workspace_columns(primary_key=False),
    Column("workflow", AnyText, nullable=False),
    Column("actor", AnyText, nullable=False),
    Column("conversation", AnyText, nullable=False),
    Column("status", Text, nullable=False, index=True),
    Column("node", Text, nullable=False),
    Column("call_id", Text, nullable=False),
    Column("summary", LargeBinary, nullable=False),
    Column("detail", LargeBinary),
    Column("state", LargeBinary),
    Column("size", BigInteger, nullable=False, server_default="0"),
    Column("token", Text),
    Index("ix_workflow_runs_usage", "status", "workspace", "actor", "size"),
    Index("ix_workflow_runs_workflow", "workspace", "workflow", "id"),
    Index("ix_workflow_runs_actor", "workspace", "workflow", "actor", "status"),
)

conversations = Table(
    "workflow_conversations",
    metadata,
    *workspace_columns(),
    Column("workflow", AnyText, primary_key=True),
    Column("actor", AnyText, primary_key=True),
    Column("conversation", AnyText, primary_key=True),
    Column("updated_at", Double, nullable=False, index=True),
    Column("content", LargeBinary, nullable=False),
)

# The other workspaces that a workflow's runs have called, and so may quote.
sources = Table(
    "workflow_sources",
    metadata,
    Column("source", AnyText, primary_key=True),
    Column("source_created_at", Double, primary_key=True),
    *workspace_columns(),
    Column("workflow", AnyText, primary_key=True),
)
