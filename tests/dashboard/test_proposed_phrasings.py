from datetime import timedelta

import pytest
import sqlalchemy as sa

from app.jobs.model_requests import answer_model_requests, delete_old_model_requests
from app.models.base import db, utc_now
from app.models.suggestions import ModelRequest, Rewording, SourceEdit
from tests.support.matching import LOCK, found, record_questions
from tests.support.scripted_model import Refuse, Say

NEAR, NEARER = "Is there a way to lock a lost card?", "How can I lock my card?"
SEEN = {"seen_status": "pending", "seen_type": "negative"}


def listed(reviewer, query="", **form):
    """Each proposed question with its message's id, and the page."""
    page = reviewer.post(f"phrasings/recorded?{query}", **form)
    ids = [box.attributes["value"] for box in page.html.css("[name=asked]")]
    return dict(zip(page.texts(".asked"), ids, strict=True)), page


def reworded(app, reviewer, query="", **form):
    waiting = reviewer.post(f"phrasings/rewordings?{query}", **form)
    with app.app_context():
        answer_model_requests()
    return reviewer.get(waiting.attribute("[hx-get]", "hx-get"))


def test_a_tick_shows_what_it_would_catch_and_adds_nothing_by_itself(team, reviewer):
    example = team.add_example(LOCK)
    record_questions(team, NEAR, NEARER, NEARER)
    about = f"example={example['id']}"
    ids, page = listed(reviewer, about, question=LOCK)
    assert page.texts(".outcome") == ["2 times Strong", "1 time Related"]
    assert [found(team, question)[0][1] for question in ids] == ["strong", "related"]
    after = reviewer.post(
        f"phrasings/caught?{about}", question=LOCK, listed=list(ids.values()), asked=ids[NEAR]
    )
    assert after.texts(".badge") == ["Strong", "Exact"]
    assert (team.examples()[0]["phrasings"], found(team, NEAR)[0][1]) == ([], "related")


def test_a_question_that_another_example_wins_counts_as_missed(team, reviewer):
    team.add_example("How do I lock a lost card?")
    record_questions(team, NEAR)
    assert listed(reviewer, question=LOCK)[1].texts(".badge") == ["Missed"]


def test_ticked_questions_are_approved_with_the_answer_and_go_with_their_user(team, reviewer):
    vote = team.rated(question=LOCK)
    record_questions(team, NEAR, user_id="ann")
    team.rated("positive", "liked", question=NEARER)
    record_questions(team)
    ids, _ = listed(reviewer, f"item={vote}")
    form = {"answer": "Tap Lock.", "asked": list(ids.values()), "reworded": "Freeze my card"}
    reviewer.post(f"inbox/{vote}/approve", **SEEN, **form)
    assert team.examples(approval="human")[0]["phrasings"] == [NEARER, NEAR, "Freeze my card"]
    team.api.delete("/end-users/ann")
    assert team.examples(approval="human")[0]["phrasings"] == [NEARER, "Freeze my card"]


def test_another_projects_question_cannot_be_ticked(team, other_team, reviewer):
    record_questions(other_team, NEAR)
    ids, _ = listed(other_team.login("reviewer"), question=LOCK)
    assert listed(reviewer, question=LOCK, asked=ids[NEAR])[0] == {}
    refused = reviewer.submit("library/new", question=LOCK, answer="Tap Lock.", asked=ids[NEAR])
    assert (refused.status_code, team.examples()) == (409, [])


@pytest.mark.parametrize("bad", ["x", "-1", "9" * 30])
def test_a_tick_that_names_no_question_is_refused(reviewer, bad):
    assert reviewer.submit("phrasings/recorded", question=LOCK, asked=bad).status_code == 400


def test_personal_details_in_a_ticked_question_get_a_warning_and_can_be_replaced(team, reviewer):
    record_questions(team, "How do I lock my card? ann@fastmail.net")
    ids, _ = listed(reviewer, question=LOCK)
    form = {"question": LOCK, "answer": "Tap Lock.", "asked": list(ids.values())}
    assert "ann@fastmail.net" in reviewer.post("text-warnings", **form).response.text
    reviewer.submit("library/new", **form, replace_details="y")
    (phrasing,) = team.examples()[0]["phrasings"]
    assert "ann@" not in phrasing


def test_the_model_rewords_a_question_and_words_a_follow_up_to_stand_alone(
    app, team, reviewer, model
):
    history = [
        {"role": "user", "content": "I lost my card"},
        {"role": "assistant", "content": "Oh."},
    ]
    vote = team.rated(question="How do I lock it?", history=history)
    model.plays(
        Say(f'"{LOCK}"'), Say(f"Here you go:\n1. Freeze <b>card</b>\n- {LOCK}\n\n2) {NEAR}")
    )
    page = reworded(app, reviewer, f"item={vote}")
    assert page.attribute("[data-use-question]", "data-use-question") == LOCK
    assert page.texts(".asked") == ["Freeze <b>card</b>", NEAR]
    first, second = (request["messages"][0]["content"] for request in model.requests)
    assert ("I lost my card" in first, LOCK in second, team.examples()) == (True, True, [])


def test_a_failing_model_says_why(app, reviewer, model):
    model.plays(Refuse(401))
    assert "GOLDLOOP_LLM_API_KEY" in reworded(app, reviewer, question=LOCK).response.text


def test_a_request_for_rewordings_stays_in_its_project_and_goes_with_an_erasure(
    team, other_team, reviewer, model
):
    vote = team.rated(question=LOCK, user_id="u1")
    address = reviewer.post(f"phrasings/rewordings?item={vote}").attribute("[hx-get]", "hx-get")
    theirs = address.replace(team.path, other_team.path)
    assert "expired" in other_team.login("reviewer").get(theirs).response.text
    team.api.delete("/end-users/u1")
    assert "expired" in reviewer.get(address).response.text


def test_rewordings_are_deleted_after_minutes_and_source_edits_after_a_week(team):
    def kept_after(age):
        with team.operating():
            db.session.execute(sa.update(ModelRequest).values(created_at=utc_now() - age))
        with team.app.app_context():
            delete_old_model_requests()
            return sorted(db.session.scalars(sa.select(ModelRequest.kind)))

    with team.operating() as operator:
        db.session.add(Rewording(project_id=operator.project.id, question=LOCK))
        db.session.add(SourceEdit(project_id=operator.project.id, tag=1, start=0, before="Text."))
    assert kept_after(timedelta(minutes=9)) == ["rewording", "source_edit"]
    assert kept_after(timedelta(days=6)) == ["source_edit"]
    assert kept_after(timedelta(days=8)) == []
