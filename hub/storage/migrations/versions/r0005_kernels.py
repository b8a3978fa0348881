"""The kernels that are running."""

from alembic import op
from sqlalchemy import Column, Double, Text

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "notebook_kernels",
        Column("id", Text, nullable=False, unique=True),
        Column("workspace", Text, primary_key=True),
        Column("born", Double, primary_key=True),
        Column("notebook", Text, primary_key=True),
        Column("node", Text),
        Column("expires_at", Double, nullable=False),
    )
