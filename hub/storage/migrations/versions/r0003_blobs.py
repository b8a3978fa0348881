"""Who holds which blob."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Column, Double, Text

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    def key(**kinds: Any) -> list[Column[Any]]:
        return [Column(name, kind, primary_key=True) for name, kind in kinds.items()]

    def required(**kinds: Any) -> list[Column[Any]]:
        return [Column(name, kind, nullable=False) for name, kind in kinds.items()]

    op.create_table(
        "blobs",
        *key(hash=Text),
        *required(size=BigInteger, pinned_until=Double),
        Column("doomed_at", Double),
    )
    op.create_table(
        "blob_holdings",
        *key(workspace=Text, born=Double, hash=Text),
        *required(media_type=Text, held_at=Double),
    )
    op.create_index("ix_blob_holdings_hash", "blob_holdings", ["hash"])
