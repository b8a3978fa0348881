"""A side table that records when each ticket entered a column."""

from alembic.operations import Operations
from sqlalchemy import Column, Connection, Double, Integer, MetaData, Table, delete, select

from hub.api import WorkspaceKey
from hub.api.sql import AnyText, in_workspace, workspace_columns

metadata = MetaData()

moves = Table(
    "kanban_moves",
    metadata,
    *workspace_columns(),
    Column("ticket", AnyText, primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("column", AnyText, nullable=False),
    Column("actor", AnyText, nullable=False),
    Column("at", Double, nullable=False),
)


def create_moves(op: Operations) -> None:
    """The first migration. It spells the table out, as `moves` may change in a later version."""
    op.create_table(
        "kanban_moves",
        *workspace_columns(),
        Column("ticket", AnyText, primary_key=True),
        Column("version", Integer, primary_key=True),
        Column("column", AnyText, nullable=False),
        Column("actor", AnyText, nullable=False),
        Column("at", Double, nullable=False),
    )


def add(connection: Connection, key: WorkspaceKey, rows: list[dict[str, object]]) -> None:
    connection.execute(moves.insert(), [key._asdict() | row for row in rows])


def newest(connection: Connection, key: WorkspaceKey, limit: int) -> list[dict[str, object]]:
    query = select(moves.c.ticket, moves.c.column, moves.c.actor, moves.c.at)
    query = query.where(in_workspace(moves, key)).order_by(moves.c.version.desc()).limit(limit)
    return [row._asdict() for row in connection.execute(query)]


def delete_before(connection: Connection, seconds: float) -> None:
    connection.execute(delete(moves).where(moves.c.at < seconds))
