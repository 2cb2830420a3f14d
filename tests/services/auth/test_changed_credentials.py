"""Votes share a look-up of their key and project, and still no change is ever acted on late."""

import pytest

from app.services.auth import api_keys
from app.services.auth import credential_cache as glances
from app.services.projects import projects
from tests.support.databases import counting_queries

UP = {"message_id": "m1", "feedback_type": "positive"}


@pytest.fixture(autouse=True)
def long_moment(monkeypatch):
    """Long enough that a change which did not wait it out would go unseen."""
    monkeypatch.setattr(glances, "TRUSTED_SECONDS", 1.0)


def test_votes_of_one_moment_look_their_key_up_once(app, team, monkeypatch):
    team.record()
    monkeypatch.setattr(glances, "TRUSTED_SECONDS", 600)
    with counting_queries(app) as statements:
        for user in ("u1", "u2", "u3"):
            team.vote("positive", user)
    assert sum("api_keys" in statement for statement in statements) == 1


def test_a_revoked_key_cannot_vote_again(team):
    team.rated()
    with team.operating() as operator:
        api_keys.revoke(operator, api_keys.active(operator.project)[0].public_id)
    assert team.voter().post("/feedback", json=UP).status_code == 401


def test_a_token_of_the_old_secret_cannot_vote_again(team):
    user = team.client(team.record(user_id="u1")["user_token"])
    assert user.post("/feedback", json=UP).status_code == 201
    with team.operating() as operator:
        projects.rotate_signing_secret(operator)
    assert user.post("/feedback", json=UP).status_code == 401


def test_a_switch_holds_for_the_very_next_vote(team):
    team.rated()
    team.switch(require_reason_positive=True)
    assert team.voter().post("/feedback", json=UP).status_code == 400
