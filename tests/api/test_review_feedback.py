from concurrent.futures import ThreadPoolExecutor

import pytest

from app.models.feedback import FeedbackType, Origin
from app.services.votes import casting
from app.services.votes.inputs import VoteInput
from tests.support.team import ANSWER, ok


def vote_in(team, status):
    feedback_id = team.rated("positive" if status == "auto_approved" else "negative")
    if status == "reviewed":
        team.resolve(feedback_id, "30 days.")
    if status == "dismissed":
        ok(team.decide("dismiss", feedback_id))
    return feedback_id


@pytest.mark.parametrize(
    ("before", "action", "after"),
    [
        ("pending", "resolve", "reviewed"),
        ("pending", "dismiss", "dismissed"),
        ("pending", "restore", None),
        ("auto_approved", "resolve", "reviewed"),
        ("auto_approved", "dismiss", "dismissed"),
        ("auto_approved", "restore", None),
        ("reviewed", "resolve", None),
        ("reviewed", "dismiss", None),
        ("reviewed", "restore", None),
        ("dismissed", "resolve", "reviewed"),
        ("dismissed", "dismiss", None),
        ("dismissed", "restore", "pending"),
    ],
)
def test_each_change_of_status(team, before, action, after):
    feedback_id = vote_in(team, before)
    ok(team.decide(action, feedback_id, golden_response="New."), 200 if after else 400)
    assert team.status(feedback_id) == (after or before)


def test_replies_have_the_contracts_words(team):
    feedback_id = team.rated()
    done = {"feedback_id": feedback_id}
    path = f"/feedback/admin/{feedback_id}"
    assert ok(team.api.post(f"{path}/dismiss")) == done | {
        "message": "Feedback dismissed",
        "status": "dismissed",
    }
    assert ok(team.api.post(f"{path}/restore")) == done | {
        "message": "Feedback restored to pending",
        "status": "pending",
    }
    assert team.resolve(feedback_id, "30 days.") == done | {
        "message": "Feedback resolved successfully",
        "golden_example_id": team.examples()[0]["id"],
        "status": "reviewed",
        "warnings": [],
    }
    assert ok(team.api.delete(path)) == done | {"message": "Feedback deleted successfully"}
    assert ok(team.api.get(path), 404) == {"detail": "Feedback not found"}


@pytest.mark.parametrize("answer", [None, "", " \n"])
def test_a_negative_needs_an_answer(team, answer):
    refusal = ok(team.decide("resolve", team.rated(), golden_response=answer), 400)
    assert refusal == {"detail": "Negative feedback requires a golden response to resolve"}
    assert team.examples() == []


def test_resolving_an_auto_approved_vote_makes_its_example_human(team):
    feedback_id = team.rated("positive")
    before = team.examples()[0]
    team.resolve(feedback_id)
    (after,) = team.examples()
    assert (after["id"], after["approval"], after["answer"]) == (before["id"], "human", ANSWER)


def test_the_reviewer_is_recorded(team):
    feedback_id, email = team.rated(), team.member("reviewer")
    reviewer = team.client(team.key_with("feedback.review", user=email))
    ok(reviewer.post(f"/feedback/admin/{feedback_id}/resolve", json={"golden_response": "New."}))
    item = team.detail(feedback_id)
    assert (item["reviewer_email"], item["golden_response"]) == (email, "New.")
    assert item["reviewed_by"]
    assert item["reviewed_at"] >= item["created_at"]


def test_further_votes_join_the_approved_example_and_a_new_answer_revises_it(team):
    first = team.rated()
    second, third = (team.vote("negative", user)["id"] for user in ("u2", "u3"))
    example_id = team.resolve(first, "30 days.")["golden_example_id"]

    assert team.resolve(second)["golden_example_id"] == example_id
    assert [(e["answer"], e["version"]) for e in team.examples()] == [("30 days.", 1)]
    team.resolve(third, "60 days.")
    assert [(e["answer"], e["version"]) for e in team.examples()] == [("60 days.", 2)]


def test_a_positive_vote_does_not_put_a_corrected_answer_back(team):
    team.resolve(team.rated(), "30 days.")
    team.resolve(team.vote("positive", "u2")["id"])
    assert [example["answer"] for example in team.examples()] == ["30 days."]


def test_of_reviewers_who_resolve_at_once_one_wins(team):
    feedback_id = team.rated()

    def resolve(days):
        body = {"golden_response": f"{days} days."}
        return team.client(team.key).post(f"/feedback/admin/{feedback_id}/resolve", json=body)

    with ThreadPoolExecutor(4) as pool:
        statuses = [response.status_code for response in pool.map(resolve, range(4))]
    assert sorted(statuses) == [200, 400, 400, 400]
    assert [example["answer"] for example in team.examples()] == [f"{statuses.index(200)} days."]


def test_a_dismissal_note_never_reaches_the_voter(team):
    feedback_id = team.rated(reason="Theirs")
    ok(team.decide("dismiss", feedback_id, reason="Team only"))
    own = team.voter().get("/feedback/message/m1")
    assert own.json["reason"] == "Theirs"
    assert "Team only" not in own.text
    assert team.detail(feedback_id)["dismissal_note"] == "Team only"


def test_an_example_goes_with_the_last_feedback_that_points_to_it(team):
    first, second = team.rated(), team.vote("negative", "u2")["id"]
    team.resolve(first, "30 days.")
    team.resolve(second)
    ok(team.api.delete(f"/feedback/admin/{first}"))
    assert len(team.examples()) == 1
    ok(team.api.delete(f"/feedback/admin/{second}"))
    assert team.examples() == []


def test_a_vote_on_a_whole_conversation_needs_a_question(team):
    team.record(conversation_id="c1")
    given = VoteInput(
        voter=None, feedback_type=FeedbackType.POSITIVE, origin=Origin.TENANTS, conversation_id="c1"
    )
    with team.operating() as operator:
        feedback_id = casting.cast(operator.project, given).vote.id
    item = team.detail(feedback_id)
    assert (item["status"], item["message_id"], item["original_query"], item["chat_id"]) == (
        "pending",
        None,
        None,
        "c1",
    )
    assert (
        "question" in ok(team.decide("resolve", feedback_id, golden_response="A."), 400)["detail"]
    )
    team.resolve(feedback_id, "A.", question="Q?")
    assert team.examples()[0]["question"] == "Q?"
