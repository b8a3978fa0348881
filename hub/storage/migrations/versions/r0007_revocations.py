"""Share links, revoked actors, and the slugs of deleted workspaces."""

from alembic import op
from sqlalchemy import Boolean, Column, Double, Text, false

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("tokens", Column("link_to", Double))
    op.add_column("tokens", Column("is_orphaned", Boolean, nullable=False, server_default=false()))
    op.create_table(
        "revoked_actors",
        Column("actor", Text, primary_key=True),
        Column("revoked_at", Double, nullable=False),
    )
    op.create_table("used_slugs", Column("digest", Text, primary_key=True))
