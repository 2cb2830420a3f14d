"""Background work waits while answers or votes pour in, and then catches up."""

from datetime import timedelta
from time import monotonic
from types import SimpleNamespace

import pytest
import sqlalchemy as sa

from app.jobs.answer_counts import count_answers
from app.jobs.word_indexes import index_answers
from app.models.base import db, utc_now
from app.models.chats import Message
from app.models.feedback import Feedback
from app.services.chats import message_words
from app.services.votes import counting, traffic
from tests.support.matching import LOCK, group
from tests.support.topics import ALIKE, counts, votes_on


@pytest.fixture(params=[Feedback, Message])
def pauses(request, team, monkeypatch):
    """The seconds that jobs sleep after a rush of three votes on three answers."""
    monkeypatch.setitem(traffic._RUSH_PER_SECOND, request.param, 2)
    votes_on(team, LOCK, ALIKE, LOCK)
    clock, slept = [utc_now()], []
    with team.operating():
        db.session.execute(sa.update(request.param).values(created_at=clock[0]))

    def sleep(seconds):
        slept.append(seconds)
        clock[0] += timedelta(seconds=seconds)

    monkeypatch.setattr(traffic, "utc_now", lambda: clock[0])
    monkeypatch.setattr("app.jobs.steps.time", SimpleNamespace(sleep=sleep, monotonic=monotonic))
    return slept


def test_grouping_waits(team, pauses):
    group(team)
    assert pauses == [1]
    assert counts(team) == [(LOCK, 3, 0, 3)]


@pytest.mark.parametrize(
    ("job", "queue"), [(index_answers, message_words), (count_answers, counting)]
)
def test_indexing_and_counting_wait(app, pauses, job, queue):
    with app.app_context():
        assert queue.projects_waiting()
        job()
        assert (pauses, queue.projects_waiting()) == ([1], [])
