"""Long lists are counted only so far, and a search with very many hits lists the same rows."""

import pytest

from app.lib import paging
from app.retrieval import word_search
from tests.support.team import ok

ROWS, HITS = 160, 120


@pytest.fixture
def parcels(team):
    team.switch(auto_approve_positive=False)
    for number in range(ROWS):
        question = f"Where is {'parcel' if number % 4 else 'letter'} {number}?"
        team.rated("negative", f"m{number}", question=question)
        team.add_example(question, "On its way.")


def every_page(reviewer, path, row, following):
    page = reviewer.get(path, search="parcel")
    first, listed = page, page.texts(row)
    while page.has(following):
        page = reviewer.get(page.attribute(following, "href"))
        listed += page.texts(row)
    return first.text_of("main"), listed


def test_the_rows_stay_the_same_and_the_api_stays_exact(team, reviewer, parcels, monkeypatch):
    lists = [
        ("inbox", ".row-title", "#next-page"),
        ("answers", ".row-title", "#next-page"),
        ("library", ".listing-title", "a[rel=next]"),
    ]
    exact = [every_page(reviewer, *each) for each in lists]
    monkeypatch.setattr(word_search, "MANY_HITS", 100)
    monkeypatch.setattr(paging, "COUNTED", 70)

    for each, (exact_text, exact_rows) in zip(lists, exact, strict=True):
        text, rows = every_page(reviewer, *each)
        assert len(rows) == HITS
        assert rows == exact_rows
        assert "70+" in text
        assert "70+" not in exact_text
        assert "70+" not in reviewer.get(each[0], search="letter").text_of("main")
    tabs = reviewer.get("inbox", search="parcel").text_of("main")
    assert all(count in tabs for count in ("Pending 70+", "Reviewed 0", "All 100+"))
    plain = reviewer.get("inbox").text_of("main")
    assert all(count in plain for count in ("Pending 70+", "Reviewed 0", "All 70+"))
    for route in ("/feedback/admin/list", "/messages", "/golden-examples"):
        assert ok(team.api.get(f"{route}?search=parcel"))["total"] == HITS
