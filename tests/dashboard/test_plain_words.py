"""Pages name things as a reviewer knows them."""

from app.dashboard.settings.review import SwitchesForm
from app.services.projects import projects
from tests.support.team import ok


def test_the_audit_log_names_each_switch_as_its_page_does(team):
    admin = team.login("admin")
    team.switch(**dict.fromkeys(projects.SWITCHES, False))
    team.switch(**dict.fromkeys(projects.SWITCHES, True))
    newest = admin.get("settings/audit-log").texts(".records .grow")[0]
    for name in projects.SWITCHES:
        assert f"{getattr(SwitchesForm, name).args[0]}: on" in newest


def test_the_audit_log_shows_a_list_as_words(team):
    admin = team.login("admin")
    admin.post("settings/causes", causes="Tone\nNot the bot's <fault>\nOther")
    newest = admin.get("settings/audit-log").texts(".records .grow")[0]
    assert newest.endswith("Causes: Tone, Not the bot's <fault>, Other")


def test_an_examples_changes_are_named_as_its_form_does(team):
    admin = team.login("admin")
    example = team.add_example()["id"]
    change = {"agent_id": "Shop", "must_include": ["30 days", "receipt"], "time_sensitive": True}
    ok(team.api.patch(f"/golden-examples/{example}", json=change))
    assert admin.get(f"library/{example}").texts(".diff") == [
        "Time-sensitive: off on",
        "Only for agent: none Shop",
        "Must include: none 30 days, receipt",
    ]
    assert "Only for agent" in admin.get("settings/audit-log").texts(".records .grow")[0]


def test_daily_work_comes_before_set_up(team):
    page = team.login("admin").get("inbox")
    daily = ["Inbox", "Topics", "Answers", "Golden library", "Stats"]
    assert page.texts(".sidebar nav > a")[-5:] == daily
    set_up = ["Knowledge base", "Checks", "Import & export", "Connect", "Settings"]
    assert page.texts(".sidebar .setup a") == set_up
