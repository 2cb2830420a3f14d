"""Purging deleted words from SQLite's word index."""

import pytest
import sqlalchemy as sa

from app.models.base import db
from app.models.feedback import Feedback
from app.retrieval.word_index import FEEDBACK_WORDS
from tests.support.team import ok
from tests.support.traces import absorb_new_words, tables_with


def many_words(count, mark="w"):
    return " ".join(f"{n}{mark}{n}" for n in range(count))


def run(statement):
    return db.session.execute(sa.text(statement))


def structure_bytes():
    return run("SELECT length(block) FROM words_feedback_data WHERE id = 10").scalar_one()


def pages():
    return set(run("SELECT id, block FROM words_feedback_data"))


@pytest.fixture
def on_sqlite(app):
    with app.app_context():
        return db.engine.name == "sqlite"


def test_each_of_many_erasures_leaves_no_word_behind(app, team):
    team.rated(id="stays", answer="We open at nine.")
    for n in range(12):
        answer = many_words(n % 3 * 900 + 1)
        team.record(f"m{n}", f"Is zzquokka{n} ready?", answer, user_id=f"gone{n}")
        team.vote("negative", f"gone{n}", f"m{n}")
        with team.operating():
            absorb_new_words()
        ok(team.api.delete(f"/end-users/gone{n}"), 204)
        assert tables_with(app, "quokka") == set(), f"erasure {n}"
        assert len(team.listed(search="nine")) == 1


def test_a_worn_index_is_purged_in_small_steps_and_stays_searchable(
    app, team, on_sqlite, monkeypatch
):
    monkeypatch.setattr("app.retrieval.word_index.sqlite._PAGES_PER_MERGE", 1)
    team.rated(answer=many_words(1500))
    team.rated(id="m2")
    with team.operating():
        latest = db.session.scalar(sa.select(sa.func.max(Feedback.id)))
        # On SQLite 3.40 each of these adds two levels, as a released Goldloop's purges did.
        for _ in range(900 if on_sqlite else 0):
            FEEDBACK_WORDS.store({latest: "reworded"})
            absorb_new_words()
            run("INSERT INTO words_feedback (words_feedback, rank) VALUES ('merge', -1000)")
        FEEDBACK_WORDS.store({latest: f"zzquokka {many_words(30_000, 'x')}"})
        absorb_new_words()
    with team.operating():
        FEEDBACK_WORDS.store({latest: many_words(30_000, "y")})
        absorb_new_words()

    steps, more = 0, True
    while more:
        with team.operating():
            before = pages() if on_sqlite else None
            more = FEEDBACK_WORDS.purge_some(begin=not steps)
            # The whole index has over 100 pages.
            assert not on_sqlite or len(pages() - before) < 20
        steps += 1
        assert [len(team.listed(search=w)) for w in ("1499w", "29999y", "zzquokka")] == [1, 1, 0]
    assert tables_with(app, "quokka") == set()
    if on_sqlite:
        assert steps > 10
        with team.operating():
            run("INSERT INTO words_feedback (words_feedback) VALUES ('integrity-check')")
            assert structure_bytes() < 100
