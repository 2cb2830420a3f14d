from playwright.sync_api import expect

from tests.support.browsers import accessibility_faults
from tests.support.matching import LOCK, found, group

ALIKE = ["How can I lock my card?", "How do I lock the card?"]


def topic_of_three(team):
    return [team.rated(id=f"m{at}", question=text) for at, text in enumerate([LOCK, *ALIKE])]


def test_one_review_settles_the_worst_topic_and_one_undo_takes_it_back(team, visit, request):
    votes = [*topic_of_three(team), team.vote("negative", "another", "m1")["id"]]
    unrelated = team.rated(id="other")
    page = visit("topics")
    expect(page.locator("#grouping")).to_contain_text("Grouping 4 more answers")
    # Only an empty list refreshes by itself, so nothing may be grouped before the page opens.
    request.getfixturevalue("worker")
    # A later job adds "Not covered", so only the links with the counts are certain.
    expect(page.locator(".listing-meta").first.get_by_role("link")).to_have_text(
        ["4", "3 answers", "4 to review"], timeout=15_000
    )
    assert accessibility_faults(page) == []
    page.locator(".listing-title").first.click()
    page.locator("#answer").fill("Tap Lock.\n" * 80)
    expect(page.get_by_role("heading", name="Asked 2 more times")).to_be_in_viewport()
    page.get_by_role("button", name="Tick all").click()
    expect(page.locator("[name=also]:checked")).to_have_count(2)
    assert accessibility_faults(page) == []
    page.locator("#approve").click()
    expect(page.locator("#toast")).to_contain_text("Approved 4 votes")
    (example,) = team.examples()
    assert {example["question"], *example["phrasings"]} == {LOCK, *ALIKE}
    assert found(team, ALIKE[1]) == [(example["id"], "exact")]
    assert team.status(unrelated) == "pending"
    page.keyboard.press("u")
    expect(page.locator("#toast")).to_contain_text("Undone")
    assert ({team.status(vote) for vote in votes}, team.examples()) == ({"pending"}, [])
    expect(page.locator("[name=also]:checked")).to_have_count(2)
    page.locator("#approve").click()
    expect(page.locator("#toast")).to_contain_text("Approved 4 votes")


def test_ticks_survive_a_confirmation(team, visit):
    votes = topic_of_three(team)
    group(team)
    page = visit(f"inbox?item={votes[0]}")
    page.get_by_label(ALIKE[0]).check()
    page.keyboard.press("a")
    expect(page.locator("#conflict")).to_be_visible()
    expect(page.get_by_label(ALIKE[0])).to_be_checked()
    page.locator("#conflict").get_by_role("button", name="Approve unchanged").click()
    expect(page.locator("#toast")).to_contain_text("Approved 2 votes")
    assert [team.status(vote) for vote in votes] == ["reviewed", "reviewed", "pending"]


def test_feedback_is_attached_to_the_example_that_answers_it(team, visit):
    team.add_example(LOCK, "Tap Lock.")
    asked = "Is there a way to lock a lost card?"
    vote = team.rated(question=asked)
    page = visit()
    page.get_by_role("button", name="Attach to this example").click()
    expect(page.get_by_text("All caught up")).to_be_visible()
    assert team.detail(vote)["golden_response"] == "Tap Lock."
    assert [example["phrasings"] for example in team.examples()] == [[asked]]


def test_trying_a_question_shows_what_the_bot_gets(team, visit):
    team.add_example(LOCK, "Tap Lock.")
    page = visit("library", role="viewer")
    page.get_by_label("Try a question").fill(ALIKE[0])
    expect(page.locator("#tried")).to_contain_text("Strong match")
    assert accessibility_faults(page) == []
    page.get_by_label("Try a question").fill("Why do cats purr?")
    expect(page.locator("#tried")).to_contain_text("No example matches")


def test_topics_are_worked_without_a_mouse(team, visit):
    topic_of_three(team)
    team.rated("positive", "liked", question=LOCK, answer="Tap Lock.")
    team.rated(id="refunds")
    group(team)
    page = visit("topics")
    page.locator(".listing-title").first.press("Enter")
    for title in ("refunds", "lock"):
        expect(page.locator("#related-slot")).to_be_attached()
        page.keyboard.press("Shift+J")
        expect(page.locator("#topic-bar")).to_contain_text(title)
    expect(page.locator("#best-liked")).to_be_visible()
    page.keyboard.press("Shift+F")
    expect(page.locator("[name=also]:checked")).to_have_count(2)
    expect(page.locator("[name=also]").first).to_be_focused()
    page.keyboard.press("b")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#toast")).to_contain_text("Approved 3 votes")
    assert found(team, ALIKE[1]) == [(team.examples(approval="human")[0]["id"], "exact")]
