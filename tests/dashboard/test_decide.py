from tests.support.desk import Desk
from tests.support.team import ANSWER, QUESTION, ok


def answers(team):
    return [example["answer"] for example in team.examples()]


def test_a_decision_brings_the_next_item_and_the_counts_in_one_reply(team, press):
    last, middle, _ = (team.rated(id=name, question=name) for name in "abc")
    reply = press("approve", middle, question="b", answer="Line one.\r\nLine two.")
    assert (reply.attribute("#item", "data-id"), reply.text_of("#tab-pending")) == (
        last,
        "Pending 2",
    )
    assert reply.response.headers["HX-Replace-Url"].endswith(f"item={last}")
    assert answers(team) == ["Line one.\nLine two."]
    assert press("dismiss", last).text_of("#rated .prose") == "c"


def test_one_decision_settles_all_pending_votes_on_the_answer(team, press):
    first = team.rated()
    team.vote("negative", "u2")
    ok(team.decide("dismiss", team.vote("negative", "u3")["id"]))
    assert press("approve", first, answer="30 days.").text_of("#toast span") == "Approved 2 votes"
    assert [item["status"] for item in team.listed()] == ["dismissed", "reviewed", "reviewed"]
    assert answers(team) == ["30 days."]


def test_a_disliked_answer_is_approved_unchanged_only_on_purpose(team, press):
    team.rated()
    liked = team.vote("positive", "u2")["id"]
    refused = press("approve", liked, answer=f"{ANSWER}\r\n")
    assert (refused.status_code, answers(team)) == (409, [])
    assert "voted down" in refused.text_of("#conflict")
    press("approve", liked, answer=ANSWER, keep_disliked="y")
    assert answers(team) == [ANSWER]


def test_an_emptied_editor_approves_nothing(team, press):
    assert press("approve", team.rated("positive"), answer=" ").status_code == 400
    assert team.examples()[0]["approval"] == "auto"


def test_the_second_of_two_reviewers_sees_the_first_answer_and_keeps_their_own(team, press):
    feedback_id, second = team.rated(), team.login("reviewer", "second")
    press("approve", feedback_id, answer="14 working days.")
    reply = press("approve", feedback_id, by=second, seen_status="pending", answer="30 days.")
    assert reply.status_code == 409
    assert "reviewer@example.com approved" in reply.text_of("#conflict")
    assert (reply.text_of(".golden .prose"), reply.text_of("#answer")) == (
        "14 working days.",
        "30 days.",
    )
    assert second.get("inbox", item=feedback_id).text_of("#answer") == "30 days."
    assert answers(team) == ["14 working days."]

    desk = Desk(second).open(feedback_id)
    assert desk.approve().has("#comparison")
    desk.confirm()
    assert answers(team) == ["30 days."]


def test_a_dismissal_or_a_flip_overtakes_an_open_item(team, press):
    feedback_id = team.rated()
    ok(team.decide("dismiss", feedback_id))
    assert "dismissed this" in press(
        "approve", feedback_id, seen_status="pending", answer="New."
    ).text_of("#conflict")
    team.vote("positive")
    assert "changed their vote" in press("dismiss", feedback_id, seen_type="negative").text_of(
        "#conflict"
    )


def test_revising_through_another_vote_is_asked_about_first(team, press):
    team.resolve(team.rated(), "30 days.", question="How long does a card refund take?")
    other = team.vote("negative", "u2")["id"]
    assert press("approve", other, question=QUESTION, answer="60 days.").status_code == 409
    example = team.examples()[0]["id"]
    assert press("approve", other, answer="60 days.", confirmed=f"{example}:7").status_code == 409
    press("approve", other, question=QUESTION, answer="60 days.", confirmed=f"{example}:1")
    assert [(e["question"], e["answer"]) for e in team.examples()] == [
        ("How long does a card refund take?", "60 days.")
    ]


def test_reopening_retires_the_example_until_it_is_approved_again(team, press):
    feedback_id = team.rated()
    team.resolve(feedback_id, "30 days.")
    assert press("reopen", feedback_id).text_of("#answer") == "30 days."
    assert (team.status(feedback_id), team.examples()[0]["state"]) == ("pending", "retired")
    press("approve", feedback_id, answer="31 days.")
    assert [(e["answer"], e["state"]) for e in team.examples()] == [("31 days.", "active")]


def test_the_history_tells_who_did_what(team, press):
    feedback_id = team.rated()
    assert (
        press("dismiss", feedback_id, note="Off topic", query="?status=all").text_of(
            ".notice .reason"
        )
        == "Off topic"
    )
    assert press("reopen", feedback_id).texts(".history span") == [
        "reviewer@example.com restored the vote to pending",
        "reviewer@example.com dismissed the vote",
        "The vote came in",
    ]


def test_a_draft_is_its_authors_and_its_items_alone(team, reviewer):
    first, second = team.rated(id="a"), team.rated(id="b")
    reviewer.post(f"inbox/{first}/draft", question="Q", answer="Typed")
    colleague = team.login("reviewer", "second")
    seen = [
        client.get("inbox", item=item).text_of("#answer")
        for client, item in ((reviewer, first), (reviewer, second), (colleague, first))
    ]
    assert seen == ["Typed", ANSWER, ANSWER]


def test_colleagues_on_the_same_answer_see_each_other(team, reviewer):
    first, sibling, elsewhere = team.rated(), team.vote("negative", "u2")["id"], team.rated(id="m2")
    colleague = team.login("reviewer", "second")
    colleague.post(f"inbox/{sibling}/presence")
    assert reviewer.post(f"inbox/{first}/presence").texts(".badge") == [
        "second@example.com has this open"
    ]
    colleague.post(f"inbox/{elsewhere}/presence")
    assert reviewer.post(f"inbox/{first}/presence").texts(".badge") == []


def test_deciding_an_auto_approved_vote_settles_the_others_like_it(team, press):
    first = team.rated("positive")
    team.vote("positive", "u2")
    assert press("dismiss", first).text_of("#toast span") == "Dismissed 2 votes"
    assert team.examples() == []
