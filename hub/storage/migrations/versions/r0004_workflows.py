"""Runs of workflows, and conversations."""

from alembic import op
from sqlalchemy import Column, Double, LargeBinary, Text

revision = "0004"
down_revision = "0003"

_THREAD = {"workspace": Text, "born": Double, "workflow": Text, "actor": Text, "conversation": Text}


def upgrade() -> None:
    op.create_table(
        "workflow_runs",
        Column("id", Text, primary_key=True),
        *(Column(name, kind, nullable=False) for name, kind in _THREAD.items()),
        *(Column(name, Text, nullable=False) for name in ("status", "node", "call_id")),
        Column("summary", LargeBinary, nullable=False),
        *(Column(name, LargeBinary) for name in ("detail", "state")),
    )
    for name, columns in {
        "status": ["status"],
        "workflow": ["workspace", "workflow", "id"],
        "actor": ["workspace", "workflow", "actor", "status"],
    }.items():
        op.create_index(f"ix_workflow_runs_{name}", "workflow_runs", columns)
    op.create_table(
        "workflow_conversations",
        *(Column(name, kind, primary_key=True) for name, kind in _THREAD.items()),
        Column("updated_at", Double, nullable=False),
        Column("content", LargeBinary, nullable=False),
    )
    op.create_index(
        "ix_workflow_conversations_updated_at", "workflow_conversations", ["updated_at"]
    )
