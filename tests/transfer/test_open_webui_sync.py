import logging
from datetime import timedelta
from types import SimpleNamespace

import pytest

from app.jobs.imports import sync_open_webui
from app.transfer.open_webui import client, connections, sync
from tests.support.browsers import serving
from tests.support.open_webui import KEY, USERS_KEY, OpenWebUi
from tests.support.processes import free_port
from tests.support.team import ok
from tests.support.traces import files_with, tables_with
from tests.support.waiting import eventually

PAGE = "connect/open-webui"


@pytest.fixture
def webui(configure, monkeypatch):
    configure(allow_private_addresses=True)
    server = OpenWebUi()

    def let_a_second_pass(_seconds):
        server.now += 1

    clock = SimpleNamespace(**vars(sync.time) | {"sleep": let_a_second_pass})
    monkeypatch.setattr(sync, "time", clock)
    monkeypatch.setattr(connections, "INTERVAL", timedelta())
    with serving(server.app) as server.url:
        yield server


@pytest.fixture
def synced(app, admin):
    """Runs the job, and returns the status that the page then shows."""

    def run():
        with app.app_context():
            sync_open_webui()
        return " ".join(admin.get(f"{PAGE}/status").texts("#sync"))

    return run


@pytest.fixture
def connect(admin, webui):
    def save(**fields):
        reply = admin.post(PAGE, **{"url": f"{webui.url}/", "key": KEY} | fields)
        assert reply.status_code == 200, reply.response.text

    return save


def test_the_worker_brings_in_a_rating_with_its_chat_and_user(team, webui, connect, worker):
    name = webui.rate(-1, reason="not_factually_correct", comment="It is 30 days")
    connect()
    (vote,) = eventually(team.listed)
    expected = {
        "id": name,
        "feedback_type": "negative",
        "reason": "not_factually_correct: It is 30 days",
        "original_query": "How long do refunds take?",
        "original_response": "Two weeks.",
        "user_id": "ann",
        "user_email": "ann@example.com",
    }
    assert vote.items() >= expected.items()
    answer = ok(team.api.get(f"/messages/{vote['message_id']}"))
    assert [turn["content"] for turn in answer["history"]] == ["Hello", "Welcome"]


def test_a_changed_rating_changes_its_vote_and_no_other_is_read_again(team, webui, connect, synced):
    changed, same = webui.rate(1), webui.rate(1)
    connect()
    assert "2 new or changed ratings" in synced()
    webui.change(changed, rating=-1, comment="Wrong after all")
    webui.paths.clear()
    assert "3 new or changed ratings" in synced()
    assert team.detail(changed).items() >= {"feedback_type": "negative"}.items()
    assert team.detail(changed)["reason"] == "Wrong after all"
    assert not [path for path in webui.paths if same in path]


def test_changes_during_a_sync_are_not_lost(team, webui, connect, synced):
    early, late, deleted = webui.rate(1), webui.rate(1), webui.rate(1)
    joined = []

    def meanwhile(path):
        if path.endswith("/ids") and len(webui.paths) == 2:
            # In the second that the first list ended in, and with an id that sorts first.
            webui.now -= 1
            webui.change(early, rating=-1)
            joined.append(webui.rate(-1))
            webui.ratings["0"] = webui.ratings.pop(joined[0]) | {"id": "0"}
            webui.now += 1
        if path.endswith(late) and webui.ratings.pop(deleted, None):
            webui.change(late, rating=-1)

    webui.before = meanwhile
    connect()
    synced()
    assert "Up to date" in synced()
    assert {vote["id"] for vote in team.listed(type="negative")} == {early, late, "0"}


def test_an_outage_halfway_loses_nothing(team, webui, connect, synced, monkeypatch):
    monkeypatch.setattr(sync, "BATCH", 2)
    names = sorted(webui.rate(-1) for _ in range(5))
    webui.before = lambda path: path.endswith(names[3]) and ("Down", 502)
    connect()
    assert "HTTP 502" in synced()
    assert len(team.listed()) == 2
    webui.before = lambda path: None
    assert "Up to date" in synced()
    assert sorted(vote["id"] for vote in team.listed()) == names


def test_a_bad_rating_is_skipped_and_its_words_are_not_kept(
    app, team, webui, connect, synced, monkeypatch
):
    monkeypatch.setattr(client, "MAX_BYTES", 5000)
    webui.ratings[webui.rate(1)]["snapshot"] = None
    webui.rate(1, question="Long " * 2000)
    good = webui.rate(-1, user="deleted-there")
    webui.now += 1
    last = webui.rate("zzquokka")
    connect()
    assert f"3 ratings skipped. The latest was {last}" in synced()
    assert [(vote["id"], vote["user_email"]) for vote in team.listed()] == [(good, None)]
    assert tables_with(app, "zzquokka") == set()


@pytest.mark.parametrize(
    ("fields", "state", "told"),
    [
        ({"key": "sk-wrong"}, {}, "refused the key"),
        ({"key": USERS_KEY}, {}, "the API key of an admin"),
        ({}, {"keys_enabled": False}, "Turn API keys on"),
        ({}, {"before": lambda _: "<!doctype html>"}, "not Open WebUI's"),
        ({}, {"before": lambda _: ("", 301, {"Location": "/login"})}, "redirects"),
        ({"url": f"http://127.0.0.1:{free_port()}"}, {}, "Could not reach"),
    ],
)
def test_the_page_says_why_a_sync_fails(webui, connect, synced, fields, state, told):
    vars(webui).update(state)
    connect(**fields)
    assert told in synced()


def test_a_key_that_may_only_read_ratings_is_enough(team, webui, connect, synced):
    webui.allowed_paths = "/api/v1/evaluations"
    webui.rate(-1)
    connect()
    synced()
    assert [vote["user_email"] for vote in team.listed()] == [None]


def test_private_addresses_are_refused_unless_allowed(admin, webui, connect, synced, configure):
    connect()
    configure(allow_private_addresses=False)
    assert "GOLDLOOP_ALLOW_PRIVATE_ADDRESSES" in synced()
    assert admin.post(PAGE, url=webui.url, key=KEY).status_code == 400
    assert webui.paths == []


def test_the_key_is_in_no_page_table_file_or_log(app, admin, webui, connect, synced, caplog):
    caplog.set_level(logging.DEBUG)
    webui.before = lambda _: (f"Bad key {KEY}", 500)
    connect()
    shown = [synced(), *(admin.get(path).response.text for path in (PAGE, "settings/audit-log"))]
    assert [each for each in (*shown, caplog.text) if KEY in each] == []
    assert (tables_with(app, KEY), files_with(app, KEY)) == (set(), [])


def test_the_stored_key_goes_to_no_other_address(admin, webui, connect, synced):
    connect()
    assert admin.post(PAGE, url=f"{webui.url}/other", key="").status_code == 400
    assert admin.post(PAGE, url=webui.url, key="two words").status_code == 400
    connect(key="")
    assert "Up to date" in synced()


def test_a_new_secret_key_asks_for_the_key_again(connect, synced, configure):
    connect()
    configure(secret_key="another secret key, of more than enough length")
    assert "Enter it again" in synced()


def test_an_erased_user_stays_erased_until_everything_is_read_again(
    team, admin, webui, connect, synced
):
    webui.rate(-1)
    connect()
    synced()
    ok(team.api.delete("/end-users/ann"), 204)
    connect()
    synced()
    assert team.listed() == []
    admin.post(f"{PAGE}/sync", everything="y")
    synced()
    assert len(team.listed()) == 1


def test_ratings_past_the_retention_period_are_left_out(team, webui, connect, synced):
    with team.operating() as operator:
        operator.project.retention_days = 30
    webui.ratings[webui.rate(-1)]["created_at"] -= 31 * 86400
    recent = webui.rate(-1)
    connect()
    synced()
    assert [vote["id"] for vote in team.listed()] == [recent]


@pytest.mark.parametrize(("switch", "status"), [("", "pending"), ("y", "auto_approved")])
def test_likes_are_auto_approved_only_if_asked(team, webui, connect, synced, switch, status):
    name = webui.rate(1)
    connect(auto_approve=switch)
    synced()
    assert team.status(name) == status


def test_webhooks_hear_of_new_ratings_but_not_of_the_past(app, admin, webui, connect, synced):
    hook = {"url": f"{webui.url}/hook", "events": "feedback.created", "format": "json"}
    assert admin.post("settings/webhooks", **hook).status_code == 200
    webui.rate(-1, comment="zzpast")
    connect()
    synced()
    webui.rate(-1, comment="zznews")
    synced()
    heard = ["webhook_deliveries" in tables_with(app, word) for word in ("zzpast", "zznews")]
    assert heard == [False, True]


def test_disconnecting_stops_a_sync_and_touches_no_other_project(
    team, other_team, admin, webui, connect, synced
):
    name = webui.rate(-1)
    connect()
    outsider = other_team.login("admin", "outsider")
    assert not outsider.get(PAGE).has("#sync")
    outsider.post(f"{PAGE}/delete")
    assert admin.get(PAGE).has("#sync")
    webui.before = lambda path: path.endswith(name) and admin.post(f"{PAGE}/delete") and None
    assert synced() == ""
    assert team.listed() == other_team.listed() == []
