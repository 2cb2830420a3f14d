"""Bulk actions on everything that matches the filters."""

from datetime import timedelta

import pytest
import sqlalchemy as sa

from app.dashboard.inbox import bulk
from app.jobs.bulk_actions import forget_old_bulk_actions, run_bulk_actions
from app.models.base import db, utc_now
from app.models.review import BulkJob, UndoStep
from app.services.review import bulk_jobs
from tests.support.traffic import add_likes


@pytest.fixture
def votes(team):
    team.switch(auto_approve_positive=False)
    return [team.rated("positive", f"m{n}", question=f"Topic {n}?") for n in range(14)]


def work(team):
    with team.app.app_context():
        run_bulk_actions()


def one_batch(team, size):
    with team.operating() as operator:
        (job,) = bulk_jobs.active()
        ids = bulk_jobs.vote_ids_of(job)[job.seen : job.seen + size].tolist()
        bulk_jobs.advance(operator.project, job, ids, {})


def start(client, action, query="", **form):
    return client.post(f"inbox/selected/{action}{query}", everything="y", **form)


def report(client):
    return client.get("inbox").text_of("#bulk-job > :first-child")


def click(client, button):
    return client.post(client.get("inbox").attribute(f"#job-{button}", "hx-post"))


def test_all_that_matched_is_approved_and_one_undo_takes_it_all_back(team, reviewer, votes):
    unmatched = team.rated("positive", "other", question="Hours?")
    team.rated("negative", "disliked", question="Another topic?")
    assert "0 of 15 votes" in start(reviewer, "approve", "?search=topic").text_of("#bulk-job")
    late = team.rated("positive", "late", question="A late topic?")
    work(team)
    assert report(reviewer) == (
        "Approved 14 of 15 votes. 1 left: A negative vote needs a corrected answer."
    )
    assert (len(team.examples()), team.status(unmatched), team.status(late)) == (
        14,
        "pending",
        "pending",
    )
    assert "Undoing" in reviewer.post("inbox/undo").text_of("#bulk-job")
    work(team)
    assert report(reviewer) == "Undone for 14 votes."
    assert (team.examples(), team.stats()["pending_count"]) == ([], 17)
    assert reviewer.post("inbox/undo").status_code == 400
    click(reviewer, "close")
    assert reviewer.get("inbox").text_of("#bulk-job") == ""


def test_what_others_do_meanwhile_stands(team, reviewer, votes):
    start(reviewer, "approve")
    team.decide("dismiss", votes[0])
    team.vote("positive", message="m1", reason="Half right")
    team.withdraw(message="m2")
    work(team)
    assert (
        report(reviewer) == "Approved 11 of 14 votes. 3 left: Changed or deleted since this began."
    )
    assert [team.status(vote) for vote in votes[:2]] == ["dismissed", "pending"]


def test_a_job_can_be_stopped_or_undone_half_way(team, reviewer, votes):
    start(reviewer, "dismiss")
    one_batch(team, 4)
    assert "4 of 14" in report(reviewer)
    assert start(reviewer, "approve").status_code == 409
    click(reviewer, "stop")
    work(team)
    assert report(reviewer) == "Stopped. Dismissed 4 of 14 votes."

    start(reviewer, "dismiss")
    one_batch(team, 4)
    click(reviewer, "undo")
    work(team)
    assert team.stats()["dismissed_count"] == 4
    reviewer.post("inbox/undo")
    work(team)
    assert (report(reviewer), team.stats()["dismissed_count"]) == ("Undone for 4 votes.", 0)


def test_undo_takes_a_decision_made_during_a_job_before_the_job(team, reviewer, votes, press):
    start(reviewer, "dismiss")
    own = team.rated(id="own")
    press("dismiss", own)
    work(team)
    reviewer.post("inbox/undo")
    work(team)
    assert (team.status(own), team.stats()["dismissed_count"]) == ("pending", 14)


def test_undo_leaves_what_has_changed_since(team, reviewer, votes):
    start(reviewer, "dismiss")
    work(team)
    team.resolve(votes[0])
    click(reviewer, "undo")
    work(team)
    assert report(reviewer) == "Undone for 13 votes. 1 not undone, because of later changes."
    assert team.status(votes[0]) == "reviewed"


def test_the_report_counts_rightly_and_quotes_nobody(team, reviewer):
    team.switch(auto_approve_positive=False)
    team.rated("positive", "private", question="Write to jo@acme.io?")
    team.rated("positive", "plain")
    start(reviewer, "approve")
    work(team)
    assert report(reviewer).endswith("1 left: Its email address needs a person's check.")
    click(reviewer, "undo")
    work(team)
    assert report(reviewer) == "Undone for 1 vote."


def test_everything_is_assigned_in_this_project_only(team, other_team, reviewer, votes):
    other_team.rated()
    me = reviewer.get("inbox").attribute("#bulk [name=assignee] option:last-child", "value")
    start(reviewer, "assign", "?assignee=-", assignee=me)
    work(team)
    assert report(reviewer) == "Assigned 14 of 14 votes."
    assert reviewer.get("inbox", assignee=me).text_of("#tab-all") == "All 14"
    assert start(reviewer, "assign", "?assignee=-", assignee=me).status_code == 400


def test_a_job_is_its_reviewers_alone_and_ends_with_their_role(team, reviewer, admin, votes):
    address = start(reviewer, "dismiss").attribute("#job-stop", "hx-post")
    assert admin.post(address).status_code == 404
    with team.operating():
        db.session.execute(
            sa.text("UPDATE memberships SET role = 'viewer' WHERE role = 'reviewer'")
        )
    work(team)
    assert "may no longer review" in report(reviewer)
    assert team.stats()["dismissed_count"] == 0


def test_an_error_stops_the_job_and_keeps_its_earlier_batches(team, reviewer, votes, monkeypatch):
    start(reviewer, "dismiss")
    one_batch(team, 4)
    monkeypatch.setattr("app.services.suggestions.suggestion_outcomes.record", None)
    work(team)
    assert report(reviewer).startswith("Stopped. Dismissed 4 of 14 votes. An error")
    assert team.stats()["dismissed_count"] == 4


def test_a_ticked_row_stands_for_all_its_votes_and_many_make_a_job(team, admin, monkeypatch):
    disliked = team.rated()
    add_likes(team, "m1", 11)
    team.vote("negative", "u2")
    reply = admin.post("inbox/selected/dismiss?type=negative", selected=disliked)
    assert reply.text_of("#toast span") == "Dismissed 13 votes"
    admin.post("inbox/undo")
    monkeypatch.setitem(bulk._MOST_AT_ONCE, "dismiss", 5)
    reply = admin.post("inbox/selected/dismiss?status=all", selected=disliked)
    assert "0 of 13 votes" in reply.text_of("#bulk-job")
    assert admin.post("inbox/selected/delete", selected=disliked).has("#toast")
    rest = {"selected": team.listed()[0]["id"], "whole_answers": "y"}
    reply = admin.post("inbox/selected/delete?status=all", **rest)
    assert (reply.text_of("#toast span"), team.listed()) == ("Deleted 12 votes", [])


def test_a_job_is_forgotten_once_it_cannot_be_undone(team, reviewer, votes):
    start(reviewer, "dismiss")
    work(team)
    for aged, kept in ((BulkJob, True), (UndoStep, False)):
        with team.operating():
            db.session.execute(sa.update(aged).values(created_at=utc_now() - timedelta(hours=13)))
        with team.app.app_context():
            forget_old_bulk_actions()
        assert reviewer.get("inbox").has("#job-undo") == kept
