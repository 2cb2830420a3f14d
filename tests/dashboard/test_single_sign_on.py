from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt
import pytest

from app.database.transactions import writing
from app.services.staff import accounts, one_time_links
from tests.support.identity_provider import identity_provider
from tests.support.issuer import KEYS, public_jwk
from tests.support.pages import Page, PageClient
from tests.support.processes import free_port
from tests.support.team import PASSWORD

INBOX = "/p/acme/support/inbox"
ANN = "ann@example.com"


@pytest.fixture(scope="module")
def running_provider():
    with identity_provider() as provider:
        yield provider


@pytest.fixture
def provider(running_provider, configure):
    running_provider.changes.clear()
    running_provider.knows("ann", email=ANN.title(), email_verified=True)
    configure(**running_provider.settings_for("http://localhost"))
    return running_provider


class Browser(PageClient):
    def __init__(self, app, provider):
        super().__init__(app, "/p/acme/support")
        self.provider = provider

    def callback(self, subject="ann", changed=None, **query):
        address = urlsplit(self.get("/login/sso", **query).response.location)
        asked = urlencode(dict(parse_qsl(address.query)) | (changed or {}))
        return self.provider.approve(address._replace(query=asked).geturl(), subject)

    def sign_on(self, subject="ann", **options):
        return Page(self.http.get(self.callback(subject, **options)))

    @property
    def is_in(self):
        return self.get(INBOX).status_code == 200


@pytest.fixture
def new_browser(app, team, provider):
    return lambda: Browser(app, provider)


@pytest.fixture
def browser(new_browser):
    return new_browser()


@pytest.fixture
def ann(team):
    return team.member("reviewer", "ann")


def invite(admin, email=ANN):
    page = admin.post("settings/members/invite", email=email, role="viewer")
    return urlsplit(page.text_of("#one-time-link code")).path


def refusal(page, status):
    assert page.status_code == status
    return page.text_of("[role=alert]")


def test_a_member_gets_to_the_page_that_they_asked_for_and_keeps_their_password(ann, new_browser):
    browser = new_browser()
    assert browser.sign_on(next=f"{INBOX}?a=b").response.location == f"{INBOX}?a=b"
    assert browser.is_in
    assert new_browser().sign_on(next="//elsewhere.test").response.location == "/"
    assert new_browser().log_in(ann, PASSWORD).status_code == 303


def test_an_invited_person_gets_an_account_with_no_password(admin, browser, new_browser):
    link = invite(admin)
    assert "single sign-on" in browser.get(link).text_of("a.button")
    assert browser.sign_on(next=link).response.location == "/"
    assert browser.get("settings/account").text_of("main h2") == "No password"
    assert browser.get(link).status_code == 404
    assert new_browser().log_in(ANN, "").status_code == 401


def test_a_stranger_and_a_revoked_invitation_get_no_account(app, admin, browser):
    invite(admin)
    admin.post("settings/members/revoke-invitation", email=ANN, role="viewer")
    assert "not a member" in refusal(browser.sign_on(), 403)
    with app.app_context():
        assert accounts.find(ANN) is None


def remove(app, admin, email):
    with app.app_context():
        admin.post(f"settings/members/{accounts.find(email).public_id}/remove")


def test_a_removed_member_is_refused_and_comes_back_without_the_old_password(
    app, ann, admin, new_browser
):
    new_browser().sign_on()
    remove(app, admin, ann)
    assert "not a member" in refusal(new_browser().sign_on(), 403)
    invite(admin)
    assert new_browser().sign_on().status_code == 303
    assert new_browser().log_in(ann, PASSWORD).status_code == 401


def test_an_account_with_a_password_joins_another_project_only_by_the_link(
    ann, other_team, browser
):
    link = invite(other_team.login("admin"))
    assert browser.sign_on(next=link).response.location == link
    assert browser.get("/p/globex/help/inbox").status_code == 404
    browser.submit(link)
    assert browser.get("/p/globex/help/inbox").status_code == 200


@pytest.mark.parametrize(
    ("claims", "trusting", "cause"),
    [
        ({"email": ANN, "email_verified": False}, False, "has not verified"),
        ({"email": ANN, "email_verified": "false"}, True, "has not verified"),
        ({"email": ANN}, False, "GOLDLOOP_OIDC_TRUST_EMAIL"),
        ({"name": "Ann"}, True, "no email address"),
        ({"email": ANN}, True, None),
        ({"email": ANN, "email_verified": "true"}, False, None),
    ],
)
def test_the_address_must_be_verified(ann, provider, browser, configure, claims, trusting, cause):
    configure(oidc_trust_email=trusting)
    provider.knows("ann", **claims)
    page = browser.sign_on()
    assert browser.is_in == (cause is None)
    assert cause is None or cause in refusal(page, 403)


def test_after_the_first_login_the_subject_counts_and_not_the_address(
    ann, provider, new_browser, goldloop
):
    new_browser().sign_on()
    provider.knows("ann", email="renamed@example.com", email_verified=False)
    provider.knows("successor", email=ANN, email_verified=True)
    renamed = new_browser()
    renamed.sign_on()
    assert renamed.is_in
    assert "linked to another account" in refusal(new_browser().sign_on("successor"), 403)
    assert goldloop("user", "unlink-sso", ann).status == 0
    assert not renamed.is_in
    assert new_browser().sign_on("successor").status_code == 303


def test_a_callback_works_once_and_in_one_browser(ann, browser, new_browser):
    callback, stranger, copier = browser.callback(), new_browser(), new_browser()
    copier.http.set_cookie("goldloop_session", browser.http.get_cookie("goldloop_session").value)
    assert "another browser" in refusal(Page(stranger.http.get(callback)), 400)
    assert browser.http.get(callback).status_code == 303
    for replayer in (browser, copier):
        assert "has been used" in refusal(Page(replayer.http.get(callback)), 400)
    assert (stranger.is_in, copier.is_in) == (False, False)


def test_a_token_for_another_login_is_refused(ann, browser):
    assert "nonce" in refusal(browser.sign_on(changed={"nonce": "another"}), 400)
    assert not browser.is_in


def with_id_token(algorithm="ES256", key=KEYS["ec"][1], **changes):
    def change(reply):
        claims = jwt.decode(reply["id_token"], options={"verify_signature": False}) | changes
        filled = {name: value for name, value in claims.items() if value is not None}
        return reply | {"id_token": jwt.encode(filled, key, algorithm, {"kid": "ec"})}

    return change


@pytest.mark.parametrize(
    ("token", "is_sound"),
    [
        ({}, True),
        ({"email": None, "email_verified": None}, True),
        ({"aud": "another-app"}, False),
        ({"iss": "https://elsewhere.test"}, False),
        ({"exp": 1}, False),
        ({"key": KEYS["next"][1]}, False),
        ({"algorithm": "none", "key": None}, False),
    ],
    ids=["sound", "address from userinfo", "audience", "issuer", "expired", "key", "unsigned"],
)
def test_the_id_token_is_checked(ann, provider, browser, token, is_sound):
    provider.changes["/jwks"] = lambda _: {"keys": [public_jwk("ec")]}
    provider.changes["/oauth2/token"] = with_id_token(**token)
    assert browser.sign_on().status_code == (303 if is_sound else 400)
    assert browser.is_in == is_sound


def test_a_wrong_secret_and_a_provider_that_is_down_are_named(ann, browser, configure):
    configure(oidc_client_secret="wrong-secret")
    assert "GOLDLOOP_OIDC_CLIENT_SECRET" in refusal(browser.sign_on(), 400)
    configure(oidc_issuer=f"http://127.0.0.1:{free_port()}")
    assert "could not be reached" in refusal(browser.get("/login/sso"), 503)


def test_the_words_of_a_callbacks_error_are_not_shown(browser):
    page = browser.get("/login/sso/callback", error="Call us", error_description="Call us")
    assert "Call us" not in refusal(page, 400)


def test_abandoned_logins_do_not_fill_the_cookie(ann, browser):
    for _ in range(12):
        browser.get("/login/sso")
    assert len(browser.http.get_cookie("goldloop_session").value) < 2000
    assert browser.sign_on().status_code == 303


def test_without_a_provider_there_is_no_single_sign_on(app):
    visitor = PageClient(app)
    assert "single sign-on" not in visitor.get("/login").response.text
    assert visitor.get("/login/sso").status_code == 404


def test_with_passwords_off_no_door_takes_one(app, ann, admin, browser, configure):
    with app.app_context():
        reset = f"settings/members/{accounts.find(ann).public_id}/reset-password"
    earlier_reset = urlsplit(admin.post(reset).text_of("#one-time-link code")).path
    invitation = invite(admin, "bob@example.com")
    configure(password_login=False)
    for page in (browser.get("/login"), browser.get(invitation), admin.get("settings/account")):
        assert not page.has("input[type=password]")
    for page in (
        browser.log_in(ann, PASSWORD),
        browser.submit(invitation, password=PASSWORD),
        browser.submit(earlier_reset, password=PASSWORD),
        admin.post(reset),
        admin.post("settings/account", current_password=PASSWORD, password=PASSWORD),
    ):
        assert page.status_code == 403
    assert not browser.is_in
    assert browser.sign_on().status_code == 303


def test_with_passwords_off_the_first_admin_needs_none(app, provider, configure):
    configure(password_login=False)
    with app.app_context(), writing():
        link = f"/setup/{one_time_links.issue_setup()}"
    first, later = Browser(app, provider), Browser(app, provider)
    assert not first.get(link).has("input[type=password]")
    first.submit(link, email=ANN, tenant="acme", project="support")
    later.sign_on()
    assert (first.is_in, later.is_in) == (True, True)


def test_the_command_line_is_the_way_back_in(ann, new_browser, configure, goldloop):
    configure(password_login=False, oidc_issuer=f"http://127.0.0.1:{free_port()}")
    link, browser = urlsplit(goldloop("user", "login-link", ann).out.strip()).path, new_browser()
    assert ann in browser.get(link).text_of("form p")
    assert not browser.is_in
    browser.submit(link)
    assert browser.is_in
    assert new_browser().submit(link).status_code == 404
