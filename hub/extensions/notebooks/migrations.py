"""The migrations of the extension's side tables. Never change one that has been released."""

from alembic.operations import Operations
from sqlalchemy import Column, Double, Text, inspect


def _create_tables(op: Operations) -> None:
    if inspect(op.get_bind()).has_table("notebook_kernels"):  # An older hub's core has made them.
        return
    op.create_table(
        "notebook_kernels",
        Column("id", Text, nullable=False, unique=True),
        Column("workspace", Text, primary_key=True),
        Column("born", Double, primary_key=True),
        Column("notebook", Text, primary_key=True),
        Column("node", Text),
        Column("expires_at", Double, nullable=False),
    )


def _add_starter(op: Operations) -> None:
    for name in ("actor", "token"):
        op.add_column("notebook_kernels", Column(name, Text))


MIGRATIONS = [_create_tables, _add_starter]
