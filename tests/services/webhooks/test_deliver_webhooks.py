import base64
import hashlib
import hmac
import json
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from email.utils import formatdate

import pytest
import sqlalchemy as sa

from app.jobs.webhooks import deliver_webhooks, trim_delivery_logs
from app.models.base import db, utc_now
from app.models.webhooks import Delivery, Webhook
from tests.support.hooks import add_webhook, delivered
from tests.support.leases import let_leases_run_out
from tests.support.waiting import eventually


def stored(team):
    with team.operating():
        return db.session.scalars(sa.select(Delivery).order_by(Delivery.id)).all()


def let_time_pass(team):
    let_leases_run_out(team)
    with team.operating():
        db.session.execute(sa.update(Webhook).values(rests_until=utc_now()))
        waiting = sa.update(Delivery).where(Delivery.due_at.is_not(None))
        db.session.execute(waiting.values(due_at=utc_now()))


def test_the_worker_sends_it_signed(team, receiver, worker):
    webhook = add_webhook(team, receiver.url)
    team.rated(reason="Über 日本語")
    _, _, headers, body = eventually(lambda: receiver.requests)[0]
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    key = base64.b64decode(webhook.secret.removeprefix("whsec_"))
    expected = base64.b64encode(hmac.new(key, signed, hashlib.sha256).digest()).decode()
    assert headers["webhook-signature"] == f"v1,{expected}"
    assert abs(int(headers["webhook-timestamp"]) - time.time()) < 300
    assert json.loads(body)["data"]["reason"] == "Über 日本語"


def test_a_failure_is_retried_ever_later_under_one_id_and_then_given_up(app, team, receiver):
    add_webhook(team, receiver.url)
    receiver.status = 500
    team.rated()
    waits = []
    for _ in range(12):
        with app.app_context():
            deliver_webhooks()
        (delivery,) = stored(team)
        waits += [delivery.due_at - utc_now()] if delivery.due_at else []
        let_time_pass(team)
    assert (len(receiver.requests), delivery.delivered, delivery.result) == (10, False, "HTTP 500")
    assert len({headers["webhook-id"] for _, _, headers, _ in receiver.requests}) == 1
    assert waits[:8] == sorted(waits[:8])
    assert timedelta(days=2) < sum(waits, timedelta()) < timedelta(days=4)


@pytest.mark.parametrize("as_date", [False, True])
def test_a_busy_receiver_is_left_alone_for_as_long_as_it_asks(team, admin, receiver, as_date):
    page = f"settings/webhooks/{add_webhook(team, receiver.url).public_id}"
    asked = formatdate(time.time() + 900, usegmt=True) if as_date else "900"
    receiver.status, receiver.headers = 429, {"Retry-After": asked}
    team.rated()
    delivered(team, receiver)
    with team.operating():
        rests_until = db.session.scalar(sa.select(Webhook.rests_until))
    for moment in (stored(team)[0].due_at, rests_until):
        assert timedelta(minutes=14) < moment - utc_now() <= timedelta(minutes=15)
    receiver.status = 204
    admin.post(f"{page}/retry")
    assert len(delivered(team, receiver)) == 1


def test_the_log_shows_a_failure_and_sends_it_again(team, admin, receiver):
    page = f"settings/webhooks/{add_webhook(team, receiver.url).public_id}"
    receiver.status = 302
    team.rated()
    delivered(team, receiver)
    assert admin.get(page).texts("#deliveries .badge") == ["Retrying"]
    receiver.status = 204
    admin.post(f"{page}/retry")
    assert len(delivered(team, receiver)) == 1
    assert admin.get(page).texts("#deliveries .badge") == ["Delivered"]


def test_gone_switches_the_webhook_off(team, admin, receiver):
    webhook = add_webhook(team, receiver.url)
    receiver.status = 410
    team.rated()
    delivered(team, receiver)
    team.rated(id="m2")
    let_time_pass(team)
    assert (delivered(team, receiver), len(stored(team))) == ([], 1)
    assert admin.get(f"settings/webhooks/{webhook.public_id}").has("#off")


def test_a_private_address_is_refused_unless_the_operator_allows_it(team, receiver, configure):
    add_webhook(team, receiver.url)
    configure(allow_private_addresses=False)
    team.rated()
    assert delivered(team, receiver) == []
    assert "GOLDLOOP_ALLOW_PRIVATE_ADDRESSES" in stored(team)[0].result


def test_workers_that_run_at_once_send_each_event_once_and_in_order(app, team, receiver):
    add_webhook(team, receiver.url)
    votes = [team.rated(id=f"m{number}") for number in range(15)]

    def work(_):
        with app.app_context():
            deliver_webhooks()

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(work, range(3)))
    assert [body["data"]["id"] for body in delivered(team, receiver)] == votes


def test_what_a_killed_worker_was_sending_is_sent_when_its_lease_ends(
    app, team, receiver, installation
):
    server = app.config["GOLDLOOP"]
    add_webhook(team, receiver.url)
    team.rated()
    receiver.body, receiver.pause = b"late", 10
    doomed = installation.start(
        "worker",
        GOLDLOOP_DATA_DIR=str(server.data_dir),
        GOLDLOOP_DATABASE_URL=server.sqlalchemy_url,
        GOLDLOOP_ALLOW_PRIVATE_ADDRESSES="true",
    )
    eventually(lambda: receiver.requests)
    doomed.process.kill()
    doomed.process.wait()
    receiver.pause = 0
    (first,) = delivered(team, receiver)
    let_time_pass(team)
    assert delivered(team, receiver) == [first]
    assert stored(team)[0].delivered


def test_the_log_is_trimmed_after_two_weeks(app, team):
    add_webhook(team)
    team.rated()
    with team.operating():
        db.session.execute(sa.update(Delivery).values(created_at=utc_now() - timedelta(days=15)))
    recent = team.rated(id="m2")
    with app.app_context():
        trim_delivery_logs()
    assert [delivery.subject for delivery in stored(team)] == [recent]
