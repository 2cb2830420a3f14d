import pytest

from tests.support.hooks import add_webhook, delivered

FORM = {
    "url": "https://example.com/T0/secret-part",
    "events": ["feedback.created"],
    "format": "json",
    "feedback_type": "",
}


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"url": "ftp://example.com"}, "must look like"),
        ({"url": "https://me:pw@example.com"}, "no login"),
        ({"events": []}, "at least one event"),
        ({"events": ["webhook.test"]}, "Events"),
        ({"format": "xml"}, "Format"),
    ],
)
def test_a_faulty_form_is_refused_with_its_cause(team, fault, words):
    admin = team.login("admin")
    refusal = admin.post("settings/webhooks", **FORM | fault)
    assert (refusal.status_code, words in refusal.response.text) == (400, True)
    assert not admin.get("settings/webhooks").has(".listing")


def test_the_list_and_the_audit_log_show_only_the_host(team):
    admin = team.login("admin")
    admin.post("settings/webhooks", **FORM)
    for path in ("settings/webhooks", "settings/audit-log"):
        page = admin.get(path).response.text
        assert ("example.com" in page, "secret-part" in page) == (True, False)


def test_a_plainly_private_address_is_warned_of_before_any_event(team, receiver, configure):
    admin = team.login("admin")
    addresses = receiver.url, "http://localhost/hook", FORM["url"]
    pages = [f"settings/webhooks/{add_webhook(team, url).public_id}" for url in addresses]
    assert [admin.get(page).has("#refused") for page in pages] == [False, False, False]
    configure(allow_private_addresses=False)
    assert [admin.get(page).has("#refused") for page in pages] == [True, True, False]


def test_events_stop_while_it_is_off_and_when_it_is_deleted(team, receiver):
    admin, form = team.login("admin"), FORM | {"url": receiver.url}
    page = f"settings/webhooks/{add_webhook(team, receiver.url).public_id}"
    admin.post(page, **form)
    team.rated(id="unheard")
    admin.post(page, **form, enabled="y")
    team.rated(id="heard")
    assert [body["data"]["message_id"] for body in delivered(team, receiver)] == ["heard"]
    team.rated(id="waiting")
    admin.post(f"{page}/delete")
    assert delivered(team, receiver) == []


def test_rotating_replaces_the_secret(team):
    admin, webhook = team.login("admin"), add_webhook(team)
    page = f"settings/webhooks/{webhook.public_id}"
    assert admin.get(page).text_of(".copyable code") == webhook.secret
    admin.post(f"{page}/rotate-secret")
    assert admin.get(page).text_of(".copyable code") != webhook.secret


def test_only_the_projects_admins_see_it(team, other_team):
    page = f"settings/webhooks/{add_webhook(team).public_id}"
    assert team.login("reviewer").get(page).status_code == 403
    assert other_team.login("admin", "outsider").get(page).status_code == 404
