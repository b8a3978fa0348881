"""The migrations of the extension's side tables. Never change one that has been released."""

from typing import Any

from alembic.operations import Operations
from sqlalchemy import (
    JSON,
    Column,
    Double,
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


MIGRATIONS = [_create_tables]
