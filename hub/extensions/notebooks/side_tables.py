"""The extension's side tables. A change here needs a migration."""

from sqlalchemy import Column, Double, MetaData, Table, Text

from hub.api.sql import AnyText, workspace_columns

metadata = MetaData()

kernels = Table(
    "notebook_kernels",
    metadata,
    Column("id", Text, nullable=False, unique=True),
    *workspace_columns(),
    Column("notebook", AnyText, primary_key=True),
    Column("node", Text, key="server"),
    Column("expires_at", Double, nullable=False),
    Column("actor", AnyText),
    Column("token", AnyText),
)
