"""The extension's side table, and its migrations. Never change a released migration."""

from alembic.operations import Operations
from sqlalchemy import BigInteger, Column, Double, MetaData, Table, Text

from hub.api.sql import AnyText, workspace_columns

metadata = MetaData()

visits = Table(
    "visits",
    metadata,
    *workspace_columns(),
    Column("visitor", AnyText, primary_key=True, index=True),
    Column("version", BigInteger, nullable=False),
    Column("visited_at", Double, nullable=False),
)


def _create_table(op: Operations) -> None:
    op.create_table(
        "visits",
        Column("workspace", Text, primary_key=True),
        Column("born", Double, primary_key=True),
        Column("visitor", Text, primary_key=True, index=True),
        Column("version", BigInteger, nullable=False),
        Column("visited_at", Double, nullable=False),
    )


MIGRATIONS = [_create_table]
