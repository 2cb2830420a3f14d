from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from app.models.base import db, utc_now
from app.models.rate_limits import RateWindow
from tests.support.pages import PageClient
from tests.support.team import PASSWORD


@pytest.fixture(autouse=True)
def low_limits(configure):
    configure(login_limit_account=2, login_limit_address=3)


def attempt(app, email, password="wrong", address="192.0.2.1"):
    client = PageClient(app)
    client.http.environ_base["REMOTE_ADDR"] = address
    return client.log_in(email, password)


@pytest.mark.parametrize("email", ["viewer@example.com", "nobody@example.com"])
def test_an_account_is_limited_from_all_addresses_whether_or_not_it_exists(app, team, email):
    team.member("viewer")
    assert attempt(app, email, address="192.0.2.2").status_code == 401
    assert attempt(app, f" {email.upper()}", address="192.0.2.3").status_code == 401
    refused = attempt(app, email, PASSWORD)
    assert refused.status_code == 429
    assert 0 < int(refused.response.headers["Retry-After"]) <= 300
    assert "wrong passwords for this account" in refused.text_of(".form-error")
    assert refused.attribute("[name=email]", "value") == email


def test_an_address_is_limited_across_accounts_until_its_window_ends(app, team):
    email = team.member("viewer")
    assert [attempt(app, f"{n}@example.com").status_code for n in range(4)] == [401] * 3 + [429]
    assert attempt(app, email, PASSWORD).status_code == 429
    assert attempt(app, email, PASSWORD, address="192.0.2.2").status_code == 303
    with team.operating():
        db.session.execute(sa.update(RateWindow).values(ends_at=utc_now()))
    assert attempt(app, email, PASSWORD).status_code == 303


def test_right_passwords_do_not_count(app, team):
    email = team.member("viewer")
    assert {attempt(app, email, PASSWORD).status_code for _ in range(4)} == {303}


def test_guesses_sent_together_do_not_pass_the_limit(app):
    with ThreadPoolExecutor(6) as pool:
        statuses = pool.map(lambda _: attempt(app, "a@example.com").status_code, range(6))
    assert sorted(statuses) == [401] * 2 + [429] * 4


def test_a_stranger_cannot_lock_out_a_browser_that_has_logged_in_before(app, team):
    own, email = team.login("viewer"), team.member("viewer")
    own.submit("/logout")
    assert [attempt(app, email).status_code for _ in range(3)] == [401, 401, 429]
    assert own.log_in(email, PASSWORD).status_code == 303


def test_a_new_password_lifts_the_accounts_limit(app, team, goldloop):
    email = team.member("viewer")
    assert [attempt(app, email).status_code for _ in range(3)] == [401, 401, 429]
    goldloop("user", "reset-password", email, "--password-stdin", stdin="a new password")
    assert attempt(app, email, "a new password").status_code == 303


def test_the_current_password_cannot_be_guessed_from_an_open_login(team):
    viewer = team.login("viewer")
    statuses = [
        viewer.post("settings/account", current_password=guess, password="taken over").status_code
        for guess in ("one", "two", PASSWORD)
    ]
    assert statuses == [400, 400, 429]
