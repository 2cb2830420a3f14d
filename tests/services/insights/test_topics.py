from datetime import timedelta
from types import SimpleNamespace

import sqlalchemy as sa

from app.jobs.topics import look_at_the_latest_votes
from app.models.base import db, utc_now
from app.models.feedback import Feedback
from app.services.insights import grouping
from app.services.projects import projects
from tests.support.databases import counting_queries
from tests.support.matching import LOCK, group
from tests.support.team import QUESTION, ok

ALIKE = "How can I lock my card?"


def votes_on(team, *questions, prefix="m"):
    return [team.rated(id=f"{prefix}{at}", question=text) for at, text in enumerate(questions)]


def topics(team):
    page = team.login("viewer").get("topics")
    return list(zip(page.texts(".listing-title"), page.texts(".listing-meta"), strict=True))


def test_topics_rank_by_negative_votes_and_keep_opposites_and_projects_apart(team, other_team):
    team.switch(auto_approve_positive=False)
    votes_on(team, QUESTION, LOCK, ALIKE, "How do I unlock my card?")
    team.vote("positive", "a", "m0"), team.vote("positive", "b", "m0")
    votes_on(other_team, LOCK)
    assert "Grouping 6 more votes" in team.login("viewer").get("topics").text_of("#grouping")
    group(team)
    assert topics(team) == [
        (LOCK, "2 on 2 answers"),
        ("How do I unlock my card?", "1 on 1 answer"),
        (QUESTION, "1 2 on 1 answer"),
    ]
    assert topics(other_team) == [(LOCK, "1 on 1 answer")]
    assert len(team.listed(status="pending")) == 6


def test_later_votes_join_after_a_restart_and_decided_ones_leave(app, team):
    (first,) = votes_on(team, LOCK)
    group(team)
    app.extensions.pop("process_cache")
    votes_on(team, ALIKE, prefix="later")
    group(team)
    assert topics(team) == [(LOCK, "2 on 2 answers")]
    ok(team.decide("dismiss", first))
    assert topics(team) == [(ALIKE, "1 on 1 answer")]


def test_a_proposal_that_another_worker_overtook_is_dropped(app, team):
    votes_on(team, LOCK, ALIKE)
    with app.app_context():
        ids = [vote_id for _, vote_id in grouping.waiting_among_latest()]
        slow = grouping.propose(projects.get(team.path), ids)
    group(team)
    with team.operating() as operator:
        grouping.store(operator.project, slow)
    assert topics(team) == [(LOCK, "2 on 2 answers")]


def test_a_backlog_is_grouped_and_an_idle_look_is_one_query(app, team, monkeypatch):
    monkeypatch.setattr(grouping, "LATEST_VOTES", 1)
    votes_on(team, " ", "👍", LOCK, ALIKE, LOCK)
    group(team)
    assert topics(team) == [(LOCK, "1 on 1 answer")]
    group(team, everywhere=True)
    assert topics(team)[0] == (LOCK, "3 on 3 answers")
    assert not team.login("viewer").get("topics").has("#grouping")
    with counting_queries(app) as statements, app.app_context():
        look_at_the_latest_votes()
    assert len(statements) == 1


def test_grouping_waits_out_a_rush_of_votes_and_then_catches_up(team, monkeypatch):
    monkeypatch.setattr(grouping, "LATEST_VOTES", 1)
    monkeypatch.setattr(grouping, "_RUSH_PER_SECOND", 2)
    votes_on(team, LOCK, ALIKE, LOCK)
    clock, pauses = [utc_now()], []
    with team.operating():
        db.session.execute(sa.update(Feedback).values(created_at=clock[0]))

    def sleep(seconds):
        pauses.append(seconds)
        clock[0] += timedelta(seconds=seconds)

    monkeypatch.setattr(grouping, "utc_now", lambda: clock[0])
    monkeypatch.setattr("app.jobs.topics.time", SimpleNamespace(sleep=sleep))
    group(team)
    assert pauses == [1]
    assert topics(team) == [(LOCK, "3 on 3 answers")]


def test_the_panel_offers_each_other_answer_once_and_a_viewer_no_decision(team):
    own, _, _ = votes_on(team, LOCK, ALIKE, QUESTION)
    team.vote("negative", "a", "m0"), team.vote("negative", "a", "m1")
    team.add_example(LOCK, "Tap <script>Lock</script>.")
    group(team)
    panel = team.login("reviewer").get(f"inbox/{own}/related")
    assert panel.texts(".asked") == [ALIKE]
    assert "Tap <script>Lock</script>." in panel.text_of(".golden")
    seen_by_viewer = team.login("viewer").get(f"inbox/{own}/related")
    assert seen_by_viewer.texts(".asked") == [ALIKE]
    assert not seen_by_viewer.has("input, button")


def test_the_panel_leaves_out_an_answer_that_has_its_own_approved_example(team):
    own, other = votes_on(team, LOCK, ALIKE)
    team.vote("negative", "a", "m1")
    team.resolve(other, "Tap Lock.")
    group(team)
    panel = team.login("reviewer").get(f"inbox/{own}/related")
    assert (panel.texts(".asked"), panel.has(".golden")) == ([], True)
