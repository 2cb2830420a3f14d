import ast
import re
from pathlib import Path

import pytest

from app.models.feedback import Review
from app.services.review import transitions
from tests.support.databases import counting_locked_queries
from tests.support.hooks import add_webhook
from tests.support.team import ANSWER, ok
from tests.support.traffic import add_likes

ROOT = Path(__file__).parents[3]
SEEN = {"seen_status": "pending", "seen_type": "negative"}


def states(team):
    return [(example["approval"], example["state"]) for example in team.examples()]


def retire(team, example_id):
    ok(team.api.patch(f"/golden-examples/{example_id}", json={"state": "retired"}))


def test_a_vote_and_a_decision_take_as_many_statements_with_5_votes_as_with_5000(app, team, admin):
    add_webhook(team, include_auto=True)
    team.rated(id="next-in-the-inbox")

    def statements_with(size):
        name, counts = f"with-{size}", []
        team.record(name, question=f"What of {size}?")
        add_likes(team, name, size)
        before = team.stats()

        def count(step):
            # The inbox's list is read after the commit, in as many steps as its page needs.
            with counting_locked_queries(app) as statements:
                result = step()
            assert statements
            counts.append(len(statements))
            return result

        count(lambda: team.vote("positive", f"fan-{size}", name))
        critic = count(lambda: team.vote("negative", f"critic-{size}", name))["id"]
        assert team.stats()["pending_count"] == before["pending_count"] + size + 2
        for action in ("dismiss", "approve"):
            path, form = f"inbox/{critic}/{action}", SEEN | {"answer": "New."}
            count(lambda path=path, form=form: admin.submit(path, **form))
            assert team.stats()["pending_count"] == before["pending_count"]
            count(lambda: admin.submit("inbox/undo"))
        assert team.stats()["pending_count"] == before["pending_count"] + size + 2
        return counts

    assert statements_with(5) == statements_with(5000)


def test_only_the_transitions_assign_a_votes_review_columns():
    columns = {"golden_example", *Review._fields} - {"status", "cause"}

    def writes(node):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            return node.attr in columns or ast.unparse(node).endswith("vote.status")
        return isinstance(node, ast.Call) and bool(
            re.search(
                r"update\(Feedback\b.*\b(status|golden_example_id)['\"]?[=:][^=]", ast.unparse(node)
            )
        )

    assert any(map(writes, ast.walk(ast.parse("vote.status = 1"))))
    assert any(map(writes, ast.walk(ast.parse("sa.update(Feedback).values(status=1)"))))
    sources = {path: path.read_text(encoding="utf-8") for path in (ROOT / "app").rglob("*.py")}
    assert [
        p.name for p, code in sources.items() if any(map(writes, ast.walk(ast.parse(code))))
    ] == []


def test_the_manual_shows_every_transition():
    page = (ROOT / "docs/contributing/architecture.md").read_text(encoding="utf-8")
    known = {n for n, each in vars(transitions).items() if isinstance(each, transitions.Transition)}
    assert set(re.findall(r"(?m)^\| `(?!GOLDLOOP)([A-Z_]+)` \|", page)) == known


@pytest.mark.parametrize(
    "typed",
    [
        "Your XML lacks the closing </reasoning> tag.",
        "Start with <thinking> and then answer.",
        "<think>A block, as an example.</think> Like that.",
    ],
)
def test_a_persons_answer_is_stored_as_typed_through_every_door(team, reviewer, typed):
    team.resolve(team.rated(id="api", question="By the API?"), typed)
    vote = team.rated(id="inbox", question="In the inbox?")
    reviewer.post(f"inbox/{vote}/approve", **SEEN, answer=typed)
    team.add_example("Written?", typed)
    edited = team.add_example("Edited?")["id"]
    ok(team.api.patch(f"/golden-examples/{edited}", json={"answer": typed}))
    assert [example["answer"] for example in team.examples()] == [typed] * 4


def test_the_bots_own_output_still_loses_its_reasoning_when_it_is_sent_back(team):
    raw = "<think>Hm</think>Ten days."
    team.resolve(team.rated("positive", answer=raw), raw)
    assert team.examples()[0]["answer"] == "Ten days."


@pytest.mark.parametrize("way_out", ["withdraws", "flips", "is outvoted"])
def test_a_retired_auto_example_stays_retired(team, way_out):
    team.rated("positive")
    retire(team, team.examples()[0]["id"])
    if way_out == "withdraws":
        team.withdraw()
    else:
        critic = "u1" if way_out == "flips" else "u2"
        team.vote("negative", critic)
        team.withdraw(critic)
    assert team.vote("positive", "u3")["status"] == "pending"
    assert states(team) == [("auto", "retired")]


def test_a_retired_auto_example_with_no_vote_left_comes_back_as_a_persons_choice(team):
    team.rated("positive")
    retire(team, example_id := team.examples()[0]["id"])
    team.withdraw()
    ok(team.api.patch(f"/golden-examples/{example_id}", json={"state": "active"}))
    assert states(team) == [("human", "active")]


def test_resolving_a_reopened_vote_with_no_text_brings_its_example_back(team, reviewer):
    team.resolve(vote := team.rated(), "30 days.")
    reviewer.post(f"inbox/{vote}/reopen", seen_status="reviewed", seen_type="negative")
    assert states(team) == [("human", "retired")]
    ok(team.decide("resolve", vote))
    assert states(team) == [("human", "active")]


@pytest.mark.parametrize(("action", "after"), [("resolve", "reviewed"), ("dismiss", "dismissed")])
def test_a_vote_whose_example_was_deleted_can_be_decided_again(team, action, after):
    example_id = team.resolve(vote := team.rated(), "30 days.")["golden_example_id"]
    ok(team.api.delete(f"/golden-examples/{example_id}"), 204)
    assert ok(team.decide(action, vote, golden_response="60 days."))["status"] == after


def test_a_version_number_never_comes_round_again(team, reviewer):
    example_id = team.resolve(team.rated(), "30 days.")["golden_example_id"]
    other = team.vote("negative", "u2")["id"]
    reviewer.post(f"inbox/{other}/approve", **SEEN, answer="60 days.", confirmed=f"{example_id}:1")
    stale = team.examples()[0]
    assert stale["answer"] == "60 days."
    reviewer.post("inbox/undo")
    ok(team.api.patch(f"/golden-examples/{example_id}", json={"answer": "A colleague's."}))
    form = {"question": stale["question"], "answer": "Stale.", "version": stale["version"]}
    assert reviewer.post(f"library/{example_id}", **form).status_code == 409
    assert team.examples()[0]["answer"] == "A colleague's."


def test_undo_goes_back_through_several_revisions(team, reviewer):
    votes = [team.rated(id=name) for name in "abc"]
    for version, vote in enumerate(votes):
        seen = "".join(f"{example['id']}:{version}" for example in team.examples())
        reviewer.post(f"inbox/{vote}/approve", **SEEN, answer=f"v{version}", confirmed=seen)
    for left in (["v1"], ["v0"], []):
        reviewer.post("inbox/undo")
        assert [example["answer"] for example in team.examples()] == left
    assert team.detail(votes[0])["original_response"] == ANSWER
