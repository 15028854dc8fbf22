"""Alembic's entry point. `integration.store.database` runs it inside the write lock."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
context.run_migrations()
