import json

import pytest

from app.jobs.embeddings import embed_texts
from app.jobs.privacy import apply_retention
from app.models.feedback import FeedbackType
from app.models.webhooks import Format
from app.services.review import api_approval
from app.services.votes import queries as vote_queries
from tests.support.contracts import MANAGE, OBJECT_ID, RATINGS, RUN, SIGNALS, signed_in
from tests.support.databases import counting_queries
from tests.support.desk import Desk
from tests.support.hooks import add_webhook, delivered
from tests.support.team import ANSWER, QUESTION, ok


@pytest.fixture
def heard(team, receiver):
    return lambda: sorted(body["type"] for body in delivered(team, receiver))


def test_a_new_vote_is_sent_with_its_context(team, receiver, configure):
    configure(public_url="https://example.com/loop")
    add_webhook(team, receiver.url)
    vote = team.rated(reason="Wrong", conversation_id="c1", agent_id="shop")
    (body,) = delivered(team, receiver)
    assert (body["type"], body["project"]) == ("feedback.created", team.path)
    assert (
        body["data"].items()
        >= {
            "id": vote,
            "feedback_type": "negative",
            "status": "pending",
            "user_id": "u1",
            "conversation_id": "c1",
            "agent_id": "shop",
            "question": QUESTION,
            "answer": ANSWER,
            "reason": "Wrong",
            "truncated": False,
            "url": f"https://example.com/loop/p/{team.path}/inbox?status=all&item={vote}",
        }.items()
    )


def test_each_change_of_a_vote_and_its_example_is_one_event(team, receiver, heard):
    add_webhook(team, receiver.url)
    vote = team.rated()
    assert heard() == ["feedback.created"]
    team.vote("negative")
    assert heard() == []
    team.vote("negative", reason="Wrong")
    assert heard() == ["feedback.updated"]
    example = team.resolve(vote, "30 days.")["golden_example_id"]
    assert heard() == ["feedback.status_changed", "golden_example.created"]
    ok(team.api.patch(f"/golden-examples/{example}", json={"phrasings": ["When?"]}))
    assert heard() == ["golden_example.updated"]
    team.api.delete(f"/feedback/admin/{vote}")
    assert {body["type"]: body["data"] for body in delivered(team, receiver)} == {
        "feedback.deleted": {"id": vote},
        "golden_example.deleted": {"id": example},
    }


def test_votes_through_every_contract_are_sent(team, receiver, heard):
    add_webhook(team, receiver.url)
    team.record(OBJECT_ID)
    ok(signed_in(team, "a").post(SIGNALS, json={"message_id": "m", "signal": "unsafe"}), 201)
    ok(signed_in(team, "b").post(RATINGS, json={"rating": -1}))
    ok(signed_in(team, "c").post(RUN, json={"conversationId": "c", "type": "negative"}), 201)
    ok(team.api.post(MANAGE, json={"conversationId": "c", "type": "negative"}), 201)
    assert heard() == ["feedback.created"] * 4


def test_a_change_that_is_rolled_back_sends_nothing(team, receiver, heard):
    vote = team.rated()
    add_webhook(team, receiver.url)

    def resolve_and_fail():
        with team.operating() as operator:
            api_approval.resolve(operator, vote_queries.get(operator.project, vote), "30 days.")
            raise RuntimeError

    with pytest.raises(RuntimeError):
        resolve_and_fail()
    assert heard() == []


def test_negatives_only_also_hears_when_one_is_flipped(team, receiver, heard):
    add_webhook(team, receiver.url, feedback_type=FeedbackType.NEGATIVE, agent_id="shop")
    team.rated("positive", "liked", agent_id="shop")
    team.rated(id="elsewhere", agent_id="docs")
    assert heard() == []
    team.switch(auto_approve_positive=False)
    team.rated(agent_id="shop")
    team.vote("positive")
    assert heard() == ["feedback.created", "feedback.updated"]


def test_auto_examples_are_sent_only_on_request(team, receiver, heard):
    events = ["golden_example.created", "golden_example.deleted"]
    add_webhook(team, receiver.url, events=events)
    add_webhook(team, receiver.url, events=events, include_auto=True)
    team.rated("positive")
    team.withdraw()
    assert heard() == events


def test_another_projects_events_are_not_sent(team, other_team, receiver, heard):
    add_webhook(team, receiver.url)
    other_team.rated()
    assert heard() == []


def test_imports_and_retention_are_silent(app, team, receiver, heard, goldloop, tmp_path):
    add_webhook(team, receiver.url)
    file = tmp_path / "votes.csv"
    file.write_text("question,answer,vote,created_at\nWhen?,Nine.,down,2020-01-01\n")
    assert goldloop("import", "feedback", file, "--project", team.path).status == 0
    assert (len(team.listed()), heard()) == (1, [])
    with team.operating() as operator:
        operator.project.retention_days = 30
    with app.app_context():
        apply_retention()
    assert (team.listed(), heard()) == ([], [])


def test_an_erasure_withdraws_waiting_events_and_tells_of_the_deletion(team, receiver):
    add_webhook(team, receiver.url)
    vote = team.rated(user_id="u1")
    ok(team.api.delete("/end-users/u1"), 204)
    (body,) = delivered(team, receiver)
    assert (body["type"], body["data"]) == ("feedback.deleted", {"id": vote})


def test_with_no_webhook_switched_on_a_vote_runs_no_query_for_them(app, team):
    add_webhook(team, enabled=False)
    team.record()
    with counting_queries(app) as statements:
        team.vote("positive")
    assert statements
    assert not [s for s in statements if "FROM webhook" in s or "INTO webhook" in s]


def test_in_a_slack_message_users_text_stays_text(team, receiver):
    add_webhook(team, receiver.url, format=Format.SLACK)
    team.rated(reason="<!channel> *now* <https://example.com|click>", answer="&" * 9000)
    (message,) = delivered(team, receiver)
    headline, *quoted = [block["text"] for block in message.pop("blocks")]
    assert message["text"] == "New negative feedback in acme/support"
    assert "channel" not in json.dumps([message, headline])
    assert quoted[0]["text"] == "Reason: &lt;!channel&gt; *now* &lt;https://example.com|click&gt;"
    assert {(part["type"], len(part["text"]) <= 3000) for part in quoted} == {("plain_text", True)}


def test_embedding_the_library_changes_no_example(app, team, receiver, heard, model, configure):
    for number in range(3):
        team.add_example(f"Question {number}?")
    add_webhook(team, receiver.url)
    model.embed = lambda text: [len(text), 1.0, text.count("e")]
    configure(embedding_model="openai/scripted", embedding_api_base=model.url)
    with app.app_context():
        embed_texts()
    assert "Question 2?" in model.embedded
    assert heard() == []


@pytest.mark.parametrize("format", list(Format))
def test_a_hand_over_is_announced_once_and_its_draft_is_no_example(team, admin, receiver, format):
    vote, colleague = team.rated(), team.member("reviewer")
    team.vote("negative", "u2")
    add_webhook(team, receiver.url, format=format)
    Desk(admin).open(vote).type(answer="30 days.").hand_over(colleague, "<!channel> Right?")
    (body,) = delivered(team, receiver)
    if format is Format.SLACK:
        plain = [b["text"]["text"] for b in body["blocks"] if "plain_text" in str(b.get("text"))]
        assert all(part in " ".join(plain) for part in (colleague, "&lt;!channel&gt;", "30 days."))
    else:
        told = body["type"], *map(body["data"].get, ("assignee", "assigned_by", "draft"))
        assert told == ("review.assigned", colleague, "admin@example.com", "30 days.")
