import pytest
from playwright.sync_api import expect

from app.config import Settings
from app.factory import create_app
from tests.support import browsers, databases
from tests.support.host_page import tag
from tests.support.team import Team

BLOCK_STORAGE = """Object.defineProperty(window, "localStorage", {
  get() { throw new DOMException("Blocked", "SecurityError"); } });"""


@pytest.fixture
def anonymous(team):
    return tag(message_id="m1", project=team.path, question="Café?", answer='Say "oui" & go')


@pytest.fixture
def allowed(team, chat):
    with team.operating() as operator:
        operator.project.allowed_origins = [chat.origin]


@pytest.mark.usefixtures("allowed")
def test_an_anonymous_visitor_votes_and_is_remembered_only_from_then_on(chat, team, anonymous):
    with chat.page.expect_response("**/feedback/config"):
        chat.open(anonymous)
    assert chat.page.evaluate("localStorage.length") == 0
    chat.up.click()
    expect(chat.pressed).to_have_count(1)
    [vote] = team.listed()
    assert (vote["original_query"], vote["original_response"]) == ("Café?", 'Say "oui" & go')
    chat.page.reload()
    chat.pressed.click()
    expect(chat.status).to_have_text("Feedback withdrawn.")
    assert team.listed() == []


@pytest.mark.usefixtures("allowed")
def test_a_visitor_with_blocked_storage_can_vote_and_change_it(chat, team, anonymous):
    chat.page.add_init_script(BLOCK_STORAGE)
    chat.open(anonymous)
    chat.up.click()
    expect(chat.pressed).to_have_accessible_name("Helpful")
    chat.down.click()
    expect(chat.pressed).to_have_accessible_name("Not helpful")
    assert [vote["feedback_type"] for vote in team.listed()] == ["negative"]


def test_a_visitor_from_an_unlisted_origin_is_told_why_at_once(chat, team, anonymous):
    chat.shorten_waits()
    chat.open(anonymous)
    chat.up.click()
    expect(chat.status).to_have_text("Not saved: this site is not allowed to send feedback.")
    assert (len(chat.sent("POST")), team.listed()) == (1, [])
    assert f"Add {chat.origin} under Settings → Voters" in chat.events[0]["message"]


@pytest.mark.usefixtures("allowed")
def test_a_visitor_from_a_listed_origin_still_waits_for_the_message(chat, team):
    chat.open(tag(message_id="m1", project=team.path))
    chat.up.click()
    team.record()
    expect(chat.status).to_have_text("Thanks for your feedback.")


@pytest.mark.parametrize("capture", [False, True])
@pytest.mark.parametrize("event", ["keydown", "keypress", "keyup"])
def test_the_pages_shortcuts_take_nothing_from_a_reason(chat, token, event, capture):
    chat.open(tag(message_id="m1", token=token), "<input type=search id=site-search>")
    shortcut = """([name, capture]) => document.addEventListener(name, (event) => {
        if (event.key !== "/") return;
        event.preventDefault();
        document.getElementById("site-search").focus();
    }, capture)"""
    chat.page.evaluate(shortcut, [event, capture])
    chat.down.click()
    chat.page.keyboard.type("open 24/7")
    expect(chat.reason).to_have_value("open 24/7")
    chat.page.keyboard.press("Escape")
    chat.page.keyboard.press("/")
    expect(chat.page.locator("#site-search")).to_be_focused()


def test_an_element_added_later_waits_for_its_attributes(chat, team, token):
    team.vote("positive")
    chat.open()
    chat.page.evaluate("document.body.append(document.createElement('goldloop-feedback'))")
    chat.set("message-id", "m1")
    expect(chat.up).to_be_disabled()
    chat.set("token", token)
    expect(chat.pressed).to_have_accessible_name("Helpful")


def test_a_long_chat_asks_only_about_the_answers_in_view(chat, team, token):
    team.vote("negative")
    others = [tag(message_id=f"other-{number}", token=token) for number in range(200)]
    chat.open(*others[:3], '<div class="far">', *others[3:], tag(message_id="m1", token=token))
    chat.up.first.hover()
    chat.up.last.scroll_into_view_if_needed()
    expect(chat.pressed).to_have_accessible_name("Not helpful")
    assert len(chat.sent("GET", "/config")) == 1
    assert len(chat.sent("GET")) < 50


def test_a_bundled_widget_votes_on_the_server_that_it_is_told(chat, team, token, site):
    chat.page.route(f"{site}/widget.js", lambda route: route.fulfill(body=""))
    chat.open(tag(message_id="m1", token=token, server=f"{site}/"))
    chat.page.evaluate(team.client().get("/widget.js").text)
    chat.up.click()
    expect(chat.pressed).to_have_count(1)
    assert len(team.listed()) == 1


def test_the_widget_and_the_reference_find_a_server_under_a_sub_path(chat, tmp_path):
    app = create_app(Settings(data_dir=tmp_path, public_url="http://127.0.0.1/tools/review"))
    team = Team(app, "acme/support")
    with browsers.serving(app) as url:
        # The host page's CSP allows no address outside the sub-path.
        chat.host.server = f"{url}/tools/review"
        chat.open(tag(message_id="m1", token=team.record(user_id="u1")["user_token"]))
        chat.up.click()
        expect(chat.pressed).to_have_count(1)
        chat.page.goto(f"{chat.host.server}/docs")
        expect(chat.page.get_by_text("Read which votes need a reason.")).to_be_visible()
    assert [r.url for r in chat.requests if r.url.startswith(url) and "/tools/" not in r.url] == []
    databases.disconnect(app)
