import time
from concurrent.futures import ThreadPoolExecutor

import jwt
import pytest

from app.services.auth import issuers
from tests.support.contracts import OBJECT_ID, RATINGS, short_error
from tests.support.issuer import AUDIENCE, ISSUER, Issuer, token
from tests.support.team import ok


def trust(team, issuer):
    with team.operating() as operator:
        issuers.configure(operator, ISSUER, AUDIENCE, issuer.url)
    team.record(OBJECT_ID, user_id="auth0|1")


@pytest.fixture
def issuer(team, configure):
    configure(allow_private_addresses=True)
    with Issuer() as running:
        trust(team, running)
        yield running


@pytest.fixture
def later(monkeypatch):
    def by(seconds):
        monkeypatch.setattr(issuers, "monotonic", lambda: time.monotonic() + seconds)

    return by


def rate(team, bearer, **headers):
    return team.client(bearer, **headers).post(RATINGS, json={"rating": 1})


def test_both_algorithms_vote_as_the_subject_on_one_fetch(team, issuer):
    ok(rate(team, token("rsa", aud=["other", AUDIENCE], email="ann@example.com")))
    ok(rate(team, token("ec")))
    ok(rate(team, token("ec", header={})))
    assert [(v["user_id"], v["user_email"]) for v in team.listed()] == [
        ("auth0|1", "ann@example.com")
    ]
    assert len(issuer.requests) == 1
    assert team.client(token()).get("/feedback/admin/list").status_code == 403


@pytest.mark.parametrize("claim", ["client_id", "azp"], ids=["Cognito", "Clerk"])
def test_a_token_without_an_audience_is_checked_by_its_client(team, issuer, claim):
    ok(rate(team, token(aud=None, **{claim: AUDIENCE})))


def test_an_issuers_clock_may_run_a_little_ahead(team, issuer):
    ok(rate(team, token(nbf=time.time() + 30)))
    early = rate(team, token(nbf=time.time() + 300))
    assert "not valid yet" in early.headers["WWW-Authenticate"]
    assert rate(team, token(exp=time.time() - 2)).status_code == 401


@pytest.mark.parametrize(
    "fault",
    [
        {"iss": ISSUER.rstrip("/")},
        {"iss": None},
        {"aud": "acme/support"},
        {"aud": None},
        {"aud": None, "client_id": "another-app"},
        {"aud": "another-api", "azp": AUDIENCE},
        {"nbf": "soon"},
        {"exp": 1},
        {"exp": None},
        {"nbf": 2**33},
        {"sub": None},
        {"algorithm": "RS512"},
        {"key": "next", "header": {"kid": "ec"}},
        {"key": "ec", "header": {"kid": "rsa"}},
    ],
    ids=str,
)
def test_a_faulty_token_is_401(team, issuer, fault):
    short_error(rate(team, token(**fault)), 401)


def test_a_token_cannot_choose_a_weaker_algorithm(team, issuer):
    claims = jwt.decode(token(), options={"verify_signature": False})
    for secret, algorithm in ((None, "none"), (team.signing_secret, "HS256")):
        short_error(rate(team, jwt.encode(claims, secret, algorithm, {"kid": "rsa"})), 401)


def test_a_new_key_works_at_once_and_the_one_it_replaced_stops(team, issuer):
    ok(rate(team, token("ec")))
    issuer.publish("next")
    ok(rate(team, token("next")))
    short_error(rate(team, token("ec")), 401)


def test_junk_key_ids_cause_one_fetch_per_pause(team, issuer, later):
    ok(rate(team, token()))
    for number in range(10):
        short_error(rate(team, token("ec", header={"kid": f"junk{number}"})), 401)
    assert len(issuer.requests) == 2
    issuer.publish("next")
    later(issuers.PAUSE_SECONDS)
    ok(rate(team, token("next")))


def test_requests_that_arrive_together_share_one_fetch(team, issuer):
    issuer.pause = 0.2
    with ThreadPoolExecutor(4) as pool:
        statuses = set(pool.map(lambda _: rate(team, token("ec")).status_code, range(4)))
    assert (statuses, len(issuer.requests)) == ({200}, 1)


def test_a_withdrawn_key_stops_when_the_cache_is_old(team, issuer, later):
    ok(rate(team, token()))
    issuer.publish("ec")
    later(issuers.FRESH_SECONDS)
    short_error(rate(team, token()), 401)


def test_known_keys_outlast_an_outage_for_a_day(team, issuer, later):
    ok(rate(team, token()))
    issuer.status = 500
    later(issuers.FRESH_SECONDS)
    for _ in range(3):
        ok(rate(team, token()))
    assert len(issuer.requests) == 2
    later(issuers.USABLE_SECONDS)
    assert "issuer" in short_error(rate(team, token()), 503)


def test_projects_that_share_an_issuer_are_told_apart_by_x_project(team, other_team, issuer):
    short_error(rate(team, token(), x_project=other_team.path), 401)
    trust(other_team, issuer)
    assert "x-project" in short_error(rate(team, token()), 401)
    ok(rate(team, token(), x_project=other_team.path))
    assert (len(team.listed()), len(other_team.listed())) == (0, 1)
    assert team.login("admin").get("settings/voters").has("#shared-issuer")
