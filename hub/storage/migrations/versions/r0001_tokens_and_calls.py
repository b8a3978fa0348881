"""Tokens, calls and their dependencies."""

from alembic import op
from sqlalchemy import JSON, Boolean, Column, Double, Integer, Text

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "tokens",
        Column("token_id", Text, primary_key=True),
        Column("identity", JSON, nullable=False),
        Column("created_at", Double, nullable=False),
        *(Column(name, Double) for name in ("expires_at", "revoked_at")),
    )
    op.create_table(
        "call_graph_nodes",
        Column("id", Text, primary_key=True),
        *(Column(name, Text, nullable=False, index=True) for name in ("request_id", "root_id")),
        *(Column(name, Text, nullable=False) for name in ("operation_id", "caller", "status")),
        *(Column(name, Text) for name in ("parent_id", "parent_request_id", "workspace")),
        Column("responses", Integer, nullable=False),
        Column("truncated", Boolean, nullable=False),
        Column("requested_at", Double, nullable=False),
        *(Column(name, Double) for name in ("started_at", "completed_at")),
        Column("identity", JSON, nullable=False),
        *(Column(name, JSON) for name in ("input", "output", "error")),
    )
    op.create_table(
        "call_graph_dependencies",
        *(Column(name, Text, primary_key=True) for name in ("source_id", "target_id")),
    )
