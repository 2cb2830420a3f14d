import pytest

from app.database.transactions import writing
from app.services.staff import one_time_links
from tests.support.pages import PageClient
from tests.support.team import PASSWORD


def test_a_page_sends_a_stranger_to_log_in_and_back(app, team):
    client = PageClient(app, f"/p/{team.path}")
    login = client.get("stats", days="7").response.location
    reply = client.submit(login, email=team.member("viewer").upper(), password=PASSWORD)
    assert reply.response.location == f"/p/{team.path}/stats?days=7"


@pytest.mark.parametrize(
    "target", ["//evil.example", "/\\evil.example", "https://evil.example", "/\t/evil.example"]
)
def test_login_never_redirects_off_the_site(app, team, target):
    client, form = PageClient(app), {"email": team.member("viewer"), "password": PASSWORD}
    reply = client.http.post(
        "/login", query_string={"next": target}, data=form | {"csrf_token": client.token}
    )
    assert reply.location == "/"


def test_a_wrong_password_and_an_unknown_address_read_the_same(app, team):
    replies = [
        PageClient(app).log_in(email, "wrong")
        for email in (team.member("viewer"), "no\x00body@example.com")
    ]
    assert {(r.status_code, r.text_of(".form-error")) for r in replies} == {
        (401, "That email and password do not match")
    }


def test_logging_out_ends_a_copied_cookie_too(app, reviewer):
    copy = app.test_client()
    copy.set_cookie("goldloop_session", reviewer.http.get_cookie("goldloop_session").value)
    assert copy.get("/feedback/admin/stats").status_code == 200
    reviewer.submit("/logout")
    assert copy.get("/feedback/admin/stats").status_code == 401


def test_a_form_without_its_csrf_token_changes_nothing(team, reviewer):
    feedback_id = team.rated()
    assert (
        reviewer.http.post(
            f"/p/{team.path}/inbox/selected/dismiss", data={"selected": feedback_id}
        ).status_code
        == 400
    )
    assert team.status(feedback_id) == "pending"


def test_pages_forbid_inline_and_foreign_code(reviewer):
    policy = reviewer.get("inbox").response.headers["Content-Security-Policy"]
    assert "default-src 'none'; script-src 'self'; style-src 'self'" in policy


def test_the_setup_link_makes_one_admin_once(app):
    with app.app_context(), writing():
        path = f"/setup/{one_time_links.issue_setup()}"
    client, form = (
        PageClient(app),
        {"email": "a@example.com", "password": PASSWORD, "tenant": "acme"},
    )
    refused = client.submit(path, project="???", **form)
    assert "Latin letter or digit" in refused.text_of(".form-error")
    assert client.submit(path, project="support", **form).status_code == 303
    assert client.get("/p/acme/support/settings/members").status_code == 200
    assert PageClient(app).get(path).status_code == 404


@pytest.mark.parametrize(
    ("team_name", "project_name", "address"),
    [
        ("Acme Health", "Help Bot", "acme-health/help-bot"),
        ("Müller & Söhne", " Bob’s bot (v2)! ", "muller-sohne/bobs-bot-v2"),
        ("Acme_EU", "help--bot", "Acme_EU/help--bot"),
    ],
)
def test_setup_derives_the_address_from_the_names(app, team_name, project_name, address):
    with app.app_context(), writing():
        path = f"/setup/{one_time_links.issue_setup()}"
    client, login = PageClient(app), {"email": "a@example.com", "password": PASSWORD}
    assert client.submit(path, tenant=team_name, project=project_name, **login).status_code == 303
    assert client.get(f"/p/{address}/inbox").status_code == 200


def test_a_further_project_gets_its_address_in_the_same_way(admin):
    admin.post("settings/projects", name="Help Bot")
    assert admin.http.get("/p/acme/help-bot/inbox").status_code == 200
