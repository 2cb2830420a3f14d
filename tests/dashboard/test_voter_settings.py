import json

import pytest

from tests.support.contracts import guest
from tests.support.issuer import Issuer, public_jwk, token

ORIGINS, ISSUER = "settings/voters/origins", "settings/voters/issuer"
VOTE = {"message_id": "m1", "feedback_type": "positive", "question": "Open?", "answer": "Yes."}


@pytest.fixture
def issuer(configure):
    configure(allow_private_addresses=True)
    with Issuer() as running:
        yield running


def test_origins_are_tidied_and_open_anonymous_voting_until_cleared(team, admin):
    visitor = guest(team, x_project=team.path, origin="https://shop.example.com")
    admin.submit(
        ORIGINS, allowed_origins="https://Shop.example.com/\r\nhttps://shop.example.com:443"
    )
    assert admin.get("settings/voters").text_of("textarea") == "https://shop.example.com"
    refused = admin.post(ORIGINS, allowed_origins="*.example.com")
    assert "is not an origin" in refused.response.text
    assert visitor.post("/feedback", json=VOTE).status_code == 201
    admin.submit(ORIGINS, allowed_origins="")
    assert visitor.post("/feedback", json=VOTE).status_code == 404


def test_an_issuer_s_tokens_work_from_saving_until_clearing(team, admin, issuer):
    user = team.client(token())
    assert "all three" in admin.post(ISSUER, jwks_url=issuer.url).response.text
    assert user.post("/feedback", json=VOTE).status_code == 401
    admin.submit(ISSUER, **issuer.form)
    assert user.post("/feedback", json=VOTE).status_code == 201
    admin.submit(ISSUER)
    assert user.post("/feedback", json=VOTE).status_code == 401


def test_plain_http_needs_the_operator_s_leave(admin, issuer, configure):
    configure(allow_private_addresses=False)
    for path in (ISSUER, f"{ISSUER}/check"):
        assert "https://" in admin.post(path, **issuer.form).response.text
    assert issuer.requests == []


def test_the_check_says_what_the_address_gives(admin, issuer):
    def check(body, status=200):
        issuer.body, issuer.status = json.dumps(body).encode(), status
        return admin.post(f"{ISSUER}/check", jwks_url=issuer.url).text_of("span")

    useless = [7, {}, {"kty": "RSA"}, {"kty": "oct", "k": "AA"}, public_jwk("rsa") | {"use": "enc"}]
    assert check({"keys": [*useless, public_jwk("ec")]}) == "Found 1 signing key (ES256)"
    assert "no public RS256 or ES256" in check({"keys": useless})
    assert "JSON" in check(["keys"])
    assert "404" in check({}, 404)


def test_a_reviewer_may_not_see_change_or_check(team, issuer):
    reviewer = team.login("reviewer")
    assert reviewer.get("settings/voters").status_code == 403
    for path in (ORIGINS, ISSUER, f"{ISSUER}/check"):
        assert reviewer.submit(path, **issuer.form).status_code == 403
    assert issuer.requests == []
