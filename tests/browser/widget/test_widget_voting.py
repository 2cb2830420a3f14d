import pytest
from playwright.sync_api import expect

from tests.support.browsers import accessibility_faults
from tests.support.host_page import tag


def votes(team):
    return [(vote["feedback_type"], vote["reason"]) for vote in team.listed()]


def test_a_vote_survives_a_reload_and_can_be_changed_and_withdrawn(chat, team):
    message_id = "chat/7?turn=2#é"
    token = team.record(message_id, user_id="u1")["user_token"]
    chat.open(tag(message_id=message_id, token=token))
    chat.down.click()
    chat.reason.fill("It is <b>30</b> days")
    chat.button("Send").click()
    expect(chat.status).to_have_text("Thanks for the details.")
    assert votes(team) == [("negative", "It is <b>30</b> days")]
    assert chat.events[-1] == {
        "name": "goldloop:vote",
        "messageId": message_id,
        "type": "negative",
        "reason": "It is <b>30</b> days",
        "id": team.listed()[0]["id"],
    }

    chat.page.reload()
    expect(chat.pressed).to_have_accessible_name("Not helpful")
    chat.button("Edit comment").click()
    expect(chat.reason).to_have_value("It is <b>30</b> days")
    chat.up.click()
    expect(chat.pressed).to_have_accessible_name("Helpful")
    assert votes(team) == [("positive", None)]

    chat.up.click()
    expect(chat.status).to_have_text("Feedback withdrawn.")
    assert votes(team) == []
    assert [event["type"] for event in chat.events] == ["positive", None]


def test_a_required_reason_is_asked_for_first_and_all_works_by_keyboard(chat, team, token):
    team.switch(require_reason_negative=True)
    with chat.page.expect_response("**/feedback/config"):
        chat.open(tag(message_id="m1", token=token))
    chat.page.evaluate("addEventListener('keydown', (event) => window.lastKey = event.key)")
    keyboard = chat.page.keyboard
    for key in ("Tab", "Tab", "Enter"):
        keyboard.press(key)
    expect(chat.reason).to_be_focused()
    expect(chat.reason).to_have_accessible_name("What was wrong?")
    keyboard.press("Escape")
    expect(chat.down).to_be_focused()
    keyboard.press("Space")
    expect(chat.reason).to_be_focused()
    keyboard.press("Control+Enter")
    expect(chat.status).to_have_text("Please give a reason.")
    assert votes(team) == []

    keyboard.type("Too slow")
    assert chat.page.evaluate("lastKey") == " "
    keyboard.press("Tab")
    keyboard.press("Enter")
    expect(chat.pressed).to_be_focused()
    assert votes(team) == [("negative", "Too slow")]


def test_a_reason_that_became_required_after_the_page_loaded_is_asked_for(chat, team, token):
    with chat.page.expect_response("**/feedback/config"):
        chat.open(tag(message_id="m1", token=token))
    team.switch(require_reason_positive=True)
    chat.up.click()
    chat.reason.fill("Clear")
    chat.button("Send").click()
    expect(chat.pressed).to_have_accessible_name("Helpful")
    assert votes(team) == [("positive", "Clear")]
    assert [event["name"] for event in chat.events] == ["goldloop:vote"]


def test_a_double_click_is_one_vote(chat, team, token):
    chat.open(tag(message_id="m1", token=token))
    chat.up.click()
    expect(chat.pressed).to_have_count(1)
    # The reply was quicker than the second click.
    chat.up.dispatch_event("click", {"detail": 2})
    chat.down.dblclick()
    expect(chat.pressed).to_have_accessible_name("Not helpful")
    assert (len(chat.sent("POST")), len(chat.sent("DELETE"))) == (2, 0)


def test_a_vote_that_an_admin_deleted_can_be_cast_again(chat, team, token):
    chat.open(tag(message_id="m1", token=token))
    chat.down.click()
    chat.reason.fill("Still wrong")
    expect(chat.pressed).to_have_count(1)
    team.api.delete(f"/feedback/admin/{team.listed()[0]['id']}")
    chat.button("Send").click()
    expect(chat.status).to_have_text("Thanks for the details.")
    assert votes(team) == [("negative", "Still wrong")]


def test_labels_and_colours_can_be_changed(chat, token):
    labels = {"label_positive": "Hilfreich", "label_thanks": "<b>Danke</b>", "class": "branded"}
    chat.open(tag(message_id="m1", token=token, **labels))
    chat.button("Hilfreich").click()
    expect(chat.status).to_have_text("<b>Danke</b>")
    expect(chat.pressed).to_have_css("color", "rgb(0, 100, 0)")
    chat.set("label-thanks", "Merci")
    expect(chat.status).to_have_text("Merci")


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_axe_finds_nothing_in_a_form_a_vote_or_an_error(chat, team, token, scheme):
    chat.page.emulate_media(color_scheme=scheme)
    team.record("m2", user_id="u1")
    tokens = {"m1": token, "m2": token, "m3": "expired"}
    chat.open(*(tag(message_id=id, token=token) for id, token in tokens.items()))
    for thumb in (chat.down.nth(0), chat.up.nth(1), chat.up.nth(2)):
        thumb.click()
    expect(chat.status).to_contain_text(["Thanks", "Thanks", "Not saved"])
    assert accessibility_faults(chat.page, preload=False) == []
