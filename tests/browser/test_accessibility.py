import pytest

from tests.support.browsers import accessibility_faults
from tests.support.routes import plain_project_pages

ANSWER = (
    "# Steps\n\n1. Open **Orders**\n2. See [help](https://example.com)\n\n```\n"
    + "code " * 60
    + "\n```"
)


@pytest.mark.parametrize(("scheme", "width"), [("light", 1440), ("dark", 390)])
def test_no_page_has_a_serious_fault_or_overflows(app, team, visit, scheme, width):
    team.rated("positive", "liked")
    reviewed = team.rated(id="done")
    example_id = team.resolve(reviewed, ANSWER)["golden_example_id"]
    team.api.patch(f"/golden-examples/{example_id}", json={"answer": "Shorter."})
    pending = team.rated(
        answer=ANSWER, reason="Wrong", history=[{"role": "user", "content": "Hi"}], agent_id="shop"
    )
    team.add_document("d", "Guide", ANSWER)
    paths = [
        *plain_project_pages(app),
        f"inbox?search=steps&agent=shop&item={pending}",
        f"inbox?status=all&item={reviewed}",
        f"library/{example_id}",
        "knowledge/document?id=d&start=0&end=7",
        "../../../login",
        "nothing-here",
    ]
    page = visit(role="admin", color_scheme=scheme, viewport={"width": width, "height": 900})
    for path in paths:
        page.goto(f"/p/{team.path}/{path}")
        assert accessibility_faults(page, ("serious", "critical")) == [], path
        assert page.evaluate("document.documentElement.scrollWidth") <= width, path
