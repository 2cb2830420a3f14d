import pytest

from app.retrieval import word_search
from tests.support.matching import group
from tests.support.team import ok

TEXTS = {
    "cpp": "Is there a C++17 client?",
    "sharp": "Can I use c# or F#, with ASP.NET?",
    "node": "Does Node.js get an A+ here?",
    "plain": "Can a node of js data+ cancel a net refund for free, please?",
}
SEARCHES = [
    ("C++", ["cpp"]),
    ('"c++", client?', ["cpp"]),
    ("C++ refund", []),
    ("C#", ["sharp"]),
    ("f#.", ["sharp"]),
    (".NET", ["sharp"]),
    ("A+", ["node"]),
    ("node.js", ["node"]),
    ("node js", ["node", "plain"]),
    ("refund?", ["plain"]),
    ("refund, please.", ["plain"]),
    ("'refund'...please", ["plain"]),
    ("cpp@example.com", ["cpp"]),
]


@pytest.fixture
def votes(team):
    for name, question in TEXTS.items():
        user = f"{name}@example.com"
        team.record(name, question, "Yes.", user_id=user)
        team.vote("negative", user, name)


def test_votes_and_answers_must_have_a_word_with_its_signs(team, votes):
    for search, wanted in SEARCHES:
        assert sorted(vote["message_id"] for vote in team.listed(search=search)) == wanted, search
        answers = ok(team.api.get("/messages", query_string={"search": search}))
        assert answers["total"] == len(wanted), search


@pytest.mark.parametrize("many_hits", [1, word_search.MANY_HITS])
@pytest.mark.parametrize("page", ["inbox", "answers"])
def test_the_dashboard_finds_the_same(team, votes, monkeypatch, many_hits, page):
    monkeypatch.setattr(word_search, "MANY_HITS", many_hits)
    found = team.login("reviewer").get(f"{page}?search=C%2B%2B")
    assert found.texts(".row-title") == [TEXTS["cpp"]]


def test_a_reason_can_have_the_word(team):
    team.rated(id="a", reason="I asked about C++")
    team.rated(id="b", reason="I asked about cats")
    assert [vote["message_id"] for vote in team.listed(search="c++")] == ["a"]


def test_a_topic_must_have_the_word_too(team, votes):
    group(team)
    found = team.login("reviewer").get("topics?search=C%2B%2B")
    assert found.texts(".listing-title") == [TEXTS["cpp"]]


def test_an_example_must_have_the_word_in_its_text_or_a_phrasing(team):
    for question in TEXTS.values():
        team.add_example(question, "Yes.")
    team.add_example("Which compilers work?", "All.", phrasings=["Does c++ work?"])
    found = {example["question"] for example in team.examples(search="C++")}
    assert found == {TEXTS["cpp"], "Which compilers work?"}
