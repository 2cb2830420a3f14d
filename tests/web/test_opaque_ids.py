from urllib.parse import quote

import pytest

from tests.support.team import ok

pytestmark = pytest.mark.parametrize("id", ["/lead", "//two/", "/", "a//b", "line\nbreak"])


def test_a_vote_is_read_and_withdrawn(team, id):
    vote, path = team.rated(id=id), f"/feedback/message/{quote(id, safe='')}"
    assert ok(team.voter().get(path))["id"] == vote
    ok(team.voter().delete(path), 204)
    assert team.listed() == []


def test_a_document_is_read_and_deleted(team, id):
    team.add_document(id, "Title", "Text")
    assert ok(team.api.get(f"/documents/{quote(id, safe='')}"))["id"] == id
    ok(team.api.delete(f"/documents/{quote(id, safe='')}"), 204)


def test_a_user_is_erased(team, id):
    team.record("m2", user_id=id)
    ok(team.api.delete(f"/end-users/{quote(id, safe='')}"), 204)
