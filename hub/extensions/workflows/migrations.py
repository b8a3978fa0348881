"""The migrations of the extension's side tables. Never change one that has been released."""

from alembic.operations import Operations
from sqlalchemy import BigInteger, Column, Double, LargeBinary, Text, inspect

_THREAD = {"workspace": Text, "born": Double, "workflow": Text, "actor": Text, "conversation": Text}


def _create_tables(op: Operations) -> None:
    if inspect(op.get_bind()).has_table("workflow_runs"):  # An older hub's core has made them.
        return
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


def _add_sizes(op: Operations) -> None:
    op.add_column("workflow_runs", Column("size", BigInteger, nullable=False, server_default="0"))
    op.execute(
        "UPDATE workflow_runs "
        "SET size = length(summary) + coalesce(length(detail), 0) + coalesce(length(state), 0)"
    )
    op.create_index(
        "ix_workflow_runs_usage", "workflow_runs", ["status", "workspace", "actor", "size"]
    )


def _add_tokens_and_sources(op: Operations) -> None:
    op.add_column("workflow_runs", Column("token", Text))
    columns = {
        "source": Text,
        "source_created_at": Double,
        "workspace": Text,
        "born": Double,
        "workflow": Text,
    }
    op.create_table(
        "workflow_sources", *(Column(name, it, primary_key=True) for name, it in columns.items())
    )


MIGRATIONS = [_create_tables, _add_sizes, _add_tokens_and_sources]
