"""Each person's view."""

from typing import Any

from alembic import op
from sqlalchemy import JSON, Column, Double, Text

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    def key(last: str) -> list[Column[Any]]:
        kinds = {"workspace": Text, "born": Double, last: Text}
        return [Column(name, kind, primary_key=True) for name, kind in kinds.items()]

    op.create_table(
        "canvas_views",
        *key("identity"),
        *(Column(name, JSON) for name in ("viewport", "folded")),
        Column("updated_at", Double, nullable=False, index=True),
    )
