from app.models.audit import Action
from tests.support.team import PASSWORD, ok


def test_a_key_is_shown_once_and_can_be_revoked(team, admin):
    secret = admin.post("settings/keys", name="Reader", permissions=["feedback.view"]).text_of(
        "#shown-once code"
    )
    ok(team.client(secret).get("/feedback/admin/stats"))
    page = admin.get("settings/keys")
    assert secret not in page.response.text
    admin.post(page.attribute(".records li:last-child form", "action"))
    ok(team.client(secret).get("/feedback/admin/stats"), 401)


def test_rotating_the_secret_ends_old_tokens(team, admin):
    old = team.record("a", user_id="u1")["user_token"]
    assert (
        admin.post("settings/keys/rotate-secret").text_of("#shown-once code") != team.signing_secret
    )
    new = team.record("b", user_id="u1")["user_token"]
    assert [team.client(token).get("/feedback/config").status_code for token in (old, new)] == [
        401,
        200,
    ]


def test_changing_your_password_needs_the_old_one_and_ends_other_logins(team, reviewer):
    elsewhere = team.login("reviewer")
    assert (
        reviewer.post(
            "settings/account", current_password="wrong", password="a new password"
        ).status_code
        == 400
    )
    reviewer.post("settings/account", current_password=PASSWORD, password="a new password")
    assert [client.get("stats").status_code for client in (reviewer, elsewhere)] == [200, 302]


def test_the_audit_log_tells_what_changed(admin):
    admin.post("settings", auto_approve_positive="y", require_reason_negative="y")
    newest = admin.get("settings/audit-log").texts(".records .grow")[0]
    assert newest == "admin@example.com changed settings. Require a reason for negative votes: on"


def test_every_kind_of_audit_event_has_a_sentence(app):
    with app.app_context():
        assert set(app.jinja_env.get_template("parts/events.html").module.sentences) == set(Action)
