"""The daily counts against plain counting, whether or not the worker has stored a day."""

import random
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from statistics import median_low
from zoneinfo import ZoneInfo

import pytest
import sqlalchemy as sa

from app.dashboard.presenting.clock import duration
from app.database import todos
from app.jobs.daily_counts import count_quiet_days
from app.models.base import db
from app.models.chats import Message, TextState
from app.models.counts import DailyCount, Dimension
from app.models.feedback import Feedback, FeedbackType, Origin, Status
from app.models.golden import GoldenExample
from app.models.todos import Task
from app.services.chats import citations
from app.services.counts import daily_counts, days
from app.services.counts.daily_counts import Counts
from app.services.projects import projects
from app.services.stats import trends
from app.services.votes.feedback_filter import NONE, FeedbackFilter
from tests.support.counting import count_changed_days
from tests.support.traces import index_waiting_answers

START = datetime(2026, 3, 25, tzinfo=UTC)
AGENTS = None, "billing"


def moment(chance):
    """Many fall on the last instant of a quarter of an hour."""
    return START + timedelta(minutes=15 * chance.randrange(960), microseconds=-chance.randrange(2))


def answer_columns(chance):
    return {
        "text_state": chance.choice([TextState.RECORDED] * 4 + [TextState.UNVERIFIED]),
        "agent_id": chance.choice(AGENTS),
        "created_at": moment(chance),
        "sources": [{"id": name} for name in chance.sample("abc", chance.randrange(3))] or None,
        "golden_example_ids": chance.choice([None, ["some-example"]]),
    }


def vote_columns(chance, examples):
    return {
        "origin": chance.choice([Origin.TENANTS] * 4 + [Origin.REVIEWER]),
        "feedback_type": chance.choice(list(FeedbackType)),
        "status": chance.choice(list(Status)),
        "agent_id": chance.choice(AGENTS),
        "model": chance.choice([None, "large"]),
        "created_at": moment(chance),
        "reviewed_at": chance.choice([None, moment(chance)]),
        "golden_example_id": chance.choice([None, *examples]),
    }


def scatter(team, chance, answers, votes):
    with team.operating() as operator:
        own = {"project_id": operator.project.id}
        examples = [
            GoldenExample(approval="auto", state="draft", question=f"Q{n}", **own) for n in range(9)
        ]
        messages = [
            Message(external_id=f"m{n}", question="Why?", **answer_columns(chance), **own)
            for n in range(answers)
        ]
        db.session.add_all([*examples, *messages])
        db.session.flush()
        example_ids = [example.id for example in examples]
        for _ in range(votes):
            message = chance.choice([None, *messages])
            db.session.add(Feedback(message=message, **vote_columns(chance, example_ids), **own))
        db.session.flush()
        index_waiting_answers()
    return example_ids


def values_of_answer(message, votes):
    if message is None or message.text_state is not TextState.RECORDED:
        return
    yield Dimension.KIND_OF_ANSWER, "recorded"
    if message.golden_example_ids:
        yield Dimension.KIND_OF_ANSWER, "used_an_example"
    if any(vote.message_id == message.id and not vote.is_mark for vote in votes):
        yield Dimension.KIND_OF_ANSWER, "rated"
    for tag in citations.by_tag(message.sources):
        yield Dimension.SOURCE, str(tag)


def values_of_vote(vote, votes):
    yield Dimension.STATUS, vote.status
    siblings = [other for other in votes if other.golden_example_id == vote.golden_example_id]
    if vote.golden_example_id and vote is min(siblings, key=lambda v: (v.created_at, v.id)):
        yield Dimension.FIRST_FOR_AN_EXAMPLE, ""
    if vote.reviewed_at:
        took = vote.reviewed_at.replace(microsecond=0) - vote.created_at.replace(microsecond=0)
        minutes = max(0, took // timedelta(minutes=1))
        unit = 1440 if minutes >= 1440 else 60 if minutes >= 60 else 1
        yield Dimension.REVIEW_MINUTES, str(minutes - minutes % unit)
    if not vote.is_mark:
        yield Dimension.MODEL, vote.model or ""
        yield Dimension.SLOT, str(days.slot_of(vote.created_at))
        yield from values_of_answer(vote.message, ())


def recount(project, scope):
    def within(row):
        is_in_time = (scope.since or row.created_at) <= row.created_at
        is_in_time &= scope.until is None or row.created_at < scope.until
        return is_in_time and scope.agent_id in (None, row.agent_id or NONE)

    votes = db.session.scalars(sa.select(Feedback).filter_by(project_id=project.id)).all()
    answers = sa.select(Message).filter_by(project_id=project.id).options(sa.orm.undefer("*"))
    found = {dimension: defaultdict(Counts) for dimension in Dimension}
    for message in filter(within, db.session.scalars(answers).all()):
        for dimension, value in values_of_answer(message, votes):
            found[dimension][value] += Counts(answers=1)
    for vote in filter(within, votes):
        for dimension, value in values_of_vote(vote, votes):
            found[dimension][value] += Counts(0, not vote.is_negative, vote.is_negative)
    return found


def change_something(project, chance, examples):
    """Changes one column of a few rows in one statement, or deletes them."""
    model = chance.choice([Feedback, Feedback, Message])
    ids = db.session.scalars(sa.select(model.id).filter_by(project_id=project.id).order_by("id"))
    some = model.id.in_(chance.sample(ids.all(), chance.choice([1, 1, 3])))
    columns = vote_columns(chance, examples) if model is Feedback else answer_columns(chance)
    if chance.random() < 0.15:
        db.session.execute(sa.delete(model).where(some))
    else:
        name = chance.choice(list(columns))
        db.session.execute(sa.update(model).where(some).values({name: columns[name]}))
    index_waiting_answers()


@pytest.mark.parametrize("seed", range(3))
def test_every_dimension_equals_a_recount_through_any_change(app, team, other_team, seed):
    chance = random.Random(seed)
    scatter(other_team, chance, 10, 10)
    examples = scatter(team, chance, 50, 70)
    for _ in range(30):
        with app.app_context():
            if chance.random() < 0.8:
                count_changed_days()
        with team.operating() as operator:
            change_something(operator.project, chance, examples)
        since, until = sorted([moment(chance), moment(chance)])
        some = FeedbackFilter(
            since=since, until=until, agent_id=chance.choice([None, NONE, "billing"])
        )
        with app.app_context():
            project = projects.get(team.path)
            for scope in (FeedbackFilter(), some):
                for dimension, expected in recount(project, scope).items():
                    assert daily_counts.by(project, dimension, scope) == expected, dimension


def test_a_stored_day_is_read_in_place_of_its_votes(app, team):
    scatter(team, random.Random(1), 5, 20)
    with app.app_context():
        count_changed_days()
    with team.operating() as operator:
        db.session.execute(sa.update(DailyCount).values(positive=0, negative=0))
        counted = daily_counts.by(operator.project, Dimension.STATUS, FeedbackFilter())
        assert sum(counts.votes for counts in counted.values()) == 0


def test_a_day_that_changes_while_it_is_counted_is_counted_again(app, team, monkeypatch):
    team.rated("negative", "m1")
    recount_day = daily_counts.recount

    def recount_and_vote(project, day):
        rows = list(recount_day(project, day))
        monkeypatch.undo()
        with ThreadPoolExecutor(1) as voter:
            voter.submit(team.vote, "positive", "u2", "m1").result()
        return rows

    monkeypatch.setattr(daily_counts, "recount", recount_and_vote)
    with app.app_context():
        count_quiet_days()
        count_quiet_days()
        assert todos.projects_with(Task.COUNT_DAY)
        count_changed_days()
    assert team.stats()["total_feedback"] == 2


@pytest.mark.parametrize("zone", ["UTC", "Asia/Kathmandu", "Europe/Berlin", "America/Denver"])
@pytest.mark.parametrize("agent", [None, "billing"])
def test_a_chart_has_the_viewers_days(app, team, zone, agent):
    scatter(team, random.Random(7), 5, 300)
    zone, period = ZoneInfo(zone), trends.Span(date(2026, 3, 27), date(2026, 3, 31))
    since, until = period.bounds(zone)
    with app.app_context():
        count_changed_days()
        project = projects.get(team.path)
        votes = [
            v for v in db.session.scalars(sa.select(Feedback)) if since <= v.created_at < until
        ]
        charted = [v for v in votes if not v.is_mark and agent in (None, v.agent_id)]
        for span in trends.over_time(project, period, zone, agent):
            on_the_day = [v for v in charted if v.created_at.astimezone(zone).date() == span.first]
            assert span.tally.total == len(on_the_day) > 0
        took = median_low(
            max(v.reviewed_at - v.created_at, timedelta()) for v in votes if v.reviewed_at
        )
        median = trends.median_time_to_review(project, FeedbackFilter(since=since, until=until))
        assert duration(median) == duration(took)
