from datetime import timedelta

import pytest

from app.models.base import utc_now
from app.services.counts.daily_counts import Counts
from app.services.stats import priorities
from app.services.stats.comparisons import Comparison, Side, Verdict, satisfaction
from app.services.votes import queries as vote_queries
from app.services.votes.feedback_filter import FeedbackFilter
from tests.support.matching import LOCK, group
from tests.support.team import QUESTION, ok

RETURNS = [{"id": "returns", "title": "Returns"}]


def rated_days_ago(team, days, kind, id, **fields):
    at = utc_now() - timedelta(days=days)
    vote = team.rated(kind, id, created_at=at.isoformat(), **fields)
    with team.operating() as operator:
        vote_queries.get(operator.project, vote).created_at = at
    return vote


def items_at(client, url):
    """The inbox has a row for each answer, so this counts votes only while each has one."""
    page = client.get(url)
    assert page.status_code == 200, url
    return len(page.texts(".row"))


def test_the_headline_compares_with_the_period_before_and_links_to_both(team, reviewer):
    decided = rated_days_ago(team, 10, "negative", "a", agent_id="shop")
    rated_days_ago(team, 10, "negative", "b", agent_id="shop")
    rated_days_ago(team, 10, "negative", "elsewhere")
    ok(team.decide("dismiss", decided))
    team.rated("positive", "c", agent_id="shop")
    for name in "def":
        team.record(name, agent_id="shop")
    reviewer.post("answers/mark?item=d"), reviewer.post("answers/mark?item=e")
    reviewer.http.set_cookie("goldloop_zone", "Asia/Kolkata")
    page = reviewer.get("stats", days="7", agent="shop")
    assert page.texts(".headline strong") == ["4", "25%", "100%", "3"]
    changes = ["+2 from 2", "−75 points from 100%", "+100 points from 0%", "+1 from 2"]
    assert page.texts(".headline small") == changes
    links = [link.attributes["href"] for link in page.html.css(".headline a")]
    assert [items_at(reviewer, url) for url in links] == [4, 2, 1, 2, 1, 2, 3, 2]
    for link in page.html.css(".numbers td:not(:last-child) a"):
        assert items_at(reviewer, link.attributes["href"]) == int(link.text())


def test_what_to_fix_is_ranked_by_people_and_empties_as_it_is_done(team, reviewer):
    def to_fix():
        page = reviewer.get("stats")
        return list(zip(page.texts(".people"), page.texts("#priorities .name"), strict=True))

    team.add_document("returns", "Returns", "14 days.")
    for n in range(4):
        team.rated(id=f"one-person-{n}", question=LOCK)
    vote = team.rated(sources=RETURNS)
    team.vote("negative", "u2")
    group(team)
    assert to_fix() == [("2 people", QUESTION), ("2 people", "Returns"), ("1 person", LOCK)]
    team.resolve(vote, "30 days.")
    for other in team.listed(status="pending", search="m1"):
        ok(team.decide("dismiss", other["id"]))
    assert to_fix() == [("2 people", "Returns"), ("1 person", LOCK)]
    ok(team.api.post("/documents", json={"id": "returns", "text": "30 days."}))
    assert to_fix() == [("1 person", LOCK)]


def test_counting_people_stops_at_a_limit_but_sees_past_one_busy_voter(team, reviewer, monkeypatch):
    monkeypatch.setattr(priorities, "MAX_PEOPLE", 2)
    for n in range(5):
        team.rated(id=f"m{n}", sources=RETURNS)
    assert reviewer.get("stats").texts(".people") == ["1 person"]
    team.vote("negative", "u2", "m0"), team.vote("negative", "u3", "m0")
    assert reviewer.get("stats").texts(".people") == ["2+ people"]


def test_did_it_help_gives_counts_intervals_and_links_that_agree(team, reviewer):
    team.add_document("returns", "Returns", "14 days.")
    votes = [rated_days_ago(team, 3, "negative", f"old{n}", sources=RETURNS) for n in range(10)]
    used = [team.resolve(votes[0], "30 days.", cause="Tone")["golden_example_id"]]
    ok(team.api.post("/documents", json={"id": "returns", "text": "30 days."}))
    for n in range(9):
        team.rated("positive", f"new{n}", golden_example_ids=used, sources=RETURNS)
    team.record("marked", golden_example_ids=used, sources=RETURNS)
    reviewer.post("answers/mark?item=marked")
    team.vote("positive", message="unrecorded", question=LOCK, answer="Sent with the vote.")
    group(team)
    assert reviewer.get("stats/impact").texts("#corrections .verdict") == ["Too few votes"]
    team.rated("negative", "tenth", golden_example_ids=used)
    group(team)
    page = reviewer.get("stats/impact")
    assert page.texts("#corrections .side strong") == ["0%", "90%"]
    assert page.text_of("#corrections .verdict") == "Higher after +90 points (+49 to +98)"
    assert page.text_of("#examples .verdict .badge") == "Higher with one"
    listed = reviewer.get("stats/sources")
    source = reviewer.get(listed.attribute("#sources .name", "href"))
    links = [link for each in (page, listed, source) for link in each.html.css("[data-count]")]
    assert len(links) == 19
    for link in links:
        url = link.attributes["href"]
        assert items_at(reviewer, url) == int(link.attributes["data-count"]), url
    assert not reviewer.get("stats/impact", to="2020-01-01").has(".compared")


def test_a_disliked_answer_that_was_approved_unchanged_is_no_correction(team, reviewer):
    kept = team.rated(id="kept", question=LOCK, answer="In the app.", sources=RETURNS)
    team.resolve(kept, "In the app.")
    team.resolve(team.rated(id="changed", sources=RETURNS), "30 days.")
    source = reviewer.get(reviewer.get("stats/sources").attribute("#sources .name", "href"))
    for page in (reviewer.get("stats/impact"), source):
        assert QUESTION in page.text_of("#corrections")
        assert LOCK not in page.text_of("#corrections")


def test_the_intervals_are_wilsons_and_newcombes():
    def compared(*sides):
        return Comparison(*(Side(FeedbackFilter(), Counts(0, *side)) for side in sides))

    assert satisfaction(Counts(0, 0, 10)) == pytest.approx((0, 0, 0.2775), abs=1e-4)
    assert satisfaction(Counts(0, 50, 50)) == pytest.approx((0.4038, 0.5, 0.5962), abs=1e-4)
    assert compared((48, 32), (56, 14)).difference == pytest.approx((0.0524, 0.2, 0.3339), abs=1e-4)
    assert compared((56, 14), (48, 32)).verdict is Verdict.LOWER
    assert compared((5, 5), (7, 3)).verdict is Verdict.UNCLEAR
