"""The extension's side tables, and their migrations. Never change a released migration."""

from alembic.operations import Operations
from sqlalchemy import Boolean, Column, Double, Index, Integer, MetaData, Table, Text

from hub.api.sql import AnyText, workspace_columns

metadata = MetaData()

# One that is `for_member` is kept from a token that only has the same id.
items = Table(
    "inbox_items",
    metadata,
    Column("id", Text, primary_key=True),
    *workspace_columns(primary_key=False),
    Column("recipient", AnyText, nullable=False),
    Column("for_member", Boolean, nullable=False),
    Column("kind", Text, nullable=False),
    Column("actor", AnyText, nullable=False),
    Column("actor_name", AnyText, nullable=False),
    Column("text", AnyText, nullable=False),
    Column("thread", AnyText),
    Column("comment", AnyText),
    Column("at", Double, nullable=False),
    Column("is_read", Boolean, nullable=False),
    Index("ix_inbox_items_recipient", "recipient", "workspace", "at"),
    Index("ix_inbox_items_comment", "workspace", "comment"),
)

# One about an `item` is written when it is sent, so it has no copy of a comment.
mails = Table(
    "inbox_mails",
    metadata,
    Column("id", Text, primary_key=True),
    Column("item", Text),
    Column("address", AnyText),
    Column("subject", AnyText),
    Column("text", AnyText),
    Column("attempts", Integer, nullable=False),
    Column("due_at", Double, nullable=False, index=True),
)


def _create_tables(op: Operations) -> None:
    required = ("workspace", "recipient", "kind", "actor", "actor_name", "text")
    op.create_table(
        "inbox_items",
        Column("id", Text, primary_key=True),
        *(Column(name, Text, nullable=False) for name in required),
        *(Column(name, Text) for name in ("thread", "comment")),
        *(Column(name, Double, nullable=False) for name in ("born", "at")),
        *(Column(name, Boolean, nullable=False) for name in ("for_member", "is_read")),
    )
    op.create_index("ix_inbox_items_recipient", "inbox_items", ["recipient", "workspace", "at"])
    op.create_index("ix_inbox_items_comment", "inbox_items", ["workspace", "comment"])
    op.create_table(
        "inbox_mails",
        Column("id", Text, primary_key=True),
        *(Column(name, Text) for name in ("item", "address", "subject", "text")),
        Column("attempts", Integer, nullable=False),
        Column("due_at", Double, nullable=False, index=True),
    )


MIGRATIONS = [_create_tables]
