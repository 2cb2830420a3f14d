"""Searching votes by id, in scripts with attached articles, and what a search marks."""

import pytest

from tests.support.traces import index_waiting_answers


def questions(team, search):
    return sorted(vote["original_query"] for vote in team.listed(search=search))


@pytest.mark.parametrize("indexed", [False, True])
def test_an_id_finds_its_votes(team, other_team, reviewer, indexed):
    team.record("msg_7", "First?", conversation_id="chat/3", trace_id="trace-9")
    vote = team.vote("negative", "user 42", "msg_7")["id"]
    team.record("m2", "Second?", user_id="u2")
    team.vote("negative", "u2", "m2")
    team.rated(id="m3", question="What is msg 7?")
    other_team.record("msg_7", "Theirs?")
    other_team.vote("negative", "user 42", "msg_7")
    if indexed:
        with team.operating():
            index_waiting_answers()

    for named in ("user 42", " user 42 ", "chat/3", "trace-9", vote):
        assert questions(team, named) == ["First?"]
    assert questions(team, "msg_7") == ["First?", "What is msg 7?"]
    assert questions(team, "user 4") == []
    page = reviewer.get("inbox", search="user 42")
    assert (page.texts(".row-title"), page.text_of("#tab-pending")) == (["First?"], "Pending 1")
    assert "Theirs?" not in team.api.get("/exports/feedback-jsonl?search=msg_7").text


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize(
    ("stored", "search", "marked"),
    [
        ("أين أجد الفاتورة؟", "فاتورة", ["الفاتورة"]),
        ("أين أجد الفاتورة؟", "اين فاتورة", ["أين", "الفاتورة"]),
        ("أريد فاتورة", "الفاتورة", ["فاتورة"]),
        ("خطأ بالفاتورة وللطلب", "طلب الفاتورة", ["بالفاتورة", "وللطلب"]),
        ("איפה החשבונית?", "חשבונית", ["החשבונית"]),
        ("أين أجد الفاتورة؟", "فاتورة طلب", None),
        ("أين أجد الفاتورة؟", "اتورة", None),
    ],
)
def test_a_word_is_found_with_or_without_its_article(
    team, reviewer, stored, search, marked, indexed
):
    team.rated(question=stored)
    team.add_example(stored)
    if indexed:
        with team.operating():
            index_waiting_answers()
    assert len(team.listed(search=search)) == len(team.examples(search=search)) == bool(marked)
    assert reviewer.get("inbox", search=search).texts("#rated mark") == (marked or [])


@pytest.mark.parametrize(
    ("search", "marked"),
    [
        ("how do i", ["How", "do", "I"]),
        ("i", ["I"]),
        ("how do i insta", ["How", "do", "I", "install"]),
        ("ins", ["install"]),
    ],
)
def test_a_short_word_is_marked_only_where_it_is_whole(team, reviewer, search, marked):
    team.rated(question="How do I install it? However, it does not ignite.")
    assert reviewer.get("inbox", search=search).texts("#rated mark") == marked
