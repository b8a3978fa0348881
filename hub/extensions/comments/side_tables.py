"""The extension's side tables, and their migrations. Never change a released migration."""

from typing import Any

from alembic.operations import Operations
from sqlalchemy import JSON, Boolean, Column, Double, Index, MetaData, Table, Text

from hub.api.sql import AnyText, workspace_columns

metadata = MetaData()

# A thread has the id of its first comment.
threads = Table(
    "comments_threads",
    metadata,
    *workspace_columns(),
    Column("id", AnyText, primary_key=True),
    Column("node", AnyText),
    Column("anchor", JSON, nullable=False),
    Column("opened_at", Double, nullable=False),
    Column("resolved_by", AnyText),
    Column("resolved_at", Double),
)

# A deleted comment has no body. An author is an id and whether that was a member's.
comments = Table(
    "comments",
    metadata,
    *workspace_columns(),
    Column("id", AnyText, primary_key=True),
    Column("thread", AnyText, nullable=False),
    Column("author", AnyText, nullable=False),
    Column("by_member", Boolean, nullable=False),
    Column("author_name", AnyText),
    Column("body", AnyText),
    Column("mentions", JSON, nullable=False),
    Column("posted_at", Double, nullable=False),
    Column("edited_at", Double),
    Index("ix_comments_thread", "workspace", "thread"),
)

# What was done under each idempotency key. Until it is in the log, it has a `payload` and is due.
changes = Table(
    "comments_changes",
    metadata,
    *workspace_columns(),
    Column("id", Text, primary_key=True),
    Column("digest", Text, nullable=False),
    Column("thread", AnyText, nullable=False),
    Column("comment", AnyText, nullable=False),
    Column("actor", AnyText, nullable=False),
    Column("type", Text, nullable=False),
    Column("payload", JSON(none_as_null=True)),
    Column("at", Double, nullable=False, index=True),
    Column("due_at", Double, index=True),
)


def _create_tables(op: Operations) -> None:
    def key() -> list[Column[Any]]:
        kinds = {"workspace": Text, "born": Double, "id": Text}
        return [Column(name, kind, primary_key=True) for name, kind in kinds.items()]

    op.create_table(
        "comments_threads",
        *key(),
        *(Column(name, Text) for name in ("node", "resolved_by")),
        Column("anchor", JSON, nullable=False),
        Column("opened_at", Double, nullable=False),
        Column("resolved_at", Double),
    )
    op.create_table(
        "comments",
        *key(),
        *(Column(name, Text, nullable=False) for name in ("thread", "author")),
        *(Column(name, Text) for name in ("author_name", "body")),
        Column("by_member", Boolean, nullable=False),
        Column("mentions", JSON, nullable=False),
        Column("posted_at", Double, nullable=False),
        Column("edited_at", Double),
    )
    op.create_index("ix_comments_thread", "comments", ["workspace", "thread"])
    texts = ("digest", "thread", "comment", "actor", "type")
    op.create_table(
        "comments_changes",
        *key(),
        *(Column(name, Text, nullable=False) for name in texts),
        Column("payload", JSON),
        Column("at", Double, nullable=False, index=True),
        Column("due_at", Double, index=True),
    )


MIGRATIONS = [_create_tables]
