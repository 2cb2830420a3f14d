import pytest

from app.jobs.privacy import purge_deleted_text
from app.models.base import db
from app.services.privacy import examples, pending_purges
from tests.support.contracts import RUN, SIGNALS, signed_in
from tests.support.routes import plain_project_pages
from tests.support.team import ANSWER, ok
from tests.support.traces import files_with, index_waiting_answers, tables_with


def erase(team, user="u1"):
    ok(team.api.delete(f"/end-users/{user}"), 204)


def example(team, example_id):
    return ok(team.api.get(f"/golden-examples/{example_id}"))


def matches(team, question):
    body = {"question": question, "include_auto": True, "min_score": 0}
    return ok(team.api.post("/golden-examples/match", json=body))["matches"]


@pytest.mark.parametrize("batch", [200, 2])
def test_their_words_are_left_in_no_table_and_no_file(app, team, planted, batch, monkeypatch):
    for module in ("removal", "erasure"):
        monkeypatch.setattr(f"app.services.privacy.{module}.BATCH", batch)
    with team.operating():
        index_waiting_answers()
    team.record("latest", f"And {planted.word}?", user_id=planted.user)
    team.vote("negative", planted.user, "latest")
    assert tables_with(app, planted.word) >= {
        *("end_users", "conversations", "messages", "feedback", "signals", "drafts"),
        *("suggestions", "undo_steps", "golden_examples", "golden_phrasings", "golden_revisions"),
        *("words_feedback", "words_golden_examples", "words_messages", "webhook_deliveries"),
        *("upload_chunks", "skipped_rows"),
    }
    if app.config["GOLDLOOP"].database_url is None:
        assert tables_with(app, planted.word) >= {"words_feedback_data", "words_feedback_content"}
        assert files_with(app, planted.word)
    erase(team, planted.user)
    with app.app_context():
        purge_deleted_text()
        assert not pending_purges.notes()
    assert tables_with(app, planted.word) == set()
    assert files_with(app, planted.word) == []


def test_approved_examples_keep_their_question_and_answer_and_are_flagged(team, planted):
    asked = planted.says("Question phrasing")
    assert matches(team, asked)[0]["confidence"] == "exact"
    erase(team, planted.user)
    assert (
        example(team, planted.example).items()
        >= {
            "question": "When is my refund due?",
            "answer": "Within 30 days.",
            "phrasings": ["Refund date?"],
            "original_answer": None,
            "flag": examples.FLAG,
        }.items()
    )
    assert {e["id"] for e in team.examples(flagged=True)} == {planted.example, planted.joined}
    found = matches(team, asked)
    assert {match["id"] for match in found} == {planted.example, planted.joined}
    assert "exact" not in [match["confidence"] for match in found]


def test_other_peoples_votes_stay_and_every_page_still_opens(app, team, admin, planted):
    erase(team, planted.user)
    beside, on_inline = team.detail(planted.beside), team.detail(planted.on_inline)
    assert (beside["reason"], beside["original_query"]) == ("Too short", "What are your hours?")
    assert (on_inline["status"], on_inline["original_query"]) == ("pending", None)
    assert team.stats()["total_feedback"] == len(team.listed()) == 3
    paths = [
        *(f"/p/{team.path}/{page}" for page in plain_project_pages(app)),
        *(f"/p/{team.path}/inbox?status=all&item={vote['id']}" for vote in team.listed()),
        *(f"/p/{team.path}/library/{kept['id']}" for kept in team.examples()),
    ]
    for path in paths:
        page = admin.http.get(path, follow_redirects=True)
        assert (page.status_code, planted.word in page.text) == (200, False), path
    assert "erased an end user" in admin.get("settings/audit-log").response.text


def test_an_auto_example_of_a_shared_answer_goes_with_its_last_supporter(team):
    team.rated("positive")
    team.vote("positive", "u2")
    erase(team, "u1")
    assert [kept["answer"] for kept in team.examples()] == [ANSWER]
    erase(team, "u2")
    assert team.examples() == []
    assert team.vote("positive", "u3")["status"] == "auto_approved"


def test_an_approved_example_no_longer_goes_with_a_later_vote(team):
    kept = team.resolve(team.rated(), "30 days.")["golden_example_id"]
    erase(team)
    later = team.vote("negative", "u2")["id"]
    assert team.detail(later)["golden_example_id"] is None
    assert team.resolve(later)["golden_example_id"] == kept
    assert team.api.delete(f"/feedback/admin/{later}").status_code < 300
    assert example(team, kept)["answer"] == "30 days."


def test_an_example_that_may_have_used_their_signal_is_flagged(team):
    kept = team.resolve(team.rated(), "30 days.")["golden_example_id"]
    body = {"message_id": "m1", "signal": "regenerate", "reason": "Mine took 30"}
    ok(signed_in(team, "u2").post(SIGNALS, json=body), 201)
    erase(team, "u2")
    assert example(team, kept)["flag"] == examples.FLAG


def test_text_that_the_backend_has_since_recorded_is_not_the_senders(team):
    body = {"message_id": "m1", "feedback_type": "negative", "question": "Mine", "answer": "A"}
    ok(signed_in(team).post("/feedback", json=body), 201)
    team.record()
    erase(team)
    assert team.detail(team.vote("negative", "u2")["id"])["original_response"] == ANSWER


def test_only_an_admin_of_the_same_project_erases(team, other_team):
    vote, theirs = team.rated(user_id="u1"), other_team.rated(user_id="u1")
    ok(team.client(team.key_with("feedback.manage")).delete("/end-users/u1"), 403)
    erase(other_team)
    ok(other_team.api.get(f"/feedback/admin/{theirs}"), 404)
    assert ok(other_team.api.delete("/end-users/u1"), 404) == {"detail": "End user not found"}
    assert team.detail(vote)["original_response"] == ANSWER


def test_the_look_up_says_what_would_go_and_changes_nothing(team, admin, planted):
    before = team.stats()["total_feedback"], len(team.examples(approval="auto"))
    page = admin.post("settings/privacy/look-up", user_id=f"{planted.word.upper()}@example.com")
    facts = dict(zip(page.texts(".footprint dt"), page.texts(".footprint dd"), strict=True))
    assert (facts["User id"], facts["Messages"], facts["Signals"]) == (planted.user, "11", "2")
    assert facts["Known as"] == "Guest on 2 devices, Signed-in user"
    assert page.texts(".footprint li") == ["When is my refund due?", "Do you ship abroad?"]
    admin.post("settings/privacy/erase", user_id=planted.user)
    after = team.stats()["total_feedback"], len(team.examples(approval="auto"))
    assert [int(facts["Votes"]), int(facts["Auto examples"])] == [
        was - left for was, left in zip(before, after, strict=True)
    ]
    assert admin.post("settings/privacy/look-up", user_id=planted.user).has("#nobody")


def test_a_purge_that_a_request_had_no_time_for_is_finished_by_the_job(app, team, monkeypatch):
    monkeypatch.setattr("app.jobs.privacy._PURGE_SECONDS", 0)
    for part in range(12):
        answer = " ".join(f"{n}w{part}" for n in range(9000))
        team.rated(id=f"long{part}", answer=answer, user_id="u1")
    team.record("mine", "Is zzquokkaparade ready?", user_id="u2")
    team.vote("negative", "u2", "mine")
    with team.operating():
        index_waiting_answers()
    erase(team, "u2")
    with app.app_context():
        assert pending_purges.notes() or db.engine.name == "postgresql"
        purge_deleted_text()
    assert tables_with(app, "quokkaparade") == set()
    assert len(team.listed(search="8999w7")) == 1


@pytest.mark.parametrize("cut", ["flip", "reopen"])
@pytest.mark.parametrize("owner", ["u1", None])
def test_an_example_from_a_whole_chat_is_found_after_its_vote_has_left_it(team, admin, cut, owner):
    team.record(conversation_id="c1", user_id=owner)
    client, body = signed_in(team), {"conversationId": "c1", "type": "negative"}
    vote = ok(client.post(RUN, json=body), 201)["data"]["id"]
    example = team.resolve(vote, "Soon.", question="Where is zzname's parcel?")["golden_example_id"]
    ok(team.api.patch(f"/golden-examples/{example}", json={"question": "Where is my parcel?"}))
    if cut == "flip":
        ok(client.post(RUN, json=body | {"type": "positive"}), 201)
    else:
        admin.post(f"inbox/{vote}/reopen", seen_status="reviewed", seen_type="negative")
    ok(team.api.delete("/end-users/u1"), 204)
    assert [each["id"] for each in team.examples(flagged=True)] == [example]
    assert tables_with(team.app, "zzname") == set()


def test_an_example_is_flagged_for_a_voter_who_has_since_withdrawn(team):
    team.resolve(team.rated(reason="I am zzname"), "Sorry, zzname.")
    team.withdraw()
    ok(team.api.delete("/end-users/u1"), 204)
    assert len(team.examples(flagged=True)) == 1
