"""Each extension now migrates its own tables, and this says how far."""

from alembic import op
from sqlalchemy import Column, Integer, Text

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "extension_versions",
        Column("extension", Text, primary_key=True),
        Column("version", Integer, nullable=False),
    )
