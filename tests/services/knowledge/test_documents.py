import pytest

from tests.support.team import ok

GUIDE = """# Guide

## Shipping

Parcels arrive in two days.

## Refunds

Money returns within 30 days."""


def search(team, query, **more):
    return ok(team.api.post("/documents/search", json={"query": query, **more}))["results"]


def test_a_document_is_added_replaced_and_deleted(team):
    added = team.add_document("help/guide.md", "Guide", GUIDE)
    assert (added["kind"], added["indexed"]) == ("article", False)
    assert ok(team.api.get("/documents/help/guide.md")) == added
    assert search(team, "parcels")

    ok(team.api.post("/documents", json={"id": "help/guide.md", "text": "# Prices\nAll in yen."}))
    assert [(d["title"], d["created_at"]) for d in ok(team.api.get("/documents"))["items"]] == [
        ("Prices", added["created_at"])
    ]
    assert search(team, "parcels yen")[0]["passage"].endswith("All in yen.")

    ok(team.api.delete("/documents/help/guide.md"), 204)
    assert search(team, "yen") == []


def test_search_gives_each_documents_best_passage(team, other_team):
    team.add_document("guide", "Guide", GUIDE, url="https://example.com/guide")
    team.add_document("INC-1", "Refunds delayed", "Refunds were late.", kind="incident")
    (result,) = search(team, "when does my money return", kind="article")
    assert (result["id"], result["url"]) == ("guide", "https://example.com/guide")
    assert "30 days" in result["passage"]
    assert "Parcels" not in result["passage"]
    assert len(search(team, "refunds", limit=1)) == 1
    assert search(other_team, "refunds") == []


@pytest.mark.parametrize(
    "fault", [{"text": " "}, {"text": None}, {"kind": "memo"}, {"id": ""}, {"created_at": "soon"}]
)
def test_bad_input_names_its_field(team, fault):
    refusal = ok(team.api.post("/documents", json={"text": "Fine."} | fault), 400)
    assert refusal["detail"].startswith(next(iter(fault)))


def test_a_search_result_opens_at_its_passage(team):
    team.add_document("a/b?c", "Guide", GUIDE)
    viewer = team.login("viewer")
    link = viewer.get("knowledge", search="money").attribute(".listing-title", "href")
    assert link.endswith("#passage")
    assert (
        viewer.get(link.removesuffix("#passage"))
        .text_of("#passage")
        .endswith("Money returns within 30 days.")
    )
