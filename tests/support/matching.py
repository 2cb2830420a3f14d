import uuid

from app.jobs.embeddings import MESSAGES, embed_waiting, forget_old_questions
from app.jobs.examples import look_at_the_latest_uses
from app.jobs.topics import group_answers, index_topics
from app.jobs.word_indexes import index_answers
from tests.support.team import ok

LOCK = "How do I lock my card?"


def ask(team, question, **options):
    return ok(team.api.post("/golden-examples/match", json={"question": question, **options}))


def found(team, question, **options):
    return [(m["id"], m["confidence"]) for m in ask(team, question, **options)["matches"]]


def group(team):
    with team.app.app_context():
        index_answers()
        group_answers()
        index_topics()


def look_for_flags(team):
    with team.app.app_context():
        look_at_the_latest_uses()


def record_questions(team, *questions, **fields):
    """Records an answer to each, and lets the worker's jobs embed them."""
    for question in questions:
        team.record(str(uuid.uuid4()), question, **fields)
    with team.app.app_context():
        # As in a running worker, a server's model has answered once before.
        embed_waiting(MESSAGES)
        index_answers()
        group_answers()
        embed_waiting(MESSAGES)
        forget_old_questions()
