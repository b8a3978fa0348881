"""The core's side tables: what the hub keeps beside its logs. A change here needs a migration."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Integer,
    MetaData,
    Table,
    Text,
    false,
)

from hub.storage.dialects import AnyText
from hub.storage.workspace_key import CREATED_AT_COLUMN, workspace_columns

metadata = MetaData()

tokens = Table(
    "tokens",
    metadata,
    Column("token_id", AnyText, primary_key=True),
    Column("identity", JSON, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("expires_at", Double),
    Column("revoked_at", Double),
    Column("link_to", Double),
    Column("is_orphaned", Boolean, nullable=False, server_default=false()),
    Column("issued_by", AnyText),
    Column("label", AnyText),
    Column("delegation", JSON),
)

# The rows of a deleted workspace are kept for its return, and grant nothing meanwhile.
memberships = Table(
    "workspace_members",
    metadata,
    *workspace_columns(),
    Column("member", AnyText, primary_key=True, index=True),
    Column("role", Text, nullable=False),
    Column("execute", Boolean, nullable=False),
    Column("is_deleted", Boolean, nullable=False),
)

disabled_members = Table(
    "disabled_members",
    metadata,
    Column("member", AnyText, primary_key=True),
    Column("disabled_at", Double, nullable=False),
)

audit_log = Table(
    "audit_log",
    metadata,
    Column("id", Text, primary_key=True),
    Column("at", Double, nullable=False, index=True),
    Column("actor", AnyText),
    Column("action", Text, nullable=False),
    Column("subject", AnyText),
    Column("detail", AnyText),
    Column("workspace", AnyText),
    Column(CREATED_AT_COLUMN, Double, key="created_at"),
)

# Every token of the actor that was issued up to this time is revoked.
revoked_actors = Table(
    "revoked_actors",
    metadata,
    Column("actor", AnyText, primary_key=True),
    Column("revoked_at", Double, nullable=False),
)

# The slugs that deleted workspaces had, which old tokens may still name. An erase keeps them.
used_slugs = Table("used_slugs", metadata, Column("digest", Text, primary_key=True))

# A request id may be used again once its call has ended, so each call has an id of its own. It
# ends in the id of the server that runs the call.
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

views = Table(
    "canvas_views",
    metadata,
    *workspace_columns(),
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
    *workspace_columns(),
    Column("hash", Text, primary_key=True, index=True),
    Column("media_type", Text, nullable=False),
    Column("held_at", Double, nullable=False),
)

# How many of each extension's migrations have run.
extension_versions = Table(
    "extension_versions",
    metadata,
    Column("extension", Text, primary_key=True),
    Column("version", Integer, nullable=False),
)
