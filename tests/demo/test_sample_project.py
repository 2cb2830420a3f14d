from datetime import timedelta

import pytest
import sqlalchemy as sa

from app.database.transactions import writing
from app.demo import guide, seeding
from app.demo.chat import Chat
from app.demo.sample import PROJECT, sample
from app.jobs.topics import group_answers
from app.models.base import db, utc_now
from app.models.feedback import Feedback, FeedbackType, Origin, Status
from app.services.projects import projects
from app.services.projects.permissions import operator_actor
from app.services.review import api_approval
from app.services.sources import sources
from app.services.stats import impact, overview, priorities
from app.services.votes import casting
from app.services.votes import queries as vote_queries
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.inputs import VoteInput


@pytest.fixture
def chat(app):
    with app.app_context():
        with writing():
            seeding.prepare()
        yield Chat(projects.get(PROJECT), "visitor")


def correct(chat, message, answer):
    given = VoteInput(
        voter=None,
        feedback_type=FeedbackType.NEGATIVE,
        origin=Origin.FEEDBACK,
        message_id=message.external_id,
    )
    with writing(chat.project):
        vote = vote_queries.get(chat.project, casting.cast(chat.project, given).vote.id)
        api_approval.resolve(operator_actor(chat.project), vote, answer)


def test_the_votes_span_sixty_days_and_are_reviewed_after_they_are_cast(chat):
    cast = db.session.scalars(sa.select(Feedback)).all()
    ages = [utc_now() - vote.created_at for vote in cast]
    waits = [vote.reviewed_at - vote.created_at for vote in cast if vote.reviewed_at]
    assert len({vote.message.question for vote in cast}) >= 300
    assert {vote.status for vote in cast} == set(Status)
    assert timedelta(0) < min(ages) < timedelta(days=1)
    assert timedelta(days=58) < max(ages) < timedelta(days=61)
    assert timedelta(0) < min(waits) < max(waits) < timedelta(days=3)


def test_the_bot_gives_each_correction_and_says_when_it_is_unsure(encoder, chat):
    for number, tour in enumerate(sample().tours):
        outdated = chat.ask(tour.question)
        assert outdated.sources[0]["section"] == tour.question
        correct(chat, outdated, f"Correction {number}")
        assert guide.progress(chat).step is guide.Step.ASK_AGAIN
        assert chat.ask(tour.question).answer == f"Correction {number}"
        assert chat.ask(tour.reworded).answer.endswith(f"Correction {number}")
        assert guide.progress(chat).step is guide.Step.DONE
    assert guide.progress(chat).open_tours == []

    assert chat.ask("Can I return a gift card?").client_metadata["basis"] in ("related", "article")
    loose = chat.ask("What is your return policy?")
    assert (loose.client_metadata["basis"], loose.sources) == ("related", None)
    assert loose.answer.startswith("Our team answered a similar question")
    assert chat.ask("How long does shipping take?").sources[0]["title"] == "Shipping"

    unknown = chat.ask("Do you have a loyalty program?")
    assert (unknown.client_metadata, unknown.sources) == ({"basis": "nothing"}, None)
    correct(chat, unknown, "Yes, a point for each dollar.")
    assert chat.ask("Is there a loyalty scheme?").answer.endswith("a point for each dollar.")


def test_each_report_has_something_to_find(encoder, chat):
    group_answers()
    month = FeedbackFilter(since=utc_now() - timedelta(days=30), until=utc_now())
    assert 0.2 < overview.overview(chat.project, month).current.rated_share < 0.6
    first, *others = priorities.to_fix_now(chat.project, month)
    assert (first.source.title, any(each.source is None for each in others)) == ("Shipping", True)
    cited = {each.title: each for each in sources.ranked(chat.project, month, 50).items}
    assert cited["Gift cards"].needs_fixing
    assert impact.of_change(chat.project, cited["Exchanges"], None).verdict == "higher"
    corrections = impact.of_corrections(chat.project, month, 50, 0).items
    assert {each.comparison.verdict for each in corrections} == {"higher", "too_few"}
