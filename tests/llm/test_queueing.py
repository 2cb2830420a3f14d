import pytest
import sqlalchemy as sa

from app.jobs.suggestions import run_suggestions, tend_suggestions
from app.models.base import db
from app.models.suggestions import Suggestion
from app.services.suggestions import prepared_suggestions
from app.services.suggestions import queue as suggestion_queue
from app.services.votes import queries as vote_queries
from tests.support.leases import let_leases_run_out
from tests.support.team import ok

pytestmark = pytest.mark.usefixtures("model")


def prepare(team, cap=100):
    with team.operating() as operator:
        prepared_suggestions.configure(operator, enabled=True, daily_cap=cap)


def tend(app):
    """The messages that have a suggestion, each with its progress."""
    with app.app_context():
        tend_suggestions()
        rows = db.session.scalars(sa.select(Suggestion).order_by(Suggestion.id))
        return [(row.feedback.message.external_id, row.progress) for row in rows]


def ask(team, feedback_id):
    with team.operating() as operator:
        suggestion_queue.ask(operator, vote_queries.get(operator.project, feedback_id))


def claim(team):
    with team.operating():
        claimed = suggestion_queue.claim_next()
        return claimed and claimed[0].feedback.message.external_id


def test_new_negatives_get_one_suggestion_an_answer_up_to_the_cap(app, team):
    team.rated(id="earlier")
    assert tend(app) == []
    prepare(team, cap=2)
    team.rated("positive", "liked")
    team.rated(id="a")
    team.vote("negative", "u2", "a")
    team.rated(id="b")
    team.rated(id="c")
    assert tend(app) == tend(app) == [("a", "queued"), ("b", "queued")]
    with app.app_context():
        run_suggestions()
    page = team.login("reviewer").get("inbox", item=team.vote("negative", "u2", "a")["id"])
    assert page.text_of("#suggestion .prose") == "A better answer."


def test_an_auto_approved_negative_gets_one_without_the_setting(app, team):
    team.switch(auto_approve_negative=True)
    feedback_id = team.rated()
    assert tend(app) == [("m1", "queued")]
    team.resolve(feedback_id, "Quicker than the model.")
    assert tend(app) == [("m1", "cancelled")]


def test_people_go_first_and_prepared_ones_leave_places_free(app, team, configure):
    configure(llm_concurrency=3)
    prepare(team)
    team.rated(id="p1")
    team.rated(id="p2")
    tend(app)
    ask(team, team.rated("positive", "asked1"))
    assert [claim(team) for _ in range(3)] == ["asked1", "p1", None]
    ask(team, team.rated("positive", "asked2"))
    ask(team, team.rated("positive", "asked3"))
    assert [claim(team) for _ in range(2)] == ["asked2", None]


def test_one_whose_worker_fell_silent_shows_as_failed(app, team):
    ask(team, team.rated())
    claim(team)
    assert tend(app) == [("m1", "running")]
    let_leases_run_out(team)
    assert tend(app) == [("m1", "failed")]


def test_stats_tell_what_became_of_them(team, suggest):
    answers = {
        "a": "A better answer.",
        "b": "A much better answer, with more.",
        "c": "Thirty days.",
        "d": None,
    }
    for name, answer in answers.items():
        feedback_id = team.rated(id=name)
        suggest(feedback_id)
        ok(team.decide("resolve" if answer else "dismiss", feedback_id, golden_response=answer))
    viewer = team.login("viewer")
    assert viewer.get("stats").texts("[aria-labelledby=suggestions-title] strong") == [
        "1",
        "1",
        "2",
    ]
    assert len(viewer.get("inbox", status="all", suggestion="dropped").texts(".row")) == 2
