"""The extension's side tables, and their migrations. Never change a released migration."""

from alembic.operations import Operations
from sqlalchemy import Boolean, Column, Double, Integer, MetaData, Table, Text

from hub.api.sql import AnyText

metadata = MetaData()

# One that is not `is_invited` was let in by its domain or group, which is checked each time.
accounts = Table(
    "accounts",
    metadata,
    Column("id", AnyText, primary_key=True),
    Column("name", AnyText, nullable=False),
    Column("email", AnyText, unique=True),
    Column("wants_email", Boolean, nullable=False),
    Column("is_admin", Boolean, nullable=False),
    Column("is_invited", Boolean, nullable=False),
    Column("password_hash", Text),
    Column("oidc_subject", AnyText, unique=True),
    Column("created_at", Double, nullable=False),
    Column("signed_in_at", Double),
)

# Invitations and reset links. Only the digest of a link's secret is kept.
invitations = Table(
    "accounts_invitations",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("id", Text, nullable=False),
    Column("is_reset", Boolean, nullable=False),
    Column("username", AnyText),
    Column("email", AnyText),
    Column("is_admin", Boolean, nullable=False),
    Column("created_by", AnyText, nullable=False),
    Column("expires_at", Double, nullable=False),
)

attempts = Table(
    "accounts_attempts",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("count", Integer, nullable=False),
    Column("expires_at", Double, nullable=False, index=True),
)


def _create_tables(op: Operations) -> None:
    op.create_table(
        "accounts",
        Column("id", Text, primary_key=True),
        Column("name", Text, nullable=False),
        Column("email", Text, unique=True),
        *(Column(it, Boolean, nullable=False) for it in ("wants_email", "is_admin", "is_invited")),
        Column("password_hash", Text),
        Column("oidc_subject", Text, unique=True),
        Column("created_at", Double, nullable=False),
        Column("signed_in_at", Double),
    )
    op.create_table(
        "accounts_invitations",
        Column("digest", Text, primary_key=True),
        *(Column(name, Text, nullable=False) for name in ("id", "created_by")),
        *(Column(name, Boolean, nullable=False) for name in ("is_reset", "is_admin")),
        *(Column(name, Text) for name in ("username", "email")),
        Column("expires_at", Double, nullable=False),
    )
    op.create_table(
        "accounts_attempts",
        Column("digest", Text, primary_key=True),
        Column("count", Integer, nullable=False),
        Column("expires_at", Double, nullable=False, index=True),
    )


MIGRATIONS = [_create_tables]
