import jwt
import pytest
from playwright.sync_api import expect

from tests.support.host_page import tag


def signed(team, user="u1", exp=2**32):
    return jwt.encode({"sub": user, "aud": team.path, "exp": exp}, team.signing_secret)


def test_a_vote_waits_for_a_message_that_is_not_recorded_yet(chat, team):
    chat.open(tag(message_id="m1", token=signed(team)))
    with chat.page.expect_response(lambda reply: reply.status == 404):
        chat.up.click()
    expect(chat.status).to_have_text("Sending…")
    expect(chat.pressed).to_have_count(0)
    team.record(user_id="u1")
    expect(chat.status).to_have_text("Thanks for your feedback.")
    assert len(team.listed()) == 1


def test_a_lasting_outage_is_reported_and_the_reason_is_kept(chat, team, token):
    chat.shorten_waits()
    chat.open(tag(message_id="m1", token=token))
    chat.down.click()
    chat.reason.fill("Out of date")
    expect(chat.pressed).to_have_count(1)
    chat.page.context.set_offline(True)
    chat.button("Send").click()
    expect(chat.status).to_have_text("No connection. Please try again.")
    assert len(chat.sent("POST")) == 1 + 6
    assert (chat.events[-1]["name"], chat.events[-1]["status"]) == ("goldloop:error", 0)

    chat.page.context.set_offline(False)
    chat.button("Send").click()
    expect(chat.status).to_have_text("Thanks for the details.")
    assert team.listed()[0]["reason"] == "Out of date"


def test_someone_elses_message_is_never_thanked_for(chat, team, token):
    chat.shorten_waits()
    chat.open(tag(message_id="m1", token=signed(team, "u2")))
    chat.up.click()
    expect(chat.status).to_have_text("Not saved. Please try again.")
    expect(chat.pressed).to_have_count(0)
    assert [event["message"] for event in chat.events] == ["Message not found"]


def test_a_renewed_token_sends_the_vote_that_the_expired_one_could_not(chat, team, token):
    chat.open(tag(message_id="m1", token=signed(team, exp=1)))
    chat.up.click()
    expect(chat.status).to_have_text("Not saved: your session has expired.")
    assert chat.events[0]["status"] == 401
    chat.set("token", token)
    expect(chat.pressed).to_have_accessible_name("Helpful")
    assert len(team.listed()) == 1


def test_a_page_that_keeps_renewing_bad_tokens_causes_no_loop(chat, team):
    chat.open(tag(message_id="m1", token=signed(team, exp=1)))
    chat.up.click()
    for exp in (2, 3):
        expect(chat.status).to_contain_text("expired")
        chat.set("token", signed(team, exp=exp))
    expect(chat.status).to_contain_text("expired")
    assert len(chat.sent("POST")) == 2


def test_another_users_token_does_not_send_that_vote(chat, team):
    team.record()
    chat.open(tag(message_id="m1", token=signed(team, exp=1)))
    chat.up.click()
    expect(chat.status).to_contain_text("expired")
    with chat.page.expect_response("**/message/m1"):
        chat.set("token", signed(team, "u2"))
    expect(chat.status).to_be_empty()
    assert len(chat.sent("POST")) == 1


def test_the_last_of_several_quick_wishes_stands(chat, team, token):
    release = chat.hold_first_vote()
    chat.open(tag(message_id="m1", token=token))
    for thumb in (chat.up, chat.down, chat.up, chat.down):
        thumb.press("Enter")
    assert len(chat.sent("POST")) == 1
    release()
    expect(chat.pressed).to_have_accessible_name("Not helpful")
    assert [vote["feedback_type"] for vote in team.listed()] == ["negative"]
    assert len(chat.sent("POST")) == 2


def test_a_late_reply_does_not_show_on_the_next_message(chat, team, token):
    release = chat.hold_first_vote()
    chat.open(tag(message_id="m1", token=token))
    chat.down.click()
    with chat.page.expect_response("**/message/m2"):
        chat.set("message-id", "m2")
    release()
    chat.page.evaluate(
        "events.length || new Promise((done) => addEventListener('goldloop:vote', () => done()))"
    )
    assert chat.events[0]["messageId"] == "m1"
    expect(chat.pressed).to_have_count(0)
    expect(chat.reason).to_be_hidden()
    chat.set("message-id", "m1")
    expect(chat.pressed).to_have_accessible_name("Not helpful")


@pytest.mark.parametrize("first", ["Helpful", "Not helpful"])
def test_a_late_reply_does_not_move_the_next_thumb_from_under_a_press(chat, team, token, first):
    team.record("m2", user_id="u1")
    chat.page.set_viewport_size({"width": 390, "height": 700})
    release = chat.hold_first_vote()
    chat.open(tag(message_id="m1", token=token), tag(message_id="m2", token=token))
    chat.button(first).first.click()
    chat.up.last.hover()
    chat.page.mouse.down()
    release()
    expect(chat.status.first).to_have_text("Thanks for your feedback.")
    chat.page.mouse.up()
    expect(chat.status.last).to_have_text("Thanks for your feedback.")
    assert len(team.listed()) == 2


def test_a_reason_can_be_sent_before_its_vote_has_arrived(chat, team, token):
    release = chat.hold_first_vote()
    chat.open(tag(message_id="m1", token=token))
    chat.down.click()
    chat.reason.fill("Out of date")
    chat.button("Send").click()
    release()
    expect(chat.status).to_have_text("Thanks for the details.")
    assert [vote["reason"] for vote in team.listed()] == ["Out of date"]


def test_closing_the_form_keeps_a_vote_that_waits_for_a_new_token(chat, team, token):
    chat.open(tag(message_id="m1", token=signed(team, exp=1)))
    chat.down.click()
    expect(chat.status).to_contain_text("expired")
    chat.button("Cancel").click()
    chat.set("token", token)
    expect(chat.pressed).to_have_accessible_name("Not helpful")
    expect(chat.reason).to_be_hidden()
