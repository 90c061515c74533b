"""Alembic runs this, in the transaction that `database.connect` has begun."""

from alembic import context

from stream.store.tables import VERSION_TABLE

context.configure(context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
