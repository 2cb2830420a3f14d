import pytest

from tests.support.pages import PageClient
from tests.support.team import ok


def test_a_new_projects_key_has_every_permission(app, goldloop):
    created = goldloop("project", "create", "tenant_1/shop", "--json").json
    assert (set(created), created["project"]) == (
        {"project", "api_key", "signing_secret"},
        "tenant_1/shop",
    )
    ok(
        app.test_client().get(
            "/feedback/admin/settings", headers={"Authorization": f"Bearer {created['api_key']}"}
        )
    )


def test_a_user_logs_in_until_the_password_is_reset(app, team, goldloop):
    goldloop(
        "user",
        "create",
        "a@example.com",
        "--project",
        team.path,
        "--role",
        "viewer",
        "--password-stdin",
        stdin="first password\r\n",
    )
    client = PageClient(app, f"/p/{team.path}")
    client.log_in("a@example.com", "first password")
    assert client.get("stats").status_code == 200

    generated = goldloop("user", "reset-password", "a@example.com").out.split()[-1]
    assert client.get("stats").status_code == 302
    assert client.log_in("a@example.com", generated).status_code == 303


@pytest.mark.parametrize(
    "spelling",
    [
        "feedback.view messages.write",
        "feedback.view --permission messages.write",
        "feedback.view,messages.write",
    ],
)
def test_a_key_gets_the_permissions_that_are_named(team, goldloop, spelling):
    key = goldloop(
        "key", "create", "--project", team.path, "--permission", *spelling.split(), "--json"
    ).json["api_key"]
    paths = ("/feedback/admin/stats", "/feedback/config", "/feedback/admin/settings")
    assert [team.client(key).get(path).status_code for path in paths] == [200, 200, 403]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("project create acme", "TENANT/PROJECT"),
        ("project create acme/support", "already exists"),
        ("project create acme/No_Good", "lower-case"),
        ("user create nobody --project acme/support --role admin", "email"),
        ("user create a@example.com --project acme/support --role boss", "--role"),
        (
            "user create a@example.com --project acme/support --role admin --password-stdin",
            "password",
        ),
        ("user create a@example.com --project acme/none --role admin", "no project acme/none"),
        ("user reset-password a@example.com", "no user"),
        ("key create --project acme/support --permission everything", "not a permission"),
        (
            "key create --project acme/support --permission feedback.view --user a@example.com",
            "no user",
        ),
    ],
)
def test_a_mistake_is_one_clear_line(team, goldloop, command, cause):
    ran = goldloop(*command.split())
    assert (ran.status > 0, ran.out, ran.err.count("\n")) == (True, "", 1)
    assert cause in ran.err


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("GOLDLOOP_LLM_TIMEOUT", "soon", "GOLDLOOP_LLM_TIMEOUT"),
        ("GOLDLOOP_DATABASE_URL", "mysql://user:hunter2@db/x", "GOLDLOOP_DATABASE_URL"),
        ("GOLDLOOP_DATABASE_URL", "postgresql://user:hunter2@127.0.0.1:1/x", "connection"),
        (
            "GOLDLOOP_DATABASE_URL",
            "postgresql://user:hunter2@127.0.0.1:port/x",
            "GOLDLOOP_DATABASE_URL",
        ),
        ("GOLDLOOP_PUBLIC_URL", "example.com", "GOLDLOOP_PUBLIC_URL"),
    ],
)
def test_a_bad_setting_is_named_without_its_secret(goldloop, monkeypatch, name, value, cause):
    monkeypatch.setenv(name, value)
    ran = goldloop("project", "create", "a/b")
    assert (ran.status, ran.err.count("\n"), cause in ran.err, "hunter2" in ran.err) == (
        1,
        1,
        True,
        False,
    )
