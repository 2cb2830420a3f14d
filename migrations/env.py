from typing import Any, Literal

import sqlalchemy as sa
from alembic import context

from app.database.backends import backend
from app.database.schema import is_modelled
from app.models.base import UtcDateTime, db


def plain_type(kind: str, item: Any, _context: object) -> str | Literal[False]:
    """A migration must not import the models, which change after it is written."""
    if kind == "type" and isinstance(item, UtcDateTime):
        return "sa.DateTime()"
    if kind == "type" and isinstance(item, sa.Enum):
        return f"sa.String({item.length})"
    if kind == "type" and isinstance(item, sa.BigInteger):
        return "ROW_ID"
    if kind == "type" and isinstance(item, sa.JSON):
        return "sa.JSON()"
    return False


def run(connection: sa.Connection) -> None:
    context.configure(
        connection=connection,
        target_metadata=db.metadata,
        include_name=is_modelled,
        version_table_schema=backend().schema(connection),
        render_item=plain_type,
    )
    with context.begin_transaction():
        context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    with db.engine.connect() as own_connection, backend().migrating(own_connection):
        run(own_connection)
        own_connection.commit()
