"""A changed key, secret or switch holds for the very next vote."""

from app.services.auth import api_keys
from app.services.projects import projects

UP = {"message_id": "m1", "feedback_type": "positive"}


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
