"""PostgreSQL's word index gives the same hits before, during and after its packing."""

import random
from concurrent.futures import ThreadPoolExecutor

import flask_migrate
import pytest
import sqlalchemy as sa

from app.database import schema
from app.database.transactions import writing
from app.jobs.word_indexes import absorb_new_entries
from app.models.base import db
from app.models.feedback import Feedback, FeedbackType, Origin, Status
from app.retrieval.word_index import FEEDBACK_WORDS
from app.retrieval.word_index.postgres import CHUNK
from app.services.projects import projects
from app.services.votes import queries as vote_queries
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.queries import Order
from tests.support import databases

WORDS = ("refund", "refunds", "refuse", "ship", "жук", "жуки", "42")
SEARCHES = ("refund", "ref", "refund ship", "ship ref жук", "жуки", "4", "none", "ship none")
SEARCHES += ("refund жук ship 4",)
# Both edges of each chunk, and one chunk with no rows.
IDS = [chunk * CHUNK + place for chunk in (1, 2, 4, 5) for place in (0, 1, 70, CHUNK - 1)]


@pytest.fixture
def own_app(tmp_path):
    with databases.core_app_on(databases.new_postgres_database(), tmp_path) as app:
        yield app


@pytest.fixture
def project(own_app):
    with writing():
        project = projects.create("acme", "support")
        db.session.flush()
        vote = {"origin": Origin.TENANTS, "feedback_type": FeedbackType.NEGATIVE}
        db.session.add_all(
            Feedback(id=key, project_id=project.id, status=Status.PENDING, **vote) for key in IDS
        )
    return project


def reword(project, ids, seed=0):
    chance = random.Random(seed)
    texts = {key: " ".join(chance.sample(WORDS, 4)) for key in ids}
    with writing(project):
        FEEDBACK_WORDS.store(texts)
    return texts


def assert_found(project, texts):
    for search in SEARCHES:
        hits = [k for k, t in texts.items() if all(f" {w}" in f" {t}" for w in search.split())]
        wanted = FeedbackFilter(search=search)
        assert vote_queries.count(project, wanted) == len(hits), search
        assert sorted(vote_queries.ids_of(project, wanted, 99, 0, Order.NEWEST)) == hits, search


def chunks(part):
    return set(db.session.scalars(sa.text(f"SELECT chunk FROM words_feedback_{part}")))


def test_hits_stay_exact_as_entries_are_packed_changed_and_deleted(project):
    texts = reword(project, IDS)
    assert_found(project, texts)
    absorb_new_entries()
    assert (chunks("packs"), chunks("stale")) == ({1, 2, 4}, {5})
    assert_found(project, texts)

    texts |= reword(project, IDS[:3], seed=1)
    with writing(project):
        db.session.execute(sa.delete(Feedback).where(Feedback.id > 4 * CHUNK))
    texts = {key: text for key, text in texts.items() if key <= 4 * CHUNK}
    assert_found(project, texts)
    absorb_new_entries()
    # The newest chunk too, since its old packs held deleted words.
    assert (chunks("packs"), chunks("stale")) == ({1, 2, 4}, {5})
    assert_found(project, texts)


def test_a_change_that_commits_after_the_packing_is_still_found(own_app, project):
    def pack():
        with own_app.app_context():
            absorb_new_entries()

    texts = reword(project, IDS) | {IDS[0]: "none"}
    with writing(project), ThreadPoolExecutor() as pool:
        FEEDBACK_WORDS.store({IDS[0]: "none"})
        pool.submit(pack).result(timeout=20)
    assert 1 in chunks("packs")
    assert_found(project, texts)


def test_entries_from_before_there_were_packs_are_found_and_then_packed(project):
    db.session.commit()
    flask_migrate.downgrade(revision="0003")
    texts = reword(project, IDS)
    schema.migrate()
    assert_found(project, texts)
    absorb_new_entries()
    assert chunks("packs") == {1, 2, 4}
    assert_found(project, texts)
