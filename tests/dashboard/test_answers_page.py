import pytest

from tests.support.team import ok


def mark(reviewer, name="m1", action="mark"):
    page = reviewer.post(f"answers/{action}?item={name}")
    assert page.status_code == 200, page.response.text
    return page


def rows(client, **query):
    return [
        row.attributes["data-answer"] for row in client.get("answers", **query).html.css(".row")
    ]


def test_every_filter_is_in_the_address(team, reviewer):
    team.record("old", "Parcel?", created_at="2026-01-05T10:00:00Z", agent_id="shop")
    team.rated("positive", "liked", conversation_id="c1", user_id="u1")
    team.rated("negative", "disliked")
    team.record("marked")
    mark(reviewer, "marked")
    assert rows(reviewer) == ["marked", "disliked", "liked", "old"]
    for query, expected in (
        ({"search": "parcel"}, ["old"]),
        ({"agent": "shop"}, ["old"]),
        ({"from": "2026-01-05", "to": "2026-01-05"}, ["old"]),
        ({"conversation": "c1"}, ["liked"]),
        ({"user": "u1"}, ["liked"]),
        ({"rated": "yes"}, ["disliked", "liked"]),
        ({"rated": "no"}, ["marked", "old"]),
        ({"rated": "positive"}, ["liked"]),
        ({"rated": "negative"}, ["disliked"]),
        ({"rated": "marked"}, ["marked"]),
    ):
        assert rows(reviewer, **query) == expected, query
    assert reviewer.get("answers", rated="perhaps").status_code == 400


def test_the_whole_conversation_is_shown_around_the_open_answer(team, reviewer):
    before = [{"role": "user", "content": "Hello"}, {"role": "assistant", "content": "Welcome"}]
    batch = [
        {"id": f"m{n}", "question": f"Q{n}", "answer": "A", "conversation_id": "c1"}
        for n in range(30)
    ]
    batch[0]["history"] = before
    ok(team.api.post("/messages/batch", json={"messages": batch}), 201)
    page = reviewer.get("answers", item="m25")
    assert page.text_of("#rated .user .prose") == "Q25"
    assert page.texts("#answer-pane .user .prose") == [f"Q{n}" for n in range(5, 30)]
    page = reviewer.get(page.attribute(".more-turns", "href"))
    assert page.texts("#answer-pane .user .prose") == ["Hello", *(f"Q{n}" for n in range(30))]
    assert not page.has(".more-turns")


def test_a_mark_waits_in_the_inbox_once_and_can_be_taken_back(team, reviewer):
    team.switch(auto_approve_negative=True, require_reason_negative=True)
    team.record(user_id="u1")
    assert mark(reviewer).text_of("#toast") == "Sent to the inbox"
    assert mark(team.login("admin")).text_of("#toast") == "It is in the inbox already"
    (vote,) = team.listed()
    assert vote.items() >= {"status": "pending", "marked": True, "user_id": None}.items()
    assert "reviewer@example.com sent an answer" in reviewer.get("inbox").text_of(".history")
    mark(reviewer, action="unmark")
    assert team.listed() == []


def test_an_answer_that_a_user_dislikes_gets_no_mark_and_keeps_that_vote(team, reviewer):
    vote = team.rated()
    assert vote in mark(reviewer, action="correct").response.headers["HX-Redirect"]
    mark(reviewer, action="unmark")
    assert [each["id"] for each in team.listed()] == [vote]


def test_a_dismissed_mark_is_restored_and_a_corrected_one_leads_to_its_example(team, reviewer):
    team.record()
    mark(reviewer)
    (vote,) = team.listed()
    ok(team.decide("dismiss", vote["id"]))
    mark(reviewer)
    assert [(each["id"], each["status"]) for each in team.listed()] == [(vote["id"], "pending")]
    example = team.resolve(vote["id"], "Thirty days.")["golden_example_id"]
    assert mark(reviewer, action="correct").response.headers["HX-Redirect"].endswith(example)
    assert reviewer.post("answers/unmark?item=m1").status_code == 409


def test_a_mark_withdraws_an_auto_example(team, reviewer):
    team.rated("positive")
    assert team.examples()
    mark(reviewer)
    assert not team.examples()


def test_a_viewer_can_read_but_not_mark(team):
    team.record()
    viewer = team.login("viewer")
    assert not viewer.get("answers").has("#mark, #correct")
    assert viewer.post("answers/mark?item=m1").status_code == 403


def satisfaction_everywhere(team, reviewer):
    page = reviewer.get("stats")
    counts = team.stats()
    (example,) = team.examples(approval="human")
    return (
        [counts[name] for name in ("total_feedback", "positive_count", "negative_count")],
        page.texts(".figures.headline strong")[:3],
        page.texts(".figures.counts strong")[:3],
        page.texts("tbody tr"),
        [ok(team.api.get("/insights"))[name] for name in ("positive", "negative", "golden")],
        [(m["positive"], m["negative"]) for m in ok(team.api.get("/messages"))["items"]],
        reviewer.get(f"library/{example['id']}").text_of(".usage"),
    )


def test_a_mark_counts_towards_satisfaction_nowhere(team, reviewer):
    labels = {"agent_id": "shop", "model": "small"}
    labels["golden_example_ids"] = [team.add_example("Hours?", "Nine to five.")["id"]]
    team.rated("positive", "liked", **labels)
    team.rated("negative", "disliked", **labels)
    team.record("unrated", **labels)
    before = satisfaction_everywhere(team, reviewer)
    assert before[:2] == ([2, 1, 1], ["3", "67%", "50%"])
    for name in ("liked", "unrated"):
        mark(reviewer, name)
    assert satisfaction_everywhere(team, reviewer) == before
    assert team.stats()["pending_count"] == len(team.listed(status="pending")) == 4


@pytest.mark.parametrize("kind", ["csv", "jsonl"])
def test_a_mark_is_still_a_mark_after_an_export_and_an_import(
    team, other_team, reviewer, goldloop, tmp_path, kind
):
    team.record(user_id="u1")
    mark(reviewer)
    file = tmp_path / f"feedback.{kind}"
    file.write_bytes(team.api.get(f"/exports/feedback-{kind}").data)
    goldloop("import", "feedback", file, "--project", other_team.path)
    assert [vote["marked"] for vote in other_team.listed()] == [True]
    assert other_team.stats()["negative_count"] == 0
