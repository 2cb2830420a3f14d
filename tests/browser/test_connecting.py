import base64
import re

from playwright.sync_api import expect

from tests.support.browsers import accessibility_faults
from tests.support.sending import QUESTION, Sender, as_request, event, three_spans, thumb
from tests.support.waiting import eventually


def test_a_new_project_opens_on_connect_and_watches_its_first_answer(team, worker, visit):
    page = visit("", "admin")
    page.get_by_role("link", name="MCP").click()
    page.get_by_role("button", name="Create one").click()
    expect(page.locator("#settings")).to_contain_text("Bearer glk_")
    page.get_by_role("link", name="LibreChat").click()
    expect(page.locator("#settings")).to_contain_text("LANGFUSE_SECRET_KEY=glk_")
    copied = dict(re.findall(r"LANGFUSE_(\w+)=(\S+)", page.locator("#settings").inner_text()))
    pair = base64.b64encode(f"{copied['PUBLIC_KEY']}:{copied['SECRET_KEY']}".encode()).decode()

    def send(path, body):
        url, headers = f"{copied['BASE_URL']}/api/public/{path}", {"Authorization": f"Basic {pair}"}
        assert page.request.post(url, data=body, headers=headers).ok

    send("otel/v1/traces", as_request(three_spans()))
    send("scores", thumb(name="helpful"))
    expect(page.locator("#arrived")).to_contain_text(QUESTION)
    expect(page.locator("#scores")).to_contain_text("does not count as a thumb")
    assert accessibility_faults(page) == []
    page.get_by_role("switch", name="helpful").check()
    expect(page.locator("#scores")).to_contain_text("Counted as a vote")
    assert eventually(team.listed)[0]["user_id"] == "u1"
    page.goto(f"/p/{team.path}/")
    expect(page).to_have_url(re.compile("/inbox"))


def test_a_scale_and_an_environment_are_set_while_the_page_keeps_watching(team, visit):
    sender = Sender(team)
    page = visit("connect", "admin")
    page.get_by_label("Score", exact=True).select_option("thumb")
    page.get_by_label("Scale", exact=True).select_option("5")
    sender.spans(three_spans())
    sender.score(1, name="thumb")
    expect(page.locator("#scores")).to_contain_text("Counted as a vote")
    page.get_by_role("button", name="Set the scale").click()
    page.click("#confirm-yes")
    expect(page.locator("#score-names")).to_contain_text("Out of 5")
    assert sender.votes() == [("negative", "u1", None)]

    sender.events(event("trace-create", 1, id="t1", environment="staging"))
    with page.expect_response("**/connect/environments"):
        page.get_by_role("switch", name="staging").uncheck()
    sender.events(event("trace-create", 2, id="t2", environment="staging"))
    expect(page.locator("#skipped")).to_contain_text("switched off")
    expect(page.get_by_role("switch", name="staging")).to_be_focused()
    assert accessibility_faults(page) == []
