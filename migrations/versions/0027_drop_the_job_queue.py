"""Drop the job queue, whose tables and file huey made by itself"""

from pathlib import Path

from alembic import op

revision = "0027"
down_revision = "0026"

TABLES = ("huey_task", "huey_schedule", "huey_kv", "huey_counter")


def upgrade() -> None:
    connection = op.get_bind()
    if connection.dialect.name == "sqlite":
        queue = Path(connection.engine.url.database or "").with_suffix(".jobs.db")
        for ending in ("", "-wal", "-shm"):
            Path(f"{queue}{ending}").unlink(missing_ok=True)
        return
    # Later schemas on the search path may hold another app's queue.
    schema = connection.exec_driver_sql("SELECT quote_ident(current_schema())").scalar_one()
    for table in TABLES:
        op.execute(f"DROP TABLE IF EXISTS {schema}.{table}")


def downgrade() -> None:
    """huey makes them again."""
