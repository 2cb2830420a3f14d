import pytest

from app.jobs.already_answered import match_rated_answers
from app.jobs.bulk_actions import run_bulk_actions
from tests.support.desk import Desk
from tests.support.team import ok

WARRANTY, YOUR_WARRANTY = "How long is the warranty?", "How long is your warranty?"


@pytest.fixture
def answered(app, team):
    """Lets the worker catch up, and gives the messages of the votes that the filter finds."""

    def look(of=team, **query):
        with app.app_context():
            match_rated_answers()
        wanted = {"already_answered": "true", "status": "pending"} | query
        return sorted(vote["message_id"] for vote in of.listed(**wanted))

    return look


@pytest.fixture
def example(team):
    team.switch(auto_approve_positive=False)
    team.rated(id="exact", question=WARRANTY, answer="One year.")
    team.rated("positive", "strong", question=YOUR_WARRANTY, answer="A year.")
    team.rated(id="related", question="Does the warranty cover water damage?")
    team.rated(id="approved-text", question=WARRANTY, answer="**Two**  years")
    return team.add_example(WARRANTY, "Two years.")["id"]


def edit(team, example, **changes):
    ok(team.api.patch(f"/golden-examples/{example}", json=changes))


def test_it_finds_votes_on_other_text_whose_question_has_an_approved_answer(
    team, reviewer, example, answered
):
    assert answered() == ["exact", "strong"]
    assert answered(already_answered="false") == ["approved-text", "related"]
    assert reviewer.get("inbox", already_answered="true").text_of("#tab-pending") == "Pending 2"


def test_it_follows_the_library_and_new_votes(team, example, answered):
    answered()
    team.rated(id="later", question=WARRANTY.upper())
    assert answered() == ["exact", "later", "strong"]
    edit(team, example, answer="One year.")
    assert answered() == ["approved-text", "later", "strong"]
    edit(team, example, phrasings=["Does the warranty cover water damage?"])
    assert "related" in answered()
    edit(team, example, state="retired")
    assert answered() == []


@pytest.mark.parametrize(
    "change", [{"time_sensitive": True}, {"agent_id": "shop"}, {"needs_context": True}]
)
def test_an_example_that_the_bot_would_not_give_answers_nothing(team, example, answered, change):
    edit(team, example, **change)
    assert answered() == []


def test_neither_does_a_like_a_proposal_or_another_projects_example(team, other_team, answered):
    team.rated(question=WARRANTY)
    team.rated("positive", "liked", question=WARRANTY, answer="Two years.")
    team.add_example(WARRANTY, "Three years.", state="draft")
    other_team.add_example(WARRANTY, "Four years.")
    assert answered() == answered(other_team) == []


def test_a_dislike_of_the_example_in_the_bots_own_words_is_not_answered(team, example, answered):
    team.rated(id="reworded", question=WARRANTY, answer="24 months.", golden_example_ids=[example])
    assert "reworded" not in answered()
    edit(team, example, answer="Three years.")
    assert "reworded" in answered()


def test_closing_joins_the_example_without_changing_it_and_is_undone(
    team, reviewer, example, answered
):
    answered()
    assert reviewer.get("inbox/answered").text_of("button") == "2 already answered…"
    assert len(reviewer.get("inbox/answered/sample").texts(".sample li")) == 2
    before = team.examples()[0]
    assert reviewer.post("inbox/answered/close").text_of("#toast span") == "Closed 2 votes"
    assert [vote["golden_example_id"] for vote in team.listed(status="reviewed")] == [example] * 2
    assert team.examples()[0]["version"] == before["version"]
    assert not reviewer.get("inbox/answered").has("button")
    reviewer.post("inbox/undo")
    assert answered() == ["exact", "strong"]


def test_what_is_assigned_or_has_a_draft_is_not_offered(team, admin, reviewer, example, answered):
    answered()
    votes = {vote["message_id"]: vote["id"] for vote in team.listed()}
    Desk(admin).open(votes["strong"]).hand_over("reviewer@example.com")
    assert reviewer.get("inbox/answered").text_of("button") == "1 already answered…"
    admin.post("settings", require_sign_off="y")
    desk = Desk(admin).open(votes["exact"]).type(answer="Three years.")
    desk.approve()
    desk.confirm()
    assert not reviewer.get("inbox/answered").has("button")


def test_many_are_closed_and_undone_by_the_worker(app, team, reviewer, example, answered):
    for number in range(70):
        team.vote("negative", f"user-{number}", "exact")
    answered()
    job = reviewer.post("inbox/answered/close")
    for pending in (2, 74):
        with app.app_context():
            run_bulk_actions()
        assert (job.has("#bulk-job"), team.stats()["pending_count"]) == (True, pending)
        reviewer.post("inbox/undo")


def test_closing_goes_by_the_library_as_it_is_when_the_worker_is_behind(
    team, reviewer, example, answered
):
    answered()
    edit(team, example, answer="One year.")
    reviewer.post("inbox/answered/close")
    assert [vote["message_id"] for vote in team.listed(status="reviewed")] == ["strong"]


def test_closing_does_not_go_by_a_phrasing_that_has_been_erased(team, reviewer, answered):
    asked = "Can parcels go to Oslo?"
    vote = team.rated(id="open", question="Do you ship to Norway?")
    team.record("erased", asked, user_id="ann")
    also = team.vote("negative", "ann", "erased")["id"]
    Desk(reviewer).open(vote).type(answer="Yes.").approve(also=also)
    later = team.rated(id="later", question=asked)
    assert answered() == ["later"]
    ok(team.api.delete("/end-users/ann"), 204)
    assert team.examples()[0]["phrasings"] == []
    reviewer.post("inbox/answered/close")
    assert team.status(later) == "pending"


def test_an_approval_offers_what_it_has_answered(team, reviewer, example, answered):
    first, _ = (team.rated(id=name, question="Do you ship to Norway?") for name in "ab")
    after = Desk(reviewer).open(first).type(answer="Yes.").approve()
    answered()
    offer = reviewer.get(after.attribute("#look-for-answered", "hx-get"))
    assert offer.text_of("button") == "That also answers 1 vote…"
    sample = reviewer.get(offer.attribute("button", "hx-get"))
    reviewer.post("inbox/answered/close", by=sample.attribute("[name=by]", "value"))
    assert answered() == ["exact", "strong"]


def test_the_main_action_is_already_fixed_but_not_for_the_approved_text(team, reviewer, example):
    votes = {vote["message_id"]: vote["id"] for vote in team.listed()}
    desk = Desk(reviewer)
    assert desk.open(votes["approved-text"]).button == "Keep the example as it is…"
    assert desk.approve().has("#conflict")
    assert desk.open(votes["exact"]).button == "Already fixed"
    desk.approve()
    assert team.detail(votes["exact"])["golden_example_id"] == example
    assert team.examples()[0]["version"] == 1
