"""The inbox has one row for each answer, however its votes lie among the others."""

import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from app.models.base import db
from app.models.chats import Message
from app.models.feedback import Feedback, FeedbackType, Origin, Status
from app.services.votes import vote_search
from tests.support.traffic import add_likes


def test_a_row_counts_its_votes_and_opens_the_one_that_says_most(team, reviewer):
    team.switch(auto_approve_positive=False)
    telling = team.rated(id="a", question="A", reason="Out of date")
    team.rated(id="b", question="B")
    team.vote("negative", "u2", "a")
    team.vote("positive", "u3", "a", reason="Fine")
    page = reviewer.get("inbox")
    assert page.texts(".row-title") == ["A", "B"]
    assert page.texts(".row .tally") == ["2", "1"]
    assert page.texts(".row-text")[0] == "“Out of date”"
    assert page.attribute("#item", "data-id") == telling
    assert page.text_of(".when-idle") == "2 answers · 4 votes"
    assert reviewer.get("inbox", search="fine").texts(".row-text") == ["“Fine”"]
    assert len(team.listed()) == 4


def test_any_vote_of_an_answer_marks_its_row_and_a_decision_moves_past_it(team, reviewer, press):
    for name in "cba":
        team.rated(id=name, question=name)
    other = team.vote("negative", "u2", "b", reason="Why")["id"]
    first = team.vote("negative", "u3", "b")["id"]
    team.vote("negative", "u2", "a")
    assert reviewer.get("inbox", item=first).text_of("[aria-current=true] .row-title") == "b"
    after = press("dismiss", other)
    assert after.texts(".row-title") == ["a", "c"]
    assert after.text_of("#rated .prose") == "c"


def test_the_item_leads_on_to_all_votes_of_a_popular_answer(team, reviewer):
    team.record()
    add_likes(team, "m1", 105)
    page, voters = reviewer.get("inbox", status="all"), []
    while page.has("#more-votes"):
        voters += page.texts(".vote bdi")
        page = reviewer.get(page.attribute("#more-votes", "hx-get"))
    voters += page.texts(".vote bdi")
    assert sorted(voters) == sorted(f"m1-{number}" for number in range(105))


@pytest.fixture
def scattered(team):
    """Single votes, popular answers, one long streak and whole chats, with many equal times."""
    chance, start = random.Random(3), datetime(2026, 3, 1, tzinfo=UTC)
    with team.operating() as operator:
        own = {"project_id": operator.project.id}
        answers = [Message(external_id=f"m{n}", question="Why?", **own) for n in range(260)]
        rated = [*answers, *chance.choices(answers[:40], k=400), *[None] * 20]
        timed = [(answer, chance.randrange(200)) for answer in rated] + [(answers[50], 90)] * 300
        votes = [
            Feedback(
                message=answer,
                origin=Origin.IMPORT,
                feedback_type=chance.choice(list(FeedbackType)),
                status=chance.choice([Status.PENDING, Status.PENDING, Status.DISMISSED]),
                reason=chance.choice([None, "slow", "slow!"]),
                created_at=start + timedelta(hours=hours),
                **own,
            )
            for answer, hours in timed
        ]
        db.session.add_all(votes)
        db.session.flush()
        vote_search.index_again()
    return votes


def rows(page):
    return [row.attributes["data-answer"] for row in page.html.css(".row")]


def name_of(vote):
    return vote.message.external_id if vote.message else vote.public_id


@pytest.mark.parametrize(
    ("query", "matches"),
    [
        ({}, lambda v: v.status == "pending"),
        ({"status": "all", "sort": "oldest"}, lambda v: True),
        ({"status": "all", "type": "negative"}, lambda v: v.is_negative),
        ({"search": "slow"}, lambda v: v.status == "pending" and v.reason),
        ({"status": "all", "search": "!"}, lambda v: v.reason == "slow!"),
        ({"status": "all", "to": "2026-03-06"}, lambda v: v.created_at.day <= 6),
        ({"sort": "most_voted"}, lambda v: v.status == "pending"),
    ],
)
def test_pages_have_each_answer_once_forwards_and_backwards(reviewer, scattered, query, matches):
    votes = sorted(filter(matches, scattered), key=lambda vote: (vote.created_at, vote.id))
    ordered = votes if query.get("sort") == "oldest" else votes[::-1]
    expected = list(dict.fromkeys(map(name_of, ordered)))

    page = reviewer.get("inbox", **query)
    pages = [rows(page)]
    while page.has("#next-page"):
        page = reviewer.get(page.attribute("#next-page", "href"))
        pages.append(rows(page))
    listed = [name for each in pages for name in each]
    assert len(pages) > 2
    assert f"–{len(expected)} · {len(votes)} votes" in page.text_of(".when-idle")
    if query.get("sort") == "most_voted":
        counts = Counter(map(name_of, scattered))
        assert sorted(listed) == sorted(expected)
        assert [counts[name] for name in listed] == sorted(map(counts.__getitem__, listed))[::-1]
    else:
        assert listed == expected

    for earlier in pages[-2::-1]:
        page = reviewer.get(page.attribute("#previous-page", "href"))
        assert rows(page) == earlier
    assert not page.has("#previous-page")


@pytest.mark.parametrize("place", [{"page": 999}, {"page": 3, "start": 10**30}, {"start": -4}])
@pytest.mark.parametrize("sort", ["newest", "most_voted"])
def test_an_address_beyond_the_list_shows_rows(reviewer, scattered, place, sort):
    assert rows(reviewer.get("inbox", sort=sort, **place))
