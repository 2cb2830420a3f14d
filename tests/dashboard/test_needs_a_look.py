import pytest

from app.jobs.examples import examine_examples, flag_disliked_examples
from tests.support.team import ok

RETURN = "How long do I have to return an item?"
NEARLY = "How long do I have to return items?"


@pytest.fixture
def cards(app, reviewer):
    def look():
        with app.app_context():
            examine_examples()
        return reviewer.get("library/needs-a-look").texts(".look")

    return look


@pytest.fixture
def press(reviewer):
    def on_the_first_card(key):
        url = reviewer.get("library/needs-a-look").attribute(f"[data-key={key}]", "hx-post")
        assert reviewer.post(url).has("#told")

    return on_the_first_card


def served(team):
    return {e["answer"]: [e["question"], *e["phrasings"]] for e in team.examples(state="active")}


@pytest.mark.parametrize(
    ("key", "left"),
    [
        ("merge-into-first", {"60 days.": [NEARLY, RETURN]}),
        ("merge-into-second", {"30 days.": [RETURN, NEARLY]}),
        ("keep-second", {"30 days.": [RETURN]}),
        ("fine", {"30 days.": [RETURN], "60 days.": [NEARLY]}),
    ],
)
def test_near_duplicates_with_different_answers_are_settled(team, cards, press, key, left):
    first = team.add_example(RETURN, "30 days.")["id"]
    team.add_example(NEARLY, "60 days.")
    (card,) = cards()
    assert "nearly the same" in card
    press(key)
    assert served(team) == left
    ok(team.api.patch(f"/golden-examples/{first}", json={"time_sensitive": True}))
    assert cards() == []


@pytest.mark.parametrize("key", ["merge-into-first", "merge-into-second", "keep-first", "fine"])
def test_settling_a_pair_is_undone_once(team, reviewer, cards, key):
    team.add_example(RETURN, "30 days.")
    team.add_example(NEARLY, "60 days.")
    assert len(cards()) == 1
    before = served(team)
    url = reviewer.get("library/needs-a-look").attribute(f"[data-key={key}]", "hx-post")
    undo = reviewer.post(url).attribute("[data-action=undo]", "hx-post")
    assert reviewer.post(undo).text_of("#told") == "Undone."
    assert (len(cards()), served(team)) == (1, before)
    assert "has changed since" in reviewer.post(undo).response.text


def test_a_disliked_example_whose_retirement_is_undone_is_listed_again(app, team, reviewer, cards):
    id = team.add_example(RETURN, "30 days.")["id"]
    for name in "ab":
        team.rated(id=name, golden_example_ids=[id])
    with app.app_context():
        flag_disliked_examples()
    url = reviewer.get("library/needs-a-look").attribute("[data-key=retire]", "hx-post")
    reply = reviewer.post(url)
    assert (reply.text_of("#told a"), served(team), cards()) == (RETURN, {}, [])
    reviewer.post(reply.attribute("[data-action=undo]", "hx-post"))
    assert (served(team), len(cards())) == ({"30 days.": [RETURN]}, 1)


def test_other_questions_agents_projects_and_equal_answers_are_no_duplicates(
    team, other_team, cards
):
    team.add_example(RETURN, "30 days.")
    team.add_example(NEARLY, "30 days.")
    team.add_example(NEARLY, "A week.", agent_id="outlet")
    team.add_example("Do you ship to Norway?", "Yes.")
    team.add_example("Do you ship to Sweden?", "No.")
    team.add_example("What does the box of 12 cost?", "Ten.")
    team.add_example("What does the box of 24 cost?", "Twenty.")
    other_team.add_example(NEARLY, "Never.", review_by="2020-01-01")
    assert cards() == []


def test_a_follow_up_and_a_review_date_are_listed_until_confirmed(team, cards, press):
    team.add_example("What about Canada?", "Yes.")
    team.add_example(RETURN, review_by="2020-01-01")
    team.add_example("Do you ship to Norway?", review_by="2999-01-01")
    due, leaning = cards()
    assert ("by 2020-01-01" in due, "leans on earlier turns" in leaning) == (True, True)
    press("fine")
    press("fine")
    assert cards() == []
    assert [bool(each["review_by"]) for each in team.examples()] == [False, True, True]


@pytest.mark.parametrize(
    "cited", [{"id": "returns"}, {"url": "https://acme.io/r"}, {"title": "Returns"}]
)
def test_an_example_whose_source_changes_is_listed(team, cards, press, cited):
    def save(name, title, text):
        body = {"id": name, "title": title, "text": text, "url": f"https://acme.io/{name[0]}"}
        assert team.api.post("/documents", json=body).status_code in (200, 201)

    save("returns", "Returns", "Within 30 days.")
    team.resolve(team.rated(sources=[cited]), "30 days.")
    save("returns", "Returns", "Within 30 days.")
    save("shipping", "Shipping", "Free.")
    assert cards() == []
    save("returns", "Returns", "Within 60 days.")
    (card,) = cards()
    assert "Its source Returns changed" in card
    press("fine")
    assert cards() == []
    save("returns", "Returns", "Within 90 days.")
    press("retire")
    assert (cards(), served(team)) == ([], {})


def test_a_card_that_is_out_of_date_changes_nothing(team, reviewer):
    example = team.add_example(review_by="2020-01-01")["id"]
    ok(team.api.patch(f"/golden-examples/{example}", json={"answer": "Newer."}))
    reply = reviewer.post(f"library/needs-a-look/{example}/retire", **{f"version-{example}": 1})
    assert (reply.status_code, list(served(team))) == (409, ["Newer."])


@pytest.mark.parametrize(
    "fields", [{"question": "What about Canada?"}, {"question": RETURN, "review_by": "2020-01-01"}]
)
def test_a_confirmation_names_its_example_and_can_be_undone(team, reviewer, cards, fields):
    team.add_example(**fields)
    (before,) = team.examples()
    url = reviewer.get("library/needs-a-look").attribute("[data-key=fine]", "hx-post")
    reply = reviewer.post(url)
    assert (reply.texts("#told a"), cards()) == ([fields["question"]], [])
    reviewer.post(reply.attribute("[data-action=undo]", "hx-post"))
    (after,) = team.examples()
    assert all(after[name] == before[name] for name in ("needs_context", "review_by"))
    assert len(cards()) == 1
