"""Purging deleted words from SQLite's word index."""

import math
from contextlib import nullcontext
from itertools import pairwise

import pytest
import sqlalchemy as sa

from app.database.transactions import writing
from app.jobs import word_indexes
from app.models.base import db
from app.models.chats import Message
from app.retrieval.word_index import MESSAGE_WORDS, sqlite
from tests.support import databases
from tests.support.team import ok
from tests.support.traces import tables_with


def many_words(count, mark="w"):
    return " ".join(f"{n}{mark}{n}" for n in range(count))


def run(statement):
    return db.session.execute(sa.text(statement))


def purge(app):
    with app.app_context():
        assert word_indexes.purge(deadline=math.inf)


@pytest.mark.parametrize("other_words", [10, 60_000], ids=["rebuilt", "merged"])
def test_each_of_many_erasures_leaves_no_word_behind(app, team, other_words):
    team.rated(id="stays", answer="We open at nine.")
    with team.operating():
        MESSAGE_WORDS.store(
            {db.session.scalar(sa.select(Message.id)): ["nine", many_words(other_words)]}
        )
    for n in range(8):
        answer = many_words(n % 3 * 900 + 1)
        team.record(f"m{n}", f"Is zzquokka{n} ready?", answer, user_id=f"gone{n}")
        team.vote("negative", f"gone{n}", f"m{n}", reason=f"zzquokka{n} is wrong")
        ok(team.api.delete(f"/end-users/gone{n}"), 204)
        purge(app)
        assert tables_with(app, "quokka") == set(), f"erasure {n}"
        assert len(team.listed(search="nine")) == 1


def test_a_worn_index_is_rebuilt_before_sqlite_would_read_it_as_corrupt(tmp_path, monkeypatch):
    """Each full merge adds levels to the index on SQLite 3.40, which can hold only 2,000."""
    monkeypatch.setattr(sqlite, "_SMALL_PAGES", 0)
    with databases.core_app_on(nullcontext(), tmp_path):
        with writing():
            MESSAGE_WORDS.store({1: [many_words(1500)]})
            for _ in range(990):
                sqlite.start_full_merge("words_messages")
                while sqlite.merge_some("words_messages"):
                    pass
        for _ in range(8):
            assert word_indexes.purge(deadline=math.inf)
        with writing():
            run("INSERT INTO words_messages (words_messages) VALUES ('integrity-check')")
        assert db.session.scalars(MESSAGE_WORDS.hits(["1499w"])).all() == [1]


def test_a_large_index_is_purged_in_small_steps(tmp_path):
    def pages():
        with engine.connect() as connection:
            return set(connection.exec_driver_sql("SELECT id, block FROM words_messages_data"))

    with databases.core_app_on(nullcontext(), tmp_path):
        engine = db.engine
        with writing():
            MESSAGE_WORDS.store({n: [many_words(40_000, f"w{n}w")] for n in range(1, 9)})
            MESSAGE_WORDS.store({9: ["zzquokka"]})
        with writing():
            MESSAGE_WORDS.delete([9])
        states = [pages()]
        sa.event.listen(db.session(), "after_commit", lambda _: states.append(pages()))
        assert word_indexes.purge(deadline=math.inf)
        written = [len(after - before) for before, after in pairwise(states)]
        assert max(written) < len(states[0]) / 4
        assert any(b"quokka" in block for _, block in states[0])
        assert not any(b"quokka" in block for _, block in states[-1])
