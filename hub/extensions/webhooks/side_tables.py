"""The extension's side tables, and their migrations. Never change a released migration."""

from alembic.operations import Operations
from sqlalchemy import JSON, BigInteger, Boolean, Column, Double, MetaData, Table, Text

from hub.api.sql import AnyText

metadata = MetaData()

# While a server sends for one, `lease` names that turn and `due_at` is when it runs out.
webhooks = Table(
    "webhooks",
    metadata,
    Column("id", Text, primary_key=True),
    Column("url", AnyText, nullable=False),
    Column("secret", Text, nullable=False),
    Column("slug", Text),
    Column("types", JSON(none_as_null=True)),
    Column("added_at", Double, nullable=False),
    Column("is_paused", Boolean, nullable=False),
    Column("replays", BigInteger, nullable=False),
    Column("lease", Text),
    Column("due_at", Double),
    Column("failures", BigInteger, nullable=False),
    Column("retry_at", Double),
    Column("last_error", AnyText),
    Column("failed_at", Double),
    Column("delivered_at", Double),
)

# `sending` is the end of a batch that may have arrived. A row outlasts the erasing of its
# workspace, until the receiver has heard of the deletion.
cursors = Table(
    "webhook_cursors",
    metadata,
    Column("webhook", Text, primary_key=True),
    Column("slug", Text, primary_key=True),
    Column("slug_since", Double, primary_key=True),
    Column("position", JSON, nullable=False),
    Column("sending", JSON(none_as_null=True)),
)


def _create_tables(op: Operations) -> None:
    op.create_table(
        "webhooks",
        Column("id", Text, primary_key=True),
        *(Column(name, Text, nullable=False) for name in ("url", "secret")),
        *(Column(name, Text) for name in ("slug", "lease", "last_error")),
        Column("types", JSON),
        Column("added_at", Double, nullable=False),
        Column("is_paused", Boolean, nullable=False),
        *(Column(name, BigInteger, nullable=False) for name in ("replays", "failures")),
        *(Column(name, Double) for name in ("due_at", "retry_at", "failed_at", "delivered_at")),
    )
    op.create_table(
        "webhook_cursors",
        *(Column(name, Text, primary_key=True) for name in ("webhook", "slug")),
        Column("slug_since", Double, primary_key=True),
        Column("position", JSON, nullable=False),
        Column("sending", JSON),
    )


MIGRATIONS = [_create_tables]
