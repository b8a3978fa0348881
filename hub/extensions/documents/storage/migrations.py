"""The migrations of the extension's side tables. Never change one that has been released."""

from typing import Any

from alembic.operations import Operations
from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Integer,
    LargeBinary,
    Text,
    false,
    inspect,
)

# The terms come ready-made, separated by spaces, so both databases agree on what a word is.
_FULL_TEXT = {
    "sqlite": [
        """CREATE VIRTUAL TABLE full_text USING fts5(
            terms, content=document_passages, content_rowid=id, tokenize=ascii, detail=none
        )""",
        """CREATE TRIGGER passage_added AFTER INSERT ON document_passages BEGIN
            INSERT INTO full_text (rowid, terms) VALUES (new.id, new.terms);
        END""",
        """CREATE TRIGGER passage_removed AFTER DELETE ON document_passages BEGIN
            INSERT INTO full_text (full_text, rowid, terms) VALUES ('delete', old.id, old.terms);
        END""",
    ],
    "postgresql": [
        """CREATE INDEX full_text ON document_passages
        USING gin (array_to_tsvector(string_to_array(terms, ' ')))"""
    ],
}


def _create_tables(op: Operations) -> None:
    if inspect(op.get_bind()).has_table("documents"):  # An older hub's core has made them.
        return

    def key(**kinds: Any) -> list[Column[Any]]:
        return [Column(name, kind, primary_key=True) for name, kind in kinds.items()]

    def required(**kinds: Any) -> list[Column[Any]]:
        return [Column(name, kind, nullable=False) for name, kind in kinds.items()]

    op.create_table(
        "documents",
        *key(workspace=Text, born=Double, slug=Text),
        *required(blob=Text, readable=Text, name=Text, page_count=Integer, status=Text),
        *required(attempt=JSON, attempt_id=Text, claimed_until=Double, tries=Integer),
        *(Column(name, JSON) for name in ("summary", "problem")),
        *(Column(name, Text) for name in ("markdown", "owner")),
    )
    op.create_index("ix_documents_status", "documents", ["status"])
    op.create_table(
        "document_pages",
        *key(blob=Text, number=Integer),
        *required(needs_ocr=Boolean, summary=JSON, content=LargeBinary),
    )
    op.create_table(
        "document_passages",
        *key(id=Integer().with_variant(BigInteger, "postgresql")),
        *required(blob=Text, page=Integer, length=Integer, terms=Text, content=LargeBinary),
    )
    op.create_index("ix_document_passages_page", "document_passages", ["blob", "page", "length"])
    for statement in _FULL_TEXT[op.get_bind().dialect.name]:
        op.execute(statement)


def _count_usage(op: Operations) -> None:
    """What was ingested before counts for no identity, and takes no room."""
    op.add_column("documents", Column("actor", Text, nullable=False, server_default=""))
    op.add_column(
        "documents", Column("index_bytes", BigInteger, nullable=False, server_default="0")
    )
    op.create_index("ix_documents_actor", "documents", ["actor"])


def _add_corrections(op: Operations) -> None:
    for name in ("edition", "markdown_edition"):
        op.add_column("documents", Column(name, Integer, nullable=False, server_default="0"))
    op.add_column(
        "documents", Column("is_refresh_due", Boolean, nullable=False, server_default=false())
    )
    op.create_index("ix_documents_blob", "documents", ["blob"])
    op.create_index("ix_documents_is_refresh_due", "documents", ["is_refresh_due"])
    op.create_table(
        "document_corrections",
        Column("workspace", Text, primary_key=True),
        Column("born", Double, primary_key=True),
        Column("blob", Text, primary_key=True),
        Column("page", Integer, primary_key=True),
        Column("content", LargeBinary, nullable=False),
        Column("summary", JSON),
        Column("index_key", Text),
        Column("size", BigInteger, nullable=False),
        Column("is_stale", Boolean, nullable=False),
    )
    op.create_index("ix_document_corrections_page", "document_corrections", ["blob", "page"])


MIGRATIONS = [_create_tables, _count_usage, _add_corrections]
