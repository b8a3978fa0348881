"""The extension's side tables, and their migrations. Never change a released migration."""

from alembic.operations import Operations
from sqlalchemy import BigInteger, Column, Double, MetaData, Table, Text

from hub.api.sql import AnyText

metadata = MetaData()

consumers = Table(
    "consumers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("owner", AnyText, nullable=False, index=True),
    Column("name", AnyText, nullable=False),
    Column("used_at", Double, nullable=False),
)

# A row outlasts the erasing of its workspace, until the consumer has heard of the deletion.
cursors = Table(
    "consumer_cursors",
    metadata,
    Column("consumer", Text, primary_key=True),
    Column("slug", Text, primary_key=True),
    Column("slug_since", Double, primary_key=True),
    Column("turns", BigInteger, nullable=False),
    Column("ts", Double, nullable=False),
    Column("version", BigInteger, nullable=False),
)


def _create_tables(op: Operations) -> None:
    op.create_table(
        "consumers",
        Column("id", Text, primary_key=True),
        *(Column(name, Text, nullable=False, index=name == "owner") for name in ("owner", "name")),
        Column("used_at", Double, nullable=False),
    )
    op.create_table(
        "consumer_cursors",
        *(Column(name, Text, primary_key=True) for name in ("consumer", "slug")),
        Column("slug_since", Double, primary_key=True),
        *(Column(name, BigInteger, nullable=False) for name in ("turns", "version")),
        Column("ts", Double, nullable=False),
    )


MIGRATIONS = [_create_tables]
