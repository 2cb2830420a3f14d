"""Team notes and causes, in the inbox and through the API."""

import pytest

from tests.support.contracts import RUN, signed_in
from tests.support.team import ok

CAUSES = "/feedback/admin/causes"


def notes_of(team, vote):
    return ok(team.api.get(f"/feedback/admin/{vote}/notes"))["items"]


def titles(client, **query):
    return client.get("inbox", status="all", **query).texts(".row-title")


def test_a_note_belongs_to_the_answer_and_outlives_the_vote_it_was_written_on(team, reviewer):
    first, second = team.rated(question="Noted"), team.vote("negative", "u2")["id"]
    team.rated(id="other", question="Plain")
    reply = reviewer.post(f"inbox/{first}/notes", text="Ask <b>billing</b>\r\nfirst")
    assert reply.text_of(".team-note .reason") == "Ask <b>billing</b> first"
    team.withdraw()
    (note,) = notes_of(team, second)
    assert (note["author"], note["text"]) == ("reviewer@example.com", "Ask <b>billing</b>\nfirst")
    assert "billing" in team.login("viewer").get("inbox", item=second).text_of(".team-note")
    assert "billing" not in team.voter("u2").get("/feedback/message/m1").text

    for wanted, question in (("yes", "Noted"), ("no", "Plain")):
        assert titles(reviewer, notes=wanted) == [question]
        assert reviewer.get("inbox", notes=wanted).text_of("#tab-all") == "All 1"
        assert [vote["original_query"] for vote in team.listed(has_notes=wanted)] == [question]
    assert reviewer.get("inbox").texts(".row:has(.noted:not([hidden])) .row-title") == ["Noted"]


def test_a_vote_on_a_whole_chat_has_notes_of_its_own(team):
    for user in ("u1", "u2"):
        ok(signed_in(team, user).post(RUN, json={"conversationId": user, "type": "negative"}), 201)
    noted, other = (vote["id"] for vote in team.listed())
    ok(team.api.post(f"/feedback/admin/{noted}/notes", json={"text": "Long chat"}), 201)
    assert (len(notes_of(team, noted)), notes_of(team, other)) == (1, [])
    assert [vote["id"] for vote in team.listed(has_notes=True)] == [noted]


def test_a_note_is_deleted_by_its_author_or_an_admin(team, reviewer, admin):
    vote, elsewhere = team.rated(), team.rated(id="other")
    for text in ("One", "Two"):
        reviewer.post(f"inbox/{vote}/notes", text=text)
    one, two = (f"notes/{note['id']}" for note in notes_of(team, vote))
    colleague = team.login("reviewer", "colleague")
    assert not colleague.get("inbox", item=vote).has(".team-note button")
    assert colleague.post(f"inbox/{vote}/{one}/delete").status_code == 403
    assert admin.post(f"inbox/{elsewhere}/{one}/delete").status_code == 404
    assert reviewer.post(f"inbox/{vote}/{one}/delete").texts(".reason") == ["Two"]
    ok(team.api.delete(f"/feedback/admin/{vote}/{two}"), 204)
    assert notes_of(team, vote) == []


@pytest.mark.parametrize("text", ["", " \n", "x" * 4097, "A second"])
def test_a_blank_long_or_surplus_note_is_refused(team, reviewer, monkeypatch, text):
    vote = team.rated()
    reviewer.post(f"inbox/{vote}/notes", text="First")
    if text == "A second":
        monkeypatch.setattr("app.services.review.team_notes.MAX_NOTES", 1)
    assert reviewer.post(f"inbox/{vote}/notes", text=text).status_code == 400
    ok(team.api.post(f"/feedback/admin/{vote}/notes", json={"text": text}), 400)
    assert len(notes_of(team, vote)) == 1


def test_a_cause_goes_with_a_decision_and_leaves_with_it(team, reviewer, press):
    team.rated(id="next", question="Next")
    vote, sibling = team.rated(question="Old"), team.vote("negative", "u2")["id"]
    after = press("approve", vote, answer="New.", cause="Outdated source")
    assert after.attribute("#cause-menu [checked]", "data-digit") == "0"
    assert [team.detail(each)["cause"] for each in (vote, sibling)] == ["Outdated source"] * 2
    assert titles(reviewer, cause="Outdated source") == ["Old"]
    assert titles(reviewer, cause="-") == ["Next"]
    assert len(team.listed(cause="outdated_source")) == 2
    reviewer.post("inbox/undo")
    assert team.detail(vote)["cause"] is None

    press("dismiss", vote, cause="Tone")
    assert team.detail(vote)["cause"] == "Tone"
    press("reopen", vote)
    assert team.detail(vote)["cause"] is None


def test_the_api_and_bulk_actions_take_a_listed_cause(team, reviewer):
    first, second, third = (team.rated(id=name, question=name) for name in "abc")
    assert "“Tone”" in ok(team.decide("dismiss", first, cause="Weather"), 400)["detail"]
    ok(team.decide("dismiss", first, cause="not the bot’s fault"))
    team.resolve(second, "New.", cause="missing_knowledge")
    reviewer.post("inbox/selected/dismiss", selected=third, cause="Tone")
    assert [vote["cause"] for vote in team.listed()] == [
        "Tone",
        "Missing knowledge",
        "Not the bot's fault",
    ]


def test_the_list_is_edited_and_earlier_decisions_keep_their_cause(team, other_team, admin, press):
    press("dismiss", earlier := team.rated(id="a", question="Earlier"), cause="Tone")
    admin.post("settings/causes", causes="Wrong  price\r\n\r\nwrong price\r\nמידע חסר")
    assert ok(team.api.get(CAUSES)) == {"causes": ["Wrong price", "מידע חסר"]}
    assert len(ok(other_team.api.get(CAUSES))["causes"]) == 5
    assert press("dismiss", vote := team.rated(), cause="Tone").status_code == 400
    assert (team.detail(earlier)["cause"], titles(admin, cause="Tone")) == ("Tone", ["Earlier"])

    for refused in (["x" * 61], ["-"], list(map(str, range(31)))):
        ok(team.api.put(CAUSES, json={"causes": refused}), 400)
    assert ok(team.api.put(CAUSES, json={"causes": []})) == {"causes": []}
    assert not admin.get("inbox", item=vote).has("[name=cause][type=radio], .bulk-cause")
