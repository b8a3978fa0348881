"""Alembic runs this, on the connection that `side_tables.upgrade` gives it."""

from alembic import context

given = context.config.attributes
context.configure(given["connection"], version_table=given["marker"], transactional_ddl=True)
with context.begin_transaction():
    context.run_migrations()
