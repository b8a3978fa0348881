"""The migrations of the extension's side tables. Never change one that has been released."""

from typing import Any

from alembic.operations import Operations
from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    Double,
    Integer,
    Text,
    inspect,
)


def _create_tables(op: Operations) -> None:
    if inspect(op.get_bind()).has_table("agent_pulses"):  # An older hub's core has made them.
        return

    def key(last: str) -> list[Column[Any]]:
        kinds = {"workspace": Text, "born": Double, last: Text}
        return [Column(name, kind, primary_key=True) for name, kind in kinds.items()]

    op.create_table(
        "agent_pulses",
        *key("node_id"),
        Column("due_at", Double, index=True),
        *(Column(name, Double) for name in ("heard_at", "error_rate")),
        Column("current_task", JSON),
        Column("updated_at", Double, nullable=False),
    )
    op.create_table(
        "activity_logs",
        Column("id", Text, primary_key=True),
        *(Column(name, Text, nullable=False) for name in ("workspace", "node_id")),
        Column("born", Double, nullable=False),
        Column("entry", JSON, nullable=False),
    )
    op.create_index("ix_activity_logs_workspace", "activity_logs", ["workspace", "id"])
    op.create_index("ix_activity_logs_node", "activity_logs", ["workspace", "node_id", "id"])
    if op.get_bind().dialect.name == "postgresql":  # As in SQLite, ids must sort by their bytes.
        op.execute('ALTER TABLE activity_logs ALTER id TYPE text COLLATE "C"')


def _count_usage(op: Operations) -> None:
    """Earlier entries count as small ones of no identity."""
    op.create_index("ix_agent_pulses_workspace", "agent_pulses", ["workspace", "due_at"])
    op.add_column("activity_logs", Column("actor", Text, nullable=False, server_default=""))
    op.add_column("activity_logs", Column("size", Integer, nullable=False, server_default="1024"))
    op.create_index("ix_activity_logs_actor", "activity_logs", ["workspace", "actor", "id"])
    op.create_table(
        "agent_activity_usage",
        Column("workspace", Text, primary_key=True),
        Column("born", Double, primary_key=True),
        Column("actor", Text, primary_key=True, index=True),
        *(Column(name, BigInteger, nullable=False) for name in ("entries", "size")),
    )
    op.execute(
        """INSERT INTO agent_activity_usage (workspace, born, actor, entries, size)
        SELECT workspace, born, '', count(*), sum(size) FROM activity_logs GROUP BY 1, 2"""
    )


MIGRATIONS = [_create_tables, _count_usage]
