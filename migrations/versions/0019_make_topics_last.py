"""Give topics to answers instead of pending votes, so that they last"""

import uuid

import sqlalchemy as sa
from alembic import op

revision = "0019"
down_revision = "0018"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def on_sqlite() -> bool:
    return op.get_bind().dialect.name == "sqlite"


def run(statement: str) -> None:
    op.get_bind().exec_driver_sql(statement)


def owner(table: str, on_delete: str = "CASCADE") -> sa.ForeignKey:
    return sa.ForeignKey(f"{table}.id", ondelete=on_delete)


def partial_index(name: str, *columns: str, where: str) -> sa.Index:
    return sa.Index(name, *columns, sqlite_where=sa.text(where), postgresql_where=sa.text(where))


def create_tables() -> None:
    op.create_table(
        "topics",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("project_id", ROW_ID, owner("projects"), nullable=False),
        sa.Column("public_id", sa.Text(), nullable=False),
        sa.Column("message_id", ROW_ID),
        sa.Column("first_asked_at", sa.DateTime(), nullable=False),
        sa.Column("merged_into_id", ROW_ID),
        sa.Column("example_id", ROW_ID, owner("golden_examples", "SET NULL")),
        sa.Column("document_id", ROW_ID, owner("documents", "SET NULL")),
        sa.Column("checked_versions", sa.Text()),
        sa.Column("name", sa.Text()),
        sa.Column("search_text", sa.Text()),
        sa.UniqueConstraint("project_id", "public_id"),
        sa.Index(None, "project_id", "first_asked_at"),
        partial_index("ix_topics_unsearchable", "project_id", where="search_text IS NULL"),
        *(
            partial_index(f"ix_topics_{column}", column, where=f"{column} IS NOT NULL")
            for column in ("merged_into_id", "example_id", "document_id")
        ),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "topic_answers",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("project_id", ROW_ID, owner("projects"), nullable=False),
        sa.Column("message_id", ROW_ID, owner("messages"), nullable=False, unique=True),
        sa.Column("topic_id", ROW_ID, owner("topics"), nullable=False),
        sa.Column("own_topic_id", ROW_ID, owner("topics"), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("agent_id", sa.Text()),
        sa.Column("recorded", sa.Boolean(), nullable=False),
        sa.Column("weight", sa.Integer(), nullable=False),
        sa.Index(None, "project_id", "id"),
        sa.Index(None, "own_topic_id", "id"),
        sa.Index(
            "ix_topic_answers_by_topic", "topic_id", "created_at", "agent_id", "recorded", "weight"
        ),
        sa.Index(
            "ix_topic_answers_by_time", "project_id", "created_at", "topic_id", "agent_id", "weight"
        ),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "topic_votes",
        sa.Column("feedback_id", ROW_ID, owner("feedback"), primary_key=True),
        sa.Column("project_id", ROW_ID, nullable=False),
        sa.Column("topic_id", ROW_ID, nullable=False),
        sa.Column("kind", sa.String(40), nullable=False),
        sa.Column("pending", sa.Boolean(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("agent_id", sa.Text()),
        sa.Index("ix_topic_votes_by_topic", "topic_id", "kind", "created_at", "agent_id"),
        sa.Index(
            "ix_topic_votes_by_time", "project_id", "kind", "created_at", "topic_id", "agent_id"
        ),
        partial_index(
            "ix_topic_votes_pending",
            *("project_id", "topic_id", "kind", "created_at", "agent_id", "pending"),
            where="pending",
        ),
    )
    op.create_table(
        "ungrouped_answers",
        sa.Column("project_id", ROW_ID, owner("projects"), primary_key=True),
        sa.Column("voted", sa.Boolean(), primary_key=True),
        sa.Column("message_id", ROW_ID, primary_key=True),
        sqlite_with_rowid=False,
    )


def kind_of(vote: str) -> str:
    return f"CASE WHEN {vote}.origin = 'reviewer' THEN 'mark' ELSE {vote}.feedback_type END"


def copy_votes(vote: str, answer: str, source: str) -> str:
    return (
        "INSERT INTO topic_votes "
        "(feedback_id, project_id, topic_id, kind, pending, created_at, agent_id) "
        f"SELECT {vote}.id, {vote}.project_id, {answer}.topic_id, {kind_of(vote)}, "
        f"{vote}.status = 'pending', {vote}.created_at, {vote}.agent_id FROM {source} "
        f"WHERE {answer}.message_id = {vote}.message_id"
    )


def enqueue(select: str) -> str:
    return (
        f"INSERT INTO ungrouped_answers (project_id, voted, message_id) {select} "
        "ON CONFLICT DO NOTHING"
    )


def votes_added(vote: str, source: str = "") -> list[str]:
    """Statements for one trigger row or, with a source, for all of its rows."""
    rows = f"{source} AS {vote}" if source else ""
    return [
        copy_votes(vote, "answer", ", ".join(filter(None, [rows, "topic_answers AS answer"]))),
        enqueue(
            f"SELECT {vote}.project_id, true, {vote}.message_id {f'FROM {rows}' if rows else ''} "
            f"WHERE {vote}.message_id IS NOT NULL "
            f"AND NOT EXISTS (SELECT 1 FROM topic_answers WHERE message_id = {vote}.message_id)"
        ),
    ]


def on_change(table: str, *columns: str) -> str:
    differs = "IS NOT" if on_sqlite() else "IS DISTINCT FROM"
    changed = " OR ".join(f"old.{name} {differs} new.{name}" for name in columns)
    return f"AFTER UPDATE OF {', '.join(columns)} ON {table} FOR EACH ROW WHEN ({changed})"


def triggers() -> dict[str, tuple[str, list[str]]]:
    its_votes = "feedback_id IN (SELECT id FROM feedback WHERE message_id = old.message_id)"
    its_topics = "id IN (old.topic_id, old.own_topic_id)"
    first = "(SELECT message_id FROM topic_answers WHERE {} = topics.id ORDER BY {} LIMIT 1)"
    return {
        "topic_vote_insert": ("AFTER INSERT ON feedback", votes_added("new"))
        if on_sqlite()
        else (
            "AFTER INSERT ON feedback REFERENCING NEW TABLE AS changed",
            votes_added("vote", "changed"),
        ),
        "topic_vote_update": (
            on_change("feedback", "feedback_type", "origin", "created_at", "agent_id"),
            [
                f"UPDATE topic_votes SET kind = {kind_of('new')}, created_at = new.created_at, "
                "agent_id = new.agent_id WHERE feedback_id = new.id"
            ],
        ),
        "topic_vote_status": (
            on_change("feedback", "status"),
            [
                "UPDATE topic_votes SET pending = NOT pending "
                "WHERE feedback_id = new.id AND pending <> (new.status = 'pending')"
            ],
        ),
        "topic_message_update": (
            on_change("messages", "text_state", "created_at", "agent_id"),
            [
                "UPDATE topic_answers SET recorded = (new.text_state = 'recorded'), "
                "created_at = new.created_at, agent_id = new.agent_id WHERE message_id = new.id"
            ],
        ),
        "topic_message_question": (
            on_change("messages", "question"),
            [
                "DELETE FROM topic_answers WHERE message_id = new.id",
                enqueue(
                    "SELECT new.project_id, true, new.id WHERE new.question IS NOT NULL "
                    "AND EXISTS (SELECT 1 FROM feedback WHERE message_id = new.id)"
                ),
            ],
        ),
        "topic_answer_insert": (
            "AFTER INSERT ON topic_answers FOR EACH ROW",
            [copy_votes("vote", "new", "feedback AS vote")],
        ),
        "topic_answer_move": (
            on_change("topic_answers", "topic_id"),
            [f"UPDATE topic_votes SET topic_id = new.topic_id WHERE {its_votes}"],
        ),
        "topic_answer_delete": (
            "AFTER DELETE ON topic_answers FOR EACH ROW",
            [
                f"DELETE FROM topic_votes WHERE {its_votes}",
                "UPDATE topics SET search_text = NULL, checked_versions = NULL, message_id = "
                f"coalesce({first.format('own_topic_id', 'id')}, "
                f"{first.format('topic_id', 'created_at')}) "
                f"WHERE {its_topics} AND message_id = old.message_id",
                f"DELETE FROM topics WHERE {its_topics} AND message_id IS NULL",
            ],
        ),
    }


def keep_the_stored_topics() -> None:
    """Each answer takes the topic of its first grouped vote, and each topic keeps its number."""
    grouped = "grouped_votes AS g JOIN feedback AS f ON f.id = g.feedback_id"
    firsts = (
        f"{grouped} JOIN messages AS m ON m.id = f.message_id WHERE m.question <> '' "
        f"AND g.id IN (SELECT min(g.id) FROM {grouped} GROUP BY f.message_id)"
    )
    run(
        "INSERT INTO topics (id, project_id, public_id, first_asked_at) "
        "SELECT g.topic, g.project_id, CAST(g.topic AS text), min(m.created_at) "
        f"FROM {firsts} GROUP BY g.topic, g.project_id"
    )
    run(
        "INSERT INTO topic_answers (project_id, message_id, topic_id, own_topic_id, created_at, "
        "agent_id, recorded, weight) SELECT m.project_id, m.id, g.topic, g.topic, m.created_at, "
        f"m.agent_id, m.text_state = 'recorded', 1 FROM {firsts} ORDER BY g.id"
    )
    run(copy_votes("vote", "answer", "feedback AS vote, topic_answers AS answer"))
    run(
        "UPDATE topics SET message_id = (SELECT message_id FROM topic_answers "
        "WHERE own_topic_id = topics.id ORDER BY id LIMIT 1)"
    )
    ids = op.get_bind().scalars(sa.text("SELECT id FROM topics"))
    if named := [{"id": key, "name": str(uuid.uuid4())} for key in ids]:
        op.get_bind().execute(sa.text("UPDATE topics SET public_id = :name WHERE id = :id"), named)
    if not on_sqlite():
        run("SELECT setval(pg_get_serial_sequence('topics', 'id'), max(id)) FROM topics")


def upgrade() -> None:
    create_tables()
    keep_the_stored_topics()
    op.drop_table("grouped_votes")
    run(votes_added("vote", "feedback")[1])
    run(enqueue("SELECT project_id, false, id FROM messages WHERE text_state = 'recorded'"))
    for name, (when, statements) in triggers().items():
        code = "; ".join(statements)
        if on_sqlite():
            run(f"CREATE TRIGGER {name} {when} BEGIN {code}; END")
            continue
        # A function keeps its plans, and one made while the tables were small would scan them.
        run(
            f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql SET enable_seqscan = off "
            f"SET jit = off AS $$ BEGIN {code}; RETURN NULL; END $$"
        )
        run(f"CREATE TRIGGER {name} {when} EXECUTE FUNCTION {name}()")


def downgrade() -> None:
    """The worker groups the pending votes again."""
    for name in triggers():
        run(f"DROP TRIGGER {name}" if on_sqlite() else f"DROP FUNCTION {name} CASCADE")
    for table in ("ungrouped_answers", "topic_votes", "topic_answers", "topics"):
        op.drop_table(table)
    op.create_table(
        "grouped_votes",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("project_id", ROW_ID, owner("projects"), nullable=False),
        sa.Column("feedback_id", ROW_ID, owner("feedback"), nullable=False, unique=True),
        sa.Column("topic", ROW_ID, nullable=False, index=True),
        sa.Index(None, "project_id", "id"),
        sqlite_autoincrement=True,
    )
