"""The extension's side tables. A change here needs a migration."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    false,
)

from hub.api.sql import AnyText, workspace_columns

metadata = MetaData()

# Those that are `ingesting` are the queue. The server that is the `owner` has one until
# `claimed_until`. `readable` is the blob itself, or its decrypted copy. `index_bytes` is the size
# of the pages and passages that its ingests have stored. It counts for its workspace and `actor`.
# `edition` rises whenever its pages change, and `markdown_edition` is the one that `summary` and
# `markdown` were made from.
documents = Table(
    "documents",
    metadata,
    *workspace_columns(),
    Column("slug", Text, primary_key=True),
    Column("blob", Text, nullable=False, index=True),
    Column("readable", Text, nullable=False),
    Column("name", AnyText, nullable=False),
    Column("page_count", Integer, nullable=False),
    Column("status", Text, nullable=False, index=True),
    Column("attempt", JSON, nullable=False),
    Column("attempt_id", Text, nullable=False),
    Column("summary", JSON),
    Column("markdown", Text),
    Column("problem", JSON),
    Column("owner", Text),
    Column("claimed_until", Double, nullable=False),
    Column("tries", Integer, nullable=False),
    Column("actor", AnyText, nullable=False, server_default="", index=True),
    Column("index_bytes", BigInteger, nullable=False, server_default="0"),
    Column("edition", Integer, nullable=False, server_default="0"),
    Column("markdown_edition", Integer, nullable=False, server_default="0"),
    Column("is_refresh_due", Boolean, nullable=False, server_default=false(), index=True),
)

# What was read from a blob serves every workspace that ingests it, and goes with the blob.
pages = Table(
    "document_pages",
    metadata,
    Column("blob", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("needs_ocr", Boolean, nullable=False),
    Column("summary", JSON, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

# One workspace's corrections of a page. If it has corrected tables, the page has a `summary` of its
# own, and passages of its own whose `blob` is `index_key`. `size` is what all of that takes. It
# `is_stale` if the shared page has changed since, or if its tables have yet to be read.
corrections = Table(
    "document_corrections",
    metadata,
    *workspace_columns(),
    Column("blob", Text, primary_key=True),
    Column("page", Integer, primary_key=True),
    Column("content", LargeBinary, nullable=False),
    Column("summary", JSON),
    Column("index_key", Text),
    Column("size", BigInteger, nullable=False),
    Column("is_stale", Boolean, nullable=False),
    Index("ix_document_corrections_page", "blob", "page"),
)

# Each database has a full-text index of its own on `terms`: see `passage_rows.py`.
passages = Table(
    "document_passages",
    metadata,
    Column("id", Integer().with_variant(BigInteger, "postgresql"), primary_key=True),
    Column("blob", Text, nullable=False),
    Column("page", Integer, nullable=False),
    Column("length", Integer, nullable=False),
    Column("terms", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),
    Index("ix_document_passages_page", "blob", "page", "length"),
)
