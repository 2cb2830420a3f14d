from app.jobs.topics import group_answers
from app.services.projects import projects
from app.services.topics import grouping, sampling
from tests.support.databases import counting_queries
from tests.support.matching import LOCK, group
from tests.support.team import QUESTION, ok
from tests.support.topics import ALIKE, UNLOCK, counts, ranked, votes_on


def test_topics_rank_by_negative_votes_and_keep_opposites_and_projects_apart(team, other_team):
    votes_on(team, QUESTION, LOCK, ALIKE, UNLOCK)
    team.vote("positive", "a", "m0"), team.vote("positive", "b", "m0")
    votes_on(other_team, LOCK)
    group(team)
    assert counts(team) == [(LOCK, 2, 0, 2), (UNLOCK, 1, 0, 1), (QUESTION, 1, 2, 1)]
    assert counts(other_team) == [(LOCK, 1, 0, 1)]


def test_a_topic_outlasts_a_restart_and_its_decisions_and_counts_unrated_answers(app, team):
    (first,) = votes_on(team, LOCK)
    group(team)
    (before,) = ranked(team)
    app.extensions.pop("process_cache")
    ok(team.decide("dismiss", first))
    team.record("unrated", ALIKE)
    group(team)
    (after,) = ranked(team)
    assert (after.id, after.answers, after.negative, after.pending) == (before.id, 2, 1, 0)
    team.vote("positive", "a", "unrated")
    assert counts(team) == [(LOCK, 2, 1, 1)]


def test_a_proposal_that_another_worker_overtook_is_dropped(app, team):
    votes_on(team, LOCK, ALIKE)
    with app.app_context():
        slow = grouping.propose(projects.get(team.path))
    group(team)
    with team.operating() as operator:
        grouping.store(operator.project, slow)
    assert counts(team) == [(LOCK, 2, 0, 2)]


def test_a_backlog_is_grouped_and_an_idle_look_is_one_query(app, team, monkeypatch):
    monkeypatch.setattr(grouping, "_ANSWERS_PER_STEP", 1)
    votes_on(team, " ", "👍", LOCK, LOCK, LOCK)
    group(team)
    assert counts(team) == [(LOCK, 3, 0, 3), ("👍", 1, 0, 1)]
    with counting_queries(app) as statements, app.app_context():
        group_answers()
    assert len(statements) == 1


def test_a_busy_day_is_sampled_but_every_vote_counts(team, monkeypatch):
    monkeypatch.setattr(sampling, "ANSWERS_PER_DAY", 30)
    for number in range(120):
        team.record(f"m{number}", LOCK)
    group(team)
    (sampled,) = ranked(team)
    assert 15 < sampled.answers < 45
    assert sampled.estimated_answers == 4 * sampled.answers
    for number in range(20):
        team.vote("negative", f"u{number}", f"m{number}")
    group(team)
    (voted,) = ranked(team)
    assert (voted.negative, voted.estimated_answers) == (20, sampled.estimated_answers)
    assert voted.answers > sampled.answers


def test_the_panel_offers_each_other_answer_once_and_a_viewer_no_decision(team):
    own, _, _ = votes_on(team, LOCK, ALIKE, QUESTION)
    team.vote("negative", "a", "m0"), team.vote("negative", "a", "m1")
    team.add_example("How to lock my card", "Tap <script>Lock</script>.")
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
