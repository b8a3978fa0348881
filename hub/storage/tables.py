"""The side tables: what the hub keeps beside its logs. A change here needs a migration."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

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

# An upload keeps its blob from collection until `pinned_until`. While `doomed_at` is set, the
# blob is being deleted, and an upload of it waits.
blobs = Table(
    "blobs",
    metadata,
    Column("hash", Text, primary_key=True),
    Column("size", BigInteger, nullable=False),
    Column("pinned_until", Double, nullable=False),
    Column("doomed_at", Double),
)

holdings = Table(
    "blob_holdings",
    metadata,
    Column("workspace", AnyText, primary_key=True),
    Column("born", Double, primary_key=True),
    Column("hash", Text, primary_key=True, index=True),
    Column("media_type", Text, nullable=False),
    Column("held_at", Double, nullable=False),
)

# Those that are `ingesting` are the queue. A node has one until `claimed_until`. `readable` is the
# blob itself, or its decrypted copy.
documents = Table(
    "documents",
    metadata,
    Column("workspace", AnyText, primary_key=True),
    Column("born", Double, primary_key=True),
    Column("slug", Text, primary_key=True),
    Column("blob", Text, nullable=False),
    Column("readable", Text, nullable=False),
    Column("name", AnyText, nullable=False),
    Column("page_count", Integer, nullable=False),
    Column("status", Text, nullable=False, index=True),
    Column("attempt", JSON, nullable=False),
    Column("attempt_id", Text, nullable=False),
    Column("summary", JSON),
    Column("markdown", Text),
    Column("problem", JSON),
    Column("owner", Text),
    Column("claimed_until", Double, nullable=False),
    Column("tries", Integer, nullable=False),
)

# What was read from a blob serves every workspace that ingests it, and goes with the blob.
pages = Table(
    "document_pages",
    metadata,
    Column("blob", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("needs_ocr", Boolean, nullable=False),
    Column("summary", JSON, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

# Each database has a full-text index of its own on `terms`: see `passage_rows.py`.
passages = Table(
    "document_passages",
    metadata,
    Column("id", Integer().with_variant(BigInteger, "postgresql"), primary_key=True),
    Column("blob", Text, nullable=False),
    Column("page", Integer, nullable=False),
    Column("length", Integer, nullable=False),
    Column("terms", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),
    Index("ix_document_passages_page", "blob", "page", "length"),
)

# `node` and `call_id` are those of the run's latest call. `summary`, `detail` and the `state` of
# a paused one are JSON.
runs = Table(
    "workflow_runs",
    metadata,
    Column("id", AnyText, primary_key=True),
    Column("workspace", AnyText, nullable=False),
    Column("born", Double, nullable=False),
    Column("workflow", AnyText, nullable=False),
    Column("actor", AnyText, nullable=False),
    Column("conversation", AnyText, nullable=False),
    Column("status", Text, nullable=False, index=True),
    Column("node", Text, nullable=False),
    Column("call_id", Text, nullable=False),
    Column("summary", LargeBinary, nullable=False),
    Column("detail", LargeBinary),
    Column("state", LargeBinary),
    Index("ix_workflow_runs_workflow", "workspace", "workflow", "id"),
    Index("ix_workflow_runs_actor", "workspace", "workflow", "actor", "status"),
)

conversations = Table(
    "workflow_conversations",
    metadata,
    Column("workspace", AnyText, primary_key=True),
    Column("born", Double, primary_key=True),
    Column("workflow", AnyText, primary_key=True),
    Column("actor", AnyText, primary_key=True),
    Column("conversation", AnyText, primary_key=True),
    Column("updated_at", Double, nullable=False, index=True),
    Column("content", LargeBinary, nullable=False),
)

kernels = Table(
    "notebook_kernels",
    metadata,
    Column("id", Text, nullable=False, unique=True),
    Column("workspace", AnyText, primary_key=True),
    Column("born", Double, primary_key=True),
    Column("notebook", AnyText, primary_key=True),
    Column("node", Text),
    Column("expires_at", Double, nullable=False),
)
