import pytest

from app.models.base import db
from app.models.feedback import Feedback, Signal, SignalKind
from tests.support.desk import attach
from tests.support.team import ok

AWKWARD = ' =SUM(A1) "quoted", 退款\r\nline\u2028two\n '


@pytest.fixture
def busy_team(team, load):
    """Votes in every state."""
    history = [{"role": "user", "content": "Hi"}, {"role": "assistant", "content": "Hello"}]
    team.rated("negative", "=odd", "'-1", question=AWKWARD, answer="\tNA", history=history)
    team.rated("positive", "liked", agent_id="bot", model="small", trace_id="t1", user_id="u1")
    sources = [{"id": "faq.md", "title": AWKWARD, "score": 0.5}, "Plain text"]
    team.rated("negative", "cited", sources=sources, metadata={"plan": ["pro"], "n": 2**70})
    team.rated("negative", "blank", answer="")
    fixed = team.rated("negative", "fixed")
    team.resolve(fixed, AWKWARD, question="How long, exactly?", cause="Tone")
    for note in (AWKWARD, "Again", "Again"):
        ok(team.api.post(f"/feedback/admin/{fixed}/notes", json={"text": note}), 201)
    team.vote("positive", user="u2", message="fixed")
    joining = team.rated("negative", "joining", question="Refund time?")
    team.resolve(retiring := team.rated("negative", "retired"), "Ten days.")
    ok(
        team.api.patch(
            f"/golden-examples/{team.detail(retiring)['golden_example_id']}",
            json={"state": "retired"},
        )
    )
    ok(team.decide("dismiss", team.rated("negative", "dismissed"), reason="@spam"))
    team.switch(auto_approve_negative=True)
    team.rated("negative", "draft")
    team.add_example("Alone?", "Yes.", phrasings=["Solo?"], time_sensitive=True, agent_id="bot")
    attach(team, joining, team.detail(fixed)["golden_example_id"])
    with team.operating():
        vote = db.session.query(Feedback).filter_by(public_id=joining).one()
        theirs = {"project_id": vote.project_id, "message": vote.message, "user": vote.voter}
        db.session.add(Signal(**theirs, kind=SignalKind.EDIT, reason="Say 10 days"))
    down = {"feedback_type": "negative", "status": "pending", "golden_answer": None}
    inline = {"question": "Q?", "answer": "A.", "anonymous": True, "unverified": True}
    rows = [
        down | {"conversation_id": "whole", "question": None, "answer": None},
        down | {"message_id": "early", "user_id": "u3", "device_id": "d1"},
        down | inline | {"message_id": "inline", "user_id": "u4", "device_id": "d2"},
        down | {"question": "Q?", "answer": "Cut...", "truncated": True, "owner_id": "u5"},
    ]
    assert load(rows) == (4, 0, {})
    return team


@pytest.mark.parametrize("file_type", ["csv", "jsonl"])
def test_votes_and_examples_survive_in_a_new_project(
    busy_team, other_team, load, exported, small_batches, file_type
):
    votes, examples = (
        busy_team.api.get(f"/exports/{kind}-{file_type}").data for kind in ("feedback", "golden")
    )
    assert load(votes, into=other_team) == (14, 0, {})
    assert load(examples, kind="golden", into=other_team)[2] == {}

    for name in ("feedback-jsonl", "golden-jsonl"):
        before, after = (
            {row["id"]: row for row in exported(name, of)} for of in (busy_team, other_team)
        )
        for row in (*before.values(), *after.values()):
            if row["question"] is None or row.get("unverified"):
                del row["answered_at"]
        assert after == before
    (cited,) = (row for row in exported("feedback-jsonl", other_team) if row["sources"])
    assert (cited["sources"][1], cited["metadata"]["n"]) == ({"text": "Plain text"}, 2**70)
    for team in (busy_team, other_team):
        assert load(votes, into=team) == (0, 14, {})
        assert load(examples, kind="golden", into=team) == (0, 5, {})


@pytest.mark.parametrize("file_type", ["csv", "jsonl"])
def test_notes_and_causes_choose_an_exports_rows_and_come_along(
    busy_team, other_team, load, exported, file_type
):
    assert load(
        busy_team.api.get(f"/exports/feedback-{file_type}?cause=tone").data, into=other_team
    )
    (row,) = exported("feedback-jsonl", other_team)
    assert row["cause"] == "Tone"
    assert [note["text"] for note in row["team_notes"]] == [AWKWARD, "Again", "Again"]
    assert len(busy_team.api.get("/exports/feedback-jsonl?has_notes=true").data.splitlines()) == 2


def test_a_note_may_be_plain_text_and_a_broken_one_costs_only_its_row(team, load, exported):
    vote = {"question": "Q?", "answer": "A.", "feedback_type": "negative"}
    notes = ["[urgent] Ask\0 Jo", [{"text": "Odd\0\ud800"}], [{"author": "Jo"}]]
    rows = [vote | {"message_id": str(n), "team_notes": each} for n, each in enumerate(notes)]
    imported, _, skipped = load(rows)
    assert (imported, list(skipped.values())) == (2, ["team_notes.0.text: Field required"])
    texts = sorted(row["team_notes"][0]["text"] for row in exported("feedback-jsonl"))
    assert [text[:3] for text in texts] == ["Odd", "[ur"]
    assert "\0" not in "".join(texts)


def test_a_private_chat_stays_private(team, other_team, load):
    team.rated("negative", user_id="u1")
    load(team.api.get("/exports/feedback-csv").data, into=other_team)
    body = {"message_id": "m1", "feedback_type": "positive"}
    assert other_team.voter("u2").post("/feedback", json=body).status_code == 404
    assert other_team.voter("u1").post("/feedback", json=body).status_code == 201


def test_a_proposal_is_still_one_after_a_round_trip(team, other_team, load, exported):
    team.add_example(state="draft")
    load(exported("golden-jsonl"), kind="golden", into=other_team)
    assert [each["state"] for each in other_team.examples()] == ["draft"]


@pytest.mark.parametrize(("answer", "kept"), [("5 euros.", ["retired"]), ("9 euros.", [])])
def test_an_old_file_of_votes_replaces_no_served_answer(team, load, answer, kept):
    team.add_example("What does it all cost?", "9 euros.")
    vote = {"question": "What does it all cost?", "answer": "?", "feedback_type": "negative"}
    load([vote | {"status": "reviewed", "golden_answer": answer}])
    assert [each["answer"] for each in team.examples(state="active")] == ["9 euros."]
    assert [each["state"] for each in team.examples()] == [*kept, "active"]
    assert team.listed()[0]["golden_example_id"]
