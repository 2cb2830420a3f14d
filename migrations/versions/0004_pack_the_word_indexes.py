"""Pack the word indexes on PostgreSQL"""

from alembic import op

revision = "0004"
down_revision = "0003"

CHUNK = 4096
# Each event, and which of its rows name the entries that it changed.
EVENTS = {"insert": "NEW", "update": "NEW", "delete": "OLD"}


def tables() -> tuple[str, ...]:
    on_postgres = op.get_bind().dialect.name == "postgresql"
    return ("words_feedback", "words_golden_examples") if on_postgres else ()


def upgrade() -> None:
    for table in tables():
        op.execute(f"DROP INDEX ix_{table}_terms")
        op.execute(
            f'CREATE TABLE {table}_packs (chunk bigint, term text COLLATE "C", '
            "places smallint[] NOT NULL, PRIMARY KEY (chunk, term))"
        )
        # A chunk may have many marks, so that no writer waits for another or for the packing.
        op.execute(
            f"CREATE TABLE {table}_stale "
            "(id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, chunk bigint NOT NULL)"
        )
        mark = f"INSERT INTO {table}_stale (chunk) SELECT DISTINCT id / {CHUNK} FROM"
        op.execute(
            f"CREATE FUNCTION {table}_mark() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN {mark} changed; RETURN NULL; END $$"
        )
        for event, rows in EVENTS.items():
            op.execute(
                f"CREATE TRIGGER mark_{event} AFTER {event} ON {table} "
                f"REFERENCING {rows} TABLE AS changed EXECUTE FUNCTION {table}_mark()"
            )
        op.execute(f"{mark} {table}")


def downgrade() -> None:
    for table in tables():
        op.execute(f"DROP FUNCTION {table}_mark CASCADE")
        op.execute(f"DROP TABLE {table}_packs, {table}_stale")
        op.execute(
            f"CREATE INDEX ix_{table}_terms ON {table} USING gin (terms) "
            "WITH (gin_pending_list_limit = 16384)"
        )
