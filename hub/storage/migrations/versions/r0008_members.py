"""Memberships, the audit log, and the tokens that people make."""

from alembic import op
from sqlalchemy import JSON, Boolean, Column, Double, Text

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("tokens", Column("issued_by", Text))
    op.add_column("tokens", Column("label", Text))
    op.add_column("tokens", Column("delegation", JSON))
    op.create_table(
        "workspace_members",
        Column("workspace", Text, primary_key=True),
        Column("born", Double, primary_key=True),
        Column("member", Text, primary_key=True, index=True),
        Column("role", Text, nullable=False),
        Column("execute", Boolean, nullable=False),
        Column("is_deleted", Boolean, nullable=False),
    )
    op.create_table(
        "disabled_members",
        Column("member", Text, primary_key=True),
        Column("disabled_at", Double, nullable=False),
    )
    op.create_table(
        "audit_log",
        Column("id", Text, primary_key=True),
        Column("at", Double, nullable=False, index=True),
        Column("actor", Text),
        Column("action", Text, nullable=False),
        *(Column(name, Text) for name in ("subject", "detail", "workspace")),
        Column("born", Double),
    )
