from playwright.sync_api import expect

from tests.support.browsers import accessibility_faults
from tests.support.matching import LOCK
from tests.support.waiting import eventually


def test_a_flagged_example_is_found_read_and_kept(team, worker, visit):
    id = team.add_example(LOCK, "Tap Lock.")["id"]
    for name in "ab":
        team.rated(id=name, reason=f"No such button {name}", golden_example_ids=[id])
    eventually(lambda: team.examples(flagged=True))
    page = visit("library")
    page.get_by_role("link", name="1 example for another look").click()
    page.get_by_role("link", name=LOCK).click()
    expect(page.locator("#usage")).to_contain_text("No such button a")
    assert accessibility_faults(page) == []
    page.get_by_role("button", name="Looks fine").click()
    expect(page.locator("#toast")).to_contain_text("Flag cleared")
    assert team.examples(flagged=True) == []
