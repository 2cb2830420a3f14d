import json
from datetime import timedelta

import numpy as np
import pytest

from app.jobs.webhooks import send_notices
from app.jobs.word_indexes import index_answers
from app.models.base import utc_now
from app.models.webhooks import Event, Format
from app.services.projects import projects
from app.services.stats import notices
from tests.benchmarks import topic_alerts as simulation
from tests.support.hooks import add_webhook, delivered
from tests.support.matching import LOCK
from tests.support.team import ok
from tests.support.topics import dislikes, ranked

PARCEL = "Where is my <!channel> parcel?"
DIGEST, ALERT = [Event.INSIGHTS_DIGEST], [Event.TOPIC_ALERT]


def look(team):
    with team.app.app_context():
        index_answers()
        send_notices()


def told(team, receiver):
    look(team)
    return delivered(team, receiver)


@pytest.fixture
def last_week():
    """How many days ago the middle of the digest's week was."""
    return (utc_now() - notices._last_week()) / timedelta(days=1) - 3.5


@pytest.fixture
def jump(team):
    dislikes(team, LOCK, days_ago=[20, 10, 0.5])
    dislikes(team, PARCEL, days_ago=[0.1] * 6, agent_id="shop")


def test_the_digest_gives_the_week_once_and_again_a_week_later(
    team, receiver, last_week, configure, monkeypatch
):
    configure(public_url="https://loop.example.com")
    dislikes(team, LOCK, days_ago=[last_week, last_week, last_week + 7])
    dislikes(team, PARCEL, days_ago=[last_week], agent_id="shop")
    add_webhook(team, receiver.url, events=DIGEST)
    add_webhook(team, receiver.url, events=DIGEST, agent_id="shop")
    add_webhook(team, receiver.url, events=[Event.FEEDBACK_CREATED])
    shop, whole = sorted((e["data"] for e in told(team, receiver)), key=lambda d: d["negative"])
    assert (whole["answers"], whole["negative"], whole["previous"]["negative"]) == (3, 3, 1)
    assert [(t["title"], t["negative"]) for t in whole["topics"]] == [(LOCK, 2), (PARCEL, 1)]
    assert [topic["title"] for topic in shop["topics"]] == [PARCEL]
    for url in (whole["url"], whole["topics"][0]["url"]):
        page = team.login("viewer").get(url.removeprefix("https://loop.example.com"))
        assert page.status_code == 200
    assert told(team, receiver) == []
    monkeypatch.setattr(notices, "utc_now", lambda: utc_now() + timedelta(days=7))
    assert [event["data"]["topics"] for event in told(team, receiver)] == [[], []]


@pytest.mark.usefixtures("jump")
def test_a_jump_raises_one_alert_however_many_workers_see_it(team, receiver):
    add_webhook(team, receiver.url, events=ALERT)
    add_webhook(team, receiver.url, events=ALERT, agent_id="billing")
    with team.app.app_context():
        (seen_by_another,) = notices.alerts(projects.get(team.path))
    look(team)
    with team.operating() as operator:
        notices.send(operator.project, seen_by_another)
    (alert,) = told(team, receiver)
    assert (alert["type"], alert["data"]["id"]) == ("topic.alert", ranked(team)[0].id)
    assert (alert["data"]["negative"], alert["data"]["usual"]) == (6, 0)
    viewer = team.login("viewer")
    behind = viewer.get(viewer.get("topics").attribute(".notice a:not(.jump)", "href"))
    assert behind.text_of("#tab-all .count") == "6"


def test_one_angry_user_or_a_first_day_raises_no_alert(team, receiver):
    add_webhook(team, receiver.url, events=ALERT)
    dislikes(team, PARCEL, days_ago=[0.1] * 6, voter="angry")
    dislikes(team, LOCK, days_ago=[20])
    assert told(team, receiver) == []
    dislikes(team, PARCEL, days_ago=[0.1] * 2, agent_id="new")
    assert len(told(team, receiver)) == 1
    add_webhook(team, receiver.url, events=ALERT, agent_id="new")
    dislikes(team, PARCEL, days_ago=[0.1] * 4, agent_id="new")
    assert told(team, receiver) == []


@pytest.mark.usefixtures("jump")
def test_in_slack_a_topics_title_stays_text(team, receiver, last_week):
    dislikes(team, PARCEL, days_ago=[last_week])
    dislikes(team, PARCEL, days_ago=[0.1] * 2)
    add_webhook(team, receiver.url, events=ALERT + DIGEST, format=Format.SLACK)
    alert, digest = told(team, receiver)
    assert alert["text"] == "A topic’s dislikes have jumped in acme/support"
    assert "*8* dislikes in 24 hours" in alert["blocks"][-1]["text"]["text"]
    assert "Satisfaction: *0%*" in digest["blocks"][1]["text"]["text"]
    for message in (alert, digest):
        parts = [block["text"] for block in message["blocks"]]
        assert {part["type"] for part in parts if "channel" in part["text"]} == {"plain_text"}
        assert "<!" not in json.dumps(message)


def test_erasure_takes_the_deliveries_that_quote_a_question(team, receiver, last_week):
    dislikes(team, LOCK, days_ago=[last_week], voter="ann", user_id="ann")
    dislikes(team, PARCEL, days_ago=[last_week], agent_id="shop")
    add_webhook(team, receiver.url, events=DIGEST)
    add_webhook(team, receiver.url, events=DIGEST, agent_id="shop")
    look(team)
    ok(team.api.delete("/end-users/ann"), 204)
    assert [event["data"]["agent_id"] for event in told(team, receiver)] == ["shop"]


def test_simulated_steady_traffic_is_quiet_and_a_fivefold_jump_is_caught():
    chance = np.random.default_rng(1)
    assert simulation.share_of_weeks_with_a_false_alert(20, 21, chance) < 0.05
    assert simulation.hours_to_catch(20, 10, chance).max() <= 24
