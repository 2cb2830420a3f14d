from datetime import datetime, timedelta

from app.services.votes import queries as vote_queries
from tests.support.team import ok


def figures(page):
    return dict(zip(page.texts(".figure span"), page.texts(".figure strong"), strict=True))


def change(team, feedback_id, **values):
    with team.operating() as operator:
        vote = vote_queries.get(operator.project, feedback_id)
        for name, value in values.items():
            setattr(vote, name, value(vote))


def test_an_empty_project_has_no_votes_rather_than_zero_percent(reviewer):
    assert figures(reviewer.get("stats"))["Satisfaction"] == "no votes"


def test_satisfaction_ignores_unrated_answers_and_dismissals(team, reviewer):
    for n in range(6):
        team.record(f"unrated{n}")
    for n in range(3):
        team.rated("positive", f"liked{n}")
    down = team.rated()
    assert figures(reviewer.get("stats"))["Satisfaction"] == "75%"
    ok(team.decide("dismiss", down))
    assert figures(reviewer.get("stats"))["Satisfaction"] == "75%"


def test_list_and_charts_agree_on_the_viewers_day(team, reviewer):
    for name, moment in {
        "a": "05-04T15:30Z",
        "b": "05-05T14:59:59.9Z",
        "c": "05-05T15:00Z",
    }.items():
        at = datetime.fromisoformat(f"2026-{moment}")
        change(team, team.rated(id=name, question=name), created_at=lambda _, at=at: at)
    for zone, listed, per_day in (
        ("Asia/Tokyo", ["b", "a"], ["0", "2", "1"]),
        ("UTC", ["c", "b"], ["1", "2", "0"]),
    ):
        reviewer.http.set_cookie("goldloop_zone", zone)
        stats = reviewer.get("stats", **{"from": "2026-05-04", "to": "2026-05-06"})
        assert stats.texts("#chart-table td:nth-child(2)") == per_day
        day = stats.attribute("#chart-table tbody tr:nth-child(2) a", "href")
        assert reviewer.get(day).texts(".row-title") == listed


def test_every_count_links_to_that_many_items(team, reviewer):
    team.rated("positive", "a", agent_id="billing", model="small")
    team.resolve(team.rated("negative", "b", agent_id="billing"), "New.")
    ok(team.decide("dismiss", team.rated("negative", "c", model="large")))
    team.rated("negative", "d")
    links = reviewer.get("stats", days="7").html.css(".counts a, .card .numbers a")
    counted = [
        (link.attributes["href"], (link.css_first("strong") or link).text()) for link in links
    ]
    counted = [(url, int(number)) for url, number in counted if number.isdecimal()]
    assert len(counted) == 8 + 3 * 5
    for url, number in counted:
        assert len(reviewer.get(url).texts(".row")) == number, url


def test_backlog_and_the_median_time_to_review(team, reviewer):
    for name, hours in (("a", 1), ("b", 3), ("c", 4.5), ("d", 100), ("e", 200)):
        feedback_id = team.rated(id=name)
        ok(team.decide("dismiss", feedback_id))
        change(
            team,
            feedback_id,
            created_at=lambda vote, hours=hours: vote.reviewed_at - timedelta(hours=hours),
        )
    change(team, team.rated(), created_at=lambda vote: vote.created_at - timedelta(days=400))
    shown = figures(reviewer.get("stats"))
    assert (shown["Time to review"], shown["Backlog"], shown["Oldest pending"]) == (
        "4 h",
        "1",
        "400 d",
    )
    assert figures(reviewer.get("stats", days="all"))["Total votes"] == "6"
