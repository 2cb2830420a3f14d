from datetime import timedelta

import pytest
import sqlalchemy as sa

from app.jobs.privacy import apply_retention
from app.models.base import db, utc_now
from app.models.chats import Message
from app.models.feedback import Feedback
from app.models.imports import Import
from tests.support.contracts import RUN, signed_in
from tests.support.databases import counting_queries
from tests.support.team import ok
from tests.support.traces import files_with, tables_with
from tests.support.waiting import eventually


def age(team, days=31):
    with team.operating():
        for model in (Message, Feedback, Import):
            db.session.execute(sa.update(model).values(created_at=utc_now() - timedelta(days=days)))


def keep_for(team, days=30):
    with team.operating() as operator:
        operator.project.retention_days = days
    with team.app.app_context():
        apply_retention()


@pytest.mark.parametrize("batch", [200, 2])
def test_expired_words_are_left_in_no_table_and_no_file(app, team, planted, batch, monkeypatch):
    for module in ("removal", "retention"):
        monkeypatch.setattr(f"app.services.privacy.{module}.BATCH", batch)
    age(team)
    recent = team.rated(id="recent")
    keep_for(team)
    assert tables_with(app, planted.word) == set()
    assert files_with(app, planted.word) == []
    assert [vote["id"] for vote in team.listed()] == [recent]
    assert {(e["answer"], e["flag"]) for e in team.examples()} == {
        ("Within 30 days.", None),
        ("Yes.", None),
    }


def test_an_expired_turn_leaves_the_history_of_later_messages(app, team):
    chat = {"conversation_id": "c1", "user_id": "u1"}
    team.record("first", "About zzwombat", **chat)
    age(team)
    later = team.rated(id="later", history=[{"role": "user", "content": "About zzwombat"}], **chat)
    keep_for(team)
    assert tables_with(app, "zzwombat") == set()
    assert team.detail(later)["user_id"] == "u1"


def test_a_vote_on_a_whole_conversation_expires_by_its_own_date(team):
    ok(signed_in(team).post(RUN, json={"conversationId": "c1", "type": "negative"}), 201)
    age(team, 29)
    keep_for(team)
    assert len(team.listed()) == 1
    age(team)
    keep_for(team)
    assert team.listed() == []


def test_an_example_keeps_its_own_history_when_only_a_phrasing_expires(team, admin, planted):
    ok(team.api.patch(f"/golden-examples/{planted.joined}", json={"answer": "To Europe."}))
    age(team)
    keep_for(team)
    assert "Version 1" in admin.get(f"library/{planted.joined}").text_of(
        "[aria-labelledby=history-title]"
    )


def test_another_projects_chats_are_kept(team, other_team):
    team.rated(), other_team.rated()
    age(team)
    keep_for(team)
    assert (len(team.listed()), len(other_team.listed())) == (0, 1)


def test_an_idle_run_writes_nothing(app, team):
    team.rated()
    keep_for(team)
    with counting_queries(app) as statements, app.app_context():
        apply_retention()
    assert [statement.split()[0] for statement in statements] == ["SELECT"] * 6


def test_a_period_that_would_delete_something_is_confirmed_first(team, admin, worker):
    team.rated()
    age(team)
    asked = admin.post("settings/privacy/retention", days="30")
    assert asked.text_of("#loss-title") == "Delete 1 message and 1 vote?"
    assert admin.get("settings/privacy").attribute("#days", "value") in (None, "")
    admin.post("settings/privacy/retention", days="30", confirmed="y")
    eventually(lambda: "retention period" in admin.get("settings/audit-log").response.text)
    assert team.listed() == []


@pytest.mark.parametrize("days", ["0", "-1", "soon", "9" * 30])
def test_a_senseless_period_is_refused(admin, days):
    assert admin.post("settings/privacy/retention", days=days).status_code == 400
