from datetime import timedelta

import pytest

from app.jobs.privacy import apply_retention
from app.jobs.topics import check_coverage
from app.models.base import utc_now
from tests.support.matching import LOCK, group
from tests.support.team import ok
from tests.support.topics import ALIKE, UNLOCK, counts, dislikes, ranked, votes_on

PARCEL = "Where is my parcel?"


def titles(client, **query):
    return client.get("topics", **query).texts(".listing-title")


def listed_behind_the_numbers(client, **query):
    """Each number of the first topic, and how many items its link lists."""
    page = client.get("topics", show="all", **query)
    for link in page.html.css(".topics li:first-child .listing-meta a"):
        number, behind = link.text().split()[0], client.get(link.attributes["href"])
        if "/answers" in link.attributes["href"]:
            yield int(number), len(behind.html.css(".row"))
        else:
            yield int(number), int(behind.text_of("#tabs [aria-current] .count"))


def test_each_number_lists_its_items_after_marks_edits_erasure_and_retention(team):
    team.switch(auto_approve_positive=False)
    long_ago = (utc_now() - timedelta(days=40)).isoformat()
    team.rated(id="old", question=LOCK, created_at=long_ago)
    first, *_ = votes_on(team, LOCK, ALIKE, LOCK)
    team.record("anns", LOCK, user_id="ann", agent_id="shop")
    team.record("unrated", ALIKE)
    team.vote("negative", "ann", "anns"), team.vote("positive", "bob", "m1")
    reviewer = team.login("reviewer")
    assert reviewer.post("answers/mark?item=unrated").status_code == 200

    def check(*numbers, **query):
        group(team)
        assert list(listed_behind_the_numbers(reviewer, **query)) == [(n, n) for n in numbers]

    check(5, 1, 6, 7)
    check(1, 1, 1, agent="shop")
    check(5, 1, 5, 7, **{"from": (utc_now() - timedelta(days=2)).date().isoformat()})
    ok(team.decide("dismiss", first))
    team.vote("positive", "u1", "m1"), team.withdraw(message="m2")
    check(3, 2, 6, 5)
    ok(team.api.post("/messages", json={"id": "m2", "question": PARCEL, "answer": "Here."}))
    ok(team.api.delete("/end-users/ann"), 204)
    check(2, 2, 4, 4)
    with team.operating() as operator:
        operator.project.retention_days = 30
    with team.app.app_context():
        apply_retention()
    check(1, 2, 3, 3)


def test_erasure_takes_the_title_the_name_and_at_last_the_topic(team):
    team.record("a", "How do I lock my card, Zebulon?", user_id="ann")
    team.record("b", "how do I lock my card, zebulon", user_id="bob")
    team.record("c", PARCEL, user_id="ann")
    group(team)
    reviewer, (topic, _) = team.login("reviewer"), ranked(team)
    reviewer.post(f"topics/{topic.id}/name", name="Ann’s own words")
    ok(team.api.delete("/end-users/ann"), 204)
    group(team)
    assert titles(reviewer, show="all") == ["how do I lock my card, zebulon"]
    assert titles(reviewer, show="all", search="own words") == []
    assert len(titles(reviewer, show="all", search="ZEBULON")) == 1
    ok(team.api.delete("/end-users/bob"), 204)
    assert reviewer.get(f"topics/{topic.id}").status_code == 404
    team.record("d", "How do I lock my card, Zebulon?")
    group(team)
    assert counts(team) == [("How do I lock my card, Zebulon?", 1, 0, 0)]


def test_rename_merge_and_split(team, other_team):
    votes_on(team, LOCK, ALIKE, UNLOCK), votes_on(other_team, PARCEL)
    group(team)
    reviewer, (lock, unlock) = team.login("reviewer"), ranked(team)
    assert team.login("viewer").post(f"topics/{lock.id}/name", name="No").status_code == 403
    assert reviewer.post("topics/merge", topic=[lock.id]).status_code == 400
    foreign = ranked(other_team)[0].id
    assert reviewer.post("topics/merge", topic=[lock.id, foreign]).status_code == 404
    assert reviewer.get("inbox", topic=foreign).texts(".row-title") == []

    reviewer.post(f"topics/{lock.id}/name", name="  Café <b>cards</b> ")
    reviewer.post("topics/merge", topic=[unlock.id, lock.id])
    votes_on(team, UNLOCK, prefix="later")
    group(team)
    assert counts(team) == [("Café <b>cards</b>", 4, 0, 4)]
    assert titles(reviewer, search="cafe") == ["Café <b>cards</b>"]
    assert reviewer.get(f"topics/{unlock.id}").text_of("h1") == "Café <b>cards</b>"
    assert len(reviewer.get("inbox", topic=unlock.id).texts(".row-title")) == 4

    reviewer.post(f"topics/{lock.id}/split", part=unlock.id)
    reviewer.post(f"topics/{lock.id}/name", name="")
    assert sorted(counts(team)) == [(LOCK, 2, 0, 2), (UNLOCK, 2, 0, 2)]


def test_new_and_rising_topics_are_told_from_steady_ones(team):
    dislikes(team, LOCK, days_ago=[9] * 3 + [2] * 4)
    dislikes(team, PARCEL, days_ago=[9] + [2] * 11)
    dislikes(team, "Can I pay with a gift card?", days_ago=[2] * 3)
    dislikes(team, "Who won the match?", days_ago=[2])
    viewer = team.login("viewer")
    assert titles(viewer, show="new") == ["Can I pay with a gift card?"]
    assert titles(viewer, show="rising") == [PARCEL]
    assert [topic.trend for topic in ranked(team)] == ["rising", "steady", "new", "steady"]
    assert titles(viewer, show="rising", to=(utc_now() - timedelta(days=5)).date()) == []


def test_a_topic_is_uncovered_until_an_example_or_a_document_answers_it(team):
    votes_on(team, LOCK, PARCEL)
    team.add_document("hours", "Opening hours", "The shop opens at ten on weekdays.")
    group(team)

    def uncovered():
        with team.app.app_context():
            check_coverage()
        return sorted(titles(team.login("viewer"), show="uncovered"))

    assert uncovered() == [LOCK, PARCEL]
    example = team.add_example(ALIKE, "Tap Lock.")
    team.add_document("parcels", "Tracking a parcel", "See where your parcel is under Orders.")
    assert uncovered() == []
    pages = [team.login("viewer").get(f"topics/{topic.id}") for topic in ranked(team)]
    assert [page.text_of("#coverage a") for page in pages] == ["Tracking a parcel", ALIKE]
    ok(team.api.delete(f"/golden-examples/{example['id']}"), 204)
    assert uncovered() == [LOCK]


def test_working_a_topic_offers_its_best_liked_answer_and_moves_on(team):
    first, second, parcel = votes_on(team, LOCK, ALIKE, PARCEL)
    team.rated("positive", "liked", question=LOCK, answer="Tap Lock.")
    team.rated("positive", "less", question=LOCK, answer="Ring us.")
    team.vote("positive", "u2", "liked")
    team.rated("positive", "as disliked", question=LOCK)
    team.vote("positive", "u2", "as disliked")
    group(team)
    reviewer, (lock, other) = team.login("reviewer"), ranked(team)
    opened = reviewer.get(reviewer.get("topics").attribute(".listing-title", "href"))
    assert (opened.texts(".row-title"), opened.text_of("#topic-bar a[dir]")) == (
        [ALIKE, LOCK],
        LOCK,
    )
    panel = reviewer.get(f"inbox/{first}/related")
    assert panel.attribute("#best-liked button", "data-use-text") == "Tap Lock."
    assert other.id in reviewer.get(opened.attribute("#next-topic", "href")).response.location

    def dismiss(vote):
        seen = {"seen_status": "pending", "seen_type": "negative"}
        return reviewer.post(f"inbox/{vote}/dismiss?topic={lock.id}", **seen)

    assert dismiss(second).attribute("#item", "data-id") == first
    moved_on = dismiss(first)
    assert moved_on.attribute("#item", "data-id") == parcel
    assert moved_on.text_of("#topic-bar a[dir]") == PARCEL
    undone = reviewer.post(f"inbox/undo?topic={other.id}")
    assert (undone.text_of("#topic-bar a[dir]"), undone.texts(".row-title")) == (LOCK, [LOCK])


@pytest.mark.parametrize("query", ["show=x", "sort=x", "from=soon", "search=" + "a" * 501])
def test_a_bad_filter_is_named(team, query):
    page = team.login("viewer").get(f"topics?{query}")
    assert (page.status_code, query.partition("=")[0] in page.text_of("main")) == (400, True)


def test_a_liked_answer_is_not_offered_in_place_of_an_approved_one(team):
    team.rated("positive", "liked", question=LOCK, answer="Ring us.")
    vote = team.rated(question=LOCK)
    group(team)
    reviewer = team.login("reviewer")

    def panel():
        return reviewer.get(reviewer.get("inbox", item=vote).attribute("#related-slot", "hx-get"))

    assert panel().has("#best-liked")
    team.add_example(LOCK, "Tap Lock.")
    assert not panel().has("#best-liked")
