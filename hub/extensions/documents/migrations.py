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


MIGRATIONS = [_create_tables, _count_usage]
